//! Which costly values of a loop's iterations are kept for the way back, in place of being computed again.
//!
//! ```text
//! build n (fun i -> let e = exp x[i] in f e)   →   fst (build n (fun i -> let e = exp x[i] in (f e, e)))
//! ```
//!
//! A *residual* becomes one more result of its `build`, or one more state of its `ifold` and so part of the tape.
//! The way back reads whatever an iteration has yielded, and residuals that it does not read are removed as dead code.
//!
//! An array is kept only if all iterations' copies together are no larger than an array that the loop reads, or than
//! the tape of one of its states. So memory stays within a constant factor of that of the function and its tapes.

use super::journal::versions;
use crate::ad::activity::Activity;
use crate::ad::arrays::tabulate;
use crate::ad::primal::widen;
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::reads::Subscripts;
use crate::analysis::shape::Extent;
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Value};

/// The most residuals of one loop, which bounds that factor.
const MOST: usize = 12;

/// Makes the active loops in `block` yield their residuals. `activity` is then out of date.
pub(in crate::ad) fn expose(block: Block, activity: &Activity) {
    let is_candidate = |op: &Op| matches!(op.kind(), Kind::Build | Kind::Ifold) && activity.reaches(*op);
    let loops: Vec<Loop> = block.nested_ops().into_iter().filter(is_candidate).filter_map(Op::cast).collect();
    // Inner loops come first, so that their residuals can be those of the next loop out too.
    for repeated in loops.into_iter().rev() {
        let residuals = residuals_of(repeated);
        if !residuals.is_empty() {
            yield_too(repeated, &residuals);
        }
    }
}

fn residuals_of(repeated: Loop) -> Vec<Value> {
    let (body, reads) = (repeated.body(), Subscripts::among(&repeated.walk()));
    let fits = |row: Value| {
        let is_spanned = |inner: Loop| {
            reads
                .iter()
                .any(|read| read.axis_of(inner).zip(read.axis_of(repeated)).is_some_and(|(a, b)| a != b))
        };
        let is_like_taped_state = |state: Value| {
            state.ty().rank() == 1
                && Extent::of(state, 0) == Extent::of(row, 0)
                && versions(*repeated, state.position()).is_none()
        };
        let Some(maker) = row.op().filter(|op| op.kind() == Kind::Build).and_then(Op::cast) else {
            return false;
        };
        row.ty().rank() == 1
            && (is_spanned(maker) || repeated.states().into_iter().any(is_like_taped_state))
            && is_known_before(&Extent::of(row, 0), repeated)
    };
    let is_dear = |op: &Op| match op.kind() {
        Kind::Build | Kind::If => op.walk()[1..].iter().any(|&it| cost::weight(it) > COSTLY),
        Kind::Sum | Kind::Argmax | Kind::Call => true,
        kind => kind.maths_function().is_some() && cost::weight(*op) > COSTLY,
    };
    let yielded = body.yielded();
    let values = body.ops().into_iter().filter(is_dear).flat_map(Op::results);
    values.filter(|it| !yielded.contains(it) && (!it.ty().is_array() || fits(*it))).take(MOST).collect()
}

/// An `ifold` needs a blank row of that length even if it makes no iteration, and so has not checked the length.
fn is_known_before(length: &Extent, repeated: Loop) -> bool {
    let is_valid = matches!(length, Extent::Of(..) | Extent::Constant(0..=MAX_LENGTH));
    length.is_outside(*repeated) && (is_valid || repeated.kind() == Kind::Build)
}

fn yield_too(repeated: Loop, residuals: &[Value]) {
    let (op, b) = (*repeated, Builder::before(*repeated));
    let blank = |&residual: &Value| {
        let shape: Vec<_> =
            (0..residual.ty().rank()).map(|axis| Extent::of(residual, axis).emit(b)).collect();
        tabulate(b, &shape, |b, _| b.zero(residual.ty().innermost()))
    };
    let mut operands = op.operands();
    if op.kind() == Kind::Ifold {
        operands.extend(residuals.iter().map(blank));
    }
    op.region(0).terminator().set_operands(&[&repeated.body().yielded(), residuals].concat());
    let wider = widen(b, op, &operands, |b, body, arguments, _| b.move_block(body, arguments));
    op.replace(&wider.results()[..op.result_count()]);
}
