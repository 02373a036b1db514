//! Runs a nest a few columns at a time, when what all its rows read is too large to stay in the cache.
//!
//! ```text
//! for i { for j in 0..n { .. } }  →  for p in 0..n step w { for i { for j in p..p+w { .. } } }
//! ```
//!
//! It is legal when both loops are parallel, the columns are the same for every row, and a row does nothing else.

use super::ranges::restart;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::PARALLEL;
use dsmooth_dialects::ir::{Builder, Op, Value};
use dsmooth_dialects::scf::{For, Range};

/// How many doubles a second-level cache can be trusted to hold.
const CACHED: i64 = 1 << 16;

/// A multiple of every tile's width.
const PANEL: i64 = 32;

/// Each column reads about as many elements as `depth` makes trips.
pub(super) fn divide(rows: For, columns: For, depth: For) {
    let (all, terms) = (columns.range(), depth.range().upper);
    let is_fixed = |bound: Value| !bound.is_inside(*rows);
    let is_repeatable = |op: Op| op == *columns || op.result_count() > 0 && !op.has_regions();
    let is_legal =
        rows.is(PARALLEL) && columns.is(PARALLEL) && rows.body().ops().into_iter().all(is_repeatable);
    if !is_legal || ![all.lower, all.upper, terms].into_iter().all(is_fixed) {
        return;
    }
    let b = Builder::before(*rows);
    let count = b.max(b.sub(all.upper, all.lower), b.int(1));
    let width = b.select(b.compare(Predicate::Gt, b.mul(count, terms), b.int(CACHED)), b.int(PANEL), count);
    let panels = b.for_loop(Range { step: width, ..all }, &[], |b, first, _| {
        restart(columns, Range { lower: first, upper: b.min(b.add(first, width), all.upper), ..all }, &[]);
        Vec::new()
    });
    rows.move_before(panels.body().terminator());
}
