//! The types that values have in the `llvm` dialect.

use dsmooth_dialects::ir::{Type, Value, llvm};

pub(super) fn status_type() -> Type {
    Type::integer(32)
}

/// What stands for a value of this type.
pub(super) fn lowered(ty: Type) -> Type {
    if ty.buffer_element().is_some() { llvm::pointer() } else { ty }
}

pub(super) fn lowered_types(values: &[Value]) -> Vec<Type> {
    values.iter().map(|value| lowered(value.ty())).collect()
}

/// The type of a buffer's elements in memory, where a truth value takes a whole byte.
pub(super) fn stored_type(buffer: Value) -> Type {
    buffer.ty().buffer_element().filter(|element| !element.is_i1()).unwrap_or(Type::integer(8))
}

/// The one type in which a function returns values of these types.
pub(super) fn bundle_type(types: &[Type]) -> Option<Type> {
    match types {
        [] | [_] => types.first().copied(),
        _ => Some(llvm::structure(types)),
    }
}
