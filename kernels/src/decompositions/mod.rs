//! QR, symmetric eigenvalues and singular values, with the order and the signs of the library's `qr.fsm` and
//! `spectral.fsm`. Each takes a matrix, and has a destination for each result.

mod eigh;
mod probe;
mod qr;
mod svd;

pub(crate) use {eigh::EIGH, qr::QR, svd::SVD};

use crate::finite::{all_finite, matrix_finite};
use crate::{Scratch, Stop};
use faer::linalg::{temp_mat_scratch, temp_mat_zeroed};
use faer::mat::AsMatMut;
use faer::{ColRef, MatMut, MatRef};

/// Below this, the library's own loops are as fast.
const LEAST_SIZE: i64 = 112;

/// A power of two near the largest singular value of `a`, which lies between its largest element and its norm. faer's
/// divide and conquer loses as many digits as that value is away from 1. It declines a matrix of zeros.
fn unit_of(a: MatRef<'_, f64>) -> Result<f64, Stop> {
    matrix_finite(a)?;
    let estimate = a.norm_max().sqrt() * a.norm_l2().sqrt();
    let unit = f64::from_bits(estimate.to_bits() & f64::INFINITY.to_bits());
    require(unit.is_normal()).map(|()| unit)
}

fn require(condition: bool) -> Result<(), Stop> {
    if condition { Ok(()) } else { Err(Stop::Declined) }
}

/// Multiplies `values` by `unit`, and declines if that overflows.
fn scale_back(values: &mut [f64], unit: f64) -> Result<(), Stop> {
    values.iter_mut().for_each(|value| *value *= unit);
    all_finite(values)
}

/// Zeros, stored by columns.
fn temporary<'a>(
    scratch: &mut Scratch<'a>,
    rows: usize,
    columns: usize,
) -> Result<impl AsMatMut<T = f64, Rows = usize, Cols = usize> + use<'a>, Stop> {
    Ok(temp_mat_zeroed::<f64, _, _>(rows, columns, scratch.stack(temp_mat_scratch::<f64>(rows, columns))?).0)
}

/// Fills `matrix` a tile at a time, so that `element` may read across the way in which it is stored.
fn fill(mut matrix: MatMut<'_, f64>, element: impl Fn(usize, usize) -> f64) {
    const TILE: usize = 8;
    let (rows, columns) = matrix.shape();
    for top in (0..rows).step_by(TILE) {
        for left in (0..columns).step_by(TILE) {
            for i in top..rows.min(top + TILE) {
                (left..columns.min(left + TILE)).for_each(|j| matrix[(i, j)] = element(i, j));
            }
        }
    }
}

/// Whether the first element that is about as large as any is negative.
fn leads_negative(vector: ColRef<'_, f64>) -> bool {
    let large = (1.0 - 1e-8) * vector.norm_max();
    vector.iter().find(|element| element.abs() >= large).is_some_and(|&element| element < 0.0)
}

fn negate_column(matrix: MatMut<'_, f64>, column: usize) {
    matrix.col_mut(column).iter_mut().for_each(|element| *element = -*element);
}
