//! `argmax` as loops.
//!
//! The plain scan carries the best index from trip to trip, which no vectoriser takes. But the best seldom
//! changes, and *whether* a run of values holds a better one is a sum:
//!
//! ```text
//! for each block of the range:
//!     if count (i in block) (not (f i <= best)) > 0:      vectorised
//!         scan the block                                  rare, unless the values keep rising
//! ```
//!
//! That evaluates some values twice, so it is for bodies with no loop, call or check.

use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::Range;

const BLOCK: i64 = 64;

/// The index of the greatest value so far, and that value.
type Best = [Value; 2];

pub(super) fn expand(op: Op, vectorise: bool) {
    let argmax: Loop = op.cast().expect("an argmax is a loop");
    let (b, body, count) = (Builder::before(op), argmax.body(), argmax.count());
    let is_double = body.yielded()[0].ty().is_f64();
    let start = [b.int(0), if is_double { b.double(f64::NEG_INFINITY) } else { b.int(i64::MIN) }];
    let is_plain = |op: Op| !op.has_regions() && !matches!(op.kind(), Kind::Check | Kind::Call | Kind::Alloc);
    let is_long = count.as_int().is_none_or(|count| count > BLOCK);
    let [index, _] = match vectorise && is_long && body.ops().into_iter().all(is_plain) {
        true => scan_by_blocks(b, body, count, start),
        false => scan(b, body, b.up_to(count), start),
    };
    op.replace(&[index]);
}

fn scan_by_blocks(b: Builder, body: Block, count: Value, start: Best) -> Best {
    let blocks = Range { step: b.int(BLOCK), ..b.up_to(count) };
    let outer = b.for_loop(blocks, &start, |b, first, states| {
        let best = [states[0], states[1]];
        let upper = b.add(first, b.min(b.sub(count, first), b.int(BLOCK)));
        let block = Range { lower: first, upper, step: b.int(1) };
        let rivals = b.for_loop(block, &[b.int(0)], |b, index, rivals| {
            let is_no_rival = b.compare(Predicate::Le, value_at(b, body, index), best[1]);
            vec![b.add(rivals[0], b.select(is_no_rival, b.int(0), b.int(1)))]
        });
        let rescan = b.scf_region(&[], |b, _| scan(b, body, block, best).to_vec());
        let skip = b.scf_region(&[], |_, _| best.to_vec());
        b.branch(b.compare(Predicate::Gt, rivals.value(), b.int(0)), [rescan, skip]).results()
    });
    named(*outer)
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
