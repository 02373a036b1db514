//! Runs a loop over a flattened array as a nest, so that no iteration divides.
//!
//! ```text
//! for k in 0..n { f (k / c) (k % c) }  →  for q in 0..n/c { for r in 0..c { f q r } };  for k in n/c*c..n { .. }
//! ```
//!
//! Iterations keep their order, so this is legal for any loop. If `c` is not positive, the nest makes no iteration.

use crate::shared::loops::{counts_from_zero, has_at_most, has_loop};
use crate::shared::ranges::restart;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::{For, Range};

const MAX_OPS: usize = 150;

/// A larger loop is taken only if this few columns can stand side by side, to share what depends on the row alone.
const MAX_UNROLLED: i64 = 4;
const MAX_UNROLLED_OPS: usize = 800;

pub(super) fn nest(flat: For) -> bool {
    let range = flat.range();
    if !counts_from_zero(flat) {
        return false;
    }
    let Some(width) = divisor(flat) else { return false };
    let is_small = has_at_most(*flat, MAX_OPS) && !has_loop(*flat);
    let can_unroll =
        |width: i64| width <= MAX_UNROLLED && has_at_most(*flat, MAX_UNROLLED_OPS / width as usize);
    let unrolled = match width.as_int() {
        _ if is_small => None,
        Some(width) if can_unroll(width) => Some(width),
        _ => return false,
    };
    let (b, mut inner) = (Builder::before(*flat), None);
    let count = b.select(b.compare(Predicate::Gt, width, b.int(0)), b.max(range.upper, b.int(0)), b.int(0));
    let rows = b.div(count, b.max(width, b.int(1))).unchecked();
    let outer = b.for_loop(b.up_to(rows), &flat.initial(), |b, row, states| {
        let iteration = |b: Builder, column, states: &[Value]| {
            let index = b.add(b.mul(row, width), column);
            let yielded = b.copy_block(flat.body(), &[&[index], states].concat(), &mut Mapping::default());
            let solved = divisions(index).filter_map(|op| Some((op.value(), solve(op, width, row, column)?)));
            let solved: Vec<_> = solved.collect();
            solved.iter().for_each(|&(old, new)| old.replace_uses(new));
            let (old, new): (Vec<_>, Vec<_>) = solved.into_iter().unzip();
            Mapping::of(&old, &new).get_all(&yielded)
        };
        match unrolled {
            Some(width) => {
                (0..width).fold(states.to_vec(), |states, column| iteration(b, b.int(column), &states))
            }
            None => inner.insert(b.for_loop(b.up_to(width), states, iteration)).results(),
        }
    });
    for (name, mark) in flat.attributes() {
        inner.into_iter().chain([outer]).for_each(|it| it.set_attribute(&name, mark));
    }
    restart(flat, Range { lower: b.mul(rows, width), ..range }, &outer.results());
    // The columns may be flattened in turn.
    if let Some(inner) = inner {
        nest(inner);
    }
    true
}

/// The quotients and remainders of `index`.
fn divisions(index: Value) -> impl Iterator<Item = Op> {
    let dividing = index.uses().into_iter().filter(|used| used.position == 0).map(|used| used.user);
    dividing.filter(|op| matches!(op.kind(), Kind::DivSI | Kind::RemSI) && op.is_used())
}

/// What the index is divided by, the largest if there are several constants.
fn divisor(flat: For) -> Option<Value> {
    let divisors = divisions(flat.index()).filter(|op| op.kind() == Kind::DivSI).map(|op| op.operand(1));
    let is_useful = |it: &Value| it.as_int().map_or(!it.is_inside(*flat), |constant| constant > 1);
    divisors.filter(is_useful).max_by_key(|it| it.as_int()).filter(|it| !it.is_inside(*flat))
}

/// What a division of `row * width + column` comes to, if that is simpler.
fn solve(division: Op, width: Value, row: Value, column: Value) -> Option<Value> {
    let (b, by, is_quotient) =
        (Builder::before(division), division.operand(1), division.kind() == Kind::DivSI);
    if by == width {
        return Some(if is_quotient { row } else { column });
    }
    let (whole, part) = (width.as_int()?, by.as_int().filter(|&part| part > 0)?);
    if whole % part != 0 {
        return None;
    }
    let within = b.binary(division.kind(), column, by).unchecked();
    Some(if is_quotient { b.add(b.mul(row, b.int(whole / part)), within) } else { within })
}
