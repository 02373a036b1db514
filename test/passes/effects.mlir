// No pass drops, merges, hoists or speculates what it has not proved pure.
// RUN: dsopt --allow-unregistered-dialect --cse %s | FileCheck %s --check-prefixes=CHECK,SHARED
// RUN: dsopt --allow-unregistered-dialect --canonicalize %s | FileCheck %s --check-prefixes=CHECK,SHARED
// RUN: dsopt --allow-unregistered-dialect --inline --canonicalize %s | FileCheck %s --check-prefixes=CHECK,SHARED
// RUN: dsopt --allow-unregistered-dialect --fuse %s | FileCheck %s --check-prefixes=CHECK,SHARED
// RUN: dsopt --allow-unregistered-dialect --licm --fission %s | FileCheck %s

func.func private @bump(%m: memref<?xf64>, %x: f64) attributes {no_inline} {
  %i = index.constant 0
  %old = memref.load %m[%i] : memref<?xf64>
  %new = arith.addf %old, %x : f64
  memref.store %new, %m[%i] : memref<?xf64>
  return
}

func.func private @indirectly(%m: memref<?xf64>, %x: f64) -> f64 attributes {no_inline} {
  call @bump(%m, %x) : (memref<?xf64>, f64) -> ()
  return %x : f64
}

func.func private @read(%m: memref<?xf64>, %i: i64) -> f64 attributes {no_inline} {
  %x = dps.load %m[%i] : memref<?xf64>
  return %x : f64
}

func.func private @pure(%x: f64) -> f64 attributes {no_inline} {
  %y = math.exp2 %x : f64
  return %y : f64
}

// CHECK-LABEL: func @calls
// CHECK: call @read
// CHECK-COUNT-2: call @bump
// CHECK-COUNT-2: call @indirectly
// CHECK: call @read
// CHECK: call @pure
// SHARED-NOT: call
// CHECK: return
func.func @calls(%m: memref<?xf64>, %x: f64, %i: i64) -> (f64, f64, f64, f64) {
  %before = call @read(%m, %i) : (memref<?xf64>, i64) -> f64
  call @bump(%m, %x) : (memref<?xf64>, f64) -> ()
  call @bump(%m, %x) : (memref<?xf64>, f64) -> ()
  %0 = call @indirectly(%m, %x) {fsmooth.unchecked} : (memref<?xf64>, f64) -> f64
  %1 = call @indirectly(%m, %x) {fsmooth.unchecked} : (memref<?xf64>, f64) -> f64
  %after = call @read(%m, %i) : (memref<?xf64>, i64) -> f64
  %p = call @pure(%x) : (f64) -> f64
  %q = call @pure(%x) : (f64) -> f64
  return %before, %after, %p, %q : f64, f64, f64, f64
}

// Each effect stays in its loop, once, though nothing uses it and it is the same on every iteration.
// CHECK-LABEL: func @loops
// CHECK: fsmooth.sum
// CHECK-NEXT: "other.random"
// CHECK-NEXT: dps.store
// CHECK-NEXT: call @read
// CHECK: fsmooth.build
// CHECK-NEXT: "other.random"
// CHECK-NOT: "other.random"
// CHECK: return
func.func @loops(%m: memref<?xf64>, %x: f64, %n: i64) -> (f64, f64) {
  %s:2 = fsmooth.sum %n (%i: i64) {
    %r = "other.random"() : () -> f64
    dps.store %x, %m[%n] : memref<?xf64>
    %y = func.call @read(%m, %n) : (memref<?xf64>, i64) -> f64
    fsmooth.yield %r, %y : f64, f64
  } : f64, f64
  %v = fsmooth.build %n (%i: i64) {
    %r = "other.random"() : () -> f64
    fsmooth.yield %r : f64
  } {fsmooth.unchecked} : !fsmooth.array<f64>
  %zero = arith.constant 0 : i64
  %first = fsmooth.get %v[%zero] {fsmooth.unchecked} : !fsmooth.array<f64>
  return %s#1, %first : f64, f64
}

// A division stays behind its test for zero.
// CHECK-LABEL: func @divui
// CHECK: fsmooth.if
// CHECK-NEXT: arith.divui
func.func @divui(%n: i64, %d: i64, %safe: i1) -> i64 {
  %r = fsmooth.if %safe {
    %q = arith.divui %n, %d : i64
    fsmooth.yield %q : i64
  } else {
    fsmooth.yield %n : i64
  } : i64
  return %r : i64
}

// CHECK-LABEL: func @remui
// CHECK: fsmooth.if
// CHECK-NEXT: arith.remui
func.func @remui(%n: i64, %d: i64, %safe: i1) -> i64 {
  %r = fsmooth.if %safe {
    %q = arith.remui %n, %d : i64
    fsmooth.yield %q : i64
  } else {
    fsmooth.yield %n : i64
  } : i64
  return %r : i64
}

// CHECK-LABEL: func @ceildivsi
// CHECK: fsmooth.if
// CHECK-NEXT: arith.ceildivsi
func.func @ceildivsi(%n: i64, %d: i64, %safe: i1) -> i64 {
  %r = fsmooth.if %safe {
    %q = arith.ceildivsi %n, %d : i64
    fsmooth.yield %q : i64
  } else {
    fsmooth.yield %n : i64
  } : i64
  return %r : i64
}

// CHECK-LABEL: func @floordivsi
// CHECK: fsmooth.if
// CHECK-NEXT: arith.floordivsi
func.func @floordivsi(%n: i64, %d: i64, %safe: i1) -> i64 {
  %r = fsmooth.if %safe {
    %q = arith.floordivsi %n, %d : i64
    fsmooth.yield %q : i64
  } else {
    fsmooth.yield %n : i64
  } : i64
  return %r : i64
}

// CHECK-LABEL: func @ipowi
// CHECK: fsmooth.if
// CHECK-NEXT: math.ipowi
func.func @ipowi(%n: i64, %d: i64, %safe: i1) -> i64 {
  %r = fsmooth.if %safe {
    %q = math.ipowi %n, %d : i64
    fsmooth.yield %q : i64
  } else {
    fsmooth.yield %n : i64
  } : i64
  return %r : i64
}

// Nor does one leave a loop that may make no iteration.
// CHECK-LABEL: func @no_trips
// CHECK: fsmooth.ifold
// CHECK-DAG: arith.ceildivui
// CHECK-DAG: index.divs
func.func @no_trips(%n: i64, %d: i64) -> i64 {
  %a = index.casts %n : i64 to index
  %b = index.casts %d : i64 to index
  %r = fsmooth.ifold %d from [%n] (%state: i64, %i: i64) {
    %q = arith.ceildivui %n, %d : i64
    %p = index.divs %a, %b
    %c = index.casts %p : index to i64
    %scaled = arith.muli %state, %q : i64
    %next = arith.xori %scaled, %c : i64
    fsmooth.yield %next : i64
  } : i64
  return %r : i64
}
