//! Copies of the function's own code, for both modes.

use super::arrays::element;
use crate::analysis::cost::{self, COSTLY};
use dsmooth_dialects::ir::{Block, Builder, Mapping, Op, Value};
use rustc_hash::FxHashSet;

/// Whether code is being run for the first time, or again on the same values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Run {
    /// It makes its checks.
    First,
    /// They are known to pass.
    Again,
}

impl Run {
    pub(super) fn copy(self, b: Builder, op: Op, primal: &mut Mapping) {
        match self {
            Self::First => drop(b.copy(op, primal)),
            Self::Again => b.copy_unchecked(op, primal),
        }
    }

    /// Settles whether an op that stands for one of the function's makes its own check.
    pub(super) fn settle(self, op: Op) {
        if self == Self::Again {
            op.set_unchecked();
        }
    }
}

/// Reads back what `block` yielded, where that is cheaper than computing it again. `stored` pairs each yielded value
/// with an array that has it at `index`. Gives the ops whose results are then all known.
pub(super) fn read_back(
    b: Builder,
    block: Block,
    stored: &[(Value, Value)],
    index: Value,
    primal: &mut Mapping,
) -> FxHashSet<Op> {
    let is_stored = |value: Value| !value.is_used() || stored.iter().any(|&(yielded, _)| yielded == value);
    let mut known = FxHashSet::default();
    for &(yielded, array) in stored {
        let Some(op) = yielded.op().filter(|op| op.block() == block) else { continue };
        if op.results().into_iter().all(is_stored) && is_costly(op) {
            primal.set(yielded, element(b, array, &[index]));
            known.insert(op);
        }
    }
    known
}

fn is_costly(op: Op) -> bool {
    op.walk().into_iter().map(cost::weight).sum::<usize>() >= COSTLY
}

/// The values at `positions`.
pub(super) fn pick(values: &[Value], positions: &[usize]) -> Vec<Value> {
    positions.iter().map(|&at| values[at]).collect()
}
