//! The ops on scalars.

use super::dual::{Binary, Number, is_allowed};
use super::program::{Detail, Instruction, Outcome};
use super::tangents;
use super::value::Value;
use crate::arith::Predicate;
use crate::ir::Kind;

pub(super) fn unary(instruction: &Instruction, operand: &Value) -> Outcome<Value> {
    Ok(match instruction.kind {
        Kind::SIToFP => Value::Double((operand.integer() as f64).into()),
        Kind::FPToSI => {
            operand.double().enter_nonlinear(instruction)?;
            // Saturates, and takes NaN to zero.
            Value::Integer(operand.double().real() as i64)
        }
        Kind::AbsI => Value::Integer(operand.integer().wrapping_abs()),
        _ => Value::Double(tangents::unary(instruction, operand.double())?),
    })
}

pub(super) fn binary(instruction: &Instruction, left: &Value, right: &Value) -> Outcome<Value> {
    match left {
        Value::Double(left) => on_doubles(instruction, left, right.double()),
        _ => on_integers(instruction, left.integer(), right.integer()),
    }
}

fn on_doubles(instruction: &Instruction, left: &Number, right: &Number) -> Outcome<Value> {
    let function = match (instruction.kind, &instruction.detail) {
        (_, &Detail::Compare(predicate)) => {
            let compared = |x, other| tangents::compared(instruction, predicate, x, other);
            return Ok(compare(predicate, compared(left, right)?, compared(right, left)?).into());
        }
        (_, &Detail::Scale(guard)) => Binary::Scale(guard),
        (Kind::AddF, _) => Binary::Add,
        (Kind::SubF, _) => Binary::Sub,
        (Kind::MulF, _) => Binary::Mul,
        (Kind::DivF, _) => Binary::Div,
        (Kind::RemF, _) => Binary::Rem,
        (Kind::PowF, _) => Binary::Pow,
        (Kind::Atan2, _) => Binary::Atan2,
        (Kind::MinimumF, _) => Binary::Min,
        (Kind::MaximumF, _) => Binary::Max,
        (kind, _) => unreachable!("{} is not a function of two doubles", kind.name()),
    };
    if !is_allowed(function, left, right) {
        left.enter_nonlinear(instruction)?;
        right.enter_nonlinear(instruction)?;
    }
    Ok(Value::Double(left.binary(function, right)))
}

fn on_integers(instruction: &Instruction, left: i64, right: i64) -> Outcome<Value> {
    use Predicate::{Above, Below, NotAbove, NotBelow};
    Ok(Value::Integer(match (instruction.kind, &instruction.detail) {
        (_, &Detail::Compare(unsigned @ (Below | NotBelow | Above | NotAbove))) => {
            compare(unsigned, left.cast_unsigned(), right.cast_unsigned()).into()
        }
        (_, &Detail::Compare(predicate)) => compare(predicate, left, right).into(),
        (Kind::DivSI | Kind::RemSI, _) if right == 0 => {
            return Err(instruction.failed_check(format!("integer division of {left} by zero")));
        }
        (Kind::AddI, _) => left.wrapping_add(right),
        (Kind::SubI, _) => left.wrapping_sub(right),
        (Kind::MulI, _) => left.wrapping_mul(right),
        (Kind::DivSI, _) => left.wrapping_div(right),
        (Kind::RemSI, _) => left.wrapping_rem(right),
        (Kind::MinSI, _) => left.min(right),
        (Kind::MaxSI, _) => left.max(right),
        (Kind::AndI, _) => left & right,
        (Kind::OrI, _) => left | right,
        (Kind::XOrI, _) => left ^ right,
        (Kind::ShLI, _) => left << right.rem_euclid(64),
        (Kind::ShRSI, _) => left >> right.rem_euclid(64),
        (kind, _) => unreachable!("{} is not a function of two integers", kind.name()),
    }))
}

fn compare<T: PartialOrd>(predicate: Predicate, left: T, right: T) -> bool {
    match predicate {
        Predicate::Eq => left == right,
        Predicate::Ne => left != right,
        Predicate::Lt | Predicate::Below => left < right,
        Predicate::Le | Predicate::NotAbove => left <= right,
        Predicate::Gt | Predicate::Above => left > right,
        Predicate::Ge | Predicate::NotBelow => left >= right,
    }
}

/// The sum of two doubles or two integers.
pub(super) fn add(left: &Value, right: &Value) -> Value {
    match left {
        Value::Double(left) => Value::Double(left + right.double()),
        _ => Value::Integer(left.integer().wrapping_add(right.integer())),
    }
}

/// The order of `argmax`, in which a NaN is greater than every number.
pub(super) fn exceeds(value: &Value, best: &Value) -> bool {
    let Value::Double(value) = value else { return value.integer() > best.integer() };
    let (value, best) = (value.real(), best.double().real());
    value > best || (value.is_nan() && !best.is_nan())
}
