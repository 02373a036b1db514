// RUN: dsopt %s --lower-mtilde | FileCheck %s --implicit-check-not mtilde.

!vector = !fsmooth.array<f64>
!matrix = !fsmooth.array<!vector>

// The shapes are checked once, before the loops.
// CHECK-LABEL: @product
// CHECK: fsmooth.check {{.*}} columns cannot multiply
// CHECK: fsmooth.build
// CHECK: fsmooth.build
// CHECK-NOT: fsmooth.check
// CHECK: fsmooth.sum
// CHECK: arith.mulf
func.func @product(%a: !matrix, %b: !matrix) -> !matrix {
  %c = mtilde.matrix_mul %a, %b
  return %c : !matrix
}

// The greatest element is a read at the arg-max.
// CHECK-LABEL: @greatest
// CHECK: %[[AT:.*]] = fsmooth.argmax
// CHECK: fsmooth.get %arg0[%[[AT]]]
func.func @greatest(%v: !vector) -> f64 {
  %top = mtilde.vector_max %v
  return %top : f64
}
