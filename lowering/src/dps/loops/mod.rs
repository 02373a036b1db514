//! `--tune-loops`: reshapes lowered loops so that a vectoriser finds unit strides, reuse and no branches.
//!
//! Nothing here changes which check fails first, nor under `--strict-fp` the order of any additions.

mod guards;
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
use dsmooth_dialects::dps::ACCUMULATION;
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
    hoist::index_arithmetic(module);
    inner_first(module).for_each(split::at_guards);
    tidy(*module);
    hoist::index_arithmetic(module);
    // Only additions that no branch hides can be aligned.
    inner_first(module).filter(|it| it.is(ACCUMULATION)).for_each(unswitch::fixed_branches);
    tidy(*module);
    inner_first(module).for_each(relocate::into_destination);
    inner_first(module).for_each(quotients::nest);
    if options.float_mode != FloatMode::Strict {
        inner_first(module).for_each(windows::take_out);
        inner_first(module).for_each(overlaps::align);
    }
    tidy(*module);
    hoist::index_arithmetic(module);
    nests::tune(module, options.float_mode);
    if options.float_mode != FloatMode::Strict {
        running_sums::merge(module);
    }
    inner_first(module).for_each(unswitch::fixed_branches);
    if options.float_mode == FloatMode::Default {
        module.walk().into_iter().filter(|&op| is_loop(op)).for_each(guards::defer);
    }
    tidy(*module);
    module.set_attribute(TUNED, Attribute::unit());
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
