// RUN: dsopt --split-input-file --verify-diagnostics %s | dsopt --split-input-file | FileCheck %s

// CHECK-LABEL: @every_op
// CHECK: dps.result 0 [%arg1] : memref<?xf64>
// CHECK: dps.scope {
// CHECK: dps.alloc [%arg1, %arg1] : memref<?xf64>
// CHECK: dps.view %{{.*}}[%arg1] : memref<?xf64>
// CHECK: dps.copy %arg0[%arg2] to %{{.*}}[%arg2], %arg1 : memref<?xf64>
// CHECK: dps.load %{{.*}}[%arg2] : memref<?xf64>
// CHECK: dps.retain %arg3
// CHECK: dps.yield %{{.*}} : f64
// CHECK: dps.store %{{.*}}, %{{.*}}[%arg2] : memref<?xf64>
func.func @every_op(%x: memref<?xf64>, %n: i64, %i: i64, %keep: i1)
    attributes {dps.entry = (!fsmooth.array<f64>, i64, i1) -> !fsmooth.array<f64>} {
  %out = dps.result 0 [%n] : memref<?xf64>
  %read = dps.scope {
    %matrix = dps.alloc [%n, %n] : memref<?xf64>
    %row = dps.view %matrix[%n] : memref<?xf64>
    dps.copy %x[%i] to %row[%i], %n : memref<?xf64>
    %element = dps.load %row[%i] : memref<?xf64>
    dps.retain %keep
    dps.yield %element : f64
  } : f64
  dps.store %read, %out[%i] : memref<?xf64>
  return
}

// -----

func.func @shaped(%n: i64) {
  // expected-error @+1 {{must be buffer}}
  %a = dps.alloc [%n] : memref<4xf64>
  return
}

// -----

func.func @not_an_entry(%n: i64) {
  // expected-error @+1 {{it is directly in an entry}}
  %a = dps.result 0 [%n] : memref<?xf64>
  return
}

// -----

func.func @wrong_yield(%n: i64) {
  // expected-error @+1 {{the body takes nothing and yields the results}}
  %a = dps.scope { dps.yield %n : i64 } : f64
  return
}

// -----

func.func @early_retain(%n: i64, %keep: i1) {
  dps.scope {
    // expected-error @+1 {{it comes last before the yield}}
    dps.retain %keep
    %a = dps.alloc [%n] : memref<?xf64>
    dps.yield
  }
  return
}
