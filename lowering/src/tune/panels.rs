//! Runs a nest a few columns at a time, when what all its rows read is too large to stay in the cache.
//!
//! ```text
//! for i { r = ..; for j in 0..n { .. } }  →  for p in 0..n step w { for i { r = ..; for j in p..p+w { .. } } }
//! ```
//!
//! What a row does beside its columns is done again for each panel.

use super::tuner::Tuner;
use crate::shared::access::{Footprint, Iterations};
use crate::shared::ranges::restart;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::ir::{Builder, Op};
use dsmooth_dialects::scf::{For, Range};

/// How many doubles a second-level cache can be trusted to hold.
const CACHED: i64 = 1 << 16;

/// The columns of a panel: a multiple of every tile's width.
const PANEL_WIDTH: i64 = 32;

/// Each column reads about as many elements as `depth` has iterations.
pub(super) fn divide(tuner: &Tuner<'_>, rows: For, columns: For, depth: For) {
    let (all, terms) = (columns.range(), depth.range().upper);
    let are_independent = [rows, columns].iter().all(|&it| Iterations::of(it) == Iterations::Independent);
    let is_same_for_every_row = [all.lower, all.upper, terms].iter().all(|bound| !bound.is_inside(*rows));
    if !are_independent || !is_same_for_every_row || !can_repeat_the_rest(rows, columns) {
        return;
    }
    tuner.record("panels", rows);
    let b = Builder::before(*rows);
    let count = b.max(b.sub(all.upper, all.lower), b.int(1));
    let is_large = b.compare(Predicate::Gt, b.mul(count, terms), b.int(tuner.options.threshold(CACHED, 16)));
    let width = b.select(is_large, b.int(tuner.options.threshold(PANEL_WIDTH, 8)), count);
    let panels = b.for_loop(Range { step: width, ..all }, &[], |b, first, _| {
        restart(columns, Range { lower: first, upper: b.min(b.add(first, width), all.upper), ..all }, &[]);
        Vec::new()
    });
    rows.move_before(panels.body().terminator());
}

/// Whether what a row does beside its columns is light, and gives the same values each time.
fn can_repeat_the_rest(rows: For, columns: For) -> bool {
    let rest: Vec<Op> = rows.body().ops().into_iter().filter(|&op| op != *columns).collect();
    let footprint = Footprint::of_all(&rest);
    rest.iter().all(|op| !op.has_regions())
        && footprint.writes_nothing()
        && footprint.always_finishes()
        && !footprint.conflicts_with(&Footprint::of(*columns))
}
