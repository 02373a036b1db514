//! Takes the additions to a sliding window out of their nest, as in the transpose of a convolution.
//!
//! ```text
//! for i { c = ..; for k { a[i + k] += f c k } }  →  for i { t[i] = .. };  for k { for i { a[i + k] += f t[i] k } }
//! ```
//!
//! A short window would otherwise load what the last iteration has just stored, one element further on, and that
//! stalls. The longer loop, at run time, goes inside. It is legal when the outer iterations only add to arrays that
//! they do not read, and additions may be reordered.

use super::scopes::enclose;
use super::strides::{Stride, Varying};
use crate::shared::access::{Addition, Footprint, Iterations, stores};
use crate::shared::integers::is_total_on_integers;
use crate::shared::loops::{counts_from_zero, has_at_most, has_loop, has_scalar_states};
use crate::shared::ranges::iterations;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{Access, Address, PARALLEL};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::{For, Range};

const MAX_OPS: usize = 100;

struct Window {
    outer: For,
    inner: For,
    /// The ops of one addition, in order. The last is its store.
    ops: Vec<Op>,
    /// What those take from an iteration of the outer loop, and cannot compute from its index.
    kept: Vec<Value>,
}

pub(super) fn take_out(inner: For) -> bool {
    Window::of(inner).map(Window::apply).is_some()
}

impl Window {
    fn of(inner: For) -> Option<Self> {
        let outer = inner.parent()?.cast::<For>()?;
        let is_candidate = Iterations::of(outer) == Iterations::OnlyAdd
            && has_at_most(*inner, MAX_OPS)
            && !has_loop(*inner)
            && counts_from_zero(outer)
            && counts_from_zero(inner)
            && !inner.range().upper.is_inside(*outer)
            && has_scalar_states(outer);
        // The iterations of a loop that can fail are not bounded by the array that the window slides over.
        if !is_candidate || Footprint::of(*outer).may_fail() {
            return None;
        }
        let varying = [outer, inner].map(Varying::of);
        let slides = |&store: &Access| {
            store.block() == inner.body()
                && Addition::of(store).is_some()
                && varying.iter().all(|varying| varying.stride(store) == Stride::Unit)
        };
        let store = stores(*inner).into_iter().find(slides)?;
        let (mut ops, mut kept, mut pending) = (vec![*store], Vec::new(), store.operands());
        while let Some(value) = pending.pop() {
            let is_repeatable = |op: &Op| match op.block() == inner.body() {
                true => op.kind() == Kind::Load || op.kind() == Kind::Scale || op.kind().dialect() == "arith",
                false => is_total_on_integers(*op),
            };
            match value.op().filter(is_repeatable) {
                _ if !value.is_inside(*outer) || value == outer.index() || value == inner.index() => {}
                Some(op) if ops.contains(&op) => {}
                Some(op) => {
                    ops.push(op);
                    pending.extend(op.operands());
                }
                None if value.is_inside(*inner) || value.ty().scalar().is_none() => return None,
                None if kept.contains(&value) => {}
                None => kept.push(value),
            }
        }
        let ops = outer.walk().into_iter().filter(|op| ops.contains(op)).collect();
        Some(Self { outer, inner, ops, kept })
    }

    fn apply(self) {
        let (outer, positions, window) = (self.outer, self.outer.range(), self.inner.range());
        let block = Block::new(&[], outer.location());
        let b = Builder::at_end(block, outer.location());
        let count = iterations(b, positions);
        let buffers: Vec<_> = self.kept.iter().map(|value| b.alloc(value.ty(), &[count])).collect();
        let start = Builder::before(*self.inner);
        for (&value, &buffer) in self.kept.iter().zip(&buffers) {
            start.store(value, Address { buffer, offset: outer.index() });
        }
        enclose(*outer, block);

        let b = Builder::before(block.terminator());
        let is_short = b.compare(Predicate::Lt, window.upper, count);
        let only_if =
            |condition, range: Range| Range { upper: b.select(condition, range.upper, b.int(0)), ..range };
        b.for_loop(only_if(is_short, window), &[], |b, k, _| self.run(b, positions, &buffers, |i| [i, k]));
        let is_long = b.not(is_short);
        b.for_loop(only_if(is_long, b.up_to(count)), &[], |b, i, _| {
            self.run(b, window, &buffers, |k| [i, k])
        });
        self.ops.last().expect("the store is among the ops").erase();
    }

    /// A loop that makes the addition at the `indices` of each of its own.
    fn run(
        &self,
        b: Builder,
        range: Range,
        buffers: &[Value],
        indices: impl Fn(Value) -> [Value; 2],
    ) -> Vec<Value> {
        let additions = b.for_loop(range, &[], |b, index, _| {
            let indices = indices(index);
            let mut mapping = Mapping::of(&[self.outer.index(), self.inner.index()], &indices);
            for (&value, &buffer) in self.kept.iter().zip(buffers) {
                mapping.set(value, b.load(Address { buffer, offset: indices[0] }));
            }
            b.copy_all(&self.ops, &mut mapping);
            Vec::new()
        });
        additions.mark(PARALLEL);
        Vec::new()
    }
}
