//! Runs a trip of a scalar recurrence without the guards of its tangents, and again with them only if that gave a NaN.
//!
//! ```text
//! next = f s  →  guess = f' s;  next = if guess has no NaN then guess else f s        f' has t * p for scale t p
//! ```
//!
//! A guard matters only where the plain product is a NaN, and it lengthens the chain that each trip waits for. This
//! is legal when a trip has no effect, and every op that takes such a product passes a NaN on.

use super::has_at_most;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::REDUCTION;
use dsmooth_dialects::fsmooth::{Guard, Scale};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use rustc_hash::FxHashSet;

const MAX_OPS: usize = 400;

/// Fewer guards cost no more than the test that replaces them.
const FEWEST_GUARDS: usize = 2;

pub(super) fn defer(repeated: Op) {
    let is_recurrence = repeated.attribute(REDUCTION).is_none() && repeated.kind() != Kind::Argmax;
    let Some(trip) = repeated.blocks().last().filter(|_| is_recurrence && has_at_most(repeated, MAX_OPS))
    else {
        return;
    };
    let Some(suspects) = suspects(trip) else { return };
    let (ops, yielded, b) = (trip.ops(), trip.yielded(), Builder::before(trip.terminator()));
    let mut plain = Mapping::default();
    for &op in &ops {
        match is_guarded(op) {
            true => plain.set(op.value(), b.mul(plain.get(op.operand(0)), plain.get(op.operand(1)))),
            false => _ = b.copy(op, &mut plain),
        }
    }
    let is_number = |value: Value| b.compare(Predicate::Eq, value, value);
    let tests = plain.get_all(&suspects).into_iter().map(is_number);
    let is_right = tests.fold(b.bool(true), |all, test| b.and(all, test));
    let guessed = b.scf_region(&[], |_, _| plain.get_all(&yielded));
    let guarded = b.scf_region(&[], |b, _| {
        ops.iter().for_each(|&op| b.adopt(op));
        yielded.clone()
    });
    trip.terminator().set_operands(&b.branch(is_right, [guessed, guarded]).results());
}

fn is_guarded(op: Op) -> bool {
    op.cast::<Scale>().is_some_and(|scale| scale.guard() != Guard::None)
}

/// The next states that depend on a guard, if the trip is one to guess at.
fn suspects(trip: Block) -> Option<Vec<Value>> {
    let (ops, mut reached) = (trip.ops(), FxHashSet::default());
    for &op in &ops {
        let takes = |position: usize| reached.contains(&op.operand(position));
        let is_reached = is_guarded(op) || (0..op.operand_count()).any(takes);
        let is_allowed = match op.kind() {
            Kind::AddF | Kind::SubF | Kind::MulF | Kind::DivF | Kind::NegF | Kind::Sqrt | Kind::Scale => true,
            Kind::Select => !takes(0),
            kind => !is_reached && (kind == Kind::Load || matches!(kind.dialect(), "arith" | "math")),
        };
        if !is_allowed {
            return None;
        }
        reached.extend(op.results().into_iter().filter(|_| is_reached));
    }
    let suspects = trip.yielded().into_iter().filter(|next| reached.contains(next)).collect();
    (ops.into_iter().filter(|&op| is_guarded(op)).count() >= FEWEST_GUARDS).then_some(suspects)
}
