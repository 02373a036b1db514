//! Scalars: views and builders for upstream's `arith` and `math`.

use crate::ir::{Attribute, Builder, FastMathFlags, Kind, NewOp, Op, Type, Value};
use crate::view;

/// How two numbers are compared. With a NaN, only `Ne` holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    /// `=`
    Eq,
    /// `<>`
    Ne,
    /// `<`
    Lt,
    /// `<=`
    Le,
    /// `>`
    Gt,
    /// `>=`
    Ge,
    /// Unsigned `<`, on integers. Where the right side is not negative, `0 <= left < right`.
    Below,
    /// Unsigned `>=`, on integers: the negation of `Below`.
    NotBelow,
    /// `Below` with its sides swapped, which upstream's folder makes when the left one is constant.
    Above,
    /// The negation of `Above`.
    NotAbove,
}

impl Predicate {
    /// MLIR's numbers for each predicate, in `arith.cmpi` and in `arith.cmpf`.
    const CODES: [(Self, i64, Option<i64>); 10] = [
        (Self::Eq, 0, Some(1)),
        (Self::Ne, 1, Some(13)),
        (Self::Lt, 2, Some(4)),
        (Self::Le, 3, Some(5)),
        (Self::Gt, 4, Some(2)),
        (Self::Ge, 5, Some(3)),
        (Self::Below, 6, None),
        (Self::NotBelow, 9, None),
        (Self::Above, 8, None),
        (Self::NotAbove, 7, None),
    ];

    /// What holds of two integers exactly when this does not.
    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Ge,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
            Self::Below => Self::NotBelow,
            Self::NotBelow => Self::Below,
            Self::Above => Self::NotAbove,
            Self::NotAbove => Self::Above,
        }
    }
}

view! {
    /// A comparison of integers or of doubles.
    Compare: Kind::CmpI | Kind::CmpF
}

impl Compare {
    /// Its predicate, unless it is one that the language cannot write.
    pub fn predicate(self) -> Option<Predicate> {
        let code = self.attribute("predicate")?.as_integer()?;
        let on_integers = self.kind() == Kind::CmpI;
        let matching =
            |entry: &(_, i64, Option<i64>)| Some(code) == if on_integers { Some(entry.1) } else { entry.2 };
        Predicate::CODES.into_iter().find(matching).map(|entry| entry.0)
    }
}

/// What the optimiser may assume of a floating-point op.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FastMath {
    /// It is on tangents: it may be regrouped, and the sign of a zero does not matter.
    Tangent,
    /// That, and that no value is NaN or infinite.
    Fast,
}

impl FastMath {
    /// The value of the `fastmath` attribute.
    pub fn attribute(self) -> Attribute {
        thread_local! {
            static FLAGS: [Attribute; 2] = [
                (FastMathFlags::REASSOCIATE | FastMathFlags::NO_SIGNED_ZEROS).for_arith(),
                FastMathFlags::ALL.for_arith(),
            ];
        }
        FLAGS.with(|flags| flags[self as usize])
    }
}

impl Op {
    /// What its `fastmath` flags allow, if they allow at least regrouping.
    pub fn fast_math(self) -> Option<FastMath> {
        let flags = self.attribute("fastmath")?;
        [FastMath::Tangent, FastMath::Fast].into_iter().find(|level| level.attribute() == flags)
    }

    /// Takes away its `fastmath` flags.
    pub fn clear_fast_math(self) {
        self.remove_attribute("fastmath");
    }
}

impl Value {
    fn constant(self) -> Option<Attribute> {
        self.op().filter(|op| op.kind() == Kind::Constant)?.attribute("value")
    }

    /// The operands of the op that defines it, if that is of this kind and has `N` of them.
    pub fn operands_of<const N: usize>(self, kind: Kind) -> Option<[Self; N]> {
        let op = self.op().filter(|op| op.kind() == kind && op.operand_count() == N)?;
        Some(std::array::from_fn(|position| op.operand(position)))
    }

    /// Its value, if it is a constant double.
    pub fn as_double(self) -> Option<f64> {
        self.constant()?.as_double()
    }

    /// Its value, if it is a constant integer other than a truth value.
    pub fn as_int(self) -> Option<i64> {
        let integer = self.constant()?.as_integer()?;
        if self.ty().is_i1() { None } else { Some(integer) }
    }

    /// Its value, if it is a constant truth value.
    pub fn as_bool(self) -> Option<bool> {
        let bits = self.constant()?.as_integer()?;
        if self.ty().is_i1() { Some(bits != 0) } else { None }
    }
}

/// `add` and the like serve doubles and integers, by the type of the operands.
impl Builder {
    fn constant(self, value: Attribute, ty: Type) -> Value {
        let new = NewOp { results: &[ty], attributes: &[("value", value)], ..NewOp::default() };
        self.create(Kind::Constant, new).value()
    }

    /// A constant double.
    pub fn double(self, value: f64) -> Value {
        self.float(Type::f64(), value)
    }

    /// A constant of any floating-point type.
    pub fn float(self, ty: Type, value: f64) -> Value {
        self.constant(Attribute::float(ty, value), ty)
    }

    /// The double that is nearest to an integer.
    pub fn to_double(self, integer: Value) -> Value {
        self.simple(Kind::SIToFP, &[integer], Type::f64())
    }

    /// A constant `i64`.
    pub fn int(self, value: i64) -> Value {
        self.integer(Type::i64(), value)
    }

    /// A constant of any integer or index type.
    pub fn integer(self, ty: Type, value: i64) -> Value {
        self.constant(Attribute::integer(ty, value), ty)
    }

    /// A constant truth value.
    pub fn bool(self, value: bool) -> Value {
        self.integer(Type::i1(), value.into())
    }

    /// Zero, or false, of a scalar type.
    pub fn zero(self, ty: Type) -> Value {
        if ty.is_float() { self.float(ty, 0.0) } else { self.integer(ty, 0) }
    }

    /// An op whose result has the type of its operand, such as `Kind::Sin`.
    pub fn unary(self, kind: Kind, operand: Value) -> Value {
        self.simple(kind, &[operand], operand.ty())
    }

    /// An op whose result has the type of its operands, such as `Kind::PowF`.
    pub fn binary(self, kind: Kind, left: Value, right: Value) -> Value {
        self.simple(kind, &[left, right], left.ty())
    }

    fn numeric(self, on_doubles: Kind, on_integers: Kind, left: Value, right: Value) -> Value {
        self.binary(if left.ty().is_float() { on_doubles } else { on_integers }, left, right)
    }

    /// `left + right`
    pub fn add(self, left: Value, right: Value) -> Value {
        self.numeric(Kind::AddF, Kind::AddI, left, right)
    }

    /// `left + right`, on tangents.
    pub fn add_tangents(self, left: Value, right: Value) -> Value {
        let attributes = &[("fastmath", FastMath::Tangent.attribute())];
        let new = NewOp { operands: &[left, right], results: &[left.ty()], attributes, regions: &[] };
        self.create(Kind::AddF, new).value()
    }

    /// `left - right`
    pub fn sub(self, left: Value, right: Value) -> Value {
        self.numeric(Kind::SubF, Kind::SubI, left, right)
    }

    /// `left * right`
    pub fn mul(self, left: Value, right: Value) -> Value {
        self.numeric(Kind::MulF, Kind::MulI, left, right)
    }

    /// `left / right`. Integer division truncates, and checks for zero.
    pub fn div(self, left: Value, right: Value) -> Value {
        self.numeric(Kind::DivF, Kind::DivSI, left, right)
    }

    /// `left % right`, with the sign of `left`.
    pub fn rem(self, left: Value, right: Value) -> Value {
        self.numeric(Kind::RemF, Kind::RemSI, left, right)
    }

    /// `min left right`, which is NaN if either is.
    pub fn min(self, left: Value, right: Value) -> Value {
        self.numeric(Kind::MinimumF, Kind::MinSI, left, right)
    }

    /// `max left right`, which is NaN if either is.
    pub fn max(self, left: Value, right: Value) -> Value {
        self.numeric(Kind::MaximumF, Kind::MaxSI, left, right)
    }

    /// `-operand`
    pub fn neg(self, operand: Value) -> Value {
        if operand.ty().is_float() { self.unary(Kind::NegF, operand) } else { self.sub(self.int(0), operand) }
    }

    /// A comparison of two doubles or two integers.
    pub fn compare(self, predicate: Predicate, left: Value, right: Value) -> Value {
        let (_, on_integers, on_doubles) = Predicate::CODES[predicate as usize];
        let (kind, code) = match left.ty().is_float() {
            true => (Kind::CmpF, on_doubles.expect("doubles have no unsigned order")),
            false => (Kind::CmpI, on_integers),
        };
        let attributes = &[("predicate", Attribute::integer(Type::i64(), code))];
        self.create(
            kind,
            NewOp { operands: &[left, right], results: &[Type::i1()], attributes, regions: &[] },
        )
        .value()
    }

    /// Both, with no short circuit.
    pub fn and(self, left: Value, right: Value) -> Value {
        self.binary(Kind::AndI, left, right)
    }

    /// Either, with no short circuit.
    pub fn or(self, left: Value, right: Value) -> Value {
        self.binary(Kind::OrI, left, right)
    }

    /// `not operand`
    pub fn not(self, operand: Value) -> Value {
        self.binary(Kind::XOrI, operand, self.bool(true))
    }

    /// One of two scalars that are both computed.
    pub fn select(self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.simple(Kind::Select, &[condition, then, otherwise], then.ty())
    }
}
