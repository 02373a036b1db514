//! The `mtilde` dialect: library functions as ops. `tablegen/Mtilde.td` declares each.
//!
//! An op's [`Kind`] is spelt as its function is, but for the capital: `VectorDot` is `vectorDot`.

use crate::ir::Kind;

/// The op that stands for this library function at `Double`.
pub fn op_for(function: &str) -> Option<Kind> {
    let mut ops = Kind::ALL.iter().copied();
    ops.find(|&kind| function_for(kind).as_deref() == Some(function))
}

/// The library function that defines ops of this kind.
pub fn function_for(kind: Kind) -> Option<String> {
    if kind.dialect() != "mtilde" {
        return None;
    }
    let name = format!("{kind:?}");
    Some(name[..1].to_lowercase() + &name[1..])
}
