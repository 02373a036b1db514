//! Turns a loop of sums down columns into a sum of rows, which keeps the running totals in the destination.
//!
//! ```text
//! for j { out[j] = g (for k from z { f s j k }) }
//!     →  for j { out[j] = z };  for k { for j { out[j] = f out[j] j k } };  for j { out[j] = g out[j] }
//! ```
//!
//! It is legal when the outer loop is parallel, the inner range does not depend on it, and the destination is not
//! read. Each total still takes its terms in order.

use super::strides::{Stride, Varying};
use crate::shared::access::{Footprint, Iterations, stores};
use crate::shared::integers::is_total_on_integers;
use crate::shared::loops::{has_fixed_range, has_scalar_states, has_unit_step};
use crate::shared::ranges::in_groups;
use dsmooth_dialects::dps::{Access, Address, PARALLEL};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::{For, Range};

/// How many rows are added in one pass over the totals.
const ROWS: i64 = 4;

pub(super) struct Interchange {
    outer: For,
    inner: For,
    /// Where each state of the inner loop is kept.
    totals: Vec<Address>,
    /// What comes before the inner loop, and the offsets computed after it. Each new loop repeats this.
    prologue: Vec<Op>,
    epilogue: Vec<Op>,
}

impl Interchange {
    pub(super) fn of(outer: For, inner: For) -> Option<Self> {
        let (mut prologue, mut epilogue) = (Vec::new(), Vec::<Op>::new());
        for op in outer.body().ops().into_iter().filter(|&op| op != *inner) {
            let is_late = |input: Value| input.op().is_some_and(|it| it == *inner || epilogue.contains(&it));
            let needs_the_totals = op.inputs().into_iter().any(is_late);
            let must_stay_after = inner.is_before(op) && !is_total_on_integers(op);
            if needs_the_totals || must_stay_after { epilogue.push(op) } else { prologue.push(op) }
        }
        let is_cheap = |op: &Op| op.kind() == Kind::Load || op.kind().dialect() == "arith";
        let is_legal = Iterations::of(outer) == Iterations::Independent
            && inner.block() == outer.body()
            && has_fixed_range(inner, outer)
            && has_unit_step(inner)
            && prologue.iter().all(is_cheap)
            && Footprint::of(*inner).writes_nothing()
            && has_scalar_states(inner);
        if !is_legal {
            return None;
        }
        let mut places = destinations(outer, &prologue).into_iter();
        let total = |state: Value| places.next().filter(|it| it.buffer.ty() == state.ty().buffer());
        let totals = inner.states().into_iter().map(total).collect::<Option<_>>()?;
        Some(Self { outer, inner, totals, prologue, epilogue })
    }

    pub(super) fn apply(self) {
        let b = Builder::before(*self.outer);
        self.each_column(b, |b, column| self.store(b, column, &column.get_all(&self.inner.initial())));
        let [groups, rest] = in_groups(b, self.inner.range(), ROWS);
        self.add_rows(b, groups, ROWS);
        self.add_rows(b, rest, 1);
        if !self.epilogue.iter().all(|&op| self.stores_a_total(op)) {
            self.each_column(b, |b, column| {
                column.set_all(&self.inner.results(), &self.load(b, column));
                b.copy_all(&self.epilogue, column);
            });
        }
        self.outer.erase();
    }

    fn add_rows(&self, b: Builder, range: Range, rows: i64) {
        b.for_loop(range, &[], |b, first, _| {
            self.each_column(b, |b, column| {
                let mut totals = self.load(b, column);
                for row in 0..rows {
                    let arguments = [vec![b.add(first, b.int(row))], totals].concat();
                    totals = b.copy_block(self.inner.body(), &arguments, column);
                }
                self.store(b, column, &totals);
            });
            Vec::new()
        });
    }

    fn each_column(&self, b: Builder, fill: impl FnOnce(Builder, &mut Mapping)) {
        let columns = b.for_loop(self.outer.range(), &[], |b, index, _| {
            let mut column = Mapping::of(&[self.outer.index()], &[index]);
            b.copy_all(&self.prologue, &mut column);
            fill(b, &mut column);
            Vec::new()
        });
        columns.mark(PARALLEL);
    }

    fn places(&self, column: &Mapping) -> impl Iterator<Item = Address> {
        self.totals.iter().map(|total| Address { offset: column.get(total.offset), ..*total })
    }

    fn load(&self, b: Builder, column: &Mapping) -> Vec<Value> {
        self.places(column).map(|place| b.load(place)).collect()
    }

    fn store(&self, b: Builder, column: &Mapping, totals: &[Value]) {
        for (place, &total) in self.places(column).zip(totals) {
            b.store(total, place);
        }
    }

    fn stores_a_total(&self, op: Op) -> bool {
        let Some(store) = op.cast::<Access>().filter(|_| op.kind() == Kind::Store) else { return false };
        self.inner.results().into_iter().zip(&self.totals).any(|it| it == (op.operand(0), &store.address()))
    }
}

/// The places that every iteration writes, one after another, in buffers that the loop touches in no other way.
fn destinations(outer: For, prologue: &[Op]) -> Vec<Address> {
    let (varying, footprint) = (Varying::of(outer), Footprint::of(*outer));
    let is_early =
        |value: Value| !value.is_inside(*outer) || value.op().is_none_or(|op| prologue.contains(&op));
    let is_suitable = |&store: &Access| {
        let Address { buffer, offset } = store.address();
        store.block() == outer.body()
            && varying.stride(store) == Stride::Unit
            && !buffer.is_inside(*outer)
            && is_early(offset)
            && footprint.ops_touching(buffer) == [*store]
    };
    stores(*outer).into_iter().filter(is_suitable).map(Access::address).collect()
}
