//! Which of its buffers each function may write.

use super::Footprint;
use crate::prepare::Callers;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Kind, Module, Op};
use rustc_hash::FxHashMap;

/// For each call, the positions of the operands that it may write.
#[derive(Default)]
pub(crate) struct CallEffects(FxHashMap<Op, Vec<usize>>);

impl CallEffects {
    pub(crate) fn new(module: Module, callers: &Callers) -> Self {
        let (mut effects, mut known) = (Self::default(), FxHashMap::default());
        for function in module.functions() {
            effects.visit(function, callers, &mut known);
        }
        effects
    }

    /// Whether `call` may write the buffer at `position`. One that is not known may.
    pub(super) fn may_write(&self, call: Op, position: usize) -> bool {
        self.0.get(&call).is_none_or(|written| written.contains(&position))
    }

    /// Finds the parameters that `function` may write, after those of the functions that it calls.
    fn visit(&mut self, function: Function, callers: &Callers, known: &mut FxHashMap<Function, Vec<usize>>) {
        if known.contains_key(&function) {
            return;
        }
        let parameters = function.body().arguments();
        known.insert(function, (0..parameters.len()).collect());
        for call in function.walk().into_iter().filter(|op| op.kind() == Kind::Call) {
            let callee = callers.callee(call);
            dsmooth_dialects::with_stack(|| self.visit(callee, callers, known));
            self.0.insert(call, known[&callee].clone());
        }
        let footprint = Footprint::through_calls(&function.body().ops(), self);
        known.insert(
            function,
            (0..parameters.len()).filter(|&at| footprint.may_write(parameters[at])).collect(),
        );
    }
}
