// RUN: dsopt --arrange-arrays %s | FileCheck %s

// An addition that must round as written still must when it goes straight into the matrix.
// CHECK: fsmooth.ifold
// CHECK: fsmooth.accumulate %{{.*}}[%{{.*}}, %{{.*}}], {{.*}}fsmooth.as_written
func.func @rows(%x: f64) -> !fsmooth.array<!fsmooth.array<f64>> {
  %n = arith.constant 20 : i64
  %zero = arith.constant 0.0 : f64
  %m = fsmooth.build %n (%i: i64) {
    %zeros = fsmooth.build %n (%j: i64) {
      fsmooth.yield %zero : f64
    } {fsmooth.unchecked} : !fsmooth.array<f64>
    %row = fsmooth.accumulate %zeros[%i], %x {fsmooth.as_written, fsmooth.unchecked} : !fsmooth.array<f64>, f64
    fsmooth.yield %row : !fsmooth.array<f64>
  } {fsmooth.unchecked} : !fsmooth.array<!fsmooth.array<f64>>
  return %m : !fsmooth.array<!fsmooth.array<f64>>
}
