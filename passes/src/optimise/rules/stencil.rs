//! The transpose of a stencil is a stencil: what reverse mode scatters to neighbours can be gathered from them.

use super::{only_if, rule};
use crate::analysis::affine::Affine;
use crate::analysis::condition::within;
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::shape::Extent;
use crate::analysis::slice::Slice;
use dsmooth_dialects::fsmooth::{Ifold, Write};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Rewritten, Value};
use std::collections::BTreeSet;

/// The most ops that copying an iteration for each neighbour may make.
const GROWTH: usize = 300;
/// How far a neighbour may be, and the loop's count from the vector's length.
const NEAR: u64 = 8;

rule!(GATHER_NEIGHBOURS, "gather-neighbours", [Ifold], gather_neighbours);
/// `a = z; for i < n: a[i] += e i; a[i + 1] += f i`
/// `→ build (length z) (fun k -> z[k] + (if k < n then e k else 0) + (if 0 <= k - 1 < n then f (k - 1) else 0))`
///
/// And so for other constant distances, under branches, and for every such state. An iteration must be cheap, and `n`
/// about the length of `z`. The zeros that `z` mostly is then need no pass of their own, and the `build`s can fuse.
fn gather_neighbours(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    let used = op.results().into_iter().filter(|result| result.is_used() && result.ty().rank() == 1);
    let scatters: Vec<_> = used.filter_map(|result| Scatter::of(ifold, result)).collect();
    let reaches_neighbour = scatters.iter().flat_map(|scatter| &scatter.shifts).any(|&shift| shift != 0);
    if !reaches_neighbour {
        return None;
    }
    for scatter in scatters {
        scatter.result.replace_uses(scatter.gathered(Builder::after(op)));
    }
    Some(Rewritten)
}

/// A state to which each iteration only adds, near its index.
struct Scatter {
    ifold: Ifold,
    result: Value,
    shifts: BTreeSet<i64>,
    /// What the terms, and the conditions on the way to them, need.
    slice: Slice,
}

impl Scatter {
    fn of(ifold: Ifold, result: Value) -> Option<Self> {
        let state = ifold.states()[result.position()];
        let mut shifts = BTreeSet::new();
        let mut needed = Vec::new();
        // Back from what the iteration yields to the state, through both sides of each branch.
        let mut versions = vec![ifold.body().terminator().operand(result.position())];
        while let Some(version) = versions.pop() {
            if version == state {
                continue;
            }
            if !version.is_inside(ifold.op()) || needed.len() >= GROWTH {
                return None;
            }
            let op = version.op()?;
            if op.kind() == Kind::If {
                needed.push(op.operand(0));
                versions.extend(op.blocks().map(|branch| branch.terminator().operand(version.position())));
            } else {
                let write = op.cast::<Write>().filter(|write| write.kind() == Kind::Accumulate)?;
                shifts.insert(shift_of(write, ifold)?);
                needed.push(write.written());
                versions.push(write.array());
            }
        }
        let slice = Slice::bounded(ifold.op(), &needed, GROWTH / shifts.len().max(1))?;
        let is_cheap = slice.ops().iter().all(|&op| cost::weight(op) <= COSTLY);
        if !is_cheap || slice.needs_any(&ifold.states()) {
            return None;
        }
        if !runs_over(ifold, ifold.initial()[result.position()]) {
            return None;
        }
        Some(Self { ifold, result, shifts, slice })
    }

    fn gathered(&self, b: Builder) -> Value {
        let (initial, body) = (self.ifold.initial()[self.result.position()], self.ifold.body());
        let element = |b: Builder, at: Value| {
            self.shifts.iter().fold(b.get(initial, at).unchecked(), |total, &shift| {
                let index = Affine::atom(at).offset(-shift).emit(b);
                let added = only_if(b, within(b, index, self.ifold.count()), |b| {
                    let mut iteration = Mapping::of(&[self.ifold.index()], &[index]);
                    vec![self.added_in(b, body, self.result.position(), shift, &mut iteration)]
                });
                b.add_tangents(total, added[0])
            })
        };
        b.build(b.length(initial, 0), element).unchecked()
    }

    /// What has been added at `shift`, since the iteration began, to the version that `block` yields at `position`.
    fn added_in(
        &self,
        b: Builder,
        block: Block,
        position: usize,
        shift: i64,
        iteration: &mut Mapping,
    ) -> Value {
        self.slice.copy_ops(b, block, iteration);
        self.added_to(b, block.terminator().operand(position), shift, iteration)
    }

    fn added_to(&self, b: Builder, version: Value, shift: i64, iteration: &mut Mapping) -> Value {
        let Some(op) = version.op() else { return b.zero(version.ty().innermost()) };
        let Some(write) = op.cast::<Write>() else {
            let mut branch = |block| {
                b.region(&[], |b, _| vec![self.added_in(b, block, version.position(), shift, iteration)])
            };
            let branches: Vec<_> = op.blocks().map(&mut branch).collect();
            return b.structured(Kind::If, &[iteration.get(op.operand(0))], &branches).value();
        };
        let before = self.added_to(b, write.array(), shift, iteration);
        match shift_of(write, self.ifold) == Some(shift) {
            true => b.add_tangents(before, iteration.get(write.written())),
            false => before,
        }
    }
}

fn shift_of(write: Write, ifold: Ifold) -> Option<i64> {
    let distance = Affine::of(write.indices()[0]).minus(&Affine::atom(ifold.index()));
    distance.as_constant().filter(|shift| shift.unsigned_abs() <= NEAR)
}

/// Whether the loop makes about one iteration for each element of `vector`.
fn runs_over(ifold: Ifold, vector: Value) -> bool {
    let count = Affine::of(ifold.count());
    let length = match Extent::of(vector, 0) {
        Extent::Constant(length) => Some(Affine::constant(length)),
        Extent::Count(length) => Some(Affine::of(length)),
        length => count.atoms().find(|&atom| Extent::count(atom) == length).map(Affine::atom),
    };
    length.and_then(|it| it.minus(&count).as_constant()).is_some_and(|spare| spare.unsigned_abs() <= NEAR)
}
