//! Aligns the additions that neighbouring trips make to one element, as in the transpose of a stencil.
//!
//! ```text
//! for i { a[i] += f i; a[i + 1] += g i }  →  for i { a[i] += f i + g (i - 1) };  the first f and the last g
//! ```
//!
//! Additions to other rows of the same array get a loop for each row. The trips of each loop are then independent.
//! It is legal when the trips only add to arrays that they do not read, and additions may be reordered. What the
//! terms share is computed for each, so it must be cheap.

use super::has_at_most;
use super::strides::{Stride, Varying, accesses};
use dsmooth_dialects::dps::{ACCUMULATION, Access, Address, PARALLEL, SEQUENTIAL};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Affine;
use std::collections::BTreeSet;

const MAX_OPS: usize = 200;

/// The most times that the body is copied, edges aside.
const MAX_COPIES: usize = 9;

/// Places further apart than this count as different rows.
const NEAR: u64 = 16;

/// `buffer[offset] += term`
struct Addition {
    store: Access,
    term: Value,
    /// Which of the rows of its buffer that the loop adds to it is in.
    row: usize,
    /// How far ahead it is of the first addition to that row.
    shift: i64,
}

pub(super) fn align(repeated: For) {
    let is_cheap = |op: Op| match op.kind() {
        Kind::Load | Kind::Store | Kind::Scale => true,
        kind => kind.dialect() == "arith" && kind != Kind::RemF,
    };
    let is_candidate = repeated.is(ACCUMULATION)
        && repeated.range().step.as_int() == Some(1)
        && has_at_most(*repeated, MAX_OPS)
        && repeated.body().ops().into_iter().all(is_cheap);
    let Some(additions) = is_candidate.then(|| additions(repeated)) else { return };
    let copies: BTreeSet<_> = additions.iter().map(|it| (it.row, it.shift)).collect();
    let is_worthwhile = match copies.len() {
        1 => repeated.result_count() == 0 && additions.len() == stores(repeated).count(),
        count => count <= MAX_COPIES && additions.iter().any(|it| it.shift != 0),
    };
    if !is_worthwhile {
        return;
    }
    for row in copies.iter().map(|it| it.0).collect::<BTreeSet<_>>() {
        add_to_row(repeated, &additions.iter().filter(|it| it.row == row).collect::<Vec<_>>());
    }
    // What is left computes any states, and makes any other additions.
    additions.into_iter().for_each(|it| _ = it.store.erase());
}

fn stores(repeated: For) -> impl Iterator<Item = Access> {
    accesses(*repeated).into_iter().filter(|it| it.kind() == Kind::Store)
}

/// Those that move up one element a trip, and need no state.
fn additions(repeated: For) -> Vec<Addition> {
    let (varying, chained) = (Varying::of(repeated), Varying::with_states(repeated));
    let mut rows: Vec<(Value, Affine)> = Vec::new();
    let addition = |store: Access| {
        let (Address { buffer, offset }, [old, term]) =
            (store.address(), store.operand(0).operands_of(Kind::AddF)?);
        let offset = Affine::of(offset);
        let is_suitable = old.def::<Access>().is_some_and(|load| load.address() == store.address())
            && varying.stride(store) == Stride::Unit
            && offset.coefficient(repeated.index()) == 1
            && !chained.reaches(*store);
        let shift = |first: &Affine| offset.minus(first).as_constant().filter(|it| it.unsigned_abs() <= NEAR);
        if is_suitable && !rows.iter().any(|(other, first)| *other == buffer && shift(first).is_some()) {
            rows.push((buffer, offset.clone()));
        }
        let mut own_rows = rows.iter().filter(|it| it.0 == buffer).enumerate();
        let (row, shift) = own_rows.find_map(|(row, (_, first))| Some((row, shift(first)?)))?;
        is_suitable.then_some(Addition { store, term, row, shift })
    };
    stores(repeated).filter_map(addition).collect()
}

/// Makes `additions`, which are to one row of each buffer, before `repeated`.
fn add_to_row(repeated: For, additions: &[&Addition]) {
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
        head.into_iter().chain(tail).for_each(|edge| shifted_loop(repeated, edge, &own).mark(SEQUENTIAL));
    }
}

/// A loop whose trip `i` makes each of `additions` as `repeated` does in its trip `i - shift`.
fn shifted_loop(repeated: For, range: Range, additions: &[&Addition]) -> For {
    let body = repeated.body();
    Builder::before(*repeated).for_loop(range, &[], |b, index, _| {
        let mut totals: Vec<(Address, Value)> = Vec::new();
        for shift in additions.iter().map(|it| it.shift).collect::<BTreeSet<_>>() {
            let arguments = [vec![b.sub(index, b.int(shift))], repeated.initial()].concat();
            let mut trip = Mapping::of(&body.arguments(), &arguments);
            body.ops()
                .into_iter()
                .filter(|op| op.kind() != Kind::Store)
                .for_each(|op| _ = b.copy(op, &mut trip));
            for addition in additions.iter().filter(|it| it.shift == shift) {
                let (Address { buffer, offset }, term) = (addition.store.address(), trip.get(addition.term));
                match totals.iter_mut().find(|(place, _)| place.buffer == buffer) {
                    Some((_, total)) => *total = b.add_tangents(*total, term),
                    None => totals.push((Address { buffer, offset: trip.get(offset) }, term)),
                }
            }
        }
        totals
            .into_iter()
            .for_each(|(place, total)| _ = b.store(b.add_tangents(b.load(place), total), place));
        Vec::new()
    })
}
