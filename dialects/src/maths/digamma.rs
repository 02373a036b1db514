//! The slope of `lgamma`, as plain arithmetic that can be differentiated again.

use crate::arith::Predicate;
use crate::ir::{Builder, Kind, Value};
use std::f64::consts::PI;

/// `ψ x`. For a negative `x` it is `ψ (1 - x) - π cot πx`.
pub(super) fn digamma(b: Builder, x: Value) -> Value {
    let is_negative = b.compare(Predicate::Lt, x, b.float(x.ty(), 0.0));
    let psi = of_positive(b, b.select(is_negative, b.sub(b.float(x.ty(), 1.0), x), x));
    let reflect = |b: Builder| {
        let turn = b.mul(b.float(x.ty(), PI), b.sub(x, nearest_whole(b, x)));
        let cotangent = b.div(b.unary(Kind::Cos, turn), b.unary(Kind::Sin, turn));
        vec![b.sub(psi, b.mul(b.float(x.ty(), PI), cotangent))]
    };
    b.if_else(is_negative, reflect, |_| vec![psi]).value()
}

/// The distance from it is exact, on either side of a pole.
fn nearest_whole(b: Builder, x: Value) -> Value {
    let below = b.unary(Kind::Floor, x);
    b.select(
        b.compare(Predicate::Gt, b.sub(x, below), b.float(x.ty(), 0.5)),
        b.add(below, b.float(x.ty(), 1.0)),
        below,
    )
}

/// Taylor's series near the root, where the recurrence cancels.
fn of_positive(b: Builder, x: Value) -> Value {
    /// As the sum of two doubles.
    const ROOT: [f64; 2] = [1.4616321449683622, 9.549995429965697e-17];
    /// `ψ⁽ᵏ⁾ root / k!`, for k from 9 down to 1.
    const TAYLOR: [f64; 9] = [
        0.022597648232218104,
        -0.03316112647484736,
        0.04880428816414311,
        -0.07219956125645471,
        0.10782405069126237,
        -0.16394270544240652,
        0.258499760955651,
        -0.4427631689835921,
        0.9676722454476212,
    ];
    let step = b.sub(b.sub(x, b.float(x.ty(), ROOT[0])), b.float(x.ty(), ROOT[1]));
    let is_near = b.compare(Predicate::Lt, b.unary(Kind::AbsF, step), b.float(x.ty(), 0.01));
    b.if_else(is_near, |b| vec![power_series(b, &TAYLOR, step)], |b| vec![by_recurrence(b, x)]).value()
}

/// By `ψ x = ψ (x + 1) - 1 / x` to a large argument, and the asymptotic series there.
fn by_recurrence(b: Builder, x: Value) -> Value {
    const SHIFT: u8 = 10;
    /// `B(2k) / 2k`, for k from 7 down to 1.
    const SERIES: [f64; 7] =
        [1.0 / 12.0, -691.0 / 32760.0, 1.0 / 132.0, -1.0 / 240.0, 1.0 / 252.0, -1.0 / 120.0, 1.0 / 12.0];
    let shifted = |by: u8| b.add(x, b.float(x.ty(), by.into()));
    let inverse = |of: Value| b.div(b.float(x.ty(), 1.0), of);
    let small = inverse(shifted(SHIFT));
    let series = power_series(b, &SERIES, b.mul(small, small));
    let large = b.sub(b.unary(Kind::Log, shifted(SHIFT)), b.add(b.mul(b.float(x.ty(), 0.5), small), series));
    (0..SHIFT).rev().fold(large, |psi, by| b.sub(psi, inverse(shifted(by))))
}

/// The coefficients are from the highest power down to the first.
fn power_series(b: Builder, coefficients: &[f64], x: Value) -> Value {
    coefficients.iter().fold(b.float(x.ty(), 0.0), |sum, &term| b.mul(b.add(sum, b.float(x.ty(), term)), x))
}
