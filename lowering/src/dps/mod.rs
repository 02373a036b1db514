//! `--lower-to-dps`: from arrays as values to buffers and loops.
//!
//! The storage of each function is [`plan`]ned, and then it is [`emit`]ted afresh, callees before their callers.
//! `docs/memory.md` describes the result.

mod emit;
mod entries;
mod overwritten;
mod plan;
mod totals;

use crate::shared::tidy::tidy;
use crate::shared::validate::is_fsmooth;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::dps::Entry;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::Module;
use dsmooth_passes::{Options, Pass, callees_first, keep_ties, make_checks_explicit};
use plan::Plan;
use rustc_hash::FxHashMap;

pub(crate) const LOWER_TO_DPS: Pass = Pass {
    name: "lower-to-dps",
    summary: "Give arrays storage: destinations, scoped workspace and updates in place",
    after: &["strips", "arrange-arrays"],
    applies_to: |op| op.cast::<Function>().is_some_and(Function::is_public) && op.cast::<Entry>().is_none(),
    run,
};

fn run(module: Module, options: &Options) -> Result<(), Diagnostic> {
    if !is_fsmooth(module)? {
        return Ok(());
    }
    make_checks_explicit(module);
    entries::separate_entries(module);
    keep_ties(module);
    totals::settle_rounding(module, options);
    let sources = callees_first(module)?;
    let replaced = module.functions();
    let (mut plan, mut lowered) = (Plan::default(), FxHashMap::default());
    for source in sources {
        plan.add(source);
        let function = emit::function(source, module, &plan, &lowered, options);
        function.move_before(*source);
        lowered.insert(source.name(), function);
    }
    for source in replaced {
        source.erase();
    }
    tidy(*module);
    Ok(())
}
