//! The ops in a loop that compute one value, which can be run again elsewhere.

use crate::shared::access::{Footprint, accesses};
use crate::shared::integers::is_total_on_integers;
use crate::shared::loops::is_loop;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::Access;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::For;

/// Arithmetic, loads and branches, which take nothing from the loop but indices.
pub(super) struct Slice {
    value: Value,
    /// Each after those that it uses.
    ops: Vec<Op>,
    indices: Vec<Value>,
}

impl Slice {
    /// What computes `value` inside `around`, if it reads no memory that the loop writes.
    pub(super) fn of(value: Value, around: For) -> Option<Self> {
        let mut slice = Self { value, ops: Vec::new(), indices: Vec::new() };
        slice.add(value, around)?;
        let loads = slice.loads();
        let footprint = if loads.is_empty() { Footprint::default() } else { Footprint::of(*around) };
        loads.iter().all(|load| !footprint.may_write(load.address().buffer)).then_some(slice)
    }

    /// The same for integer arithmetic, which can be done anywhere.
    pub(super) fn of_arithmetic(value: Value, around: For) -> Option<Self> {
        let is_total = |&op: &Op| op.kind() == Kind::Constant || is_total_on_integers(op) || divides(op);
        Self::of(value, around).filter(|slice| slice.ops.iter().all(is_total))
    }

    /// Such arithmetic, if it gives the same in every iteration.
    pub(super) fn of_invariant(value: Value, around: For) -> Option<Self> {
        Self::of_arithmetic(value, around).filter(|slice| slice.indices.is_empty())
    }

    fn add(&mut self, value: Value, around: For) -> Option<()> {
        if !value.is_inside(*around) {
            return Some(());
        }
        let Some(op) = value.op() else {
            self.indices.push(value);
            return (value.block().parent()?.cast::<For>()?.index() == value).then_some(());
        };
        if !self.ops.contains(&op) {
            only_computes(op).then_some(())?;
            op.inputs().into_iter().try_for_each(|input| self.add(input, around))?;
            self.ops.push(op);
        }
        Some(())
    }

    pub(super) fn follows(&self, repeated: For) -> bool {
        self.indices.contains(&repeated.index())
    }

    pub(super) fn loads(&self) -> Vec<Access> {
        self.ops.iter().copied().flat_map(accesses).collect()
    }

    /// Computes the value, with the indices that `mapping` gives in place of the loops' own.
    pub(super) fn emit(&self, b: Builder, mut mapping: Mapping) -> Value {
        for &op in &self.ops {
            let copy = b.copy(op, &mut mapping);
            // This may be ahead of the test that keeps the loop from dividing by zero.
            if divides(op) && !is_total_on_integers(op) {
                let (b, divisor) = (Builder::before(copy), copy.operand(1));
                copy.set_operand(1, b.select(b.compare(Predicate::Eq, divisor, b.int(0)), b.int(1), divisor));
            }
        }
        mapping.get(self.value)
    }
}

fn divides(op: Op) -> bool {
    matches!(op.kind(), Kind::DivSI | Kind::RemSI)
}

fn only_computes(op: Op) -> bool {
    let footprint = Footprint::of(op);
    let has_effect =
        !footprint.writes_nothing() || !footprint.always_finishes() || !footprint.allocations().is_empty();
    !has_effect && !op.walk().into_iter().any(is_loop)
}
