//! Makes a temporary in the buffer that it would be copied to, as when an array is flattened or starts a longer one.
//!
//! ```text
//! t = alloc; .. t[i] = x ..; for k in 0..n { d[k] = t[k / 3 * 3 + k % 3] }  →  .. d[i] = x ..
//! ```
//!
//! It is legal when the copy is the first read of `t` and its last use, and the first use of `d`; when it takes all of
//! `t`; and when `d` has room for that. The check that it has may come only after `t` is made. So the last two are
//! tested at run time, and the copy is still made if they do not hold.

use crate::shared::access::Footprint;
use crate::shared::integers::is_total_on_integers;
use crate::shared::loops::counts_from_zero;
use crate::shared::ranges::restart;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::Access;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Use, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Affine;
use rustc_hash::FxHashMap;

/// How many ops of arithmetic deep a size may be, to be computed earlier.
const DEPTH: usize = 8;

pub(super) fn into_destination(copying: For) -> bool {
    Relocation::of(copying).map(Relocation::apply).is_some()
}

struct Relocation {
    copying: For,
    /// The allocation of the temporary.
    source: Op,
    /// That of the destination.
    target: Op,
    /// What must move up to before the source, in order.
    raised: Vec<Op>,
}

impl Relocation {
    fn of(copying: For) -> Option<Self> {
        let [temporary, destination] = copied(copying)?;
        let is_beside = |op: &Op| op.block() == copying.block();
        let source = temporary.op().filter(|op| op.kind() == Kind::Alloc && is_beside(op))?;
        let target =
            destination.op().filter(|op| matches!(op.kind(), Kind::Alloc | Kind::Result) && is_beside(op))?;
        // One of constant size may be kept in registers.
        if source.operands().iter().all(|extent| extent.as_int().is_some()) {
            return None;
        }
        let siblings = copying.block().all_ops();
        let position = siblings.iter().position(|&op| op == *copying)?;
        let (before, after) =
            (Footprint::of_all(&siblings[..position]), Footprint::of_all(&siblings[position + 1..]));
        let is_access = |used: &Use| matches!(used.user.kind(), Kind::Load | Kind::Store);
        let is_legal = temporary.uses().iter().all(is_access)
            && before.ops_touching(temporary).iter().all(|op| op.kind() == Kind::Store)
            && after.ops_touching(temporary).is_empty()
            && before.ops_touching(destination).is_empty();
        if !is_legal {
            return None;
        }
        let mut raised = Vec::new();
        for size in target.operands().into_iter().chain([copying.range().upper]) {
            ready(size, source, &mut raised, DEPTH)?;
        }
        if source.is_before(target) {
            raised.push(target);
        }
        Some(Self { copying, source, target, raised })
    }

    fn apply(self) {
        let Self { copying, source, target, raised } = self;
        raised.into_iter().for_each(|op| op.move_before(source));
        let (b, range) = (Builder::before(source), copying.range());
        let size = elements(b, &source.operands());
        let is_whole = b.compare(Predicate::Eq, size, elements(b, &[range.upper]));
        let fits = b.compare(Predicate::Le, size, elements(b, &target.operands()));
        let is_relocated = b.and(is_whole, fits);
        let shared = b.scf_region(&[], |_, _| target.results());
        let own = b.scf_region(&[], |b, _| b.copy(source, &mut Mapping::default()).results());
        source.replace(&b.branch(is_relocated, [shared, own]).results());
        let b = Builder::before(*copying);
        restart(copying, Range { upper: b.select(is_relocated, b.int(0), range.upper), ..range }, &[]);
    }
}

/// How many elements an array of these extents has, as a double, in which the product cannot wrap.
fn elements(b: Builder, extents: &[Value]) -> Value {
    let double = |&extent: &Value| b.to_double(b.max(extent, b.int(0)));
    extents.iter().map(double).fold(b.double(1.0), |product, extent| b.mul(product, extent))
}

/// The source and the destination of a loop that only copies the first elements of one buffer to those of another.
fn copied(copying: For) -> Option<[Value; 2]> {
    let mut ops = copying.body().ops().into_iter().filter(|&op| !is_total_on_integers(op));
    let (load, store) = (ops.next()?.cast::<Access>()?, ops.next()?.cast::<Access>()?);
    let (from, to) = (load.address(), store.address());
    let is_copy = (load.kind(), store.kind(), ops.next()) == (Kind::Load, Kind::Store, None)
        && store.operand(0) == load.value()
        && counts_from_zero(copying)
        && copying.result_count() == 0
        && is_index(from.offset, copying.index())
        && is_index(to.offset, copying.index())
        && from.buffer != to.buffer;
    is_copy.then_some([from.buffer, to.buffer])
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
        if let Some(modulus) = modulus {
            add(modulus, form.coefficient(atom).wrapping_mul(-(modulus / divisor)));
        }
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
    if !matches!(op.kind(), Kind::DivSI | Kind::RemSI) {
        return None;
    }
    let by = op.operand(1).as_int().filter(|&by| by > 0)?;
    let (divisor, modulus) = digit(op.operand(0), index)?;
    let step = divisor.checked_mul(by).filter(|step| modulus.is_none_or(|m| m % step == 0))?;
    Some(if op.kind() == Kind::DivSI { (step, modulus) } else { (divisor, Some(step)) })
}

/// Lists, in order, the arithmetic that must move up for `value` to be known at `point`.
fn ready(value: Value, point: Op, raised: &mut Vec<Op>, depth: usize) -> Option<()> {
    if !value.is_visible_at(point) && !raised.contains(&value.op()?) {
        let op = value.op().filter(|&op| is_total_on_integers(op) || op.kind() == Kind::Constant)?;
        for operand in op.operands() {
            ready(operand, point, raised, depth.checked_sub(1)?)?;
        }
        raised.push(op);
    }
    Some(())
}
