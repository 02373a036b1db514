//! A read from a `build`: what it would cost to compute the element in its place, and doing so.

use super::{iteration_at, loops_around, yielded_for};
use crate::analysis::affine::Affine;
use crate::analysis::cost::{self, CHEAP, Cost};
use crate::analysis::reads::Subscripts;
use crate::analysis::shape::is_rectangular;
use crate::analysis::slice::Slice;
use dsmooth_dialects::diff::Request;
use dsmooth_dialects::fsmooth::{Build, Get, Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Op, Rewritten, Value};

/// `array[i][j]..`, where the array is a `build`, and neither it nor the read checks itself.
pub(super) struct Read {
    /// The last of the chain of `get`s.
    pub(super) get: Get,
    pub(super) build: Build,
    /// The result of `build` that is read.
    pub(super) array: Value,
    /// Outermost first.
    pub(super) indices: Vec<Value>,
}

/// The `build`s that the indices of a read select from, each directly in the one before.
pub(super) struct Nest {
    pub(super) builds: Vec<Build>,
    /// What the last of them yields.
    pub(super) element: Value,
}

/// What one element of a [`Nest`] costs, the nest's own loops aside.
pub(super) struct ElementCost {
    pub(super) all: Cost,
    /// The part that comes before the innermost `build`, and so is shared by a row.
    pub(super) per_row: Cost,
}

impl Read {
    pub(super) fn of(get: Get) -> Option<Self> {
        let chain: Vec<Get> = std::iter::successors(Some(get), |get| get.array().def()).collect();
        let array = chain.last()?.array();
        let build: Build = array.def()?;
        if build.checks_itself() || chain.iter().any(|get| get.checks_itself()) {
            return None;
        }
        let indices = chain.iter().rev().map(|get| get.index()).collect();
        Some(Self { get, build, array, indices })
    }

    /// What the array's elements need, unless that is more than `most` ops.
    pub(super) fn slice(&self, most: usize) -> Option<Slice> {
        Slice::bounded(self.build.op(), &[self.array], most)
    }

    pub(super) fn nest(&self) -> Nest {
        let mut builds = vec![self.build];
        let mut element = yielded_for(self.array);
        while builds.len() < self.indices.len()
            && let Some(inner) = element.def::<Build>()
            && element.is_used_once()
            && element.is_inside(self.build.op())
        {
            builds.push(inner);
            element = yielded_for(element);
        }
        Nest { builds, element }
    }

    pub(super) fn element_cost(&self, slice: &Slice) -> ElementCost {
        let builds = self.nest().builds;
        let innermost = builds[builds.len() - 1];
        let work = slice.ops().iter().copied().filter(|&op| builds.iter().all(|build| build.op() != op));
        ElementCost {
            all: cost::total(work.clone()),
            per_row: cost::total(work.filter(|&op| !innermost.encloses(op))),
        }
    }

    /// The ops that run the read more than once for each time that the array is built, innermost first.
    pub(super) fn repeaters(&self) -> Vec<Op> {
        let between = self.get.ancestors().skip(1).take_while(|op| !op.encloses(self.build.op()));
        between.filter(|&op| cost::repeats(op)).collect()
    }

    /// Whether the read never comes to the same place twice.
    pub(super) fn is_injective(&self) -> bool {
        self.is_injective_to(self.indices.len())
    }

    /// Whether no two iterations of the loops around the read select the same thing by the first `depth` indices.
    ///
    /// It is so if the indices determine the iteration of one loop after another, until none is open.
    pub(super) fn is_injective_to(&self, depth: usize) -> bool {
        let Some(mut open) = self.repeaters().into_iter().map(Op::cast).collect::<Option<Vec<Loop>>>() else {
            return false;
        };
        let forms: Vec<_> = self.indices[..depth].iter().map(|&index| Affine::of(index)).collect();
        while let Some(at) = open.iter().position(|&it| forms.iter().any(|form| determines(form, it, &open)))
        {
            open.remove(at);
        }
        open.is_empty()
    }

    /// Whether fusing would do the work of a whole row again for each of its elements.
    pub(super) fn repeats_rows(&self, slice: &Slice) -> bool {
        let cost = self.element_cost(slice);
        let depth = self.nest().builds.len();
        let rows_share_work = depth > 1 && cost.per_row > CHEAP;
        // A literal, a branch or a recurrence cannot give one element without the others.
        let row_is_made_whole = depth < self.indices.len() && cost.all > CHEAP;
        rows_share_work || row_is_made_whole && !self.is_injective_to(depth)
    }

    /// Whether a loop takes the rows of a matrix product that needs tiles of several rows. It does if its sums go
    /// down columns, and so will those of its derivative.
    pub(super) fn takes_rows_of_product(&self) -> bool {
        let Some(row) = yielded_for(self.array).def::<Build>() else { return false };
        if row.result_count() != 1 || self.repeaters().is_empty() {
            return false;
        }
        let Some(sum) = yielded_for(row.value()).def::<Sum>() else { return false };
        let goes_down_columns = Subscripts::among(&sum.walk()).iter().any(|it| it.strides_with(*sum));
        let is_differentiated = sum.ancestors().any(|it| it.cast::<Request>().is_some());
        goes_down_columns || is_differentiated
    }

    /// Whether the array is a tangent that is computed again for each seed.
    pub(super) fn is_seeded(&self, slice: &Slice) -> bool {
        loops_around(self.build.op()).any(|it| it.kind() == Kind::Build) && slice.has(Kind::Scale)
    }

    /// `(build n f)[i] → f i`, unless the array may fail as ragged.
    pub(super) fn fuse(&self) -> Option<Rewritten> {
        if !is_rectangular(self.array) {
            return None;
        }
        let b = Builder::before(self.get.op());
        // Moving spares each link of a chain of maps a copy of those before it.
        if let [index] = self.indices[..]
            && self.build.result_count() == 1
            && self.array.is_used_once()
            && !self.build.may_fail()
        {
            self.get.replace(&b.move_block(self.build.body(), &[index]));
            return Some(self.build.erase());
        }
        let mut element = iteration_at(b, *self.build, &[self.array], self.indices[0])[0];
        for &index in &self.indices[1..] {
            element = match element.def::<Build>() {
                // An inner `build` that only the copy just made has is fused at once, never to be stored.
                Some(row) if !element.is_used() && is_rectangular(element) => {
                    iteration_at(b, *row, &[element], index)[0]
                }
                _ => b.get(element, index).unchecked(),
            };
        }
        Some(self.get.replace(&[element]))
    }
}

/// Whether the value of `form` tells the iteration of `over`: nothing else in it varies with the `open` loops.
fn determines(form: &Affine, over: Loop, open: &[Loop]) -> bool {
    let is_fixed = |atom: Value| match Loop::indexed_by(atom) {
        Some(other) => !open.contains(&other),
        None => open.iter().all(|it| !atom.is_inside(it.op())),
    };
    form.coefficient(over.index()) != 0 && form.atoms().all(|atom| atom == over.index() || is_fixed(atom))
}
