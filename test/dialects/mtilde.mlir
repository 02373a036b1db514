// RUN: dsopt %s --split-input-file --verify-diagnostics | dsopt --split-input-file | FileCheck %s

!vector = !fsmooth.array<f64>
!matrix = !fsmooth.array<!vector>

// CHECK-LABEL: @quadratic
// CHECK: %[[MV:.*]] = mtilde.matrix_vector_mul %arg0, %arg1
// CHECK: mtilde.vector_dot %arg1, %[[MV]]
func.func @quadratic(%m: !matrix, %v: !vector) -> f64 {
  %mv = mtilde.matrix_vector_mul %m, %v
  %q = mtilde.vector_dot %v, %mv
  return %q : f64
}

// -----

func.func @scalar_operand(%x: f64) -> f64 {
  // expected-error @+1 {{must be vector}}
  %s = "mtilde.vector_sum"(%x) : (f64) -> f64
  return %s : f64
}
