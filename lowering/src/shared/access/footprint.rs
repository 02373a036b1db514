//! The buffers that some ops read and write, and whether they can fail.

use super::aliasing::Origins;
use dsmooth_dialects::dps::{Access, CopyRun};
use dsmooth_dialects::ir::{Kind, Op, Value};
use rustc_hash::FxHashMap;

/// For each call, the positions of the operands that it may write. One that is not listed may write any.
#[derive(Default)]
pub(crate) struct CallEffects(pub(super) FxHashMap<Op, Vec<usize>>);

/// One op's use of one buffer.
struct Touch {
    op: Op,
    buffer: Value,
    origins: Origins,
    writes: bool,
}

/// The effects of some ops, and of all that is inside them.
#[derive(Default)]
pub(crate) struct Footprint {
    touches: Vec<Touch>,
    may_stop: bool,
    allocations: Vec<Op>,
    /// Whether it hands workspace to an enclosing scope.
    retains: bool,
    has_while_loop: bool,
}

impl Footprint {
    pub(crate) fn of(op: Op) -> Self {
        Self::of_all(&[op])
    }

    /// A call counts as writing every buffer that it is given.
    pub(crate) fn of_all(ops: &[Op]) -> Self {
        Self::through_calls(ops, &CallEffects::default())
    }

    pub(crate) fn through_calls(ops: &[Op], calls: &CallEffects) -> Self {
        let mut footprint = Self::default();
        for op in ops.iter().flat_map(|op| op.walk()) {
            footprint.add(op, calls);
        }
        footprint
    }

    fn add(&mut self, op: Op, calls: &CallEffects) {
        let mut touch =
            |buffer, writes| self.touches.push(Touch { op, buffer, origins: Origins::of(buffer), writes });
        if let Some(access) = op.cast::<Access>().filter(|_| op.kind() != Kind::View) {
            touch(access.address().buffer, op.kind() == Kind::Store);
        } else if let Some(copy) = op.cast::<CopyRun>() {
            touch(copy.source().buffer, false);
            touch(copy.target().buffer, true);
        } else if op.kind() == Kind::Check {
            self.may_stop = true;
        } else if op.kind() == Kind::Alloc {
            self.allocations.push(op);
        } else if op.kind() == Kind::Retain {
            self.retains = true;
        } else if op.kind() == Kind::ScfWhile {
            self.has_while_loop = true;
        } else if !has_no_effect_of_its_own(op) {
            // A call, or an op that is not known.
            for (position, operand) in op.operands().into_iter().enumerate() {
                if operand.ty().buffer_element().is_some() {
                    touch(operand, calls.0.get(&op).is_none_or(|written| written.contains(&position)));
                }
            }
            self.may_stop = true;
        }
    }

    /// Whether a check may fail in it. The accesses after it may be in range only because none did.
    pub(crate) fn may_fail(&self) -> bool {
        self.may_stop
    }

    /// Whether it always runs to its end, and leaves the workspace as it found it.
    pub(crate) fn always_finishes(&self) -> bool {
        !self.may_stop && !self.has_while_loop && !self.retains
    }

    /// Its `dps.alloc` ops.
    pub(crate) fn allocations(&self) -> &[Op] {
        &self.allocations
    }

    /// The buffers that it writes, by the names that it writes them under.
    pub(crate) fn written(&self) -> impl Iterator<Item = Value> {
        self.touches.iter().filter(|touch| touch.writes).map(|touch| touch.buffer)
    }

    pub(crate) fn writes_nothing(&self) -> bool {
        self.written().next().is_none()
    }

    /// Whether it may write the memory of `buffer`, under any name.
    pub(crate) fn may_write(&self, buffer: Value) -> bool {
        let origins = Origins::of(buffer);
        self.touches.iter().any(|touch| touch.writes && touch.origins.may_overlap(&origins))
    }

    /// Its ops that may read or write the memory of `buffer`, under any name.
    pub(crate) fn ops_touching(&self, buffer: Value) -> Vec<Op> {
        let origins = Origins::of(buffer);
        self.touches
            .iter()
            .filter(|touch| touch.origins.may_overlap(&origins))
            .map(|touch| touch.op)
            .collect()
    }

    /// Whether one of the two may write what the other reads or writes, so that their order matters.
    pub(crate) fn conflicts_with(&self, other: &Self) -> bool {
        let conflict = |a: &Touch, b: &Touch| (a.writes || b.writes) && a.origins.may_overlap(&b.origins);
        self.touches.iter().any(|own| other.touches.iter().any(|theirs| conflict(own, theirs)))
    }
}

fn has_no_effect_of_its_own(op: Op) -> bool {
    let is_structure =
        matches!(op.kind(), Kind::For | Kind::ScfIf | Kind::Scope | Kind::Argmax | Kind::View | Kind::Scale);
    let is_arithmetic =
        matches!(op.kind().dialect(), "arith" | "math") || op.kind().maths_function().is_some();
    is_structure || op.kind().is_terminator() || is_arithmetic
}

/// The loads and stores inside `op`, in order.
pub(crate) fn accesses(op: Op) -> Vec<Access> {
    op.walk().into_iter().filter(|op| op.kind() != Kind::View).filter_map(Op::cast).collect()
}

/// The stores inside `op`, in order.
pub(crate) fn stores(op: Op) -> Vec<Access> {
    accesses(op).into_iter().filter(|access| access.kind() == Kind::Store).collect()
}
