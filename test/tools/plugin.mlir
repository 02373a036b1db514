// Stock mlir-opt parses, verifies and prints the dialects with the plugin.
// RUN: %S/../../tools/build-plugin "$(dirname "$(command -v dsopt)")" plugin.so
// RUN: mlir-opt --load-dialect-plugin=./plugin.so %s --cse --split-input-file --verify-diagnostics | FileCheck %s

// CHECK-LABEL: @twice
// CHECK-NEXT: %[[X:.*]] = fsmooth.get
// CHECK-NEXT: return %[[X]], %[[X]]
func.func @twice(%v: !fsmooth.array<f64>, %i: i64) -> (f64, f64) {
  %x = fsmooth.get %v[%i] : !fsmooth.array<f64>
  %y = fsmooth.get %v[%i] : !fsmooth.array<f64>
  return %x, %y : f64, f64
}

// -----

func.func @no_such_axis(%v: !fsmooth.array<f64>) -> i64 {
  // expected-error @+1 {{the array has that axis}}
  %n = fsmooth.length %v, 1 : !fsmooth.array<f64>
  return %n : i64
}
