//! Cuts a loop into parts, each with sums of its own, and adds those up afterwards.

use super::work;
use crate::shared::ranges::restart;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::Address;
use dsmooth_dialects::ir::{Block, Builder, Type, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Options;

/// Elements between the sums of two parts, so that they share no cache line.
const PADDING: i64 = 16;

/// The ops to clear an element of a part's own sums, and to add it in later.
const COST_OF_OWN_SUM: f64 = 8.0;

/// A buffer that the loop adds to. The first part uses it, and each other part a run in `others`.
struct Accumulator {
    shared: Value,
    length: Value,
    others: Value,
}

/// Replaces the loop, whose `work` is known, and gives the loop over its parts.
pub(super) fn split(counted: For, added_to: &[Value], work: Value, options: &Options) -> For {
    let scope = Block::new(&[], counted.location());
    let b = Builder::at_end(scope, counted.location().unnamed());
    let lengths: Vec<_> = added_to.iter().map(|&buffer| length(b, buffer)).collect();
    let iterations = work::iterations(b, counted.range());
    let most = b.min(iterations, b.int(options.threads as i64));
    let parts = count_parts(b, work, options.work_worth_threads, &lengths, most);
    let accumulator = |(&shared, length): (&Value, _)| {
        let extents = [b.sub(parts, b.int(1)), b.add(length, b.int(PADDING))];
        Accumulator { shared, length, others: b.alloc(element(shared), &extents) }
    };
    let accumulators: Vec<_> = added_to.iter().zip(lengths).map(accumulator).collect();
    let totals: Vec<_> = counted.result_types().into_iter().map(|ty| b.alloc(ty, &[parts])).collect();

    let (place, results) = (Builder::after(*counted), counted.results());
    let (initial, users): (_, Vec<_>) =
        (counted.initial(), results.iter().map(|result| result.uses()).collect());
    let over_parts = b.for_loop(b.up_to(parts), &[], |b, part, _| {
        let range = share(b, counted.range(), [part, parts], iterations);
        accumulators.iter().for_each(|accumulator| accumulator.use_own_in(counted, b, part));
        let zeros: Vec<_> = initial.iter().map(|state| b.zero(state.ty())).collect();
        restart(counted, range, &zeros);
        b.adopt(*counted);
        for (&total, &buffer) in results.iter().zip(&totals) {
            b.store(total, Address { buffer, offset: part });
        }
        Vec::new()
    });
    accumulators.iter().for_each(|accumulator| accumulator.gather(b, parts));
    let gathered = b.for_loop(b.up_to(parts), &initial, |b, offset, sums| {
        sums.iter()
            .zip(&totals)
            .map(|(&sum, &buffer)| b.add(sum, b.load(Address { buffer, offset })))
            .collect()
    });
    for (total, uses) in place.scope(scope, &gathered.results()).results().into_iter().zip(users) {
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, total));
    }
    over_parts
}

fn element(buffer: Value) -> Type {
    buffer.ty().buffer_element().expect("an accumulator is a buffer")
}

/// The number of elements that were allocated for `buffer`.
fn length(b: Builder, buffer: Value) -> Value {
    let extents = buffer.op().expect("an accumulator is allocated").operands();
    extents.into_iter().fold(b.int(1), |length, extent| b.mul(length, b.max(extent, b.int(0))))
}

/// `most`, if the work outweighs waking the threads and giving them sums of these `lengths`, and else one.
fn count_parts(b: Builder, work: Value, waking: f64, lengths: &[Value], most: Value) -> Value {
    let double = |count| b.to_double(count);
    let each = b.mul(b.double(COST_OF_OWN_SUM), double(most));
    let cost =
        lengths.iter().fold(b.double(waking), |cost, &length| b.add(cost, b.mul(each, double(length))));
    b.select(b.compare(Predicate::Ge, work, cost), b.max(most, b.int(1)), b.int(1))
}

/// One part's share of a range. The first few get an iteration more.
fn share(b: Builder, whole: Range, [part, parts]: [Value; 2], iterations: Value) -> Range {
    let (each, spare) = (b.div(iterations, parts), b.rem(iterations, parts));
    let start = |part| b.add(whole.lower, b.mul(b.add(b.mul(part, each), b.min(part, spare)), whole.step));
    Range { lower: start(part), upper: start(b.add(part, b.int(1))), step: whole.step }
}

impl Accumulator {
    /// Where the run of a part other than the first starts.
    fn run_of(&self, b: Builder, part: Value) -> Value {
        let offset = b.mul(b.max(b.sub(part, b.int(1)), b.int(0)), b.add(self.length, b.int(PADDING)));
        b.view(Address { buffer: self.others, offset })
    }

    fn use_own_in(&self, counted: For, b: Builder, part: Value) {
        let (is_first, run) = (b.compare(Predicate::Eq, part, b.int(0)), self.run_of(b, part));
        b.for_loop(b.up_to(b.select(is_first, b.int(0), self.length)), &[], |b, offset, _| {
            b.store(b.zero(element(run)), Address { buffer: run, offset });
            Vec::new()
        });
        let uses = self.shared.uses().into_iter().filter(|used| counted.encloses(used.user));
        let own = b.select(is_first, self.shared, run);
        uses.for_each(|used| used.user.set_operand(used.position, own));
    }

    fn gather(&self, b: Builder, parts: Value) {
        b.for_loop(Range { lower: b.int(1), ..b.up_to(parts) }, &[], |b, part, _| {
            let run = self.run_of(b, part);
            b.for_loop(b.up_to(self.length), &[], |b, offset, _| {
                let [total, term] = [self.shared, run].map(|buffer| Address { buffer, offset });
                b.store(b.add(b.load(total), b.load(term)), total);
                Vec::new()
            });
            Vec::new()
        });
    }
}
