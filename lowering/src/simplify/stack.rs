//! Moves small arrays of constant size from the workspace to the stack, where compilers can turn them into
//! registers. That is legal for a buffer that is never yielded or returned. A budget for each function, and
//! the absence of recursion, bound the stack.

use crate::shared::workspace::place_on_stack;
use dsmooth_dialects::ir::{Kind, Module, Op, Value};

const MAX_ELEMENTS: i64 = 128;
const MAX_ELEMENTS_IN_FUNCTION: i64 = 2048;

pub(super) fn place_small_arrays(module: Module) {
    for function in module.functions() {
        let mut allocations: Vec<_> =
            function.walk().into_iter().filter(|op| op.kind() == Kind::Alloc).collect();
        // Those in the innermost loops matter most.
        allocations.sort_by_cached_key(|op| std::cmp::Reverse(op.ancestors().count()));
        let mut budget = MAX_ELEMENTS_IN_FUNCTION;
        for allocation in allocations {
            let length = constant_length(allocation).filter(|&length| length <= MAX_ELEMENTS.min(budget));
            if let Some(length) = length.filter(|_| !escapes(allocation.value())) {
                budget -= length;
                place_on_stack(allocation, length);
            }
        }
    }
}

/// At least one, as C has no empty arrays.
fn constant_length(allocation: Op) -> Option<i64> {
    let extents = allocation.operands();
    extents.into_iter().try_fold(1i64, |length, extent| length.checked_mul(extent.as_int()?.max(1)))
}

fn escapes(buffer: Value) -> bool {
    buffer.uses().into_iter().any(|used| match used.user.kind() {
        Kind::Load | Kind::Store | Kind::Copy => false,
        Kind::View => escapes(used.user.value()),
        Kind::Call => used.user.result_types().into_iter().any(|ty| ty.buffer_element().is_some()),
        _ => true,
    })
}
