// RUN: dsopt --ad --verify-diagnostics %s

func.func @main(%x: f64) -> f64 {
  %dx = diff.gradient[%x] (%t: f64) {
    // expected-error @+1 {{`math.cbrt` has no derivative}}
    %y = math.cbrt %t : f64
    fsmooth.yield %y : f64
  } : (f64) -> f64
  return %dx : f64
}
