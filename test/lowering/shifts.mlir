// A shift by 64 or more is undefined upstream. Here its count is taken modulo 64, so lowering masks it.

// RUN: dsmooth run %s -5 65 | grep -x '\[-10, -3, -20\]'
// RUN: dsmooth run %s -5 65 --backend interp | grep -x '\[-10, -3, -20\]'
// RUN: dsopt %s --lower-to-std | mlir-opt | FileCheck %s

// CHECK: %[[LEFT:.*]] = arith.andi %arg1, %c63
// CHECK: arith.shli %arg0, %[[LEFT]]
// CHECK: %[[RIGHT:.*]] = arith.andi %arg1, %c63
// CHECK: arith.shrsi %arg0, %[[RIGHT]]
// CHECK: arith.shli %arg0, %c2_
func.func @main(%a: i64, %count: i64) -> (i64, i64, i64) {
  %far = arith.constant 66 : i64
  %left = arith.shli %a, %count : i64
  %right = arith.shrsi %a, %count : i64
  %fixed = arith.shli %a, %far : i64
  return %left, %right, %fixed : i64, i64, i64
}
