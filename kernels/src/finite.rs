//! Declining at an infinity or a NaN.

use crate::Stop;
use faer::MatRef;
use faer::traits::pulp::{Arch, Simd, WithSimd};

/// The top bit is set unless it is finite: one more than its exponent then overflows. Such flags can be joined with
/// `|`, in a loop that has no exit and so is vectorised.
#[inline(always)]
pub(crate) fn flag_unless_finite(element: f64) -> u64 {
    (element.to_bits() & f64::INFINITY.to_bits()) + f64::MIN_POSITIVE.to_bits()
}

/// Declines if any of the joined flags was set.
pub(crate) fn finite_unless(flags: u64) -> Result<(), Stop> {
    if flags.cast_signed() < 0 { Err(Stop::Declined) } else { Ok(()) }
}

/// Declines unless every element is finite.
pub(crate) fn all_finite(elements: &[f64]) -> Result<(), Stop> {
    struct Scan<'a>(&'a [f64]);
    impl WithSimd for Scan<'_> {
        type Output = u64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> u64 {
            self.0.iter().fold(0, |flags, &element| flags | flag_unless_finite(element))
        }
    }
    finite_unless(Arch::new().dispatch(Scan(elements)))
}

/// The same for a matrix.
pub(crate) fn matrix_finite(matrix: MatRef<'_, f64>) -> Result<(), Stop> {
    match matrix.try_as_row_major().or(matrix.transpose().try_as_row_major()) {
        Some(rows) => (0..rows.nrows()).try_for_each(|row| all_finite(rows.row(row).as_slice())),
        None => matrix.is_all_finite().then_some(()).ok_or(Stop::Declined),
    }
}
