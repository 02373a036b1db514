//! Arrays of one repeated scalar, as reverse mode's zeroed cotangents and tapes are.

use dsmooth_dialects::fsmooth::Build;
use dsmooth_dialects::ir::{Kind, Value};

/// Whether `value` is the double whose bits are all zero, which `-0.0` is not.
pub(crate) fn is_cleared(value: Value) -> bool {
    value.as_double().is_some_and(|constant| constant.to_bits() == 0)
}

/// It is rectangular, as no row can depend on the index.
pub(crate) fn is_fill(build: Build) -> bool {
    let ops: Vec<_> = build.body().ops().into_iter().filter(|op| op.kind() != Kind::Constant).collect();
    let is_plain = match ops[..] {
        [] => build.result_types().iter().all(|ty| ty.rank() == 1),
        [row] => row.cast().is_some_and(is_fill) && row.results() == build.body().yielded(),
        _ => false,
    };
    is_plain && build.result_count() == 1 && !build.index().is_used()
}
