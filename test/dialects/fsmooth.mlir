// RUN: dsopt %s | dsopt | FileCheck %s

// CHECK-LABEL: @loops
func.func @loops(%v: !fsmooth.array<f64>, %x: f64) -> (f64, i64, f64) {
  // CHECK: %[[N:.*]] = fsmooth.length %arg0, 0 : !fsmooth.array<f64>
  %n = fsmooth.length %v, 0 : !fsmooth.array<f64>
  // CHECK: fsmooth.build %[[N]] (%[[I:.*]]: i64) {
  %a = fsmooth.build %n (%i: i64) {
    // CHECK: fsmooth.get %arg0[%[[I]]] : !fsmooth.array<f64>
    %e = fsmooth.get %v[%i] : !fsmooth.array<f64>
    // CHECK: fsmooth.scale %{{.*}}, %arg1 guard "left"
    %s = fsmooth.scale %e, %x guard "left"
    fsmooth.yield %s : f64
  } : !fsmooth.array<f64>
  // CHECK: fsmooth.sum %[[N]]
  %total = fsmooth.sum %n (%i: i64) { fsmooth.yield %x : f64 } : f64
  // CHECK: fsmooth.argmax %[[N]]
  %top = fsmooth.argmax %n (%i: i64) { fsmooth.yield %x : f64 }
  // CHECK: fsmooth.ifold %[[N]] from[%arg1, %{{.*}}] (%{{.*}}: f64, %{{.*}}: !fsmooth.array<f64>, %{{.*}}: i64) {
  %r:2 = fsmooth.ifold %n from[%x, %a] (%s: f64, %b: !fsmooth.array<f64>, %i: i64) {
    // CHECK: fsmooth.update
    %c = fsmooth.update %b[%i], %s : !fsmooth.array<f64>, f64
    // CHECK: fsmooth.accumulate
    %d = fsmooth.accumulate %c[%i], %s : !fsmooth.array<f64>, f64
    fsmooth.yield %s, %d : f64, !fsmooth.array<f64>
  } : f64, !fsmooth.array<f64>
  // CHECK: fsmooth.while from[
  // CHECK: } do (
  %w = fsmooth.while from[%r#0] (%s: f64) {
    %more = arith.cmpf olt, %s, %x : f64
    fsmooth.yield %more : i1
  } do (%s: f64) {
    %next = fsmooth.lgamma %s
    fsmooth.yield %next : f64
  } : f64
  return %total, %top, %w : f64, i64, f64
}

// CHECK-LABEL: @functions
func.func @functions(%c: i1, %k: i64) -> !fsmooth.array<i64> {
  // CHECK: fsmooth.check %arg0, "bad {}"(%arg1)
  fsmooth.check %c, "bad {}"(%k)
  // CHECK: %[[F:.*]] = fsmooth.lambda (%{{.*}}: i64) {
  %f = fsmooth.lambda (%j: i64) {
    // CHECK: fsmooth.tuple
    %t = fsmooth.tuple %j, %c : (i64, i1) -> tuple<i64, i1>
    // CHECK: fsmooth.project %{{.*}}, 0
    %p = fsmooth.project %t, 0 : tuple<i64, i1> -> i64
    fsmooth.yield %p : i64
  } : (i64) -> i64
  // CHECK: fsmooth.if %arg0 {
  %r = fsmooth.if %c {
    // CHECK: fsmooth.apply %[[F]](%arg1) : (i64) -> i64
    %y = fsmooth.apply %f(%k) : (i64) -> i64
    fsmooth.yield %y : i64
  } else {
    fsmooth.yield %k : i64
  } : i64
  // CHECK: fsmooth.array[%{{.*}}, %arg1]
  %a = fsmooth.array[%r, %k] : (i64, i64) -> !fsmooth.array<i64>
  return %a : !fsmooth.array<i64>
}
