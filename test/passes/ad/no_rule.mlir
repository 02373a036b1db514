// RUN: dsopt --ad --split-input-file --verify-diagnostics %s

func.func @main(%x: f64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    // expected-error @+1 {{`math.rsqrt` has no derivative}}
    %y = math.rsqrt %t : f64
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// Another type of float.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    // expected-error @+1 {{`arith.truncf` has no derivative}}
    %narrow = arith.truncf %t : f64 to f32
    %y = arith.extf %narrow : f32 to f64
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// A complex number.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    // expected-error @+1 {{`complex.create` has no derivative}}
    %z = complex.create %t, %t : complex<f64>
    %y = complex.abs %z : complex<f64>
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// A vector.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    // expected-error @+1 {{`vector.broadcast` has no derivative}}
    %lanes = vector.broadcast %t : f64 to vector<2xf64>
    %y = vector.reduction <mul>, %lanes : vector<2xf64> into f64
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// A tensor.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    // expected-error @+1 {{`tensor.from_elements` has no derivative}}
    %pair = tensor.from_elements %t, %x : tensor<2xf64>
    %at = arith.index_cast %n : i64 to index
    %y = tensor.extract %pair[%at] : tensor<2xf64>
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// The bits of a double.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    // expected-error @+1 {{`arith.bitcast` has no derivative}}
    %bits = arith.bitcast %t : f64 to i64
    %flipped = arith.xori %bits, %n : i64
    %y = arith.bitcast %flipped : i64 to f64
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// Memory.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    %cell = memref.alloca() : memref<f64>
    // expected-error @+1 {{`memref.store` has no derivative}}
    memref.store %t, %cell[] : memref<f64>
    %y = memref.load %cell[] : memref<f64>
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// Memory, from a region that has no result.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    %cell = memref.alloca() : memref<f64>
    // expected-error @+1 {{`scf.execute_region` has no derivative}}
    scf.execute_region {
      memref.store %t, %cell[] : memref<f64>
      scf.yield
    }
    %y = memref.load %cell[] : memref<f64>
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// Memory, from a region that only decides.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    %cell = memref.alloca() : memref<f64>
    %best = fsmooth.argmax %n (%i: i64) {
      %square = arith.mulf %t, %t : f64
    // expected-error @+1 {{`memref.store` has no derivative}}
      memref.store %square, %cell[] : memref<f64>
      fsmooth.yield %square : f64
    }
    %y = memref.load %cell[] : memref<f64>
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// What only makes a whole number needs no derivative.
func.func @main(%x: f64, %n: i64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    %whole = arith.fptoui %t : f64 to i32
    %steps = arith.uitofp %whole : i32 to f64
    %y = arith.mulf %steps, %t : f64
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}

// -----

// expected-error @+1 {{a function with no body}}
func.func private @outside(f64) -> f64

func.func @main(%x: f64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    %y = func.call @outside(%t) : (f64) -> f64
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}
