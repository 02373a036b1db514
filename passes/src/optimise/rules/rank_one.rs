//! The cotangent of a matrix that a recurrence multiplies by gets an outer product at each step. That reads and writes
//! the whole matrix for two operations on each element, where a product of matrices does many.

use super::rule;
use crate::analysis::condition::positive;
use crate::analysis::shape::Extent;
use crate::analysis::slice::Slice;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Guard, Ifold, Scale, Write};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};

/// How many steps make one product.
const BLOCK: i64 = 32;

/// A matrix with a constant side of at most this stays in registers, or nearly.
const SHORT: i64 = 8;

/// `for j < m: for k < n: s[j][k] += x j * y k`, directly in the body of `steps`.
struct Update {
    steps: Ifold,
    /// The position of `s` among the states of `steps`.
    state: usize,
    /// Over `j`, and over `k`.
    loops: [Ifold; 2],
    /// `x` and `y`.
    factors: [Value; 2],
    guard: Guard,
}

rule!(RANK_ONE_UPDATES, "rank-one-updates", [Accumulate], rank_one_updates);
/// ```text
/// for t:                                 for t:
///   for j, k: s[j][k] += x j * y k   →     a[t % 32] = x; b[t % 32] = y
///                                          after each 32 steps, and the last: s += aᵀ b
/// ```
/// where the steps form a recurrence, and only add to `s`.
fn rank_one_updates(op: Op) -> Option<Rewritten> {
    let update = Update::of(op.cast()?)?;
    let (steps, body) = (update.steps, update.steps.body());
    let b = Builder::before(steps.op());
    // No factor is read unless all three loops make an iteration.
    let runs = [steps, update.loops[0], update.loops[1]].map(|it| positive(b, it.count()));
    let runs = b.and(b.and(runs[0], runs[1]), runs[2]);
    let lengths = update.loops.map(|it| b.select(runs, it.count(), b.int(0)));
    let zero = b.zero(update.factors[0].ty());
    let blanks = lengths
        .map(|length| b.build(b.int(BLOCK), |b, _| b.build(length, |_, _| zero).unchecked()).unchecked());

    let before_nest = Builder::before(update.loops[0].op());
    let vectors = [0, 1].map(|side| update.vector(before_nest, side, lengths[side]));
    op.replace(&[op.operand(0)]);
    body.terminator().set_operands(&[&body.yielded()[..], &vectors].concat());
    let count = steps.result_count();
    let blocked = b.ifold(steps.count(), &[&steps.initial()[..], &blanks].concat(), |b, states, step| {
        let mut next = b.move_block(body, &[&states[..count], &[step]].concat());
        let row = b.rem(step, b.int(BLOCK)).unchecked();
        for at in count..count + 2 {
            next[at] = b.update(states[at], &[row], next[at]).unchecked();
        }
        let (rows, matrix) = (b.add(row, b.int(1)), next[update.state]);
        let is_last = b.compare(Predicate::Eq, b.add(step, b.int(1)), steps.count());
        let is_due = b.or(b.compare(Predicate::Eq, rows, b.int(BLOCK)), is_last);
        let add =
            |b| vec![add_product(b, matrix, [next[count], next[count + 1]], lengths, rows, update.guard)];
        next[update.state] = b.if_else(is_due, add, |_| vec![matrix]).value();
        next
    });
    Some(steps.replace(&blocked.results()[..count]))
}

impl Update {
    fn of(write: Write) -> Option<Self> {
        let columns: Ifold = write.parent()?.cast()?;
        let rows: Ifold = columns.parent()?.cast()?;
        let (steps, loops): (Ifold, _) = (rows.parent()?.cast()?, [rows, columns]);
        if write.is_as_written() || write.indices() != [rows.index(), columns.index()] || rows.may_fail() {
            return None;
        }
        if loops
            .iter()
            .any(|it| it.count().is_inside(steps.op()) || Extent::count(it.count()).is_at_most(SHORT))
        {
            return None;
        }
        let product: Scale = write.written().def()?;
        let state = (0..steps.result_count())
            .find(|&at| only_adds(steps, at).is_some_and(|all| all.contains(&write)))?;

        // Each factor follows one of the two indices, and nothing that the nest changes.
        let follows_only = |factor: Value, other: Ifold| {
            let slice = Slice::of(rows.op(), &[factor]);
            !slice.needs(other.index()) && loops.iter().all(|it| !slice.needs_any(&it.states()))
        };
        let (left, right) = (product.left(), product.right());
        let orders = [([left, right], true), ([right, left], product.guard() != Guard::Left)];
        let fits = |&([x, y], is_legal): &([Value; 2], bool)| {
            is_legal && follows_only(x, columns) && follows_only(y, rows)
        };
        let (factors, _) = orders.into_iter().find(fits)?;
        // Steps that are independent are a product already, which is better made whole.
        if !Slice::of(steps.op(), &factors).needs_any(&steps.states()) {
            return None;
        }
        Some(Self { steps, state, loops, factors, guard: product.guard() })
    }

    /// The values of one factor, at each index of its loop.
    fn vector(&self, b: Builder, side: usize, length: Value) -> Value {
        let slice = Slice::of(self.loops[0].op(), &[self.factors[side]]);
        let vector = b.build(length, |b, index| {
            let mut mapping = Mapping::of(&[self.loops[side].index()], &[index]);
            self.loops.iter().for_each(|it| slice.copy_ops(b, it.body(), &mut mapping));
            mapping.get(self.factors[side])
        });
        vector.unchecked()
    }
}

/// The additions to a state in one iteration, in inner loops too, if nothing else is done with it.
fn only_adds(ifold: Ifold, state: usize) -> Option<Vec<Write>> {
    let (mut array, mut writes) = (ifold.body().terminator().operand(state), Vec::new());
    while array != ifold.body().argument(state) {
        let op = array.op().filter(|op| op.block() == ifold.body() && array.is_used_once())?;
        array = match op.kind() {
            Kind::Accumulate => {
                writes.push(op.cast()?);
                op.operand(0)
            }
            _ => {
                writes.extend(only_adds(op.cast()?, array.position())?);
                op.operand(array.position() + 1)
            }
        };
    }
    array.is_used_once().then_some(writes)
}

/// `matrix + aᵀ b`, for the first `rows` of `a` and `b`.
fn add_product(
    b: Builder,
    matrix: Value,
    blocks: [Value; 2],
    lengths: [Value; 2],
    rows: Value,
    guard: Guard,
) -> Value {
    let read = |b: Builder, block, row, column| b.get(b.get(block, row).unchecked(), column).unchecked();
    let each_row = b.ifold(lengths[0], &[matrix], |b, matrix, j| {
        let each_column = b.ifold(lengths[1], matrix, |b, matrix, k| {
            let total =
                b.sum(rows, |b, t| b.scale(read(b, blocks[0], t, j), read(b, blocks[1], t, k), guard));
            vec![b.accumulate(matrix[0], &[j, k], total).unchecked()]
        });
        each_column.results()
    });
    each_row.value()
}
