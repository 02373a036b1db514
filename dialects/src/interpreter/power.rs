//! The derivatives of `x ** y`, to any order.

/// The derivative `by_x` times by `x` and `by_y` times by `y`, which is `x ** (y - by_x)` times a polynomial in `log x`.
pub(super) fn power_slope(x: f64, y: f64, by_x: u32, by_y: u32) -> f64 {
    let mut coefficients = vec![0.0; by_y as usize];
    coefficients.push(1.0);
    for done in 0..by_x {
        // (xᵃ logᵏ x)' = xᵃ⁻¹ (a logᵏ x + k logᵏ⁻¹ x)
        for k in 0..coefficients.len() {
            let lowered = coefficients.get(k + 1).map_or(0.0, |next| (k + 1) as f64 * next);
            coefficients[k] = times(y - f64::from(done), coefficients[k]) + lowered;
        }
    }
    // `0 ** y` is taken for flat at 0.
    let log = if x == 0.0 && y == 0.0 { 0.0 } else { x.ln() };
    let polynomial = coefficients.iter().rev().fold(0.0, |sum, coefficient| times(sum, log) + coefficient);
    let exponent = y - f64::from(by_x);
    let power = x.powf(exponent);
    if power.is_normal() || x <= 0.0 {
        return times(polynomial, power);
    }
    // The power is out of range, but the product may not be.
    let half = x.powf(exponent / 2.0);
    times(times(polynomial, half), half)
}

/// A product in which zero wins.
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}
