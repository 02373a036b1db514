//! `--share-loops`: the outermost loops that can be shared out, cut into one run of iterations for each thread.
//!
//! ```text
//! parts = if the work is large then min threads iterations else 1
//! for part in 0 .. parts {dps.spread}: call f(part, ...)        one run of iterations
//! add up the parts' sums, in order
//! ```
//!
//! That is ordinary `dps`, which means the same when run on one thread. The cuts depend only on the sizes and
//! on the number of threads, so results are reproducible.

mod split;
mod work;

use crate::shared::access::{CallEffects, call_effects, shared_sums};
use crate::shared::flow::Callers;
use crate::shared::kernels::is_behind_kernel;
use crate::shared::loops::is_loop;
use crate::shared::marks::{EXPORTED, SPREAD};
use crate::shared::outline::outline;
use crate::shared::validate::is_dps;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Block, Kind, Module, Value};
use dsmooth_dialects::scf::For;
use dsmooth_passes::{Options, Pass};
use rustc_hash::FxHashSet;
use work::Estimator;

pub(crate) const SHARE_LOOPS: Pass = Pass {
    name: "share-loops",
    summary: "Cut the outermost loops that can be shared out into one part for each of `--threads`",
    after: &["tune-loops", "simplify-dps"],
    applies_to: |op| op.kind() == Kind::For,
    run: |module, options| {
        let is_shared = module.walk().into_iter().any(|op| op.attribute(SPREAD).is_some());
        if options.threads > 1 && !is_shared && module.attribute(EXPORTED).is_none() && is_dps(module)? {
            spread_loops(module, options);
        }
        Ok(())
    },
};

fn spread_loops(module: Module, options: &Options) {
    let callers = Callers::new(module);
    let mut search = Search {
        effects: call_effects(module, &callers),
        pending: module.functions().into_iter().filter(|function| function.is_public()).collect(),
        visited: FxHashSet::default(),
        found: Vec::new(),
        callers: &callers,
    };
    while let Some(function) = search.pending.pop() {
        search.block(function.body(), !function.is_public());
    }
    // The analyses know the module as it is now, so all are done before any loop is split.
    let mut estimator = Estimator::new(&callers);
    let estimated = |(counted, accumulators)| {
        Some((counted, accumulators, estimator.if_large(counted, options.work_worth_threads)?))
    };
    let chosen: Vec<_> = search.found.into_iter().filter_map(estimated).collect();
    for (number, (counted, accumulators, work)) in chosen.into_iter().enumerate() {
        options.record_one("threads", counted.location());
        let parts = split::split(counted, &accumulators, work, options);
        outline(module, &parts.body().ops(), &format!("part.{number}"));
        parts.mark(SPREAD);
    }
}

struct Search<'a> {
    callers: &'a Callers,
    effects: CallEffects,
    pending: Vec<Function>,
    visited: FxHashSet<Function>,
    /// Each loop, with the buffers that its iterations add to.
    found: Vec<(For, Vec<Value>)>,
}

impl Search<'_> {
    /// Where `block` may run many times, an innermost loop is not worth even the test of its size.
    fn block(&mut self, block: Block, is_repeated: bool) {
        for op in block.ops() {
            let is_nest =
                || op.region(0).nested_ops().into_iter().any(|op| is_loop(op) || op.kind() == Kind::Call);
            let candidate = op.cast::<For>().filter(|_| !is_repeated || is_nest());
            if let Some(found) = candidate.and_then(|it| Some((it, shared_sums(it, &self.effects)?))) {
                self.found.push(found);
            } else if op.kind() == Kind::Call {
                let callee = self.callers.callee(op);
                let is_new = !is_behind_kernel(*callee) && self.visited.insert(callee);
                self.pending.extend(is_new.then_some(callee));
            } else {
                op.blocks().for_each(|region| self.block(region, is_repeated || is_loop(op)));
            }
        }
    }
}
