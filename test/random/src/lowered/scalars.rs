//! Values, and the ops on scalars.

use super::Violation;
use super::memory::Pointer;
use dsmooth_api::data::{Elements, Scalar, Tensor};
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::fsmooth::{Guard, Scale};
use dsmooth_dialects::interpreter::Interpreter;
use dsmooth_dialects::ir::{self, Block, Builder, Kind, NewOp, Op, OwnedModule, types_of};

/// The module has been verified, so each value is of the kind that its user takes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Value {
    Double(f64),
    /// A truth value is 0 or 1.
    Integer(i64),
    Buffer(Pointer),
}

impl Value {
    pub(super) fn of_constant(constant: ir::Value) -> Option<Self> {
        let integer = constant.as_int().or(constant.as_bool().map(i64::from));
        integer.map(Self::Integer).or(constant.as_double().map(Self::Double))
    }

    pub(super) fn double(self) -> f64 {
        let Self::Double(double) = self else { unreachable!("{self:?} is not a double") };
        double
    }

    pub(super) fn integer(self) -> i64 {
        let Self::Integer(integer) = self else { unreachable!("{self:?} is not an integer") };
        integer
    }

    pub(super) fn is_true(self) -> bool {
        self.integer() != 0
    }

    pub(super) fn pointer(self) -> Pointer {
        let Self::Buffer(pointer) = self else { unreachable!("{self:?} is not a buffer") };
        pointer
    }
}

pub(super) fn elements_of(tensor: &Tensor) -> Vec<Value> {
    match &tensor.elements {
        Elements::Double(all) => all.iter().map(|&it| Value::Double(it)).collect(),
        Elements::Index(all) => all.iter().map(|&it| Value::Integer(it)).collect(),
        Elements::Bool(all) => all.iter().map(|&it| Value::Integer(it.into())).collect(),
    }
}

pub(super) fn tensor(scalar: Scalar, shape: Vec<usize>, values: &[Value]) -> Tensor {
    let elements = match scalar {
        Scalar::Double => Elements::Double(values.iter().map(|it| it.double()).collect()),
        Scalar::Index => Elements::Index(values.iter().map(|it| it.integer()).collect()),
        Scalar::Bool => Elements::Bool(values.iter().map(|it| it.is_true()).collect()),
    };
    Tensor { shape, elements }
}

/// An op with one result, which touches no memory.
pub(super) enum Operation {
    Select,
    Compare(Predicate),
    Scale(Guard),
    OnDoubles(fn(f64, f64) -> f64),
    OnIntegers(fn(i64, i64) -> i64),
    Division(fn(i64, i64) -> i64),
    /// Any rarer op is left to the reference interpreter, as a function of operands of these types.
    Referred(Box<Interpreter>, Vec<Scalar>),
}

impl Operation {
    pub(super) fn of(op: Op) -> Option<Self> {
        Some(match op.kind() {
            Kind::Select => Self::Select,
            Kind::CmpI | Kind::CmpF => Self::Compare(op.cast::<Compare>()?.predicate()?),
            Kind::Scale => Self::Scale(op.cast::<Scale>()?.guard()),
            Kind::AddF => Self::OnDoubles(|a, b| a + b),
            Kind::SubF => Self::OnDoubles(|a, b| a - b),
            Kind::MulF => Self::OnDoubles(|a, b| a * b),
            Kind::DivF => Self::OnDoubles(|a, b| a / b),
            Kind::AddI => Self::OnIntegers(i64::wrapping_add),
            Kind::SubI => Self::OnIntegers(i64::wrapping_sub),
            Kind::MulI => Self::OnIntegers(i64::wrapping_mul),
            Kind::MinSI => Self::OnIntegers(i64::min),
            Kind::MaxSI => Self::OnIntegers(i64::max),
            Kind::AndI => Self::OnIntegers(|a, b| a & b),
            Kind::OrI => Self::OnIntegers(|a, b| a | b),
            Kind::XOrI => Self::OnIntegers(|a, b| a ^ b),
            Kind::ShLI => Self::OnIntegers(|a, b| a.wrapping_shl(b as u32)),
            Kind::ShRSI => Self::OnIntegers(|a, b| a.wrapping_shr(b as u32)),
            Kind::DivSI => Self::Division(i64::wrapping_div),
            Kind::RemSI => Self::Division(i64::wrapping_rem),
            _ => Self::referred(op)?,
        })
    }

    fn referred(op: Op) -> Option<Self> {
        let types = types_of(&op.operands());
        let scalars = types.iter().map(|ty| ty.scalar()).collect::<Option<_>>()?;
        if op.has_regions() || op.result_count() != 1 {
            return None;
        }
        let (module, body) = (OwnedModule::new(op.location()), Block::new(&types, op.location()));
        let b = Builder::at_end(body, op.location());
        let new = NewOp { operands: &body.arguments(), results: &op.result_types(), ..NewOp::default() };
        b.return_values(&b.create_like(op, new).results());
        module.add_function("op", body, op.location());
        Some(Self::Referred(Box::new(Interpreter::new(*module, "op").ok()?), scalars))
    }

    /// Its result, where `operand` gives each operand by its position.
    pub(super) fn apply(&self, operand: impl Fn(usize) -> Value) -> Result<Value, Violation> {
        Ok(match self {
            Self::Select => operand(if operand(0).is_true() { 1 } else { 2 }),
            Self::Compare(predicate) => Value::Integer(compare(*predicate, operand(0), operand(1)).into()),
            Self::Scale(guard) => Value::Double(scale(*guard, operand(0).double(), operand(1).double())),
            Self::OnDoubles(apply) => Value::Double(apply(operand(0).double(), operand(1).double())),
            Self::Division(_) if operand(1).integer() == 0 => return Err(Violation::DivisionByZero),
            Self::OnIntegers(apply) | Self::Division(apply) => {
                Value::Integer(apply(operand(0).integer(), operand(1).integer()))
            }
            Self::Referred(interpreter, scalars) => {
                let argument = |at: usize| tensor(scalars[at], Vec::new(), &[operand(at)]);
                let arguments: Vec<_> = (0..scalars.len()).map(argument).collect();
                let run = interpreter.run(&arguments.iter().map(Tensor::view).collect::<Vec<_>>());
                elements_of(&run.map_err(|error| Violation::Unsupported(error.message))?.results[0])[0]
            }
        })
    }
}

fn scale(guard: Guard, left: f64, right: f64) -> f64 {
    match guard {
        Guard::Left | Guard::Both if left == 0.0 => 0.0,
        Guard::Both if right == 0.0 => 0.0,
        _ => left * right,
    }
}

fn compare(predicate: Predicate, left: Value, right: Value) -> bool {
    use Predicate::{Above, Below, Eq, Ge, Gt, Le, Lt, Ne, NotAbove, NotBelow};
    let order = match (predicate, left) {
        (_, Value::Double(left)) => left.partial_cmp(&right.double()),
        (Below | NotBelow | Above | NotAbove, _) => {
            left.integer().cast_unsigned().partial_cmp(&right.integer().cast_unsigned())
        }
        _ => left.integer().partial_cmp(&right.integer()),
    };
    let Some(order) = order else { return predicate == Ne };
    match predicate {
        Eq => order.is_eq(),
        Ne => order.is_ne(),
        Lt | Below => order.is_lt(),
        Le | NotAbove => order.is_le(),
        Gt | Above => order.is_gt(),
        Ge | NotBelow => order.is_ge(),
    }
}

/// The order of `argmax`, in which a NaN is greater than every number.
pub(super) fn exceeds(value: Value, best: Value) -> bool {
    let is_nan = |it| compare(Predicate::Ne, it, it);
    compare(Predicate::Gt, value, best) || is_nan(value) && !is_nan(best)
}
