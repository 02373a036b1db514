//! Refuses IR that is valid MLIR but not what a stage can work on, such as a loop over `index`.

use crate::shared::abi::{MAX_NUMBERS, destinations};
use crate::shared::marks::{EXPORTED, GUESS, SPREAD};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::dps::{Entry, SIMPLIFIED};
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Attribute, Block, Kind, Module, Op, Type, Value, types_of};

/// Whether the module is first-order `fsmooth`, which `--lower-to-dps` takes. If not, it must be past that already.
pub(crate) fn is_fsmooth(module: Module) -> Result<bool, Diagnostic> {
    let is_lowered = |op: Op| op.kind().dialect() == "dps" || op.cast::<Entry>().is_some();
    if module.walk().into_iter().any(is_lowered) {
        return Ok(false);
    }
    for op in module.body().all_ops() {
        let function = op.cast::<Function>().filter(|function| function.blocks().next().is_some());
        let body = function.ok_or_else(|| op.error("only a function with a body can be lowered"))?.body();
        body.arguments().into_iter().try_for_each(|parameter| validate_data(op, parameter))?;
        body.nested_ops().into_iter().try_for_each(validate_fsmooth_op)?;
    }
    Ok(true)
}

fn validate_fsmooth_op(op: Op) -> Result<(), Diagnostic> {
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
    op.results().into_iter().try_for_each(|result| validate_data(op, result))
}

fn validate_data(op: Op, value: Value) -> Result<(), Diagnostic> {
    match value.ty().innermost().scalar() {
        Some(_) => Ok(()),
        None => Err(op.error(format!("a value of type `{}` cannot be lowered to dps", value.ty()))),
    }
}

/// Whether the module is `dps` as the stages leave it. If not, it must have no function left to work on.
pub(crate) fn is_dps(module: Module) -> Result<bool, Diagnostic> {
    if module.functions().is_empty() {
        return Ok(false);
    }
    let has = |mark| module.attribute(mark).is_some();
    let stage = Stage { is_simplified: has(SIMPLIFIED) || has(EXPORTED), is_exported: has(EXPORTED) };
    for op in module.body().all_ops() {
        let function = op.cast::<Function>().filter(|function| function.blocks().next().is_some());
        let function = function.ok_or_else(|| op.error("only functions with bodies can be compiled"))?;
        function.body().nested_ops().into_iter().try_for_each(|op| validate_op(op, stage))?;
        validate_types(op)?;
        let is_well_formed = if stage.is_exported { is_exported } else { matches_its_leaves };
        if function.is_public() && !op.cast().is_some_and(is_well_formed) {
            return Err(op.error(format!("`{}` is public, but not a well-formed entry", function.name())));
        }
        let careful = op.attribute(GUESS).and_then(Attribute::as_string);
        if let Some(name) = careful.filter(|name| module.function(name).is_none()) {
            return Err(op.error(format!("the careful copy `{name}` is gone; run --guess-products later")));
        }
    }
    Ok(true)
}

/// What the module says has been done to it.
#[derive(Clone, Copy)]
struct Stage {
    is_simplified: bool,
    is_exported: bool,
}

fn validate_op(op: Op, stage: Stage) -> Result<(), Diagnostic> {
    let kind = op.kind();
    let is_known = match kind {
        _ if kind.maths_function().is_some() => true,
        Kind::Other(_) | Kind::Func => false,
        Kind::Argmax | Kind::Yield => !stage.is_simplified,
        Kind::Result => !stage.is_exported,
        Kind::Check | Kind::Scale => true,
        Kind::ScfWhile => types_of(&op.operands()) == op.result_types(),
        _ => ["arith", "math", "func", "scf", "dps"].contains(&kind.dialect()),
    };
    let is_falsely_spread = op.attribute(SPREAD).is_some() && !(stage.is_simplified && only_calls(op));
    if !is_known || is_falsely_spread {
        return Err(op.error(format!("this `{}` cannot be compiled", kind.name())));
    }
    if kind == Kind::Check && op.operand_count() - 1 > MAX_NUMBERS {
        return Err(op.error(format!("a compiled check reports at most {MAX_NUMBERS} numbers")));
    }
    validate_types(op)
}

/// Whether it is a counted loop that only makes a call, with no results.
fn only_calls(op: Op) -> bool {
    let is_plain_call = |op: &Op| op.kind() == Kind::Call && op.result_count() == 0;
    op.kind() == Kind::For
        && op.result_count() == 0
        && matches!(&op.region(0).ops()[..], [call] if is_plain_call(call))
}

fn is_exported(entry: Entry) -> bool {
    entry.signature().is_some() && entry.returned_types().is_empty()
}

fn validate_types(op: Op) -> Result<(), Diagnostic> {
    let mut types = op.results().into_iter().chain(op.blocks().flat_map(Block::arguments)).map(Value::ty);
    match types.find(|ty| ty.scalar().is_none() && ty.buffer_element().is_none()) {
        Some(ty) => Err(op.error(format!("a value of type {ty} cannot be compiled"))),
        None => Ok(()),
    }
}

/// Whether the entry declares, takes, returns and fills what its signature says.
fn matches_its_leaves(entry: Entry) -> bool {
    let Some(signature) = entry.signature() else { return false };
    let taken =
        signature.parameters.iter().flat_map(|parameter| parameter.data_type.leaves()).flat_map(|leaf| {
            let scalar = Type::from(leaf.scalar);
            let first = if leaf.rank == 0 { scalar } else { scalar.buffer() };
            std::iter::once(first).chain(std::iter::repeat_n(Type::i64(), leaf.rank))
        });
    let (scalars, arrays): (Vec<_>, Vec<_>) =
        signature.result.leaves().into_iter().enumerate().partition(|(_, leaf)| leaf.rank == 0);
    let mut filled = destinations(entry);
    filled.sort_by_key(|destination| destination.leaf());
    let expected = arrays.iter().map(|(at, leaf)| (*at, leaf.rank, Type::from(leaf.scalar).buffer()));
    let (arguments, results) = entry.leaves();
    signature.arguments().has_leaves(&arguments)
        && signature.result.has_leaves(&results)
        && taken.eq(types_of(&entry.body().arguments()))
        && scalars.iter().map(|(_, leaf)| Type::from(leaf.scalar)).eq(entry.returned_types())
        && expected.eq(filled.iter().map(|it| (it.leaf(), it.operand_count(), it.value().ty())))
}
