//! How often an op runs, roughly.

use crate::shared::flow::Callers;
use crate::shared::loops::{is_loop, spans_at_most};
use crate::shared::marks::SPREAD;
use dsmooth_dialects::ir::{Kind, Module, Op};
use rustc_hash::FxHashMap;

/// A loop that is known to make no more iterations than this counts as none.
const FEW_ITERATIONS: i64 = 16;

/// How many long loops are around each op, with those around the calls of its function.
pub(super) struct Depths {
    pub(super) callers: Callers,
    /// For functions.
    known: FxHashMap<Op, usize>,
}

impl Depths {
    pub(super) fn new(module: Module) -> Self {
        Self { callers: Callers::new(module), known: FxHashMap::default() }
    }

    pub(super) fn of(&mut self, op: Op) -> usize {
        let repeats = |around: &Op| {
            is_loop(*around) && around.attribute(SPREAD).is_none() && !spans_at_most(*around, FEW_ITERATIONS)
        };
        let function = op.ancestors().find(|it| it.kind() == Kind::Func).expect("the op is in a function");
        if !self.known.contains_key(&function) {
            let calls = self.callers.calls_of(function).to_vec();
            let depth = calls.into_iter().map(|call| dsmooth_dialects::with_stack(|| self.of(call))).max();
            self.known.insert(function, depth.unwrap_or(0));
        }
        self.known[&function] + op.ancestors().filter(repeats).count()
    }
}
