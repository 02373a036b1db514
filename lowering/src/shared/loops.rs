//! Questions about the loops of lowered code.

use dsmooth_dialects::ir::{Kind, Module, Op};
use dsmooth_dialects::scf::{For, Range};

/// Every loop, each after those inside it.
pub(crate) fn inner_first(module: Module) -> impl Iterator<Item = For> {
    module.walk().into_iter().rev().filter_map(Op::cast).collect::<Vec<_>>().into_iter()
}

pub(crate) fn is_loop(op: Op) -> bool {
    matches!(op.kind(), Kind::For | Kind::ScfWhile | Kind::Argmax)
}

pub(crate) fn has_loop(op: Op) -> bool {
    op.blocks().any(|block| block.all_ops().into_iter().any(|inner| is_loop(inner) || has_loop(inner)))
}

/// Whether `inner` has the same range each time that `outer` runs it.
pub(crate) fn has_fixed_range(inner: For, outer: For) -> bool {
    let Range { lower, upper, step } = inner.range();
    [lower, upper, step].iter().all(|bound| !bound.is_inside(*outer))
}

/// Whether its indices go up by one.
pub(crate) fn has_unit_step(repeated: For) -> bool {
    repeated.range().step.as_int() == Some(1)
}

/// Whether its indices are 0, 1, 2 and so on.
pub(crate) fn counts_from_zero(repeated: For) -> bool {
    repeated.range().lower.as_int() == Some(0) && has_unit_step(repeated)
}

/// Whether it carries no buffer from one iteration to the next.
pub(crate) fn has_scalar_states(repeated: For) -> bool {
    repeated.result_types().into_iter().all(|ty| ty.scalar().is_some())
}

/// Whether there are at most `limit` ops inside `op`. It takes no longer than that to find out.
pub(crate) fn has_at_most(op: Op, limit: usize) -> bool {
    fn spend(op: Op, budget: usize) -> Option<usize> {
        let mut inner = op.blocks().flat_map(|block| std::iter::successors(block.first(), |op| op.next()));
        inner.try_fold(budget, |budget, inner| spend(inner, budget.checked_sub(1)?))
    }
    spend(op, limit).is_some()
}

/// How many iterations a loop makes, if that is a constant.
pub(crate) fn constant_iterations(repeated: For) -> Option<i64> {
    let Range { lower, upper, step } = repeated.range();
    upper.as_int()?.checked_sub(lower.as_int()?)?.checked_div(step.as_int()?)
}

/// Whether `op` is a counted loop whose bounds are constants, at most `limit` apart.
pub(crate) fn spans_at_most(op: Op, limit: i64) -> bool {
    let Some(range) = op.cast().map(For::range) else { return false };
    let bounds = range.lower.as_int().zip(range.upper.as_int());
    bounds.is_some_and(|(lower, upper)| upper.saturating_sub(lower) <= limit)
}
