//! The additions of an `ifold` whose rounding is left to the back end.

use dsmooth_dialects::arith::FastMath;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Kind, Module, Op, Value};
use dsmooth_passes::{FloatMode, Options};

/// A state that is only added to is a sum, even if its terms need other states, as a polynomial's need the power.
/// What must round as written loses its liberties.
pub(super) fn settle_rounding(module: Module, options: &Options) {
    let ops = module.walk();
    if options.optimise && options.float_mode != FloatMode::Strict {
        let ifolds = ops.iter().filter(|op| op.kind() == Kind::Ifold).filter_map(|op| op.cast::<Loop>());
        for addition in ifolds.flat_map(Loop::states).filter_map(only_addition_to) {
            addition.set_attribute("fastmath", FastMath::Tangent.attribute());
        }
    }
    for op in ops.into_iter().filter(|op| op.kind() == Kind::AddF && op.is_as_written()) {
        op.clear_fast_math();
    }
}

/// The op that makes `state + term` the next state, if nothing else sees either.
fn only_addition_to(state: Value) -> Option<Op> {
    let next = state.block().yielded()[state.position()];
    let addition = next.op()?;
    let is_running_total = addition.kind() == Kind::AddF
        && addition.operands().contains(&state)
        && state.is_used_once()
        && next.is_used_once();
    is_running_total.then_some(addition)
}
