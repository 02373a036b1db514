//! Which functions are pure: their results depend only on their arguments, and they do nothing else but fail a
//! check. Most rules drop, copy and reorder ops freely, which is right only there.

use crate::normalise::call_graph::calls_in;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Kind, Module, Op};
use rustc_hash::{FxHashMap, FxHashSet};

/// The functions of a module that are proved pure.
pub(crate) struct Purity(FxHashSet<String>);

impl Purity {
    /// A function is pure if its own ops are, and so is every function that it calls. None that is recursive is.
    pub(crate) fn of(module: Module) -> Self {
        let functions = module.functions();
        let (plain, others): (Vec<_>, Vec<_>) = functions.into_iter().partition(|&it| has_pure_ops(it));
        // A function value may come from anywhere in the module.
        let values_are_pure = others.is_empty();
        let applies = |function: Function| function.walk().into_iter().any(|op| op.kind() == Kind::Apply);

        let mut unproved_calls = FxHashMap::default();
        let mut callers = FxHashMap::<String, Vec<Function>>::default();
        let mut proved = Vec::new();
        for function in plain.into_iter().filter(|&it| values_are_pure || !applies(it)) {
            let calls = calls_in(*function);
            calls.iter().for_each(|call| callers.entry(call.callee()).or_default().push(function));
            unproved_calls.insert(function, calls.len());
            if calls.is_empty() {
                proved.push(function);
            }
        }
        let mut pure = FxHashSet::default();
        while let Some(function) = proved.pop() {
            for caller in callers.remove(&function.name()).unwrap_or_default() {
                let left = unproved_calls.entry(caller).or_default();
                *left -= 1;
                if *left == 0 {
                    proved.push(caller);
                }
            }
            pure.insert(function.name());
        }
        Self(pure)
    }

    pub(crate) fn holds_of(&self, function: Function) -> bool {
        self.0.contains(&function.name())
    }
}

/// Whether `op` calls a pure function. This reads the whole module.
pub(crate) fn is_pure_call(op: Op) -> bool {
    let module = op.ancestors().find_map(Op::cast::<Module>);
    match (op.cast::<Call>(), module) {
        (Some(call), Some(module)) => Purity::of(module).0.contains(&call.callee()),
        _ => false,
    }
}

fn has_pure_ops(function: Function) -> bool {
    function.blocks().next().is_some_and(|body| body.nested_ops().into_iter().all(is_pure_itself))
}

/// Leaves out the ops inside `op`, and the function that it calls.
pub(crate) fn is_pure_itself(op: Op) -> bool {
    match op.kind() {
        Kind::Call | Kind::Return => true,
        Kind::For | Kind::ScfIf | Kind::ScfWhile | Kind::Condition | Kind::ScfYield => true,
        kind if matches!(kind.dialect(), "fsmooth" | "diff" | "mtilde") => true,
        // Nothing is known of when, or how often, its regions run.
        kind if kind.is_unknown() => !op.has_regions() && op.is_declared_pure(),
        kind => matches!(kind.dialect(), "arith" | "math"),
    }
}
