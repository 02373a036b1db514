//! `argmax` by blocks, in loops that can be vectorised.
//!
//! The plain scan carries the best index from iteration to iteration, which no vectoriser takes. But a maximum alone is
//! a reduction, and so is the least index that has it:
//!
//! ```text
//! top, block = the greatest value, with a NaN taken for infinity, and the first block that holds it
//! found      = the least i in that block with f i = top
//! if top is infinite or nothing is found: scan
//! ```
//!
//! That evaluates some values twice, so it is for bodies with no loop, call or check.

use crate::shared::access::Footprint;
use crate::shared::argmax::{Best, scan, value_at};
use crate::shared::marks::{HEEDS_NAN, ORDERED};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Attribute, Builder, Value};
use dsmooth_dialects::scf::Range;
use dsmooth_passes::Options;

const BLOCK: i64 = 256;

/// A constant count up to this is scanned.
const SHORT: i64 = 16;

pub(super) fn by_blocks(argmax: Loop, options: &Options) {
    let footprint = Footprint::of(*argmax);
    let can_run_twice = footprint.always_finishes() && footprint.writes_nothing();
    let is_plain = argmax.body().ops().into_iter().all(|op| !op.has_regions());
    let is_long = argmax.count().as_int().is_none_or(|count| count > SHORT);
    if is_long && is_plain && can_run_twice {
        options.record_one("argmax-by-blocks", argmax.location());
        argmax.replace(&[search(Builder::before(*argmax), argmax, options.threshold(BLOCK, 8))]);
    }
}

fn search(b: Builder, argmax: Loop, size: i64) -> Value {
    let (count, start) = (argmax.count(), Best::initial(b, argmax));
    let block = |b: Builder, first: Value| Range {
        lower: first,
        upper: b.add(first, b.min(b.sub(count, first), b.int(size))),
        step: b.int(1),
    };
    let blocks = b.for_loop(Range { step: b.int(size), ..b.up_to(count) }, &start, |b, first, best| {
        let top = b.for_loop(block(b, first), &start[1..], |b, index, top| {
            vec![greater(b, top[0], value_at(b, argmax, index))]
        });
        let wins = b.compare(Predicate::Gt, top.value(), best[1]);
        vec![b.select(wins, first, best[0]), b.select(wins, top.value(), best[1])]
    });
    let Best { index: first, value: top } = Best::found_by(*blocks);
    let found = b.for_loop(block(b, first), &[count], |b, index, found| {
        let is_top = heeding_nan(b.compare(Predicate::Eq, value_at(b, argmax, index), top));
        vec![b.min(found[0], b.select(is_top, index, count))]
    });
    // A second evaluation may round otherwise than the first.
    let mut is_sure = b.compare(Predicate::Lt, found.value(), count);
    if top.ty().is_float() {
        is_sure = b.and(is_sure, b.compare(Predicate::Lt, top, b.float(top.ty(), f64::INFINITY)));
    }
    let scanned = b.scf_region(&[], |b, _| vec![scan(b, argmax)]);
    b.branch(is_sure, [b.scf_region(&[], |_, _| found.results()), scanned]).value()
}

/// The greater of `top` and `value`, with a NaN taken for infinity.
fn greater(b: Builder, top: Value, value: Value) -> Value {
    if !value.ty().is_float() {
        return b.max(top, value);
    }
    let infinity = b.float(top.ty(), f64::INFINITY);
    let greater =
        b.max(top, b.select(heeding_nan(b.compare(Predicate::Lt, value, infinity)), value, infinity));
    greater.op().into_iter().for_each(|op| op.set_attribute(ORDERED, Attribute::unit()));
    greater
}

/// A NaN makes the top infinite, and so leads to the scan.
fn heeding_nan(comparison: Value) -> Value {
    comparison.op().into_iter().for_each(|op| op.set_attribute(HEEDS_NAN, Attribute::unit()));
    comparison
}
