//! Copies of the function's own code, for both modes.

use super::arrays::element;
use crate::analysis::cost::{self, COSTLY};
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, NewOp, Op, Value};
use rustc_hash::FxHashMap;

/// Values of the function that are at hand, and what stands for each.
pub(super) type Known = FxHashMap<Value, Value>;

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

/// The values that `block` yields at the positions `stored`, where reading them back is cheaper than computing them
/// again, each with what `read` gives for its position.
pub(super) fn read_back(block: Block, stored: &[usize], read: impl Fn(usize) -> Value) -> Known {
    let yielded = block.yielded();
    let is_dear = |&at: &usize| yielded[at].op().is_some_and(|op| op.block() == block && is_costly(op));
    stored.iter().copied().filter(is_dear).map(|at| (yielded[at], read(at))).collect()
}

/// [`read_back`] for one iteration of a `build` whose arrays are known.
pub(super) fn read_elements(b: Builder, build: Op, index: Value, primal: &Mapping) -> Known {
    let all: Vec<_> = (0..build.result_count()).collect();
    read_back(build.region(0), &all, |at| element(b, primal.get(build.result(at)), &[index]))
}

/// A loop or a branch like `op` that gives more results. Its `operands` end with the initial values of any more
/// states. `fill` takes a region of `op`, what stands for its arguments, and those states.
pub(super) fn widen(
    b: Builder,
    op: Op,
    operands: &[Value],
    mut fill: impl FnMut(Builder, Block, &[Value], &[Value]) -> Vec<Value>,
) -> Op {
    let added = &operands[op.operand_count()..];
    let region = |block: Block| {
        let arguments = block.arguments();
        let (states, index) = arguments.split_at(arguments.len() - usize::from(op.cast::<Loop>().is_some()));
        b.region_like(&[states, added, index].concat(), |b, given| {
            let (own, rest) = given.split_at(states.len());
            let (more, index) = rest.split_at(added.len());
            crate::with_stack(|| fill(b, block, &[own, index].concat(), more))
        })
    };
    let regions: Vec<_> = op.blocks().map(region).collect();
    let yielded = regions[regions.len() - 1].yielded().into_iter().map(Value::ty);
    let results: Vec<_> = yielded.map(|ty| if op.kind() == Kind::Build { ty.array() } else { ty }).collect();
    b.create_like(op, NewOp { operands, results: &results, attributes: &[], regions: &regions })
}

fn is_costly(op: Op) -> bool {
    cost::total(op.walk()) >= COSTLY
}

/// The values at `positions`.
pub(super) fn pick(values: &[Value], positions: &[usize]) -> Vec<Value> {
    positions.iter().map(|&at| values[at]).collect()
}
