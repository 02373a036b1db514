//! `--tune-loops`: reshapes lowered loops so that a vectoriser finds unit strides, reuse and no branches.
//!
//! Nothing here changes which check fails first, nor under `--strict-fp` the order of any additions.

mod hoist;
mod interchange;
mod interleave;
mod jam;
mod nests;
mod overlaps;
mod pack;
mod panels;
mod quotients;
mod ranges;
mod relocate;
mod running_sums;
mod split;
mod strides;
mod unswitch;
mod windows;

use super::tidy;
use crate::access::Iterations;
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Module, Op, Value};
use dsmooth_dialects::scf::For;
use dsmooth_passes::{FloatMode, Options, Pass};

pub(crate) const TUNE_LOOPS: Pass = Pass {
    name: "tune-loops",
    summary: "Split, interchange and tile lowered loops for the vectoriser",
    after: &["lower-to-dps"],
    applies_to: |op| op.kind() == Kind::For,
    run: |module, options| {
        tune_loops(module, options);
        Ok(())
    },
};

/// On a module: this pass has run, and would only tile its own remainder loops again.
const TUNED: &str = "dps.tuned";

/// A program of more ops than this is too large for the vectoriser to be run at all.
const LARGEST: usize = 50_000;

/// Runs before machine code is made. C is left plain, to be read.
pub(crate) fn tune_loops(module: Module, options: &Options) {
    if !options.optimise || module.attribute(TUNED).is_some() || !has_at_most(*module, LARGEST) {
        return;
    }
    let tuner = &Tuner { options };
    hoist::index_arithmetic(module);
    tuner.each_loop(module, "split", split::at_guards);
    tidy(*module);
    hoist::index_arithmetic(module);
    // Only additions that no branch hides can be aligned.
    tuner.each_loop(module, "unswitch", |it| {
        Iterations::of(it) == Iterations::OnlyAdd && unswitch::fixed_branches(it)
    });
    tidy(*module);
    tuner.each_loop(module, "relocate", relocate::into_destination);
    tuner.each_loop(module, "quotients", quotients::nest);
    if tuner.may_reorder() {
        tuner.each_loop(module, "windows", windows::take_out);
        tuner.each_loop(module, "overlaps", overlaps::align);
    }
    tidy(*module);
    hoist::index_arithmetic(module);
    nests::tune(tuner, module);
    if tuner.may_reorder() {
        tuner.each_loop(module, "running-sums", running_sums::merge_with_next_sum);
    }
    tuner.each_loop(module, "unswitch", unswitch::fixed_branches);
    tidy(*module);
    module.set_attribute(TUNED, Attribute::unit());
}

struct Tuner<'a> {
    options: &'a Options,
}

impl Tuner<'_> {
    fn may_reorder(&self) -> bool {
        self.options.float_mode != FloatMode::Strict
    }

    /// Notes in the rewrite log that a transformation is about to change a loop.
    fn record(&self, name: &'static str, changed: For) {
        self.options.record_one(name, changed.location());
    }

    /// Tries a transformation, which says whether it applied, on every loop.
    fn each_loop(&self, module: Module, name: &'static str, transform: impl Fn(For) -> bool) {
        for repeated in inner_first(module) {
            let location = repeated.location();
            if transform(repeated) {
                self.options.record_one(name, location);
            }
        }
    }
}

/// Every loop, each after those inside it.
fn inner_first(module: Module) -> impl Iterator<Item = For> {
    module.walk().into_iter().rev().filter_map(Op::cast).collect::<Vec<_>>().into_iter()
}

pub(crate) fn is_loop(op: Op) -> bool {
    matches!(op.kind(), Kind::For | Kind::ScfWhile | Kind::Argmax)
}

fn has_loop(op: Op) -> bool {
    op.blocks().any(|block| block.all_ops().into_iter().any(|inner| is_loop(inner) || has_loop(inner)))
}

/// Moves `op` to the end of `block`, which takes its place as a scope for the workspace that it needs.
fn enclose(op: Op, block: Block) {
    let uses: Vec<_> = op.results().into_iter().map(Value::uses).collect();
    let scope = Builder::before(op).scope(block, &op.results());
    op.move_before(block.terminator());
    for (uses, result) in uses.into_iter().zip(scope.results()) {
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, result));
    }
}

/// Whether there are at most `limit` ops inside `op`. It takes no longer than that to find out.
fn has_at_most(op: Op, limit: usize) -> bool {
    fn spend(op: Op, budget: usize) -> Option<usize> {
        let mut inner = op.blocks().flat_map(|block| std::iter::successors(block.first(), |op| op.next()));
        inner.try_fold(budget, |budget, inner| spend(inner, budget.checked_sub(1)?))
    }
    spend(op, limit).is_some()
}
