//! Three loops around one op, which runs once for every choice of their indices.

use super::slice::Slice;
use crate::shared::loops::counts_from_zero;
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::For;

/// One of the loops, by its place from the outside in.
pub(super) type Axis = usize;

pub(super) const OUTER: Axis = 0;
pub(super) const MIDDLE: Axis = 1;
pub(super) const INNER: Axis = 2;
pub(super) const AXES: [Axis; 3] = [OUTER, MIDDLE, INNER];

pub(super) struct Nest {
    pub(super) loops: [For; 3],
    extents: [Slice; 3],
    /// The regions of branches that lie between the outer loop and the op, and are assumed to be taken.
    pub(super) branches: Vec<Branch>,
}

/// A region of an `scf.if` that every iteration takes if the last one does.
pub(super) struct Branch {
    pub(super) region: Block,
    condition: Slice,
}

impl Nest {
    /// The loops from `outer` down to `op`, if they are three and their ranges are fixed.
    pub(super) fn around(op: Op, outer: For) -> Option<Self> {
        let (mut loops, mut branches) = (Vec::new(), Vec::new());
        for inside in op.ancestors().take_while(|&it| it != *outer) {
            let parent = inside.parent()?;
            match parent.kind() {
                Kind::For => loops.insert(0, parent.cast().filter(|&it| counts_from_zero(it))?),
                Kind::ScfIf => branches.push(Branch::of(inside.block(), outer)?),
                Kind::Scope => {}
                _ => return None,
            }
        }
        let loops: [For; 3] = loops.try_into().ok()?;
        let [m, n, k] = loops.map(|it| Slice::of_invariant(it.range().upper, outer));
        Some(Self { loops, extents: [m?, n?, k?], branches })
    }

    pub(super) fn outer(&self) -> For {
        self.loops[OUTER]
    }

    /// The bound of each loop.
    pub(super) fn extents(&self, b: Builder) -> [Value; 3] {
        self.extents.each_ref().map(|extent| extent.emit(b, Mapping::default()))
    }

    /// Has these stand for the indices of the loops.
    pub(super) fn at(&self, indices: [Value; 3]) -> Mapping {
        Mapping::of(&self.loops.map(For::index), &indices)
    }

    /// For each of the branches, whether every iteration takes it.
    pub(super) fn takes_branches(&self, b: Builder) -> Vec<Value> {
        let last = self.extents(b).map(|extent| b.sub(extent, b.int(1)));
        let is_taken = |branch: &Branch| {
            let holds = branch.condition.emit(b, self.at(last));
            if branch.is_first() { holds } else { b.not(holds) }
        };
        self.branches.iter().map(is_taken).collect()
    }
}

impl Branch {
    fn of(region: Block, outer: For) -> Option<Self> {
        let condition = region.parent()?.operand(0);
        let branch = Self { region, condition: Slice::of_arithmetic(condition, outer)? };
        let is_fixed = Slice::of_invariant(condition, outer).is_some();
        (is_fixed || branch.is_first() && only_bounds_indices(condition, outer)).then_some(branch)
    }

    fn is_first(&self) -> bool {
        self.op().region(0) == self.region
    }

    fn op(&self) -> Op {
        self.region.parent().expect("the region is of a branch")
    }

    /// Makes its condition a constant.
    pub(super) fn take_always(&self) {
        self.op().set_operand(0, Builder::before(self.op()).bool(self.is_first()));
    }
}

/// Whether it is a conjunction of `index < bound` and of what no iteration changes.
fn only_bounds_indices(condition: Value, outer: For) -> bool {
    let is_fixed = |value| Slice::of_invariant(value, outer).is_some();
    if let Some(parts) = condition.operands_of::<2>(Kind::AndI) {
        return parts.into_iter().all(|part| only_bounds_indices(part, outer));
    }
    let is_less = condition.def().and_then(Compare::predicate) == Some(Predicate::Lt);
    let sides = condition.operands_of(Kind::CmpI).filter(|_| is_less);
    is_fixed(condition) || sides.is_some_and(|[index, bound]| index.op().is_none() && is_fixed(bound))
}
