//! The IR that the registry's passes can work on. `dsopt` reads any, and upstream's passes may make any.

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::ir::{Block, Kind, Module, Op, Type};

/// Admits functions of structured code, on the types of F-smooth and of `dps`. Any other op may be among theirs.
pub fn admit(module: Module) -> Result<(), Diagnostic> {
    for op in module.body().all_ops().into_iter().filter(|op| op.has_regions()) {
        if op.kind() != Kind::Func {
            return Err(refusal(op, &format!("a `{}` in the module", op.kind().name())));
        }
        let Some(body) = op.blocks().next() else { return Err(refusal(op, "a function with no body")) };
        if body.terminator().kind() != Kind::Return {
            return Err(refusal(body.terminator(), "branches between blocks"));
        }
        op.walk().into_iter().try_for_each(|op| admit_types(op).and_then(|()| admit_truths(op)))?;
    }
    Ok(())
}

/// The passes presume nothing of an op that they do not know.
fn admit_types(op: Op) -> Result<(), Diagnostic> {
    let values = [op.operands(), op.results(), op.blocks().flat_map(Block::arguments).collect()].concat();
    match values.into_iter().map(|value| value.ty()).find(|&ty| !is_known(ty)) {
        Some(ty) if !op.kind().is_unknown() => Err(refusal(op, &format!("the type {ty} here"))),
        _ => Ok(()),
    }
}

/// To `arith` an `i1` is an integer like any other. To the passes it is a truth, with logic and no arithmetic.
fn admit_truths(op: Op) -> Result<(), Diagnostic> {
    let kind = op.kind();
    let numbers = match (kind, op.cast::<Compare>().map(Compare::predicate)) {
        _ if kind.is_unknown() => return Ok(()),
        (Kind::Constant | Kind::Select | Kind::AndI | Kind::OrI | Kind::XOrI, _) => {
            return Ok(());
        }
        (_, Some(Some(Predicate::Eq | Predicate::Ne))) => return Ok(()),
        (_, Some(_)) => op.operands(),
        (_, None) => [op.operands(), op.results()].concat(),
    };
    match matches!(kind.dialect(), "arith" | "math") && numbers.iter().any(|value| value.ty().is_i1()) {
        true => Err(refusal(op, &format!("`{}` of i1", kind.name()))),
        false => Ok(()),
    }
}

fn is_known(ty: Type) -> bool {
    ty.through_functions()
        .into_iter()
        .all(|part| part.data_type().is_some() || part.buffer_element().is_some())
}

fn refusal(op: Op, what: &str) -> Diagnostic {
    op.error(format!("dsmooth's passes cannot work on {what}"))
}
