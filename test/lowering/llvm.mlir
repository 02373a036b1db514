// RUN: dsopt --lower-to-llvm %s | FileCheck %s
// RUN: dsopt --lower-to-llvm %s | dsopt | mlir-translate --mlir-to-llvmir | FileCheck %s --check-prefix=IR
// RUN: dsopt --lower-to-llvm --strict-fp %s | FileCheck %s --check-prefix=STRICT
// RUN: sed 's/dps.entry = (/&i64, /' %s | not dsopt --lower-to-llvm 2>&1 | grep 'error: .* not a well-formed entry'

// An exported function takes its destinations and the context last, and returns a status.
// CHECK-LABEL: llvm.func @llvm_scaled(
// CHECK-SAME: !llvm.ptr {llvm.noalias}, %{{.*}}: i64, %{{.*}}: !llvm.ptr {llvm.noalias}, %{{.*}}: i64, %{{.*}}: !llvm.ptr {llvm.noalias}) -> i32
// CHECK: llvm.call @dsmooth.allocate
// CHECK: llvm.getelementptr inbounds
// CHECK: llvm.load {{.*}}access_groups
// CHECK: llvm.fmul {{.*}}fastmath<contract>
// CHECK: llvm.add {{.*}}overflow<nsw>
// CHECK-NOT: = llvm.f{{.*}}nnan
// STRICT-NOT: fastmath
// IR: define i32 @llvm_scaled(ptr noalias
// IR: llvm.loop.parallel_accesses
func.func @scaled(%x: memref<?xf64>, %n: i64)
    attributes {dps.entry = (!fsmooth.array<f64>) -> !fsmooth.array<f64>, dps.parameters = ["x"],
                fsmooth.signature = (!fsmooth.array<f64>) -> !fsmooth.array<f64>} {
  %zero = arith.constant 0 : i64
  %one = arith.constant 1 : i64
  %squares = dps.alloc [%n] : memref<?xf64>
  scf.for %i = %zero to %n step %one : i64 {
    %a = dps.load %x[%i] : memref<?xf64>
    %square = arith.mulf %a, %a : f64
    dps.store %square, %squares[%i] : memref<?xf64>
  } {dps.parallel}
  %top = fsmooth.argmax %n (%i: i64) {
    %a = dps.load %squares[%i] : memref<?xf64>
    fsmooth.yield %a : f64
  }
  %inside = arith.cmpi ult, %top, %n : i64
  fsmooth.check %inside, "index {} is out of range for length {}" (%top, %n)
  %greatest = dps.load %squares[%top] : memref<?xf64>
  %y = dps.result 0 [%n] : memref<?xf64>
  scf.for %i = %zero to %n step %one : i64 {
    %a = dps.load %squares[%i] : memref<?xf64>
    %ratio = arith.divf %a, %greatest : f64
    %power = math.exp %ratio : f64
    dps.store %power, %y[%i] : memref<?xf64>
  }
  return
}

// The companions are slices: the one has no loop, and the other only counts the buffer.
// CHECK-LABEL: llvm.func @llvm_scaled_shapes(
// CHECK-NOT: llvm.load
// CHECK: llvm.store
// CHECK-LABEL: llvm.func @llvm_scaled_workspace(
// CHECK-NOT: llvm.load
// CHECK: llvm.call @dsmooth.reserve
