// RUN: dsopt --verify-diagnostics --lower-to-dps %s | FileCheck %s

!vector = !fsmooth.array<f64>

// A result whose shape the caller can work out is written to a destination.
// CHECK-LABEL: func.func private @ones(%arg0: i64, %arg1: memref<?xf64>) {
func.func private @ones(%n: i64) -> !vector attributes {no_inline} {
  %one = arith.constant 1.0 : f64
  %v = fsmooth.build %n (%i: i64) { fsmooth.yield %one : f64 } {fsmooth.unchecked} : !vector
  return %v : !vector
}

// An updated parameter is the result.
// CHECK-LABEL: func.func private @bump(%arg0: memref<?xf64>, %arg1: i64, %arg2: i64) {
// CHECK-NOT: dps.copy
// CHECK: dps.store %{{.*}}, %arg0[%arg2]
func.func private @bump(%v: !vector, %i: i64) -> !vector attributes {no_inline} {
  %one = arith.constant 1.0 : f64
  %w = fsmooth.accumulate %v[%i], %one {fsmooth.unchecked} : !vector, f64
  return %w : !vector
}

// A size that is read from an array leaves the callee to allocate.
// CHECK-LABEL: func.func private @counted({{.*}}) -> (memref<?xf64>, i64) {
// CHECK-NOT: dps.scope
// CHECK: dps.alloc
func.func private @counted(%sizes: !fsmooth.array<i64>, %i: i64) -> !vector attributes {no_inline} {
  %n = fsmooth.get %sizes[%i] {fsmooth.unchecked} : !fsmooth.array<i64>
  %v = func.call @ones(%n) : (i64) -> !vector
  return %v : !vector
}

// CHECK-LABEL: func.func @in_place(
// CHECK-NEXT: arith.constant
// CHECK: %[[OUT:.*]] = dps.result 0 [%arg0]
// CHECK-NEXT: call @ones(%arg0, %[[OUT]])
// CHECK-NEXT: scf.for
// CHECK-NEXT: call @bump(%[[OUT]], %arg0,
func.func @in_place(%n: i64) -> !vector {
  %start = func.call @ones(%n) : (i64) -> !vector
  %end = fsmooth.ifold %n from [%start] (%v: !vector, %i: i64) {
    %w = func.call @bump(%v, %i) : (!vector, i64) -> !vector
    fsmooth.yield %w : !vector
  } : !vector
  return %end : !vector
}

// CHECK-LABEL: func.func @sized_by_data(
// CHECK: %[[MADE:.*]]:2 = call @counted
// CHECK: dps.result 0 [%[[MADE]]#1]
// CHECK: dps.copy %[[MADE]]#0
func.func @sized_by_data(%sizes: !fsmooth.array<i64>, %i: i64) -> !vector {
  %v = func.call @counted(%sizes, %i) : (!fsmooth.array<i64>, i64) -> !vector
  return %v : !vector
}

// CHECK-LABEL: func.func @still_needed(
// CHECK: dps.scope
// CHECK-NEXT: dps.alloc
// CHECK-NEXT: dps.copy
// CHECK-NEXT: call @bump
func.func @still_needed(%v: !vector, %n: i64) -> f64 {
  %total = fsmooth.sum %n (%i: i64) {
    // expected-remark @+1 {{this update copies its array on every trip of a loop}}
    %w = func.call @bump(%v, %i) : (!vector, i64) -> !vector
    %x = fsmooth.get %w[%i] {fsmooth.unchecked} : !vector
    fsmooth.yield %x : f64
  } : f64
  return %total : f64
}
