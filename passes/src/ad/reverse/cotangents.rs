//! Where cotangents gather.
//!
//! An array has one cotangent, of its whole shape, which is threaded through the code and added to in place. A row
//! has none of its own: it is a place in that of its array. So a read costs one addition, however large the array.

use super::Reverse;
use crate::ad::arrays::{element, shape_of, tabulate, zeros_like};
use crate::analysis::cost;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Get;
use dsmooth_dialects::ir::{Builder, Kind, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// `root[path[0]][path[1]]..`, where the root is no row of another array.
pub(super) struct Place {
    pub(super) root: Value,
    path: Vec<Value>,
}

impl Place {
    pub(super) fn of(value: Value) -> Self {
        let gets: Vec<Get> = std::iter::successors(value.def(), |get: &Get| get.array().def()).collect();
        let path = gets.iter().rev().map(|get| get.index()).collect();
        Self { root: gets.last().map_or(value, |get| get.array()), path }
    }
}

/// The outermost loop on every iteration of which the scalar `read` is of the same place.
pub(super) fn gathering_loop(read: Op) -> Option<Op> {
    if read.kind() != Kind::Get || cost::is_view(read) {
        return None;
    }
    let place = Place::of(read.value());
    let is_fixed =
        |op: &Op| !place.root.is_inside(*op) && place.path.iter().all(|index| !index.is_inside(*op));
    read.ancestors().skip(1).filter(|&op| cost::repeats(op)).take_while(is_fixed).last()
}

/// The values from outside a loop or a branch to whose cotangents it adds.
#[derive(Default)]
pub(super) struct Captured {
    pub(super) arrays: Vec<Value>,
    /// With the reads inside it that a loop gathers.
    pub(super) scalars: Vec<Value>,
}

impl Reverse<'_> {
    pub(super) fn captured(&self, scope: Op) -> Captured {
        let (mut captured, mut seen) = (Captured::default(), FxHashSet::default());
        for op in scope.walk().split_off(1) {
            let uses = match op.kind() {
                Kind::Yield => op.operands(),
                _ if !self.activity.reaches(op) || cost::is_view(op) => continue,
                _ if gathering_loop(op).is_some_and(|it| it.encloses(scope)) => {
                    captured.scalars.push(op.value());
                    continue;
                }
                _ => op.operands(),
            };
            for value in uses.into_iter().filter(|&value| self.activity.includes(value)) {
                let (owner, list) = match value.ty().is_array() {
                    true => (Place::of(value).root, &mut captured.arrays),
                    false => (value, &mut captured.scalars),
                };
                if seen.insert(owner) && !owner.is_inside(scope) {
                    list.push(owner);
                }
            }
        }
        captured
    }

    /// Runs `sweep`, for a region of its own, from these cotangents.
    pub(super) fn within<T>(
        &mut self,
        initial: FxHashMap<Value, Value>,
        sweep: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.cotangents, initial);
        let found = sweep(self);
        self.cotangents = outer;
        found
    }

    pub(super) fn cotangent(&self, b: Builder, value: Value) -> Value {
        let model = || self.models.get(&value).copied().unwrap_or_else(|| self.primal.get(value));
        self.cotangents.get(&value).copied().unwrap_or_else(|| zeros_like(b, model()))
    }

    pub(super) fn cotangents(&self, b: Builder, values: &[Value]) -> Vec<Value> {
        values.iter().map(|&value| self.cotangent(b, value)).collect()
    }

    /// Adds `term` to the cotangent of `value`.
    pub(super) fn contribute(&mut self, b: Builder, value: Value, term: Value) {
        if !self.activity.includes(value) {
            return;
        }
        if value.op().is_some_and(cost::is_view) {
            return self.accumulate(b, &Place::of(value), term);
        }
        let add = |&sum: &Value| {
            tabulate(b, &shape_of(b, sum), |b, at| b.add_tangents(element(b, sum, at), element(b, term, at)))
        };
        self.cotangents.insert(value, self.cotangents.get(&value).map_or(term, add));
    }

    pub(super) fn accumulate(&mut self, b: Builder, place: &Place, term: Value) {
        let sum = b.accumulate(self.cotangent(b, place.root), &self.primal.get_all(&place.path), term);
        self.cotangents.insert(place.root, sum.unchecked());
    }

    /// Takes in what the transpose of `scope` found: the arrays' cotangents, then terms for the scalars'.
    pub(super) fn absorb(&mut self, b: Builder, scope: Op, captured: &Captured, found: &[Value]) {
        let (sums, terms) = found.split_at(captured.arrays.len());
        self.cotangents.extend(captured.arrays.iter().copied().zip(sums.iter().copied()));
        for (&scalar, &term) in captured.scalars.iter().zip(terms) {
            match scalar.op().and_then(gathering_loop) {
                Some(gatherer) if gatherer == scope => {
                    self.accumulate_if_present(b, &Place::of(scalar), term)
                }
                _ => self.contribute(b, scalar, term),
            }
        }
    }

    /// A place that was never read need not exist.
    fn accumulate_if_present(&mut self, b: Builder, place: &Place, term: Value) {
        let (sum, path) = (self.cotangent(b, place.root), self.primal.get_all(&place.path));
        let tests =
            path.iter().enumerate().map(|(axis, &at)| b.compare(Predicate::Below, at, b.length(sum, axis)));
        let is_present = tests.reduce(|all, test| b.and(all, test)).expect("a read has an index");
        let add = |b: Builder| vec![b.accumulate(sum, &path, term).unchecked()];
        self.cotangents.insert(place.root, b.if_else(is_present, add, |_| vec![sum]).value());
    }
}
