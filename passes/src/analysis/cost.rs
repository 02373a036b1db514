//! What ops cost, in units of one addition, and which may run where they otherwise would not.

use dsmooth_dialects::ir::{Kind, Op};

/// Work of at most this is no dearer to repeat than to store and load again.
pub(crate) const CHEAP: usize = 2;

/// Work of at least this is worth storing so as not to repeat it.
pub(crate) const COSTLY: usize = 6;

/// The cost of `exp` and its kin.
pub(crate) const MATHS: usize = 20;

/// The cost given to a loop or a call: more than any threshold.
pub(crate) const LOOP: usize = 100_000;

/// The cost of `op`, leaving out the ops inside it.
pub(crate) fn weight(op: Op) -> usize {
    match op.kind() {
        Kind::Constant | Kind::Length | Kind::Yield | Kind::If | Kind::Select | Kind::Check => 0,
        Kind::AddI | Kind::SubI | Kind::MulI | Kind::MinSI | Kind::MaxSI | Kind::AbsI | Kind::CmpI => 0,
        Kind::AndI | Kind::OrI | Kind::XOrI | Kind::Array => 0,
        Kind::Get => usize::from(!op.value().ty().is_array()),
        Kind::DivSI | Kind::RemSI if op.operand(1).as_int().is_some() => 1,
        Kind::DivSI | Kind::RemSI | Kind::DivF | Kind::Sqrt => COSTLY,
        Kind::AbsF | Kind::Floor => 1,
        Kind::Lgamma | Kind::RemF => MATHS,
        kind if kind.dialect() == "math" => MATHS,
        kind if kind.dialect() == "arith" || kind == Kind::Scale => 1,
        _ => LOOP,
    }
}

/// Whether `op` is scalar work that cannot go wrong on any operands, so that it may run unasked.
pub(crate) fn is_speculatable(op: Op) -> bool {
    match op.kind() {
        Kind::DivSI | Kind::RemSI => {
            let divisor = op.operand(1);
            let floor = divisor.operands_of(Kind::MaxSI).map_or(divisor, |[_, floor]| floor);
            floor.as_int().is_some_and(|floor| floor > 0)
        }
        Kind::Length | Kind::Scale | Kind::Lgamma => true,
        // Upstream's canonicalizations write a choice of 1 or 0 so.
        Kind::Other("arith.extui") => true,
        // `Pure` is no proof: upstream says it of some divisions that trap.
        Kind::Other(_) => false,
        kind => matches!(kind.dialect(), "arith" | "math"),
    }
}

/// Whether `op` selects a row, which moves no data.
pub(crate) fn is_view(op: Op) -> bool {
    op.kind() == Kind::Get && op.value().ty().is_array()
}

/// Whether `op` runs its regions more than once.
pub(crate) fn repeats(op: Op) -> bool {
    op.has_regions() && !matches!(op.kind(), Kind::If | Kind::Func | Kind::Module)
}
