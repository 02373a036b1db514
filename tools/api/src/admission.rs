//! What MLIR from outside must satisfy, beyond its verifiers, before it is run.
//!
//! The verifiers accept all of `arith`, `math` and `func`; the compiler knows only the part that F-smooth can
//! write. And nothing proves the input's own claims that an op cannot fail, that an argument has some
//! length, or that a kernel computes a function, so they are dropped.

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::arith::Compare;
use dsmooth_dialects::data::Signature;
use dsmooth_dialects::dps::KERNEL;
use dsmooth_dialects::fsmooth::UNCHECKED;
use dsmooth_dialects::func::{FIXED_LENGTHS, Function, SIGNATURE};
use dsmooth_dialects::ir::{Block, Kind, Module, Op, Type, types_of};

const DIALECTS: [&str; 6] = ["mtilde", "diff", "fsmooth", "func", "arith", "math"];

pub(crate) fn admit(module: Module) -> Result<(), Diagnostic> {
    for op in module.body().all_ops() {
        let function =
            op.cast::<Function>().ok_or_else(|| op.error("only functions may stand in the module"))?;
        check_function(function)?;
        function.remove_attribute(KERNEL);
        function.remove_attribute(FIXED_LENGTHS);
        for op in function.body().nested_ops() {
            check_op(op)?;
            op.remove_attribute(UNCHECKED);
        }
    }
    dsmooth_passes::admit(module)
}

fn check_function(function: Function) -> Result<(), Diagnostic> {
    let refuse = |why: &str| Err(function.error(format!("`{}` {why}", function.name())));
    let Some(body) = function.blocks().next() else { return refuse("has no body") };
    if body.all_ops().last().map(|last| last.kind()) != Some(Kind::Return) {
        return refuse("must be one block that ends with `func.return`");
    }
    if function.attribute(SIGNATURE).is_some() && !function.signature().is_some_and(|it| describes(&it, body))
    {
        return refuse(&format!("has a `{SIGNATURE}` that does not match its type"));
    }
    body.arguments().into_iter().try_for_each(|argument| check_type(*function, argument.ty()))
}

/// Whether the function's parameters and results are the signature's leaves.
fn describes(signature: &Signature, body: Block) -> bool {
    signature.arguments().has_leaves(&types_of(&body.arguments()))
        && signature.result.has_leaves(&types_of(&body.yielded()))
}

fn check_op(op: Op) -> Result<(), Diagnostic> {
    let kind = op.kind();
    let is_known = !kind.is_unknown() && kind != Kind::Func || kind.dialect() == "mtilde";
    if !is_known || !DIALECTS.contains(&kind.dialect()) {
        return Err(op.error(format!("`{}` is not supported in a program that dsmooth runs", kind.name())));
    }
    op.result_types().into_iter().try_for_each(|ty| check_type(op, ty))?;
    if op.cast::<Compare>().is_some_and(|it| it.predicate().is_none()) {
        return Err(op.error("this predicate is not supported; use oeq, une, olt, ole, ogt or oge"));
    }
    let mut values = op.operands().into_iter().chain(op.results());
    if matches!(kind.dialect(), "arith" | "math") && values.any(|value| value.ty().scalar().is_none()) {
        return Err(op.error(format!("`{}` is supported only on scalars", kind.name())));
    }
    Ok(())
}

/// Unlike the passes, a program has no buffers.
fn check_type(op: Op, ty: Type) -> Result<(), Diagnostic> {
    match ty.through_functions().into_iter().find(|part| part.data_type().is_none()) {
        Some(ty) => Err(op.error(format!("the type {ty} is not supported; scalars are f64, i64 and i1"))),
        None => Ok(()),
    }
}
