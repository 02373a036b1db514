//! Aligns the additions that neighbouring iterations make to one element, as in the transpose of a stencil.
//!
//! ```text
//! for i { a[i] += f i; a[i + 1] += g i }  →  for i { a[i] += f i + g (i - 1) };  the first f and the last g
//! ```
//!
//! Additions to other rows of the same array get a loop for each row. The iterations of each loop are then independent.
//! It is legal when the iterations only add to arrays that they do not read, and additions may be reordered. What the
//! terms share is computed for each, so it must be cheap.

use super::strides::{Stride, Varying};
use crate::shared::access::{Addition, Iterations, stores};
use crate::shared::loops::{has_at_most, has_unit_step};
use dsmooth_dialects::dps::{ACCUMULATION, Address, PARALLEL, SEQUENTIAL};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Affine;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const MAX_OPS: usize = 200;

/// The most times that the body is copied, edges aside.
const MAX_COPIES: usize = 9;

/// Places further apart than this count as different rows.
const NEAR: u64 = 16;

/// An addition whose element moves up by one with each iteration.
struct Sliding {
    addition: Addition,
    /// Which of the rows of its buffer that the loop adds to it is in.
    row: usize,
    /// How far ahead it is of the first addition to that row.
    shift: i64,
}

pub(super) fn align(repeated: For) -> bool {
    let is_cheap = |op: Op| match op.kind() {
        Kind::Load | Kind::Store | Kind::Scale => true,
        kind => kind.dialect() == "arith" && kind != Kind::RemF,
    };
    let is_candidate = Iterations::of(repeated) == Iterations::OnlyAdd
        && has_unit_step(repeated)
        && has_at_most(*repeated, MAX_OPS)
        && repeated.body().ops().into_iter().all(is_cheap);
    if !is_candidate {
        return false;
    }
    let additions = sliding_additions(repeated);
    let copies: BTreeSet<_> = additions.iter().map(|it| (it.row, it.shift)).collect();
    let is_worthwhile = match copies.len() {
        1 => repeated.result_count() == 0 && additions.len() == stores(*repeated).len(),
        count => count <= MAX_COPIES && additions.iter().any(|it| it.shift != 0),
    };
    if !is_worthwhile {
        return false;
    }
    for row in copies.iter().map(|it| it.0).collect::<BTreeSet<_>>() {
        add_to_row(repeated, &additions.iter().filter(|it| it.row == row).collect::<Vec<_>>());
    }
    // What is left computes any states, and makes any other additions.
    for sliding in additions {
        sliding.addition.store.erase();
    }
    true
}

/// Those that need no state.
fn sliding_additions(repeated: For) -> Vec<Sliding> {
    let (varying, chained) = (Varying::of(repeated), Varying::with_states(repeated));
    // For each buffer, the offset of the first addition to each of its rows.
    let mut rows = FxHashMap::<Value, Vec<Affine>>::default();
    let mut found = Vec::new();
    for addition in stores(*repeated).into_iter().filter_map(Addition::of) {
        let Address { buffer, offset } = addition.store.address();
        let offset = Affine::of(offset);
        let moves_up =
            varying.stride(addition.store) == Stride::Unit && offset.coefficient(repeated.index()) == 1;
        if !moves_up || chained.reaches(*addition.store) {
            continue;
        }
        let firsts = rows.entry(buffer).or_default();
        let shift = |first: &Affine| offset.minus(first).as_constant().filter(|it| it.unsigned_abs() <= NEAR);
        match firsts.iter().enumerate().find_map(|(row, first)| Some((row, shift(first)?))) {
            Some((row, shift)) => found.push(Sliding { addition, row, shift }),
            None => {
                found.push(Sliding { addition, row: firsts.len(), shift: 0 });
                firsts.push(offset);
            }
        }
    }
    found
}

/// Makes `additions`, which are to one row of each buffer, before `repeated`.
fn add_to_row(repeated: For, additions: &[&Sliding]) {
    let shifts: BTreeSet<_> = additions.iter().map(|it| it.shift).collect();
    let (Some(&least), Some(&most)) = (shifts.first(), shifts.last()) else { return };
    let (b, all) = (Builder::before(*repeated), repeated.range());
    let start = b.add(all.lower, b.int(most));
    let end = b.max(b.add(b.max(all.upper, all.lower), b.int(least)), start);
    let aligned = shifted_loop(repeated, Range { lower: start, upper: end, ..all }, additions);
    [PARALLEL, ACCUMULATION].into_iter().for_each(|mark| aligned.mark(mark));
    for shift in shifts {
        let [first, last] = [all.lower, all.upper].map(|bound| b.add(bound, b.int(shift)));
        let head = (shift < most).then(|| Range { lower: first, upper: b.min(start, last), ..all });
        let tail = (shift > least).then_some(Range { lower: end, upper: last, ..all });
        let own: Vec<_> = additions.iter().copied().filter(|it| it.shift == shift).collect();
        for edge in head.into_iter().chain(tail) {
            shifted_loop(repeated, edge, &own).mark(SEQUENTIAL);
        }
    }
}

/// A loop whose iteration `i` makes each of `additions` as `repeated` does in its iteration `i - shift`.
fn shifted_loop(repeated: For, range: Range, additions: &[&Sliding]) -> For {
    let body = repeated.body();
    let without_stores: Vec<_> = body.ops().into_iter().filter(|op| op.kind() != Kind::Store).collect();
    Builder::before(*repeated).for_loop(range, &[], |b, index, _| {
        let mut totals: Vec<(Address, Value)> = Vec::new();
        for shift in additions.iter().map(|it| it.shift).collect::<BTreeSet<_>>() {
            let arguments = [vec![b.sub(index, b.int(shift))], repeated.initial()].concat();
            let mut iteration = Mapping::of(&body.arguments(), &arguments);
            b.copy_all(&without_stores, &mut iteration);
            for Sliding { addition, .. } in additions.iter().filter(|it| it.shift == shift) {
                let (Address { buffer, offset }, term) =
                    (addition.store.address(), iteration.get(addition.term));
                match totals.iter_mut().find(|(place, _)| place.buffer == buffer) {
                    Some((_, total)) => *total = b.add_tangents(*total, term),
                    None => totals.push((Address { buffer, offset: iteration.get(offset) }, term)),
                }
            }
        }
        for (place, total) in totals {
            b.store(b.add_tangents(b.load(place), total), place);
        }
        Vec::new()
    })
}
