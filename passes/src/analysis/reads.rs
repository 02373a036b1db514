//! How array reads move with the loops around them.

use super::affine::Affine;
use dsmooth_dialects::fsmooth::{Get, Loop};
use dsmooth_dialects::ir::{Kind, Op, Value};

/// The indices of `a[i][j]..`, outermost first.
pub(crate) struct Subscripts(Vec<Affine>);

impl Subscripts {
    /// Those of each read of a scalar among `ops`.
    pub(crate) fn among(ops: &[Op]) -> Vec<Self> {
        let reads = ops.iter().filter_map(|op| op.cast::<Get>()).filter(|get| !get.value().ty().is_array());
        reads.map(Self::of).collect()
    }

    fn of(get: Get) -> Self {
        let chain = std::iter::successors(Some(get), |get| get.array().def());
        let mut indices: Vec<_> = chain.map(|get| Affine::of(get.index())).collect();
        indices.reverse();
        Self(indices)
    }

    /// The first axis along which the read moves with the loop.
    pub(crate) fn axis_of(&self, over: Loop) -> Option<usize> {
        let moves = |atom: Value| {
            atom == over.index()
                || atom.operands_of::<2>(Kind::MulI).is_some_and(|it| it.contains(&over.index()))
        };
        self.0.iter().position(|index| index.atoms().any(moves))
    }

    /// Whether consecutive iterations of the loop read different rows.
    pub(crate) fn strides_with(&self, over: Loop) -> bool {
        self.axis_of(over).is_some_and(|axis| axis + 1 < self.0.len())
    }
}
