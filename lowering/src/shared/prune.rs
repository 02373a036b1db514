//! Removes the ops, states, parameters and functions that a [`Liveness`] does not need.

use crate::shared::flow;
use crate::shared::flow::functions_with;
use crate::shared::liveness::Liveness;
use crate::shared::workspace::takes_workspace;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Block, Builder, Kind, Module, NewOp, Op, Value, types_of};
use rustc_hash::FxHashMap;

/// Which parameters and results of a function stay.
struct Interface {
    parameters: Vec<bool>,
    results: Vec<bool>,
}

struct Pruner<'a> {
    liveness: &'a Liveness,
    interfaces: FxHashMap<Function, Interface>,
}

/// Public functions keep their parameters.
pub(crate) fn prune(module: Module, liveness: &Liveness) {
    let interface = |function: Function| Interface {
        parameters: function
            .body()
            .arguments()
            .iter()
            .map(|&p| function.is_public() || liveness.needs(p))
            .collect(),
        results: (0..function.returned_types().len())
            .map(|at| liveness.needs_returned(*function, at))
            .collect(),
    };
    let pruner =
        Pruner { liveness, interfaces: module.functions().into_iter().map(|f| (f, interface(f))).collect() };
    for function in module.functions() {
        let Interface { parameters, results } = &pruner.interfaces[&function];
        pruner.block(function.body(), results);
        erase_arguments(function.body(), 0, parameters);
        function.update_type();
    }
    erase_uncalled(module);
    dissolve_idle_scopes(module);
}

impl Pruner<'_> {
    /// Goes backwards, so that an op's users are gone before it is.
    fn block(&self, block: Block, yields: &[bool]) {
        let end = block.terminator();
        end.set_operands(&chosen(end.operands(), flow::control_operands(end), yields));
        for op in block.ops().into_iter().rev() {
            if !self.liveness.keeps(op) {
                op.erase();
            } else if op.kind() == Kind::Call {
                let Interface { parameters, results } = &self.interfaces[&self.liveness.callers.callee(op)];
                narrow(op, parameters, results);
            } else if op.has_regions() {
                let needed: Vec<_> =
                    op.results().into_iter().map(|result| self.liveness.needs(result)).collect();
                for region in op.blocks() {
                    self.block(region, &needed);
                    erase_arguments(region, flow::control_arguments(op), &needed);
                }
                narrow(op, &needed, &needed);
            }
        }
    }
}

/// The first `fixed` values, and of the others those that `mask` picks.
fn chosen(values: Vec<Value>, fixed: usize, mask: &[bool]) -> Vec<Value> {
    let picks = std::iter::repeat_n(true, fixed).chain(mask.iter().copied());
    values.into_iter().zip(picks).filter_map(|(value, picked)| picked.then_some(value)).collect()
}

fn erase_arguments(block: Block, fixed: usize, mask: &[bool]) {
    (fixed..block.argument_count())
        .rev()
        .filter(|at| !mask[at - fixed])
        .for_each(|at| block.erase_argument(at));
}

/// Makes `op` again with only the operands and results picked.
fn narrow(op: Op, operands: &[bool], results: &[bool]) {
    if operands.iter().chain(results).all(|&picked| picked) {
        return;
    }
    let operands = &chosen(op.operands(), flow::control_operands(op), operands);
    let kept = chosen(op.results(), 0, results);
    let results = &types_of(&kept);
    let regions = &(0..op.blocks().count()).map(|position| op.take_region(position)).collect::<Vec<_>>();
    let narrowed = Builder::before(op).create_like(op, NewOp { operands, results, regions, attributes: &[] });
    kept.into_iter().zip(narrowed.results()).for_each(|(old, new)| old.replace_uses(new));
    op.erase();
}

fn erase_uncalled(module: Module) {
    let mut uncalled = module.functions_by_name();
    let mut pending: Vec<_> =
        uncalled.extract_if(|_, function| function.is_public()).map(|(_, f)| f).collect();
    while let Some(function) = pending.pop() {
        let calls = function.walk().into_iter().filter_map(Op::cast::<Call>);
        pending.extend(calls.filter_map(|call| uncalled.remove(&call.callee())));
    }
    for function in uncalled.into_values() {
        function.erase();
    }
}

/// A scope in which nothing is allocated is just its body.
fn dissolve_idle_scopes(module: Module) {
    let allocating = functions_with(module, takes_workspace);
    let allocates =
        |op: Op| takes_workspace(op) || op.cast::<Call>().is_some_and(|c| allocating.contains(&c.callee()));
    for scope in module.walk().into_iter().rev().filter(|op| op.kind() == Kind::Scope).collect::<Vec<_>>() {
        if !scope.walk().into_iter().any(allocates) {
            scope.region(0).ops().pop().filter(|last| last.kind() == Kind::Retain).map(Op::erase);
            let values = Builder::before(scope).move_block(scope.region(0), &[]);
            scope.replace(&values);
        }
    }
}
