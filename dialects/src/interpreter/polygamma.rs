//! The derivatives of `lgamma`, to any order.

use std::f64::consts::PI;

/// B₂, B₄, … B₁₄.
const BERNOULLI: [f64; 7] =
    [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];

/// The positive root of `ψ`, as the sum of two doubles.
const ROOT: [f64; 2] = [1.4616321449683622, 9.549995429965697e-17];

/// `ψ⁽ⁿ⁾(x)`, the derivative of `lgamma` of order `n + 1`.
pub(super) fn polygamma(n: u32, x: f64) -> f64 {
    let sign = if n.is_multiple_of(2) { 1.0 } else { -1.0 };
    let power = -(n.cast_signed() + 1);
    if x < 0.0 {
        // ψ(x) = ψ(1 - x) - π cot(πx), differentiated n times.
        let cotangent = 1.0 / (PI * (x - x.round())).tan();
        sign * polygamma(n, 1.0 - x) - PI.powi(-power) * cotangent_derivative(n, cotangent)
    } else if n == 0 && (x - ROOT[0]).abs() < 0.02 {
        // Taylor's series, as the recurrence cancels here.
        let step = (x - ROOT[0]) - ROOT[1];
        (1..=10).rev().fold(0.0, |sum, order| (sum + polygamma(order, ROOT[0]) / product(1, order)) * step)
    } else if x < 20.0 + f64::from(n) {
        // ψ(x) = ψ(x + 1) - 1/x, likewise.
        polygamma(n, x + 1.0) - sign * product(1, n) * x.powi(power)
    } else {
        // ψ(x) ~ ln x - 1/2x - Σ B₂ₖ / (2k x²ᵏ), likewise.
        let leading = if n == 0 { -x.ln() } else { product(1, n - 1) * x.powi(power + 1) };
        let terms = BERNOULLI.iter().zip(1..).map(|(bernoulli, k): (_, u32)| {
            bernoulli * product(2 * k, 2 * k + n - 1) / f64::from(2 * k) * x.powi(-(2 * k + n).cast_signed())
        });
        -sign * (leading + product(1, n) * x.powi(power) / 2.0 + terms.sum::<f64>())
    }
}

fn product(first: u32, last: u32) -> f64 {
    (first..=last).map(f64::from).product()
}

/// The nth derivative of `cot` where it is `c`: a polynomial in `c`, because `cot' = -(1 + cot²)`.
fn cotangent_derivative(n: u32, c: f64) -> f64 {
    let mut coefficients = vec![0.0, 1.0];
    for _ in 0..n {
        let mut next = vec![0.0; coefficients.len() + 1];
        for (power, coefficient) in coefficients.iter().enumerate().skip(1) {
            next[power - 1] -= power as f64 * coefficient;
            next[power + 1] -= power as f64 * coefficient;
        }
        coefficients = next;
    }
    coefficients.into_iter().rev().reduce(|sum, coefficient| sum * c + coefficient).unwrap_or_default()
}
