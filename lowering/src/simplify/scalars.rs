//! Scalar ops that machines lack, or that would trap or be slow, in terms of plain ones.

use crate::shared::products::guarded_product;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Guard, Scale};
use dsmooth_dialects::ir::{Builder, Kind, Op, Value};
use dsmooth_passes::{FloatMode, Options};

/// Up to here a product of equal factors stays within the error of a vector `pow`.
const MAX_EXPONENT: f64 = 6.0;

pub(super) fn expand(op: Op, mode: FloatMode) {
    let expansion = match op.kind() {
        Kind::Scale => op.cast().map(|scale| guarded_product(scale, mode)),
        Kind::DivSI | Kind::RemSI => total_division(op),
        Kind::ShLI | Kind::ShRSI => total_shift(op),
        Kind::PowF if mode != FloatMode::Strict => small_power(op),
        _ => None,
    };
    if let Some(value) = expansion {
        op.replace(&[value]);
    }
}

/// Whether `op` is the product of a derivative, which may first be tried without its guards.
pub(super) fn may_be_guessed(op: Op, options: &Options) -> bool {
    op.cast().map(Scale::guard) == Some(Guard::Both)
        && options.optimise
        && options.float_mode != FloatMode::Fast
}

/// `n / d = if d = -1 || d = 0 then n * d else n / d`, and `n % d = 0` there.
///
/// So the least integer over -1 wraps. Zero has been checked for, except in a slice that computes sizes.
fn total_division(op: Op) -> Option<Value> {
    let (b, dividend, divisor) = (Builder::before(op), op.operand(0), op.operand(1));
    if divisor.as_int().is_some_and(|known| known != 0 && known != -1) {
        return None;
    }
    let is = |value| b.compare(Predicate::Eq, divisor, b.int(value));
    let may_trap = b.or(is(-1), is(0));
    let safe = b.binary(op.kind(), dividend, b.select(may_trap, b.int(1), divisor));
    Some(if op.kind() == Kind::RemSI { safe } else { b.select(may_trap, b.mul(dividend, divisor), safe) })
}

/// `x <<< n = x <<< (n &&& 63)`, and so for `>>>`. LLVM and C leave a shift by any other count undefined.
fn total_shift(op: Op) -> Option<Value> {
    let (b, count) = (Builder::before(op), op.operand(1));
    let count = match count.as_int() {
        Some(0..64) => return None,
        Some(known) => b.int(known & 63),
        None => b.and(count, b.int(63)),
    };
    Some(b.binary(op.kind(), op.operand(0), count))
}

/// `x ** n = x * ... * x` for a small whole `n`, `x ** -1 = 1 / x`, and `x ** 0.5 = sqrt x` but at -0 and -∞
fn small_power(op: Op) -> Option<Value> {
    let (b, base) = (Builder::before(op), op.operand(0));
    let number = |number| b.float(base.ty(), number);
    match op.operand(1).as_double()? {
        -1.0 => Some(b.div(number(1.0), base)),
        0.5 => {
            let is_lowest = b.compare(Predicate::Eq, base, number(f64::NEG_INFINITY));
            Some(b.select(is_lowest, number(f64::INFINITY), b.unary(Kind::AbsF, b.unary(Kind::Sqrt, base))))
        }
        n if n.fract() == 0.0 && (1.0..=MAX_EXPONENT).contains(&n) => Some(power(b, base, n as u32)),
        _ => None,
    }
}

fn power(b: Builder, base: Value, exponent: u32) -> Value {
    match exponent {
        1 => base,
        _ if exponent % 2 == 1 => b.mul(power(b, base, exponent - 1), base),
        _ => {
            let root = power(b, base, exponent / 2);
            b.mul(root, root)
        }
    }
}
