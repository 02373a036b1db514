//! `--tune-loops`: reshapes lowered loops so that a vectoriser finds unit strides, reuse and no branches.
//!
//! Nothing here changes which check fails first, nor under `--strict-fp` the order of any additions.

mod argmax;
mod hoist;
mod interchange;
mod interleave;
mod jam;
mod nests;
mod overlaps;
mod pack;
mod panels;
mod quotients;
mod relocate;
mod running_sums;
mod scopes;
mod split;
mod strides;
mod tuner;
mod unswitch;
mod windows;

use crate::shared::access::Iterations;
use crate::shared::loops::has_at_most;
use crate::shared::marks::TUNED;
use crate::shared::tidy::tidy;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::dps::SIMPLIFIED;
use dsmooth_dialects::ir::{Attribute, Kind, Module, Op};
use dsmooth_passes::{Options, Pass};
use tuner::Tuner;

pub(crate) const TUNE_LOOPS: Pass = Pass {
    name: "tune-loops",
    summary: "Split, interchange and tile lowered loops for the vectoriser",
    after: &["lower-to-dps"],
    applies_to: |op| matches!(op.kind(), Kind::For | Kind::Argmax),
    run,
};

/// A program of more ops than this is too large for the vectoriser to be run at all.
const LARGEST: usize = 50_000;

/// Runs before machine code is made. C is left plain, to be read.
fn run(module: Module, options: &Options) -> Result<(), Diagnostic> {
    let is_too_late = [TUNED, SIMPLIFIED].iter().any(|mark| module.attribute(mark).is_some());
    if is_too_late || !options.optimise || !has_at_most(*module, LARGEST) {
        return Ok(());
    }
    let tuner = &Tuner { options };
    hoist::index_arithmetic(module);
    tuner.each_loop(module, "split", split::at_index_tests);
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
    let searches = module.walk().into_iter().rev().filter(|op| op.kind() == Kind::Argmax);
    for search in searches.filter_map(Op::cast).collect::<Vec<_>>() {
        argmax::by_blocks(search, options);
    }
    module.set_attribute(TUNED, Attribute::unit());
    Ok(())
}
