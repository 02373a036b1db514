//! Makes a temporary in the buffer that it would be copied to, as when an array is flattened or starts a longer one.
//!
//! ```text
//! t = alloc; .. t[i] = x ..; for k in 0..n { d[k] = t[k / 3 * 3 + k % 3] }  →  .. d[i] = x ..
//! ```
//!
//! It is legal when the copy is the last use of `t` and the first of `d`, and takes all of `t`. That last is tested at
//! run time, and the copy is still made if it does not hold.

use super::hoist::is_total_on_integers;
use super::ranges::restart;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::Access;
use dsmooth_dialects::ir::{Builder, Kind, Op, Type, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Affine;
use rustc_hash::FxHashMap;

pub(super) fn into_destination(copying: For) {
    _ = relocate(copying);
}

fn relocate(copying: For) -> Option<()> {
    let (range, [temporary, destination]) = (copying.range(), copied(copying)?);
    let is_beside = |op: &Op| op.block() == copying.block();
    let source = temporary.op().filter(|op| op.kind() == Kind::Alloc && is_beside(op))?;
    let target =
        destination.op().filter(|op| matches!(op.kind(), Kind::Alloc | Kind::Result) && is_beside(op))?;
    let users =
        |buffer: Value| buffer.uses().into_iter().map(|used| used.user).filter(|&it| !copying.encloses(it));
    let comes_first = |user: Op| user.ancestor_in(copying.block()).is_some_and(|it| it.is_before(*copying));
    // One of constant size may be kept in registers.
    source.operands().into_iter().find(|extent| extent.as_int().is_none())?;
    let is_legal = users(temporary).all(|user| user.kind() == Kind::Store && comes_first(user))
        && !users(destination).any(comes_first);
    let mut raised = Vec::new();
    is_legal.then_some(())?;
    target
        .operands()
        .into_iter()
        .chain([range.upper])
        .try_for_each(|size| ready(size, source, &mut raised, 8))?;
    raised
        .into_iter()
        .chain(source.is_before(target).then_some(target))
        .for_each(|op| op.move_before(source));

    // In doubles, the product cannot wrap.
    let b = Builder::before(source);
    let double = |count: Value| b.simple(Kind::SIToFP, &[b.max(count, b.int(0))], Type::f64());
    let size =
        source.operands().into_iter().map(double).fold(b.double(1.0), |size, extent| b.mul(size, extent));
    let is_whole = b.compare(Predicate::Eq, size, double(range.upper));
    let own = b.scf_region(&[], |b, _| b.copy(source, &mut Default::default()).results());
    source.replace(&b.branch(is_whole, [b.scf_region(&[], |_, _| vec![destination]), own]).results());
    let b = Builder::before(*copying);
    restart(copying, Range { upper: b.select(is_whole, b.int(0), range.upper), ..range }, &[]);
    Some(())
}

/// The source and the destination of a loop that only copies the first elements of one buffer to those of another.
fn copied(copying: For) -> Option<[Value; 2]> {
    let Range { lower, step, .. } = copying.range();
    let mut ops = copying.body().ops().into_iter().filter(|&op| !is_total_on_integers(op));
    let (load, store) = (ops.next()?.cast::<Access>()?, ops.next()?.cast::<Access>()?);
    let is_copy = (load.kind(), store.kind(), ops.next()) == (Kind::Load, Kind::Store, None)
        && store.operand(0) == load.value()
        && (lower.as_int(), step.as_int(), copying.result_count()) == (Some(0), Some(1), 0)
        && [load, store].iter().all(|it| is_index(it.address().offset, copying.index()));
    Some([load, store].map(|it| it.address().buffer)).filter(|[from, to]| is_copy && from != to)
}

/// Whether `offset` is `index`, perhaps put together again from its quotients and remainders by constants.
fn is_index(offset: Value, index: Value) -> bool {
    let (form, mut quotients) = (Affine::of(offset), FxHashMap::<i64, i64>::default());
    let mut add = |divisor: i64, times: i64| {
        let total = quotients.entry(divisor).or_default();
        *total = total.wrapping_add(times);
    };
    for atom in form.atoms() {
        let Some((divisor, modulus)) = digit(atom, index) else { return false };
        // `k % m / d = k / d - m / d * (k / m)`
        add(divisor, form.coefficient(atom));
        modulus.into_iter().for_each(|m| add(m, form.coefficient(atom).wrapping_mul(-(m / divisor))));
    }
    add(1, -1);
    let constant = form.atoms().fold(form.clone(), |rest, atom| {
        rest.plus(form.coefficient(atom).wrapping_neg(), &Affine::atom(atom))
    });
    constant.as_constant() == Some(0) && quotients.values().all(|&times| times == 0)
}

/// The `d` and any `m`, a multiple of `d`, for which `value` is `index % m / d`.
fn digit(value: Value, index: Value) -> Option<(i64, Option<i64>)> {
    let Some(op) = value.op() else { return (value == index).then_some((1, None)) };
    let by = matches!(op.kind(), Kind::DivSI | Kind::RemSI)
        .then(|| op.operand(1).as_int())?
        .filter(|&by| by > 0)?;
    let (divisor, modulus) = digit(op.operand(0), index)?;
    let step = divisor.checked_mul(by).filter(|step| modulus.is_none_or(|m| m % step == 0))?;
    Some(if op.kind() == Kind::DivSI { (step, modulus) } else { (divisor, Some(step)) })
}

/// Lists, in order, the arithmetic that must move up for `value` to be known at `point`.
fn ready(value: Value, point: Op, raised: &mut Vec<Op>, depth: usize) -> Option<()> {
    if !value.is_visible_at(point) && !raised.contains(&value.op()?) {
        let op = value.op().filter(|&op| is_total_on_integers(op) || op.kind() == Kind::Constant)?;
        op.operands()
            .into_iter()
            .try_for_each(|operand| ready(operand, point, raised, depth.checked_sub(1)?))?;
        raised.push(op);
    }
    Some(())
}
