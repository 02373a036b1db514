// RUN: dsopt --split-input-file --verify-diagnostics %s

func.func @element(%n: i64) {
  // expected-error @+1 {{yields one element of each result}}
  %a = fsmooth.build %n (%i: i64) { fsmooth.yield %i : i64 } : !fsmooth.array<f64>
  return
}

// -----

func.func @states(%n: i64, %x: f64) {
  // expected-error @+1 {{the body takes the states and an index}}
  %a = fsmooth.ifold %n from[%x] (%i: i64) { fsmooth.yield %x : f64 } : f64
  return
}

// -----

func.func @branches(%c: i1, %x: f64) {
  // expected-error @+1 {{the second branch yields the results}}
  %a = fsmooth.if %c { fsmooth.yield %x : f64 } else { fsmooth.yield %c : i1 } : f64
  return
}

// -----

func.func @axis(%v: !fsmooth.array<f64>) {
  // expected-error @+1 {{the array has that axis}}
  %n = fsmooth.length %v, 1 : !fsmooth.array<f64>
  return
}

// -----

func.func @part(%t: tuple<f64, i64>) {
  // expected-error @+1 {{the result is that part of the tuple}}
  %x = fsmooth.project %t, 2 : tuple<f64, i64> -> f64
  return
}

// -----

func.func @write(%v: !fsmooth.array<f64>, %i: i64) {
  // expected-error @+1 {{the indices select a part of the value's type}}
  %w = fsmooth.update %v[%i], %i : !fsmooth.array<f64>, i64
  return
}

// -----

func.func @guard(%x: f64) {
  // expected-error @+1 {{"none", "left" or "both"}}
  %y = fsmooth.scale %x, %x guard "right"
  return
}

// -----

func.func @sibling(%c: i1, %x: f64) {
  fsmooth.if %c {
    // expected-error @+1 {{a value that is defined later, inside a region}}
    %early = arith.negf %late : f64
    fsmooth.yield
  } else {
    %late = arith.negf %x : f64
    fsmooth.yield
  } : no_type
  return
}
