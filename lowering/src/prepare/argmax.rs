//! `argmax` as loops.
//!
//! The plain scan carries the best index from trip to trip, which no vectoriser takes. But a maximum alone is a
//! reduction, and so is the least index that has it:
//!
//! ```text
//! top, block = the greatest value, with a NaN taken for infinity, and the first block that holds it
//! found      = the least i in that block with f i = top
//! if top is infinite or nothing is found: scan
//! ```
//!
//! That evaluates some values twice, so it is for bodies with no loop, call or check.

use super::Reader;
use crate::access::Footprint;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Attribute, Block, Builder, Mapping, Op, Value};
use dsmooth_dialects::scf::Range;
use dsmooth_passes::Options;

/// On an `arith.maximumf`: neither operand is a NaN, and either zero will do for both.
pub(crate) const ORDERED: &str = "dps.ordered";

/// On an `arith.cmpf`: any NaN that it takes is compared again later.
pub(crate) const HEEDS_NAN: &str = "dps.heeds_nan";

const BLOCK: i64 = 256;

/// A constant count up to this is scanned.
const SHORT: i64 = 16;

/// The index of the greatest value so far, and that value.
type Best = [Value; 2];

pub(super) fn expand(op: Op, options: &Options, reader: Reader) {
    let vectorise = options.optimise && reader == Reader::Llvm;
    let argmax: Loop = op.cast().expect("an argmax is a loop");
    let (b, body, count) = (Builder::before(op), argmax.body(), argmax.count());
    let is_double = body.yielded()[0].ty().is_f64();
    let start = [b.int(0), if is_double { b.double(f64::NEG_INFINITY) } else { b.int(i64::MIN) }];
    let footprint = Footprint::of(op);
    let can_run_twice = footprint.always_finishes() && footprint.writes_nothing();
    let is_plain = body.ops().into_iter().all(|op| !op.has_regions());
    let is_long = count.as_int().is_none_or(|count| count > SHORT);
    let index = if vectorise && is_long && is_plain && can_run_twice {
        options.record_one("argmax-by-blocks", op.location());
        search_by_blocks(b, body, count, start, options.threshold(BLOCK, 8))
    } else {
        scan(b, body, b.up_to(count), start)[0]
    };
    op.replace(&[index]);
}

fn search_by_blocks(b: Builder, body: Block, count: Value, start: Best, size: i64) -> Value {
    let block = |b: Builder, first: Value| Range {
        lower: first,
        upper: b.add(first, b.min(b.sub(count, first), b.int(size))),
        step: b.int(1),
    };
    let blocks = b.for_loop(Range { step: b.int(size), ..b.up_to(count) }, &start, |b, first, best| {
        let top = b.for_loop(block(b, first), &start[1..], |b, index, top| {
            vec![greater(b, top[0], value_at(b, body, index))]
        });
        let wins = b.compare(Predicate::Gt, top.value(), best[1]);
        vec![b.select(wins, first, best[0]), b.select(wins, top.value(), best[1])]
    });
    let [first, top] = named(*blocks);
    let found = b.for_loop(block(b, first), &[count], |b, index, found| {
        let is_top = heeding_nan(b.compare(Predicate::Eq, value_at(b, body, index), top));
        vec![b.min(found[0], b.select(is_top, index, count))]
    });
    // A second evaluation may round otherwise than the first.
    let mut is_sure = b.compare(Predicate::Lt, found.value(), count);
    if top.ty().is_f64() {
        is_sure = b.and(is_sure, b.compare(Predicate::Lt, top, b.double(f64::INFINITY)));
    }
    let scanned = b.scf_region(&[], |b, _| vec![scan(b, body, b.up_to(count), start)[0]]);
    b.branch(is_sure, [b.scf_region(&[], |_, _| found.results()), scanned]).value()
}

/// The greater of `top` and `value`, with a NaN taken for infinity.
fn greater(b: Builder, top: Value, value: Value) -> Value {
    if !value.ty().is_f64() {
        return b.max(top, value);
    }
    let infinity = b.double(f64::INFINITY);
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

fn scan(b: Builder, body: Block, range: Range, start: Best) -> Best {
    named(*b.for_loop(range, &start, |b, index, best| {
        let value = value_at(b, body, index);
        let wins = beats(b, value, best[1]);
        vec![b.select(wins, index, best[0]), b.select(wins, value, best[1])]
    }))
}

/// A NaN beats every number, and nothing beats a NaN.
fn beats(b: Builder, value: Value, best: Value) -> Value {
    match value.ty().is_f64() {
        true => b.and(b.not(b.compare(Predicate::Le, value, best)), b.compare(Predicate::Eq, best, best)),
        false => b.compare(Predicate::Gt, value, best),
    }
}

fn value_at(b: Builder, body: Block, index: Value) -> Value {
    b.copy_block(body, &[index], &mut Mapping::default())[0]
}

fn named(scan: Op) -> Best {
    scan.region(0).argument(1).set_name("best_index");
    scan.region(0).argument(2).set_name("best");
    [scan.result(0), scan.result(1)]
}
