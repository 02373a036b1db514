//! The IR of each builtin.

use super::{Emitter, Meaning, Result};
use crate::builtin::Builtin;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::ir::{Builder, Kind, Type, Value};

impl Emitter<'_> {
    /// Applies a builtin to all its arguments.
    pub(super) fn builtin(&mut self, b: Builder, builtin: Builtin, arguments: &[Meaning]) -> Result<Value> {
        use Meaning::Data;
        Ok(match (builtin, arguments) {
            (Builtin::Indexed(kind), &[Data(count), function]) => {
                let body = self.function_region(b, function, &[Type::i64()])?;
                b.structured(kind, &[count], &[body]).value()
            }
            (Builtin::Ifold, &[step, Data(initial), Data(count)]) => {
                let body = self.function_region(b, step, &[initial.ty(), Type::i64()])?;
                b.structured(Kind::Ifold, &[count, initial], &[body]).value()
            }
            (Builtin::While, &[test, step, Data(initial)]) => {
                let state = &[initial.ty()];
                let regions = [self.function_region(b, test, state)?, self.function_region(b, step, state)?];
                b.structured(Kind::While, &[initial], &regions).value()
            }
            (Builtin::Request(kind), [function, operands @ ..]) => {
                let operands = self.materialise_all(b, operands)?;
                self.request(b, kind, *function, &operands)?
            }
            (Builtin::Custom, &[function, rule, Data(x)]) => {
                let body = self.function_region(b, function, &[x.ty()])?;
                let rule = self.function_region(b, rule, &[x.ty(), body.yielded()[0].ty(), x.ty()])?;
                b.structured(Kind::Custom, &[x], &[body, rule]).value()
            }
            (Builtin::ByRank, &[on_vector, on_matrix, Data(array)]) => {
                let function = if array.ty().rank() == 1 { on_vector } else { on_matrix };
                self.apply_to_values(b, function, &[array])?
            }
            (Builtin::Paired(_), &[function, Data(point)]) => self.paired_derivative(b, function, point)?,
            (Builtin::Power, &[Data(base), Data(exponent)]) if base.ty().is_i64() => {
                self.call_library(b, "integerPower", &[base, exponent])?
            }
            _ => first_order(b, builtin, &self.materialise_all(b, arguments)?),
        })
    }
}

fn first_order(b: Builder, builtin: Builtin, operands: &[Value]) -> Value {
    match (builtin, operands) {
        (Builtin::Add, &[x, y]) => b.add(x, y),
        (Builtin::Subtract, &[x, y]) => b.sub(x, y),
        (Builtin::Multiply, &[x, y]) => b.mul(x, y),
        (Builtin::Divide, &[x, y]) => b.div(x, y),
        (Builtin::Remainder, &[x, y]) => b.rem(x, y),
        (Builtin::Power, &[x, y]) => b.binary(Kind::PowF, x, y),
        (Builtin::Min, &[x, y]) => b.min(x, y),
        (Builtin::Max, &[x, y]) => b.max(x, y),
        (Builtin::Reversed, &[x]) if x.ty().is_i64() => b.sub(b.int(-1), x),
        (Builtin::Negate | Builtin::Reversed, &[x]) => b.neg(x),
        (Builtin::Abs, &[x]) => b.unary(if x.ty().is_float() { Kind::AbsF } else { Kind::AbsI }, x),
        (Builtin::Compare(Predicate::Eq), &[x, y]) if x.ty().is_i1() => b.not(b.binary(Kind::XOrI, x, y)),
        (Builtin::Compare(_), &[x, y]) if x.ty().is_i1() => b.binary(Kind::XOrI, x, y),
        (Builtin::Compare(predicate), &[x, y]) => b.compare(predicate, x, y),
        (Builtin::And, &[x, y]) => b.and(x, y),
        (Builtin::Or, &[x, y]) => b.or(x, y),
        (Builtin::Not, &[x]) => b.not(x),
        (Builtin::Bitwise(kind), &[x, y]) => b.binary(kind, x, y),
        (Builtin::Complement, &[x]) => b.binary(Kind::XOrI, x, b.int(-1)),
        (Builtin::ToDouble, &[x]) if x.ty().is_i64() => b.to_double(x),
        (Builtin::ToInteger, &[x]) if x.ty().is_float() => truncate(b, x),
        (Builtin::ToDouble | Builtin::ToInteger, &[x]) => x,
        (Builtin::Math(kind), _) => b.simple(kind, operands, operands[0].ty()),
        (Builtin::Scale(guard), &[x, y]) => b.scale(x, y, guard),
        (Builtin::StopGradient, &[x]) => b.unary(Kind::StopGradient, x),
        (Builtin::Get, &[array, index]) => b.get(array, index),
        (Builtin::Length(axis), &[array]) => b.length(array, axis),
        (Builtin::Update, &[array, index, value]) => b.update(array, &[index], value),
        (Builtin::Assert, &[condition]) => {
            b.check(condition, "this assertion does not hold", &[]);
            condition
        }
        _ => unreachable!("inference gives {builtin:?} the operands that its type lists"),
    }
}

fn truncate(b: Builder, x: Value) -> Value {
    let least = i64::MIN as f64;
    let above = b.compare(Predicate::Ge, x, b.float(x.ty(), least));
    let below = b.compare(Predicate::Lt, x, b.float(x.ty(), -least));
    b.check(b.and(above, below), "`int` is applied to NaN, or to a number too large for an integer", &[]);
    b.simple(Kind::FPToSI, &[x], Type::i64())
}
