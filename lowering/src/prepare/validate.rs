//! Refuses IR that is valid MLIR but not what `--lower-to-dps` makes, such as a loop over `index`.

use crate::abi::{MAX_NUMBERS, destinations};
use crate::threads::SPREAD;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::dps::Entry;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Block, Kind, Module, Op, Type, Value, types_of};

pub(super) fn validate(module: Module) -> Result<(), Diagnostic> {
    for op in module.body().all_ops() {
        let function = op.cast::<Function>().filter(|function| function.blocks().next().is_some());
        let function = function.ok_or_else(|| op.error("only functions with bodies can be compiled"))?;
        function.body().nested_ops().into_iter().try_for_each(validate_op)?;
        validate_types(op)?;
        if function.is_public() && !op.cast().is_some_and(matches_its_leaves) {
            return Err(op.error(format!("`{}` is public, but not a well-formed entry", function.name())));
        }
    }
    Ok(())
}

fn validate_op(op: Op) -> Result<(), Diagnostic> {
    let kind = op.kind();
    let is_known = match kind {
        Kind::Other(_) | Kind::Func => false,
        Kind::Argmax | Kind::Yield | Kind::Check | Kind::Scale | Kind::Lgamma => true,
        Kind::ScfWhile => types_of(&op.operands()) == op.result_types(),
        _ => ["arith", "math", "func", "scf", "dps"].contains(&kind.dialect()),
    };
    if !is_known || op.attribute(SPREAD).is_some() {
        return Err(op.error(format!("this `{}` cannot be compiled", kind.name())));
    }
    if kind == Kind::Check && op.operand_count() - 1 > MAX_NUMBERS {
        return Err(op.error(format!("a compiled check reports at most {MAX_NUMBERS} numbers")));
    }
    validate_types(op)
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
