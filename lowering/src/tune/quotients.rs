//! Runs a loop over a flattened array as a nest, so that no iteration divides.
//!
//! ```text
//! for k in 0..n { f (k / c) (k % c) }  →  for q in 0..n/c { for r in 0..c { f q r } };  for k in n/c*c..n { .. }
//! ```
//!
//! A division by a multiple of `c` becomes one of `q` by a constant. Iterations keep their order, so this is legal for any
//! loop. If `c` is not positive, the nest makes no iteration.

use crate::shared::loops::{counts_from_zero, has_at_most, has_loop};
use crate::shared::ranges::restart;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Affine;

const MAX_OPS: usize = 150;

/// A larger loop is taken only if this few columns can stand side by side, to share what depends on the row alone.
const MAX_UNROLLED: i64 = 4;
const MAX_UNROLLED_OPS: usize = 800;

/// So small a multiple of a width that some iteration reaches cannot wrap.
const MAX_MULTIPLE: i64 = 8;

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

/// What the index is divided by: a variable of which another divisor is a multiple, or else the largest constant.
fn divisor(flat: For) -> Option<Value> {
    let all: Vec<_> = divisions(flat.index()).map(|op| op.operand(1)).collect();
    let has_multiple = |&unit: &Value| all.iter().any(|&other| multiple_of(unit, other).is_some());
    if let Some(unit) = all.iter().copied().filter(|it| !it.is_inside(*flat)).find(has_multiple) {
        return Some(unit);
    }
    let divisors = divisions(flat.index()).filter(|op| op.kind() == Kind::DivSI).map(|op| op.operand(1));
    let is_useful = |it: &Value| it.as_int().map_or(!it.is_inside(*flat), |constant| constant > 1);
    divisors.filter(is_useful).max_by_key(|it| it.as_int()).filter(|it| !it.is_inside(*flat))
}

/// The small constant by which `multiple` exceeds `unit`, which is a variable.
fn multiple_of(unit: Value, multiple: Value) -> Option<i64> {
    let (unit_form, form) = (Affine::of(unit), Affine::of(multiple));
    (2..=MAX_MULTIPLE)
        .find(|&times| unit.as_int().is_none() && form == Affine::constant(0).plus(times, &unit_form))
}

/// What a division of `row * width + column` comes to, if that is simpler.
fn solve(division: Op, width: Value, row: Value, column: Value) -> Option<Value> {
    let (b, by, is_quotient) =
        (Builder::before(division), division.operand(1), division.kind() == Kind::DivSI);
    if by == width {
        return Some(if is_quotient { row } else { column });
    }
    if let Some(times) = multiple_of(width, by) {
        let of_row = b.binary(division.kind(), row, b.int(times)).unchecked();
        return Some(if is_quotient { of_row } else { b.add(b.mul(of_row, width), column) });
    }
    let (whole, part) = (width.as_int()?, by.as_int().filter(|&part| part > 0)?);
    if whole % part != 0 {
        return None;
    }
    let within = b.binary(division.kind(), column, by).unchecked();
    Some(if is_quotient { b.add(b.mul(row, b.int(whole / part)), within) } else { within })
}
