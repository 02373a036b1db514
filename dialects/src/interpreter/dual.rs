//! Tagged dual numbers: `primal + tangent * ε`, with one `ε` for each derivative being taken.
//!
//! A derivative that starts later has a greater tag, and the greatest tag is outermost. The parts of a dual
//! number are numbers with lesser tags, and partial derivatives are computed on those, so derivatives nest to
//! any depth without confusing their perturbations.

use super::polygamma::polygamma;
use super::power::power_slope;
use crate::fsmooth::Guard;
use crate::ir::Kind;
use crate::maths::{ACOSH, ASINH, ATANH, CBRT, ERFC, LOG2, LOG10};
use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

/// Names one perturbation. Zero names none.
pub(super) type Tag = u64;

#[derive(Clone, Debug)]
pub(super) enum Number {
    Real(f64),
    Dual(Rc<Dual>),
    /// A number inside a custom rule that depends on its tangents.
    Tangent(Rc<Tangent>),
}

#[derive(Debug)]
pub(super) struct Dual {
    tag: Tag,
    primal: Number,
    tangent: Number,
}

/// A number with the marks that [`super::tangents`] reads.
#[derive(Debug)]
pub(super) struct Tangent {
    number: Number,
    marks: Marks,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Marks {
    /// Whether a `vjp` asked for it, so that the rule must be linear.
    pub(super) is_transposed: bool,
    /// Whether it has derivatives of its own, so that a zero is only one in passing.
    pub(super) varies: bool,
    /// Whether it is a size, as `abs dx` is, which may only be compared with zero.
    pub(super) is_size: bool,
}

impl From<f64> for Number {
    fn from(real: f64) -> Self {
        Self::Real(real)
    }
}

impl Number {
    pub(super) fn dual(tag: Tag, primal: Self, tangent: Self) -> Self {
        Self::Dual(Rc::new(Dual { tag, primal, tangent }))
    }

    /// Its value without any perturbation.
    pub(super) fn real(&self) -> f64 {
        match self {
            Self::Real(real) => *real,
            Self::Dual(dual) => dual.primal.real(),
            Self::Tangent(tangent) => tangent.number.real(),
        }
    }

    /// The same number, as a tangent that a rule takes.
    pub(super) fn as_tangent(&self, is_transposed: bool) -> Self {
        self.marked(Marks { is_transposed, varies: self.tag() != 0, is_size: false })
    }

    pub(super) fn marked(&self, marks: Marks) -> Self {
        Self::Tangent(Rc::new(Tangent { number: self.plain().clone(), marks }))
    }

    pub(super) fn marks(&self) -> Option<Marks> {
        if let Self::Tangent(tangent) = self { Some(tangent.marks) } else { None }
    }

    pub(super) fn is_tangent(&self) -> bool {
        self.marks().is_some()
    }

    /// The same number, with no mark.
    pub(super) fn plain(&self) -> &Self {
        if let Self::Tangent(tangent) = self { &tangent.number } else { self }
    }

    pub(super) fn tag(&self) -> Tag {
        if let Self::Dual(dual) = self.plain() { dual.tag } else { 0 }
    }

    /// Its primal for the greatest tag in use, and its tangent unless it is a constant for that tag.
    pub(super) fn split(&self, tag: Tag) -> (&Self, Option<&Self>) {
        match self.plain() {
            Self::Dual(dual) if dual.tag == tag => (&dual.primal, Some(&dual.tangent)),
            _ => (self, None),
        }
    }

    /// `self * other`, but zero if a guarded operand is, even when the other is infinite or NaN.
    pub(super) fn scale(&self, other: &Self, guard: Guard) -> Self {
        self.binary(Binary::Scale(guard), other)
    }

    /// `f(x + dx ε) = f(x) + dx f'(x) ε`
    pub(super) fn unary(&self, function: Unary) -> Self {
        let Self::Dual(dual) = self.plain() else { return function.of(self.real()).into() };
        let value = dual.primal.unary(function);
        match function.slope(&dual.primal, &value) {
            Some(slope) => Self::dual(dual.tag, value, dual.tangent.scale(&slope, Guard::Both)),
            None => value,
        }
    }

    /// `f(x + dx ε, y + dy ε) = f(x, y) + (dx ∂f/∂x + dy ∂f/∂y) ε`
    pub(super) fn binary(&self, function: Binary, other: &Self) -> Self {
        if self.is_tangent() || other.is_tangent() {
            return binary_of_tangents(function, self, other);
        }
        let tag = self.tag().max(other.tag());
        if tag == 0 {
            return function.of(self.real(), other.real()).into();
        }
        let ((x, dx), (y, dy)) = (self.split(tag), other.split(tag));
        let value = x.binary(function, y);
        let along_x = dx.and_then(|dx| function.tangent_along_left(dx, x, y));
        let along_y = dy.and_then(|dy| function.tangent_along_right(dy, x, y, &value));
        match along_x.into_iter().chain(along_y).reduce(|a, b| &a + &b) {
            Some(tangent) => Self::dual(tag, value, tangent),
            None => value,
        }
    }
}

/// Whether `function` is linear in the tangents among `x` and `y`, or gives their size.
pub(super) fn is_allowed(function: Binary, x: &Number, y: &Number) -> bool {
    match function {
        Binary::Add | Binary::Sub | Binary::Mul | Binary::Scale(_) => true,
        Binary::Div => !y.is_tangent(),
        Binary::Pow => x.is_tangent() && !y.is_tangent(),
        _ => false,
    }
}

/// `function x y`, where one of them is a tangent.
fn binary_of_tangents(function: Binary, x: &Number, y: &Number) -> Number {
    let (left, right) = (x.plain(), y.plain());
    let (value, is_size) = match function {
        _ if !is_allowed(function, x, y) => return left.binary(function, right),
        Binary::Mul | Binary::Scale(_) => (left.scale(right, Guard::Both), x.is_tangent() && y.is_tangent()),
        Binary::Div => (left.scale(&(&Number::from(1.0) / right), Guard::Both), false),
        Binary::Pow => (left.binary(function, right), right.real() != 1.0),
        _ => (left.binary(function, right), false),
    };
    let (x, y) = (x.marks().unwrap_or_default(), y.marks().unwrap_or_default());
    value.marked(Marks {
        is_transposed: x.is_transposed || y.is_transposed,
        varies: x.varies || y.varies,
        is_size: is_size || x.is_size || y.is_size,
    })
}

/// A function of one double.
#[derive(Clone, Copy, Debug)]
pub(super) enum Unary {
    /// The function of an op of this kind.
    Op(Kind),
    /// This derivative of the digamma function.
    Polygamma(u32),
}

impl Unary {
    fn of(self, x: f64) -> f64 {
        let kind = match self {
            Self::Op(kind) => kind,
            Self::Polygamma(order) => return polygamma(order, x),
        };
        match kind {
            Kind::NegF => -x,
            Kind::Sin => x.sin(),
            Kind::Cos => x.cos(),
            Kind::Tan => x.tan(),
            Kind::Asin => x.asin(),
            Kind::Acos => x.acos(),
            Kind::Atan => x.atan(),
            Kind::Sinh => x.sinh(),
            Kind::Cosh => x.cosh(),
            Kind::Tanh => x.tanh(),
            ASINH => libm::asinh(x),
            // `libm` does not look at the sign.
            ACOSH if x < 1.0 => f64::NAN,
            ACOSH => libm::acosh(x),
            ATANH => libm::atanh(x),
            Kind::Exp => x.exp(),
            Kind::Expm1 => x.exp_m1(),
            Kind::Log => x.ln(),
            Kind::Log1p => x.ln_1p(),
            LOG2 => x.log2(),
            LOG10 => x.log10(),
            Kind::Sqrt => x.sqrt(),
            CBRT => x.cbrt(),
            Kind::AbsF => x.abs(),
            Kind::Floor => x.floor(),
            Kind::Erf => libm::erf(x),
            ERFC => libm::erfc(x),
            Kind::Lgamma => libm::lgamma(x),
            _ => unreachable!("{} is not a function of one double", kind.name()),
        }
    }

    /// The derivative at `x`, where the value is `y`, unless the function is flat there.
    fn slope(self, x: &Number, y: &Number) -> Option<Number> {
        let kind = match self {
            Self::Op(kind) => kind,
            Self::Polygamma(order) => return Some(x.unary(Self::Polygamma(order + 1))),
        };
        let (one, apply) = (&Number::from(1.0), |kind, to: &Number| to.unary(Self::Op(kind)));
        Some(match kind {
            Kind::NegF => -one,
            Kind::Sin => apply(Kind::Cos, x),
            Kind::Cos => -&apply(Kind::Sin, x),
            Kind::Tan => one + &(y * y),
            Kind::Asin if x.real().abs() < 0.7 => one / &apply(Kind::Sqrt, &(one - &(x * x))),
            Kind::Asin => one / &apply(Kind::Sqrt, &(&(one - x) * &(one + x))),
            Kind::Acos => -&Self::Op(Kind::Asin).slope(x, y)?,
            Kind::Atan => over_squared_norm(one, x),
            Kind::Sinh => apply(Kind::Cosh, x),
            Kind::Cosh => apply(Kind::Sinh, x),
            Kind::Tanh if x.real().abs() < 1.0 => one - &(y * y),
            Kind::Tanh => {
                let decay = &apply(Kind::Exp, &(x * &(-2.0 * x.real().signum()).into()));
                &(decay * &4.0.into()) / &(&(one + decay) * &(one + decay))
            }
            ASINH if x.real().abs() < 2.0 => one / &apply(Kind::Sqrt, &(one + &(x * x))),
            ASINH => {
                let inverse = &(one / &apply(Kind::AbsF, x));
                inverse / &apply(Kind::Sqrt, &(one + &(inverse * inverse)))
            }
            ACOSH => &(one / &apply(Kind::Sqrt, &(x - one))) / &apply(Kind::Sqrt, &(x + one)),
            ATANH if x.real().abs() < 0.7 => one / &(one - &(x * x)),
            ATANH => one / &(&(one - x) * &(one + x)),
            Kind::Exp => y.clone(),
            Kind::Expm1 => apply(Kind::Exp, x),
            Kind::Log => one / x,
            Kind::Log1p => one / &(one + x),
            LOG2 => &(one / x) / &LN_2.into(),
            LOG10 => &(one / x) / &LN_10.into(),
            Kind::Sqrt => &Number::from(0.5) / y,
            CBRT => &(&Number::from(1.0 / 3.0) / y) / y,
            Kind::AbsF if x.real() == 0.0 || x.real().is_nan() => return None,
            Kind::AbsF => x.real().signum().into(),
            Kind::Floor => return None,
            Kind::Erf => &Number::from(FRAC_2_SQRT_PI) * &apply(Kind::Exp, &-&(x * x)),
            ERFC => -&Self::Op(Kind::Erf).slope(x, y)?,
            Kind::Lgamma => x.unary(Self::Polygamma(0)),
            _ => unreachable!("{} is not a function of one double", kind.name()),
        })
    }
}

/// A function of two doubles.
#[derive(Clone, Copy, Debug)]
pub(super) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
    /// The derivative of `Pow`, so many times by each operand.
    PowSlope {
        by_x: u32,
        by_y: u32,
    },
    Atan2,
    Min,
    Max,
    Scale(Guard),
}

impl Binary {
    fn of(self, x: f64, y: f64) -> f64 {
        match self {
            Self::Add => x + y,
            Self::Sub => x - y,
            Self::Scale(Guard::Left | Guard::Both) if x == 0.0 => 0.0,
            Self::Scale(Guard::Both) if y == 0.0 => 0.0,
            Self::Mul | Self::Scale(_) => x * y,
            Self::Div => x / y,
            Self::Rem => x % y,
            Self::Pow => x.powf(y),
            Self::PowSlope { by_x, by_y } => power_slope(x, y, by_x, by_y),
            Self::Atan2 => x.atan2(y),
            Self::Min | Self::Max if x.is_nan() || y.is_nan() => f64::NAN,
            Self::Min => std::cmp::min_by(x, y, f64::total_cmp),
            Self::Max => std::cmp::max_by(x, y, f64::total_cmp),
        }
    }

    /// `dx ∂f/∂x`, unless `x` has no influence.
    fn tangent_along_left(self, dx: &Number, x: &Number, y: &Number) -> Option<Number> {
        let partial = match self {
            Self::Add | Self::Sub | Self::Rem => return Some(dx.clone()),
            Self::Mul | Self::Scale(_) => y.clone(),
            Self::Div => &Number::from(1.0) / y,
            Self::Pow => x.binary(Self::PowSlope { by_x: 1, by_y: 0 }, y),
            Self::PowSlope { by_x, by_y } => x.binary(Self::PowSlope { by_x: by_x + 1, by_y }, y),
            Self::Atan2 => over_squared_norm(y, x),
            Self::Min | Self::Max => self.share(x, y)?,
        };
        Some(dx.scale(&partial, Guard::Both))
    }

    /// `dy ∂f/∂y`, unless `y` has no influence.
    fn tangent_along_right(self, dy: &Number, x: &Number, y: &Number, value: &Number) -> Option<Number> {
        let partial = match self {
            Self::Add => return Some(dy.clone()),
            Self::Sub => return Some(-dy),
            Self::Mul | Self::Scale(_) => x.clone(),
            Self::Div => -&(value / y),
            Self::Rem => (-((x.real() - value.real()) / y.real()).round()).into(),
            Self::Pow => x.binary(Self::PowSlope { by_x: 0, by_y: 1 }, y),
            Self::PowSlope { by_x, by_y } => x.binary(Self::PowSlope { by_x, by_y: by_y + 1 }, y),
            Self::Atan2 => -&over_squared_norm(x, y),
            Self::Min | Self::Max => self.share(y, x)?,
        };
        Some(dy.scale(&partial, Guard::Both))
    }

    /// How much of a minimum or maximum is due to `ours`: half at a tie, and nothing if it loses.
    fn share(self, ours: &Number, theirs: &Number) -> Option<Number> {
        let (ours, theirs) = (ours.real(), theirs.real());
        let loses = if matches!(self, Self::Min) { ours > theirs } else { ours < theirs };
        if loses {
            return None;
        }
        Some(if ours == theirs { 0.5 } else { 1.0 }.into())
    }
}

/// `a / (a² + b²)`, rescaled so that the squares neither overflow nor vanish.
fn over_squared_norm(a: &Number, b: &Number) -> Number {
    let unit = &Number::from(a.real().abs().max(b.real().abs()));
    if unit.real().is_infinite() && !a.real().is_nan() && !b.real().is_nan() {
        return 0.0.into();
    }
    let (a, b) = (&(a / unit), &(b / unit));
    &(a / &(&(a * a) + &(b * b))) / unit
}

macro_rules! operators {
    ($($name:ident $method:ident),*) => {$(
        impl $name for &Number {
            type Output = Number;

            fn $method(self, other: Self) -> Number {
                self.binary(Binary::$name, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for &Number {
    type Output = Number;

    fn neg(self) -> Number {
        self.unary(Unary::Op(Kind::NegF))
    }
}
