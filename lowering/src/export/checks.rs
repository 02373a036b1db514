//! The checks that a slice of an entry must keep, as what else it keeps may be safe, or end, only after them.

use crate::shared::flow::functions_with;
use crate::shared::liveness::Liveness;
use dsmooth_dialects::dps::Access;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Kind, Module, Op};
use rustc_hash::FxHashSet;

pub(super) fn keep_needed_checks(module: Module, liveness: &mut Liveness) {
    // A check may read something in turn.
    loop {
        let mut checks = checks_before(module, liveness, is_unsafe);
        checks.extend(checks_of_counts(module, liveness));
        checks.retain(|&check| !liveness.keeps(check));
        if checks.is_empty() {
            return;
        }
        checks.into_iter().for_each(|check| liveness.keep_effect(check));
    }
}

/// A store is kept for any read of its buffer, so it may come after the last read.
fn is_unsafe(op: Op) -> bool {
    match op.kind() {
        Kind::Load | Kind::Copy | Kind::ScfWhile => true,
        Kind::Store => !op.cast().is_some_and(reports_length),
        _ => false,
    }
}

/// The only parameter that an entry's slice writes is the one for the lengths.
fn reports_length(store: Access) -> bool {
    let buffer = store.address().buffer;
    let owner = buffer.block().parent().and_then(Op::cast::<Function>);
    buffer.op().is_none() && owner.is_some_and(Function::is_public)
}

/// The checks that may bound the iterations of a loop that computes a size. Only those of scalar arguments and lengths
/// are taken, so that a slice needs no array on their account.
fn checks_of_counts(module: Module, liveness: &Liveness) -> Vec<Op> {
    let mut on_scalars = FxHashSet::default();
    for entry in module.functions().into_iter().filter(|function| function.is_public()) {
        for op in entry.body().ops() {
            let is_scalar_work = op.kind() == Kind::Check || matches!(op.kind().dialect(), "arith" | "math");
            let mut sources = op.operands().into_iter().filter_map(|operand| operand.op());
            if is_scalar_work && sources.all(|source| on_scalars.contains(&source)) {
                on_scalars.insert(op);
            }
        }
    }
    let computes = |op: Op| op.kind() == Kind::For && op.results().into_iter().any(|it| liveness.needs(it));
    let mut checks = checks_before(module, liveness, computes);
    checks.retain(|check| on_scalars.contains(check));
    checks
}

/// The checks that may run before a kept op that is `protected`.
fn checks_before(module: Module, liveness: &Liveness, protected: impl Fn(Op) -> bool) -> Vec<Op> {
    let is_protected = |op: Op| liveness.keeps(op) && protected(op);
    let reaching = functions_with(module, is_protected);
    if reaching.is_empty() {
        return Vec::new();
    }
    let reaches = |call: Call| liveness.keeps(*call) && reaching.contains(&call.callee());
    let holds_one =
        |op: &Op| op.walk().into_iter().any(|op| is_protected(op) || op.cast().is_some_and(reaches));
    let mut checks = Vec::new();
    for function in module.functions() {
        let mut ops = function.body().ops();
        if function.is_public() {
            ops.truncate(ops.iter().rposition(holds_one).map_or(0, |last| last + 1));
        }
        checks.extend(ops.into_iter().flat_map(Op::walk).filter(|op| op.kind() == Kind::Check));
    }
    checks
}
