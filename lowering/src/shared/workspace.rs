//! Where allocations live, and which functions need the context that holds the workspace.

use crate::shared::flow::functions_with;
use crate::shared::kernels::KernelNumber;
use crate::shared::marks::{SPREAD, STACK};
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Attribute, Kind, Module, Op, Type};
use rustc_hash::FxHashSet;

/// How many elements `op` has on the stack, if it is such an allocation.
pub(crate) fn stack_length(op: Op) -> Option<i64> {
    op.attribute(STACK)?.as_integer()
}

/// Marks an allocation of this many elements, which must not escape.
pub(crate) fn place_on_stack(allocation: Op, length: i64) {
    allocation.set_attribute(STACK, Attribute::integer(Type::i64(), length));
}

/// Whether it takes memory from the workspace.
pub(crate) fn takes_workspace(op: Op) -> bool {
    op.kind() == Kind::Alloc && stack_length(op).is_none()
}

/// The names of the functions that take the ABI's context and return a status.
pub(crate) fn functions_with_context(module: Module) -> FxHashSet<String> {
    let is_export = |op: Op| op.cast().is_some_and(Function::is_public);
    let calls_runtime = |op: Op| op.attribute(SPREAD).is_some() || KernelNumber::called_by(op).is_some();
    functions_with(module, |op| {
        op.kind() == Kind::Check || takes_workspace(op) || is_export(op) || calls_runtime(op)
    })
}
