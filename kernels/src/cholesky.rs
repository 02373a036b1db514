//! The Cholesky factor, and the way back through it.

use crate::Parameter::{Doubles, DoublesOut, Extent};
use crate::finite::all_finite;
use crate::triangles::{clear_upper, transpose};
use crate::{Call, Kernel, Stop};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower, TriangularUpper};
use faer::linalg::matmul::triangular::matmul;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};

pub(crate) const CHOLESKY: Kernel = Kernel {
    name: "matrix_cholesky",
    parameters: &[Doubles, Extent, Extent, DoublesOut],
    least_size: 12,
    run: factorise,
};

pub(crate) const COTANGENT: Kernel = Kernel {
    name: "matrix_cholesky_cotangent",
    parameters: &[Doubles, Extent, Extent, Doubles, Extent, Extent, DoublesOut],
    least_size: 16,
    run: cotangent,
};

fn factorise(mut call: Call<'_>) -> Result<(), Stop> {
    let (matrix, n) = call.square()?;
    let factor = call.vector_out(n * n);
    call.with_threads(n.saturating_pow(3) / 6, |par, scratch| {
        let stack = scratch.stack(cholesky_in_place_scratch::<f64>(n, par, Default::default()))?;
        factor.copy_from_slice(matrix);
        transpose(factor, n);
        let columns = MatMut::from_column_major_slice_mut(factor, n, n);
        cholesky_in_place(columns, Default::default(), par, stack, Default::default())
            .or(Err(Stop::Declined))?;
        transpose(factor, n);
        clear_upper(factor, n);
        all_finite(factor)
    })
}

fn cotangent(mut call: Call<'_>) -> Result<(), Stop> {
    let ((factor, n), (given, _)) = (call.square()?, call.square()?);
    let found = call.vector_out(n * n);
    found.copy_from_slice(given);
    clear_upper(found, n);
    call.with_threads(n.saturating_pow(3) / 3, |par, _| {
        pull_back(
            MatRef::from_row_major_slice(factor, n, n),
            MatMut::from_row_major_slice_mut(found, n, n),
            par,
        );
        all_finite(found)
    })
}

/// Turns the lower triangle of `c` from the cotangent of the factor `l` into that of its matrix `a`, by halves.
///
/// ```text
/// l11 = cholesky a11                  c22 = pull back (l22, c22)
/// l21 = a21 l11⁻ᵀ               ⇒     c21 = (c21 - (c22 + c22ᵀ) l21) l11⁻¹
/// l22 = cholesky (a22 - l21 l21ᵀ)     c11 = pull back (l11, c11 - c21ᵀ l21)
/// ```
fn pull_back(l: MatRef<'_, f64>, mut c: MatMut<'_, f64>, par: Par) {
    let n = l.nrows();
    if n <= SMALLEST_BLOCK {
        return pull_back_elements(l, c);
    }
    let half = (n / 2).next_multiple_of(SMALLEST_BLOCK);
    let (l11, _, l21, l22) = l.split_at(half, half);
    let (mut c11, _, mut c21, mut c22) = c.as_mut().split_at_mut(half, half);
    pull_back(l22, c22.as_mut(), par);
    for (triangle, structure) in
        [(c22.as_ref(), TriangularLower), (c22.as_ref().transpose(), TriangularUpper)]
    {
        matmul(c21.as_mut(), Rectangular, Accum::Add, triangle, structure, l21, Rectangular, -1.0, par);
    }
    solve_upper_triangular_in_place(l11.transpose(), c21.as_mut().transpose_mut(), par);
    let c12 = c21.as_ref().transpose();
    matmul(c11.as_mut(), TriangularLower, Accum::Add, c12, Rectangular, l21, Rectangular, -1.0, par);
    pull_back(l11, c11, par);
}

const SMALLEST_BLOCK: usize = 8;

/// As `pullBackCholesky` in the library.
fn pull_back_elements(l: MatRef<'_, f64>, mut c: MatMut<'_, f64>) {
    for i in (0..l.nrows()).rev() {
        for j in (0..=i).rev() {
            let share = c[(i, j)] * if i == j { 0.5 } else { 1.0 } / l[(j, j)];
            for k in 0..j {
                c[(i, k)] -= share * l[(j, k)];
                c[(j, k)] -= share * l[(i, k)];
            }
            c[(j, j)] -= share * l[(i, j)];
            c[(i, j)] = share;
        }
    }
}
