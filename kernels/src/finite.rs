//! Declining at an infinity or a NaN.

use crate::Stop;
use faer::MatRef;

/// Declines unless every element is finite.
pub(crate) fn all_finite(elements: &[f64]) -> Result<(), Stop> {
    // With no early exit, this is vectorised. The top bit is set where one more than the exponent overflows.
    let overflows =
        |element: &f64| (element.to_bits() & f64::INFINITY.to_bits()) + f64::MIN_POSITIVE.to_bits();
    let any = elements.iter().fold(0, |any, element| any | overflows(element));
    if any.cast_signed() < 0 { Err(Stop::Declined) } else { Ok(()) }
}

/// The same for a matrix.
pub(crate) fn matrix_finite(matrix: MatRef<'_, f64>) -> Result<(), Stop> {
    match matrix.try_as_row_major().or(matrix.transpose().try_as_row_major()) {
        Some(rows) => (0..rows.nrows()).try_for_each(|row| all_finite(rows.row(row).as_slice())),
        None => matrix.is_all_finite().then_some(()).ok_or(Stop::Declined),
    }
}
