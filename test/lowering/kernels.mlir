// The body here is not a product, so that test/tests/kernels.rs can tell which of the two has run.

// The kernel needs the parameters that the body does not.
// RUN: dsopt %s --call-kernels --simplify-dps | FileCheck %s --check-prefix=MARKED
// MARKED: func.func private @product({{.*}}%arg10: i64) attributes {dps.calls_kernel

// Code that is linked has no runtime.
// RUN: dsopt %s --call-kernels --lower-to-llvm | not grep dsmooth.kernel

!buffer = memref<?xf64>
!matrix = !fsmooth.array<!fsmooth.array<f64>>

func.func private @product(%m: i64, %n: i64, %k: i64, %a: !buffer, %a_down: i64, %a_across: i64,
    %b: !buffer, %b_down: i64, %b_across: i64, %c: !buffer, %stride: i64) attributes {dps.kernel = "product", no_inline} {
  %zero = arith.constant 0 : i64
  %one = arith.constant 1 : i64
  %mark = arith.constant -1.0 : f64
  %count = arith.muli %m, %n : i64
  scf.for %i = %zero to %count step %one : i64 {
    dps.store %mark, %c[%i] : !buffer
  }
  return
}

func.func @main(%a: !buffer, %n: i64, %columns: i64) attributes {dps.entry = (!matrix) -> !matrix,
    dps.parameters = ["a"], fsmooth.signature = (!matrix) -> !matrix} {
  %one = arith.constant 1 : i64
  %c = dps.result 0 [%n, %n] : !buffer
  call @product(%n, %n, %columns, %a, %columns, %one, %a, %columns, %one, %c, %n)
    : (i64, i64, i64, !buffer, i64, i64, !buffer, i64, i64, !buffer, i64) -> ()
  return
}
