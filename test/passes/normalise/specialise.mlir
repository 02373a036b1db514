// RUN: dsopt --specialise --split-input-file --verify-diagnostics %s | FileCheck %s --implicit-check-not fsmooth.lambda --implicit-check-not fsmooth.apply

// A closure that is passed, captured and returned leaves only its arithmetic.
// CHECK-NOT: @twice
// CHECK-LABEL: func.func @scaled(
// CHECK-SAME: %[[K:.*]]: f64, %[[X:.*]]: f64)
// CHECK-NEXT: %[[ONCE:.*]] = arith.mulf %[[K]], %[[X]]
// CHECK-NEXT: %[[AGAIN:.*]] = arith.mulf %[[K]], %[[ONCE]]
// CHECK-NEXT: return %[[AGAIN]]
func.func private @twice(%f: (f64) -> f64) -> ((f64) -> f64) {
  %g = fsmooth.lambda (%x: f64) {
    %y = fsmooth.apply %f(%x) : (f64) -> f64
    %z = fsmooth.apply %f(%y) : (f64) -> f64
    fsmooth.yield %z : f64
  } : (f64) -> f64
  return %g : (f64) -> f64
}
func.func @scaled(%k: f64, %x: f64) -> f64 {
  %f = fsmooth.lambda (%t: f64) {
    %p = arith.mulf %k, %t : f64
    fsmooth.yield %p : f64
  } : (f64) -> f64
  %g = func.call @twice(%f) : ((f64) -> f64) -> ((f64) -> f64)
  %y = fsmooth.apply %g(%x) : (f64) -> f64
  return %y : f64
}

// -----

// expected-error @+1 {{`given` cannot be an entry: it takes or gives a function}}
func.func @given(%f: (f64) -> f64, %x: f64) -> f64 {
  %y = fsmooth.apply %f(%x) : (f64) -> f64
  return %y : f64
}

// -----

func.func @again(%x: f64) -> f64 {
  // expected-error @+1 {{`again` is recursive}}
  %y = func.call @again(%x) : (f64) -> f64
  return %y : f64
}
