//! `c = a b`, where `a` is `m` by `k` and `b` is `k` by `n`, each with any strides.

use crate::Parameter::{Doubles, DoublesOut, Extent, Integer};
use crate::finite::matrix_finite;
use crate::tiles::{self, Start};
use crate::{Call, Kernel, Scratch, Stop};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

pub(crate) const PRODUCT: Kernel = Kernel {
    name: "product",
    parameters: &[
        Extent, Extent, Extent, Doubles, Integer, Integer, Doubles, Integer, Integer, DoublesOut, Integer,
    ],
    least_size: 0,
    run: |call| run::<true>(call, by_faer),
};

/// A piece of a long product takes some tenths of a second, and has enough rows to pay for packing `b` again.
const PIECE_MULTIPLICATIONS: usize = 1 << 33;
const PIECE_ROWS: usize = 256;

/// What makes `c = a b` at large sizes.
pub(crate) type Multiply =
    fn(MatMut<'_, f64>, MatRef<'_, f64>, MatRef<'_, f64>, Par, &mut Scratch<'_>) -> Result<(), Stop>;

/// Makes a small product by [`tiles`], and any other by `large`, some rows at a time so that it can be stopped.
#[inline(always)]
pub(crate) fn run<const FUSES: bool>(mut call: Call<'_>, large: Multiply) -> Result<(), Stop> {
    let (m, n, k) = (call.extent(), call.extent(), call.extent());
    let (a, b, mut c) = (call.strided(m, k), call.strided(k, n), call.strided_out(m, n)?);
    if tiles::are_enough(m, n, k) {
        return tiles::multiply::<FUSES>(&mut c, &a, &b, Start::Zero);
    }
    let each_row = n.saturating_mul(k);
    for (row, rows) in runs(m, (PIECE_MULTIPLICATIONS / each_row).max(PIECE_ROWS)) {
        if row > 0 {
            call.poll()?;
        }
        let (c, a) = (c.as_mut().subrows_mut(row, rows), a.subrows(row, rows));
        call.with_threads(each_row.saturating_mul(rows), |par, scratch| large(c, a, b, par, scratch))?;
    }
    Ok(())
}

fn by_faer(
    mut c: MatMut<'_, f64>,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
    par: Par,
    _: &mut Scratch<'_>,
) -> Result<(), Stop> {
    // faer is fastest on columns, and these are the columns of the transposes.
    matmul(c.as_mut().transpose_mut(), Accum::Replace, b.transpose(), a.transpose(), 1.0, par);
    matrix_finite(c.as_ref())
}

/// The start and the length of each run of indices below `count`.
pub(crate) fn runs(count: usize, length: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).step_by(length).map(move |first| (first, length.min(count - first)))
}
