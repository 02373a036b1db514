// RUN: dsopt --cse %s | FileCheck %s

// Equal loads are shared until a store comes between them. Equal allocations never are, and an unused one goes.
// CHECK-LABEL: @effects
// CHECK-COUNT-2: dps.alloc
// CHECK-NEXT: dps.load
// CHECK-NEXT: dps.store
// CHECK-NEXT: dps.store
// CHECK-NEXT: dps.load
// CHECK-NEXT: return
func.func @effects(%x: memref<?xf64>, %n: i64) -> f64 {
  %a = dps.alloc [%n] : memref<?xf64>
  %b = dps.alloc [%n] : memref<?xf64>
  %unused = dps.alloc [%n] : memref<?xf64>
  %first = dps.load %x[%n] : memref<?xf64>
  %second = dps.load %x[%n] : memref<?xf64>
  dps.store %first, %a[%n] : memref<?xf64>
  dps.store %second, %b[%n] : memref<?xf64>
  %third = dps.load %x[%n] : memref<?xf64>
  return %third : f64
}
