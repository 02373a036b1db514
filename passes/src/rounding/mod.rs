//! One value, one rounding.
//!
//! Passes copy code freely, and two copies of a sum may take their terms in different orders. That is only a
//! rounding error until each copy leads to a *decision*: a comparison, a conversion to an integer, or a search. The
//! copies may then take different branches, or check one index and use another. So a pass that copies runs under a
//! [`Watch`]:
//!
//! ```text
//! stamp each decision with a number, which its copies and its derivatives inherit
//! run the pass
//! for each number that several decisions now have:
//!     if they do not all rest on the very same sums:
//!         mark them, and every sum and addition that leads to them, to round as written
//! ```
//!
//! A decision that is made once, or made twice of one stored sum, so costs nothing.

mod decisions;
mod likeness;
mod sources;
mod ties;

pub use ties::keep_ties;

use decisions::{decided_values, decisions, is_continuous, may_come_to_decide};
use dsmooth_dialects::ir::{Kind, Module, Op};
use likeness::Likeness;
use rustc_hash::{FxHashMap, FxHashSet};
use sources::{Sources, may_be_reordered};
use std::collections::BTreeSet;

/// Follows the decisions of a module while a pass copies them.
pub(crate) struct Watch(Module);

impl Watch {
    /// Runs a pass that may copy code.
    pub(crate) fn over<T>(module: Module, pass: impl FnOnce(&Self) -> T) -> T {
        // Any pass folds constants, after which that a constant is a logarithm cannot be seen.
        ties::agree_with_constants(module);
        stamp_decisions(module);
        let watch = Self(module);
        let outcome = pass(&watch);
        watch.settle();
        for op in module.walk() {
            op.set_location(op.location().unstamped());
            for argument in op.blocks().flat_map(|block| block.arguments()) {
                argument.set_location(argument.location().unstamped());
            }
        }
        outcome
    }

    /// Marks what the copies made so far need.
    pub(crate) fn settle(&self) {
        let (all, sources) = (decisions(self.0), Sources::new(self.0));
        let abrupt: Vec<_> = all.iter().copied().filter(|&decision| !is_continuous(decision)).collect();
        for copies in copies_among(&abrupt) {
            if !sources.are_shared_by(&copies) {
                copies.into_iter().for_each(Op::set_as_written);
            }
        }
        let marked = all.into_iter().filter(|decision| decision.is_as_written());
        for op in sources.leading_to(decided_values(self.0, marked)) {
            if may_be_reordered(op) {
                op.set_as_written();
            }
        }
    }
}

/// Numbers each op that is a decision, or whose derivative may be one.
///
/// Tests of the same sums, such as `s > 0` and `s <= 0`, must agree as copies of one test must. So must those in two
/// calls of a function that has been inlined. So tests share a number if their sums may be equal.
fn stamp_decisions(module: Module) {
    let sources = Sources::new(module);
    let mut likeness = Likeness::new(&sources);
    let mut numbers = FxHashMap::default();
    for (own, op) in (0..).zip(module.walk().into_iter().filter(|&op| may_come_to_decide(op))) {
        // Two searches may be the ways there and back of a `vectorMax`, which need not agree.
        let sums =
            if op.kind() == Kind::Argmax { FxHashSet::default() } else { sources.tested_closely_by(op) };
        let classes: BTreeSet<_> = sums.into_iter().map(|sum| likeness.class_of(sum)).collect();
        let number = if classes.is_empty() { own } else { *numbers.entry(classes).or_insert(own) };
        op.set_location(op.location().stamped(&[number]));
    }
}

/// Says that the decisions in `op` belong to one iteration of an unrolled loop, and are no copies of another's.
pub(crate) fn stamp_iteration(op: Op, iteration: i64) {
    for inner in op.walk() {
        if let Some(stamp) = inner.location().stamp() {
            inner.set_location(inner.location().stamped(&[stamp, vec![iteration]].concat()));
        }
    }
}

/// The groups of two or more decisions that may be copies of one.
fn copies_among(decisions: &[Op]) -> Vec<Vec<Op>> {
    let stamped: Vec<_> = decisions.iter().filter_map(|&op| Some((op, op.location().stamp()?))).collect();
    // Iterations tell copies apart only as far as every copy has been unrolled.
    let mut shortest = FxHashMap::<i64, usize>::default();
    for (_, stamp) in &stamped {
        let length = shortest.entry(stamp[0]).or_insert(stamp.len());
        *length = stamp.len().min(*length);
    }
    let mut groups = FxHashMap::<&[i64], Vec<Op>>::default();
    for (decision, stamp) in &stamped {
        groups.entry(&stamp[..shortest[&stamp[0]]]).or_default().push(*decision);
    }
    groups.into_values().filter(|group| group.len() > 1).collect()
}

/// The ops whose results some decision depends on. `--fast-math` leaves them alone.
pub(crate) fn deciding_ops(module: Module) -> FxHashSet<Op> {
    let abrupt = decisions(module).into_iter().filter(|&decision| !is_continuous(decision));
    Sources::new(module).leading_to(decided_values(module, abrupt))
}
