//! Reading and writing elements: `get`, `update`, `accumulate` and literals.

use super::layout::{Array, advance};
use super::{Emitter, Target};
use crate::dps::plan::arrays;
use dsmooth_dialects::dps::{Address, PARALLEL};
use dsmooth_dialects::fsmooth::{Loop, Write};
use dsmooth_dialects::ir::{Builder, Kind, Op, Value, report};
use dsmooth_dialects::{Diagnostic, Severity};

impl Emitter<'_> {
    pub(super) fn get(&mut self, b: Builder, op: Op) {
        let element = self.arrays[&op.operand(0)].row(b, self.scalars.get(op.operand(1)));
        if element.extents.is_empty() {
            return self.scalars.set(op.value(), b.at(op.location()).load(element.start));
        }
        self.arrays.insert(op.value(), element);
        if self.plan.is_detached(op.value()) {
            let copy = self.duplicate(b, op.value());
            self.arrays.insert(op.value(), copy);
        }
    }

    pub(super) fn write(&mut self, b: Builder, write: Write) {
        self.remark_on_copy(*write, 0);
        let array = self.acquire(b, *write, 0, Some(write.value()));
        let indices = self.scalars.get_all(&write.indices());
        let part = indices.into_iter().fold(array.clone(), |part, index| part.row(b, index));
        let written = write.written();
        if written.ty().is_array() && !self.plan.shape(write.array()).ends_with(self.plan.shape(written)) {
            self.arrays[&written].check_fits(b, &part);
        }
        match self.arrays.get(&written) {
            _ if write.kind() == Kind::Update => self.put(b, written, &part),
            None => add_to(b, write, part.start, self.scalars.get(written)),
            Some(row) => {
                let each = b.for_loop(b.up_to(part.count(b)), &[], |b, at, _| {
                    add_to(b, write, advance(b, part.start, at), b.load(advance(b, row.start, at)));
                    Vec::new()
                });
                each.mark(PARALLEL);
            }
        }
        self.arrays.insert(write.value(), array);
    }

    /// Tells the user if `op` is in a loop and must copy the operand that it updates.
    pub(super) fn remark_on_copy(&self, op: Op, position: usize) {
        let repeats = |outer: Op| outer.kind() == Kind::While || outer.cast::<Loop>().is_some();
        // Reverse mode starts a cotangent from a copy of zeros, which is no dearer than filling it.
        if op.kind() != Kind::Accumulate && !self.plan.consumes(op, position) && op.ancestors().any(repeats) {
            let array = op.operand(position).name().map_or("its array".into(), |name| format!("`{name}`"));
            let message = format!(
                "this update copies {array} on every trip of a loop, as the old value is still needed"
            );
            report(Diagnostic { severity: Severity::Remark, ..op.error(message) });
        }
    }

    /// Makes `place`, which has the right shape, hold a scalar or an array.
    pub(super) fn put(&self, b: Builder, value: Value, place: &Array) {
        match self.arrays.get(&value) {
            Some(array) => array.copy_to(b, place),
            None => _ = b.store(self.scalars.get(value), place.start),
        }
    }

    /// Has the rows of a literal made in it, if they have one shape and nothing else needs them.
    pub(super) fn aim_rows(&mut self, literal: Op) {
        if self.has_equal_rows(literal) {
            for (position, row) in arrays(literal.operands()).filter(|it| self.plan.consumes(literal, it.0)) {
                self.aim(literal.block(), row, Target::Row(literal.value(), position));
            }
        }
    }

    fn has_equal_rows(&self, literal: Op) -> bool {
        arrays(literal.operands()).all(|(_, row)| self.plan.shape(row) == self.plan.shape(literal.operand(0)))
    }

    /// The storage of a literal, which is found when its first row needs it.
    pub(super) fn literal_storage(&mut self, b: Builder, literal: Value, row_extents: Vec<Value>) -> Array {
        if !self.arrays.contains_key(&literal) {
            let count = b.int(literal.op().map_or(0, Op::operand_count) as i64);
            let storage = self.storage(b, literal, [vec![count], row_extents].concat());
            self.arrays.insert(literal, storage);
        }
        self.arrays[&literal].clone()
    }

    pub(super) fn literal(&mut self, b: Builder, op: Op) {
        let first_row = op.operands().first().and_then(|row| self.arrays.get(row)).cloned();
        if let Some(first_row) = first_row.as_ref().filter(|_| !self.has_equal_rows(op)) {
            op.operands()[1..].iter().for_each(|row| self.arrays[row].check_fits(b, first_row));
        }
        let row_extents =
            first_row.map_or_else(|| vec![b.int(0); op.value().ty().rank() - 1], |row| row.extents);
        let storage = self.literal_storage(b, op.value(), row_extents);
        for (position, element) in op.operands().into_iter().enumerate() {
            if !self.is_made_in(element, op.value()) {
                self.put(b, element, &storage.row(b, b.int(position as i64)));
            }
        }
    }

    fn is_made_in(&self, row: Value, literal: Value) -> bool {
        let target = self.plan.home(row).and_then(|home| self.targets.get(&home));
        matches!(target, Some(&Target::Row(whole, _)) if whole == literal)
            && self.arrays[&row].start.buffer == self.arrays[&literal].start.buffer
    }
}

fn add_to(b: Builder, accumulate: Write, place: Address, term: Value) {
    let add = if accumulate.is_as_written() { Builder::add } else { Builder::add_tangents };
    b.store(add(b, b.load(place), term), place);
}
