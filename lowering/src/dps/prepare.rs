//! Checks that a module can be lowered, and makes small rewrites that let more updates work in place.

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::func::{Call, Function, SIGNATURE};
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Mapping, Module, NewOp, Op, Value, types_of};
use dsmooth_passes::{
    FloatMode, Options, arrange_writes, callees_first, keep_ties, make_checks_explicit, work_in_strips_with,
};
use rustc_hash::FxHashMap;

/// The functions that the entries reach, ready to be lowered, each after those that it calls. None calls an entry.
pub(super) fn functions(module: Module, options: &Options) -> Result<Vec<Function>, Diagnostic> {
    let checks_itself = |op: Op| op.kind() != Kind::Call && op.checks_itself();
    if module.walk().into_iter().any(checks_itself) {
        make_checks_explicit(module);
    }
    for op in module.body().all_ops() {
        let function = op.cast::<Function>().filter(|function| function.blocks().next().is_some());
        let body = function.ok_or_else(|| op.error("only a function with a body can be lowered"))?.body();
        body.arguments().into_iter().try_for_each(|parameter| validate_type(op, parameter))?;
        body.nested_ops().into_iter().try_for_each(validate)?;
    }
    separate_entries(module);
    for op in module.walk().into_iter().rev().filter(|op| matches!(op.kind(), Kind::Ifold | Kind::While)) {
        drop_unchanged_states(op);
    }
    keep_ties(module);
    for op in module.walk().into_iter().filter(|op| op.kind() == Kind::AddF && op.is_as_written()) {
        op.clear_fast_math();
    }
    if options.optimise && options.float_mode != FloatMode::Strict {
        work_in_strips_with(module, options);
    }
    arrange_writes(module);
    super::fills::simplify(module, options);
    if options.optimise {
        super::one_hots::fill_and_patch(module, options);
    }
    callees_first(module)
}

fn validate(op: Op) -> Result<(), Diagnostic> {
    let is_known = match op.kind() {
        Kind::Tuple | Kind::Project | Kind::Lambda | Kind::Apply => false,
        Kind::Call | Kind::Return => true,
        kind if matches!(kind.dialect(), "arith" | "math") => {
            op.results().iter().all(|it| !it.ty().is_array())
        }
        kind => kind.dialect() == "fsmooth",
    };
    if !is_known {
        return Err(op.error(format!("`{}` cannot be lowered to dps here", op.kind().name())));
    }
    op.results().into_iter().try_for_each(|result| validate_type(op, result))
}

fn validate_type(op: Op, value: Value) -> Result<(), Diagnostic> {
    match value.ty().innermost().scalar() {
        Some(_) => Ok(()),
        None => Err(op.error(format!("a value of type `{}` cannot be lowered to dps", value.ty()))),
    }
}

fn calls(scope: Op) -> impl Iterator<Item = Call> {
    scope.walk().into_iter().filter_map(Op::cast)
}

/// Entries have a calling convention of their own, so those that are also called get a private twin.
fn separate_entries(module: Module) {
    let functions = module.functions_by_name();
    let mut twins: FxHashMap<String, String> = FxHashMap::default();
    for callee in calls(*module).map(Call::callee) {
        let Some(&entry) = functions.get(&callee).filter(|function| function.is_public()) else { continue };
        twins.entry(callee).or_insert_with_key(|callee| {
            let mut name = format!("{callee}.body");
            while module.function(&name).is_some() {
                name.push('_');
            }
            let twin = Builder::before(*entry).copy(*entry, &mut Mapping::default());
            twin.set_attribute("sym_name", Attribute::string(&name));
            twin.remove_attribute(SIGNATURE);
            twin.cast().into_iter().for_each(|twin: Function| twin.set_public(false));
            name
        });
    }
    for call in calls(*module) {
        if let Some(twin) = twins.get(&call.callee()) {
            call.set_attribute("callee", Attribute::symbol(twin));
        }
    }
}

/// `ifold (fun a i -> a) z n → z`, for each array state, which the loop would otherwise have to own.
fn drop_unchanged_states(op: Op) {
    let body = op.blocks().last().expect("a loop has a body");
    let first_state = op.operand_count() - op.result_count();
    let is_unchanged = |&state: &usize| {
        op.result(state).ty().is_array() && body.terminator().operand(state) == body.argument(state)
    };
    let (dropped, kept): (Vec<_>, Vec<_>) = (0..op.result_count()).partition(is_unchanged);
    if dropped.is_empty() {
        return;
    }
    let pick = |values: &[Value]| kept.iter().map(|&state| values[state]).collect::<Vec<_>>();
    body.terminator().set_operands(&pick(&body.yielded()));
    for &state in dropped.iter().rev() {
        let initial = op.operand(first_state + state);
        op.result(state).replace_uses(initial);
        for block in op.blocks() {
            block.argument(state).replace_uses(initial);
            block.erase_argument(state);
        }
    }
    let (old_operands, old_results) = (op.operands(), pick(&op.results()));
    let operands = &[&old_operands[..first_state], &pick(&old_operands[first_state..])].concat();
    let results = types_of(&old_results);
    let regions: Vec<Block> = (0..op.blocks().count()).map(|position| op.take_region(position)).collect();
    let new = NewOp { operands, results: &results, attributes: &[], regions: &regions };
    let new = Builder::before(op).create_like(op, new);
    old_results.into_iter().zip(new.results()).for_each(|(old, new)| old.replace_uses(new));
    op.erase();
}
