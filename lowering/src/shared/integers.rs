//! Arithmetic on sizes and offsets.

use dsmooth_dialects::ir::{Kind, Op};

/// Whether it is integer arithmetic that cannot fail, whatever its operands are.
pub(crate) fn is_total_on_integers(op: Op) -> bool {
    use Kind::{AddI, AndI, CmpI, DivSI, MaxSI, MinSI, MulI, OrI, RemSI, Select, ShLI, ShRSI, SubI, XOrI};
    match op.kind() {
        AddI | SubI | MulI | MinSI | MaxSI | CmpI | AndI | OrI | XOrI | ShLI | ShRSI => true,
        DivSI | RemSI => op.operand(1).as_int().is_some_and(|divisor| divisor > 0),
        Select => op.value().ty().is_i64(),
        _ => false,
    }
}
