//! Which of its buffers each function may write.

use super::footprint::{CallEffects, Footprint};
use crate::shared::flow::Callers;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Kind, Module};
use rustc_hash::FxHashMap;

/// What each call of the module may write.
pub(crate) fn call_effects(module: Module, callers: &Callers) -> CallEffects {
    let mut search = Search { callers, effects: CallEffects::default(), written: FxHashMap::default() };
    module.functions().into_iter().for_each(|function| search.visit(function));
    search.effects
}

struct Search<'a> {
    callers: &'a Callers,
    effects: CallEffects,
    /// The positions of the parameters that each function may write.
    written: FxHashMap<Function, Vec<usize>>,
}

impl Search<'_> {
    /// Finds the parameters that `function` may write, after those of the functions that it calls.
    fn visit(&mut self, function: Function) {
        if self.written.contains_key(&function) {
            return;
        }
        let parameters = function.body().arguments();
        self.written.insert(function, (0..parameters.len()).collect());
        for call in function.walk().into_iter().filter(|op| op.kind() == Kind::Call) {
            let callee = self.callers.callee(call);
            dsmooth_dialects::with_stack(|| self.visit(callee));
            self.effects.0.insert(call, self.written[&callee].clone());
        }
        let footprint = Footprint::through_calls(&function.body().ops(), &self.effects);
        let written = (0..parameters.len()).filter(|&at| footprint.may_write(parameters[at])).collect();
        self.written.insert(function, written);
    }
}
