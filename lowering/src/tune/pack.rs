//! Copies what a sum reads into the order that suits vectors, once for all the times that the sum runs.
//!
//! ```text
//! for r { sum k { f a[k][c] } }            →  p[k] = a[k][c];                for r { sum k { f p[k] } }
//! for r { for j { sum k { f a[j][k] } } }  →  p[j / 4][k][j % 4] = a[j][k];  for r { for j { sum k { f p[..] } } }
//! ```
//!
//! In the second form one vector holds a term of four sums. None has to be added across its lanes, or has terms left
//! over, and those two are most of the cost of a short sum. Rows that fill no group of four stay with the original
//! loop, and in either form all iterations do if at run time the copy would be large or little used.
//!
//! It is legal when nothing writes the elements meanwhile, and the first run is sure to read them all.

use super::scopes::enclose;
use super::tuner::Tuner;
use crate::shared::access::{Footprint, accesses};
use crate::shared::integers::is_total_on_integers;
use crate::shared::loops::{has_fixed_range, has_scalar_states, has_unit_step};
use crate::shared::ranges::{copy_over, in_groups, iterations, restart};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{Access, Address, SEQUENTIAL};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Options;

/// How many rows a group holds.
pub(super) const GROUP_ROWS: i64 = 4;

/// The most elements of one copy.
const LARGEST: i64 = 1 << 18;

/// The fewest runs of the sum that pay for a copy, and the fewest terms that are worth vectors of their own.
const FEWEST: i64 = 8;

/// A lone group has one total to wait for, so longer sums are packed only if there are many rows.
const SHORT_SUM: i64 = 40;
const MANY_ROWS: i64 = 32;

pub(super) struct Packing {
    /// The loop before which the copy is made.
    reuser: For,
    /// The loops from that one inwards whose indices choose among the elements. The last is the sum.
    axes: Vec<For>,
    /// Whether the last axis but one is of rows, which go into groups.
    has_groups: bool,
    /// The other loops, which repeat the reads.
    repeats: Vec<For>,
    loads: Vec<Access>,
    /// The arithmetic of their offsets, in order.
    formula: Vec<Op>,
}

/// The iterations that read the copy.
pub(super) struct Packed {
    /// The sum, or the loop over its rows, whose range is then whole groups.
    pub(super) part: For,
    /// Stands for a row's place among rows that run together, the first of which starts a group.
    pub(super) lane: Value,
}

impl Packing {
    /// The way to pack what `loads` read. `nest` is the sum that holds them, and then any loop that sums one row
    /// after another.
    pub(super) fn of(nest: &[For], loads: &[Access]) -> Option<Self> {
        let is_plain = |op: &Op| matches!(op.kind(), Kind::For | Kind::Scope);
        let around: Vec<For> = nest[0].ancestors().take_while(is_plain).filter_map(Op::cast).collect();
        let is_always_read = |it: &Access| it.kind() == Kind::Load && it.block() == nest[0].body();
        if !around.starts_with(nest) || loads.is_empty() || !loads.iter().all(is_always_read) {
            return None;
        }
        // The further out the copy is made, the more often it is used.
        (nest.len() + 1..=around.len()).rev().find_map(|depth| Self::before(&around[..depth], nest, loads))
    }

    /// `around` are the loops around the loads, innermost first.
    fn before(around: &[For], nest: &[For], loads: &[Access]) -> Option<Self> {
        let (reuser, mut formula, mut indices) = (*around.last()?, Vec::new(), Vec::new());
        let mut pending: Vec<_> = loads.iter().map(|load| load.address().offset).collect();
        while let Some(value) = pending.pop() {
            match value.op() {
                _ if !value.is_inside(*reuser) => {}
                None if around.iter().any(|it| it.index() == value) => indices.push(value),
                Some(op) if formula.contains(&op) => {}
                Some(op) if is_total_on_integers(op) || op.kind() == Kind::Constant => {
                    formula.push(op);
                    pending.extend(op.operands());
                }
                _ => return None,
            }
        }
        let formula = reuser.walk().into_iter().filter(|op| formula.contains(op)).collect();
        let (axes, repeats): (Vec<For>, Vec<For>) =
            around.iter().rev().partition(|it| nest.contains(it) || indices.contains(&it.index()));
        let is_legal = repeats.first() == Some(&reuser)
            && around.iter().all(|&it| has_fixed_range(it, reuser))
            && around.iter().all(|&it| has_unit_step(it))
            && loads.iter().all(|load| !load.address().buffer.is_inside(*reuser))
            && has_scalar_states(reuser)
            && !may_stop_before_end_of(axes[0], reuser)
            && are_unwritten(loads, reuser);
        is_legal.then(|| Self {
            reuser,
            axes,
            has_groups: nest.len() > 1,
            repeats,
            loads: loads.to_vec(),
            formula,
        })
    }

    /// Puts the iterations that read the copy before the original loop, which is left with the others.
    pub(super) fn apply(self, tuner: &Tuner<'_>) -> Packed {
        tuner.record(if self.has_groups { "pack-rows" } else { "pack-terms" }, self.reuser);
        let block = Block::new(&[], self.reuser.location());
        let b = Builder::at_end(block, self.reuser.location());
        let layout = self.layout(b, tuner.options);
        let copies: Vec<_> =
            self.loads.iter().map(|load| b.alloc(load.value().ty(), &layout.extents)).collect();
        self.fill(b, &layout, &copies, &[]);

        let (whole, range) = (self.axes[self.divided()], layout.ranges[self.divided()]);
        let part = copy_over(Builder::before(*whole), whole, range, &whole.initial());
        restart(whole, Range { lower: range.upper, ..whole.range() }, &part.results());
        let lane = Builder::before(*part).int(0);
        for (original, load) in accesses(*whole).into_iter().zip(accesses(*part)) {
            let Some(at) = self.loads.iter().position(|&it| it == original) else { continue };
            let sum = load.parent().and_then(Op::cast::<For>).filter(|_| self.has_groups);
            let loops = self.axes[..self.divided()].iter().copied().chain([part]).chain(sum);
            let indices: Vec<_> = loops.map(For::index).collect();
            load.set_operands(&[copies[at], layout.offset(Builder::before(*load), &indices, lane)]);
        }
        enclose(*self.reuser, block);
        Packed { part, lane }
    }

    /// The axis whose iterations are divided between the copy and the original.
    fn divided(&self) -> usize {
        self.axes.len() - 1 - usize::from(self.has_groups)
    }

    fn layout(&self, b: Builder, options: &Options) -> Layout {
        let largest = options.threshold(LARGEST, 1000);
        let capped_product = |loops: &[For], cap: i64| {
            let capped = |count: Value| b.min(count, b.int(cap));
            loops.iter().fold(b.int(1), |all, it| capped(b.mul(all, capped(iterations(b, it.range())))))
        };
        let are_enough =
            |loops: &[For]| b.compare(Predicate::Eq, capped_product(loops, FEWEST), b.int(FEWEST));
        let is_small = b.compare(Predicate::Le, capped_product(&self.axes, largest + 1), b.int(largest));
        let is_worthwhile = b.and(is_small, are_enough(&self.repeats));
        let mut ranges: Vec<_> = self.axes.iter().map(|it| it.range()).collect();
        let terms = ranges[ranges.len() - 1];
        let divided = &mut ranges[self.divided()];
        let end = match self.has_groups {
            true => {
                let is_short =
                    b.compare(Predicate::Le, iterations(b, terms), b.int(options.threshold(SHORT_SUM, 20)));
                let are_many =
                    b.compare(Predicate::Ge, iterations(b, *divided), b.int(options.threshold(MANY_ROWS, 8)));
                b.select(b.or(is_short, are_many), in_groups(b, *divided, GROUP_ROWS)[0].upper, divided.lower)
            }
            false => b.select(are_enough(&self.axes[self.divided()..]), divided.upper, divided.lower),
        };
        divided.upper = b.select(is_worthwhile, end, divided.lower);
        // With nothing to copy, the loops that would copy it make no iteration either.
        ranges[0].upper = b.select(is_worthwhile, ranges[0].upper, ranges[0].lower);
        let extents = ranges.iter().map(|&range| iterations(b, range)).collect();
        Layout { ranges, extents, group: if self.has_groups { GROUP_ROWS } else { 1 } }
    }

    fn fill(&self, b: Builder, layout: &Layout, copies: &[Value], indices: &[Value]) {
        if let Some(&range) = layout.ranges.get(indices.len()) {
            let each = b.for_loop(range, &[], |b, index, _| {
                self.fill(b, layout, copies, &[indices, &[index]].concat());
                Vec::new()
            });
            return each.mark(SEQUENTIAL);
        }
        let mut mapping = Mapping::of(&self.axes.iter().map(|it| it.index()).collect::<Vec<_>>(), indices);
        b.copy_all(&self.formula, &mut mapping);
        let row = b.sub(indices[self.divided()], layout.ranges[self.divided()].lower);
        let offset = layout.offset(b, indices, row);
        for (&load, &buffer) in self.loads.iter().zip(copies) {
            b.store(b.copy(*load, &mut mapping).value(), Address { buffer, offset });
        }
    }
}

struct Layout {
    ranges: Vec<Range>,
    extents: Vec<Value>,
    /// How many rows are interleaved.
    group: i64,
}

impl Layout {
    /// Where the element at `indices` lies. Modulo a group, `lane` is its row.
    fn offset(&self, b: Builder, indices: &[Value], lane: Value) -> Value {
        let from_zero: Vec<_> =
            indices.iter().zip(&self.ranges).map(|(&at, it)| b.sub(at, it.lower)).collect();
        let (&term, row) = from_zero.split_last().expect("the sum is an axis");
        let row = row.iter().zip(&self.extents).fold(b.int(0), |flat, (&at, &n)| b.add(b.mul(flat, n), at));
        let lane = b.rem(lane, b.int(self.group)).unchecked();
        let group = b.mul(b.sub(row, lane), self.extents[indices.len() - 1]);
        b.add(b.add(group, b.mul(term, b.int(self.group))), lane)
    }
}

fn are_unwritten(loads: &[Access], reuser: For) -> bool {
    let footprint = Footprint::of(*reuser);
    loads.iter().all(|load| !footprint.may_write(load.address().buffer))
}

/// Whether the first iteration of `reuser` can fail before `axis` is done. Its reads may then be out of range.
fn may_stop_before_end_of(axis: For, reuser: For) -> bool {
    let mut until_then = vec![*axis];
    for step in axis.ancestors().take_while(|&op| op != *reuser) {
        until_then.extend(step.block().ops().into_iter().take_while(|&op| op != step));
    }
    Footprint::of_all(&until_then).may_fail()
}
