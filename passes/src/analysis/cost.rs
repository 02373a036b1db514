//! What ops cost, and which may run where they otherwise would not.

use dsmooth_dialects::ir::{Kind, Op};
use dsmooth_dialects::maths;
use dsmooth_dialects::mtilde::Primitive;

/// An estimate of some work. Iteration counts are unknown, so one loop outweighs any scalar work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cost {
    /// How many loops and calls it has, nested or not.
    pub(crate) loops: usize,
    /// Its scalar ops, each counted once, in units of one addition.
    pub(crate) additions: usize,
}

impl Cost {
    pub(crate) const fn additions(additions: usize) -> Self {
        Self { loops: 0, additions }
    }

    pub(crate) fn has_loop(self) -> bool {
        self.loops > 0
    }

    pub(crate) fn without_loops(self) -> Self {
        Self::additions(self.additions)
    }
}

impl std::ops::Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { loops: self.loops + other.loops, additions: self.additions + other.additions }
    }
}

pub(crate) const FREE: Cost = Cost::additions(0);

const ADDITION: Cost = Cost::additions(1);

/// Work of at most this is no dearer to repeat than to store and load again.
pub(crate) const CHEAP: Cost = Cost::additions(2);

/// The cost of a division. Work from about here on is worth storing so as not to repeat it.
pub(crate) const COSTLY: Cost = Cost::additions(6);

/// The cost of `exp` and its kin.
pub(crate) const MATHS: Cost = Cost::additions(20);

/// The cost of a loop or a call.
pub(crate) const LOOP: Cost = Cost { loops: 1, additions: 0 };

/// The cost of `op`, leaving out the ops inside it.
pub(crate) fn weight(op: Op) -> Cost {
    match op.kind() {
        Kind::Constant | Kind::Length | Kind::Yield | Kind::If | Kind::Select | Kind::Check => FREE,
        Kind::AddI | Kind::SubI | Kind::MulI | Kind::MinSI | Kind::MaxSI | Kind::AbsI | Kind::CmpI => FREE,
        // On integers they are not free, or a hash would be computed again at each use.
        Kind::AndI | Kind::OrI | Kind::XOrI if op.value().ty().is_i1() => FREE,
        Kind::Array => FREE,
        Kind::Get if is_view(op) => FREE,
        // Only primitives take it, and they read it in place or do as much work themselves.
        Kind::MatrixTranspose if op.cast::<Primitive>().is_some() => FREE,
        Kind::Get => ADDITION,
        Kind::DivSI | Kind::RemSI if op.operand(1).as_int().is_some() => ADDITION,
        Kind::DivSI | Kind::RemSI | Kind::DivF => COSTLY,
        Kind::RemF => MATHS,
        kind if let Some(function) = kind.maths_function() => match function.cost {
            maths::Cost::Addition => ADDITION,
            maths::Cost::Division => COSTLY,
            maths::Cost::Call => MATHS,
        },
        kind if kind.dialect() == "math" => MATHS,
        kind if kind.dialect() == "arith" || kind == Kind::Scale => ADDITION,
        _ => LOOP,
    }
}

/// The sum of the weights of `ops`.
pub(crate) fn total(ops: impl IntoIterator<Item = Op>) -> Cost {
    ops.into_iter().fold(FREE, |total, op| total + weight(op))
}

/// Whether `op` is scalar work that cannot go wrong on any operands, so that it may run unasked.
pub(crate) fn is_speculatable(op: Op) -> bool {
    match op.kind() {
        Kind::DivSI | Kind::RemSI => {
            let divisor = op.operand(1);
            let floor = divisor.operands_of(Kind::MaxSI).map_or(divisor, |[_, floor]| floor);
            floor.as_int().is_some_and(|floor| floor > 0)
        }
        Kind::Length | Kind::Scale => true,
        kind if kind.maths_function().is_some() => true,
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
