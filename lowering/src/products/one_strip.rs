//! Looks through the loops that `--strips` has made, which would put a fourth loop in a nest.
//!
//! A strip is as large as the matrices that it reads whole. So inside a loop over samples there is often just one.

use super::slice::Slice;
use crate::shared::loops::{counts_from_zero, is_loop};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::For;

/// A copy of a loop in which each loop over strips is replaced by its first iteration.
pub(super) struct OneStrip {
    pub(super) copy: For,
    counts: Vec<Slice>,
}

impl OneStrip {
    /// Puts the copy before `outer`, if that has such loops.
    pub(super) fn of(outer: For) -> Option<Self> {
        let counts: Vec<_> = over_strips(outer).into_iter().map(|(_, count)| count).collect();
        if counts.is_empty() {
            return None;
        }
        let copy = Builder::before(*outer).copy(*outer, &mut Mapping::default()).cast()?;
        for (strips, _) in over_strips(copy) {
            let b = Builder::before(*strips);
            strips.replace(&b.move_block(strips.body(), &[vec![b.int(0)], strips.initial()].concat()));
        }
        Some(Self { copy, counts })
    }

    /// What must hold for the copy to do the same.
    pub(super) fn assumptions(&self, b: Builder) -> Vec<Value> {
        let is_one = |count: &Slice| b.compare(Predicate::Eq, count.emit(b, Mapping::default()), b.int(1));
        self.counts.iter().map(is_one).collect()
    }
}

/// The loops next inside `outer` that cut a range into runs, each with its number of iterations.
fn over_strips(outer: For) -> Vec<(For, Slice)> {
    let with_count = |strips: For| {
        let is_next = strips.ancestors().skip(1).find(|&op| is_loop(op)) == Some(*outer);
        let is_a_run = |inner: For| {
            let length = inner.range().upper;
            length.op().is_some_and(|op| matches!(op.kind(), Kind::MinSI | Kind::MaxSI))
                && Slice::of_arithmetic(length, strips).is_some_and(|it| it.follows(strips))
        };
        if !is_next || !counts_from_zero(strips) || !loops_in(strips).any(is_a_run) {
            return None;
        }
        Some((strips, Slice::of_invariant(strips.range().upper, outer)?))
    };
    loops_in(outer).filter_map(with_count).collect()
}

fn loops_in(outer: For) -> impl Iterator<Item = For> {
    outer.body().nested_ops().into_iter().filter_map(Op::cast)
}
