//! `--lower-to-dps`: from arrays as values to buffers and loops.
//!
//! Each function is [`prepare`]d, then its storage is [`plan`]ned, then it is [`emit`]ted afresh, callees before
//! their callers. `docs/memory.md` describes the result.

mod emit;
mod fills;
mod loops;
mod one_hots;
mod plan;
mod prepare;

pub(crate) use loops::{TUNE_LOOPS, is_loop, tune_loops};

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::dps::Entry;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Builder, Kind, Module, Op, Rule, RuleSet};
use dsmooth_passes::{Options, Pass};
use plan::Plan;
use rustc_hash::FxHashMap;

pub(crate) const LOWER_TO_DPS: Pass = Pass {
    name: "lower-to-dps",
    summary: "Give arrays storage: destinations, scoped workspace and updates in place",
    after: &["lower-mtilde", "specialise", "aos-to-soa", "explicit-checks", "ad"],
    applies_to: |op| op.cast::<Function>().is_some_and(Function::is_public) && op.cast::<Entry>().is_none(),
    run,
};

fn run(module: Module, options: &Options) -> Result<(), Diagnostic> {
    if module.walk().into_iter().any(is_lowered) {
        return Ok(());
    }
    let sources = prepare::functions(module, options)?;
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

fn is_lowered(op: Op) -> bool {
    op.kind().dialect() == "dps" || op.cast::<Entry>().is_some()
}

/// Folds, shares and drops the arithmetic on sizes and offsets, which is emitted wherever it is needed.
fn tidy(scope: Op) {
    RuleSet::new([&KNOWN_BRANCH]).apply(scope, usize::MAX);
    scope.share_common_subexpressions();
}

/// `if true then a else b → a`, and so for false.
const KNOWN_BRANCH: Rule = Rule {
    name: "known-branch",
    roots: &[Kind::ScfIf],
    apply: |op| {
        let taken = op.blocks().nth(usize::from(!op.operand(0).as_bool()?))?;
        Some(op.replace(&Builder::before(op).move_block(taken, &[])))
    },
};
