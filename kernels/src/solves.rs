//! Substitution in a triangle or in LU factors, for a vector or a matrix on the right.

use crate::Parameter::{self, Doubles, DoublesOut, Extent, Indices};
use crate::finite::all_finite;
use crate::{Call, Kernel, Stop};
use System::{Factored, FactoredTransposed, Lower, Upper};
use faer::MatMut;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place,
    solve_unit_upper_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::perm::swap_rows_idx;

const TRIANGLE_VECTOR: &[Parameter] = &[Doubles, Extent, Extent, Doubles, Extent, DoublesOut];
const TRIANGLE_MATRIX: &[Parameter] = &[Doubles, Extent, Extent, Doubles, Extent, Extent, DoublesOut];
const FACTORS_VECTOR: &[Parameter] = &[Doubles, Extent, Extent, Indices, Extent, Doubles, Extent, DoublesOut];
const FACTORS_MATRIX: &[Parameter] =
    &[Doubles, Extent, Extent, Indices, Extent, Doubles, Extent, Extent, DoublesOut];

pub(crate) const LOWER_VECTOR: Kernel =
    kernel("matrix_solve_lower.vector", TRIANGLE_VECTOR, |call| solve(call, Lower, 1));
pub(crate) const LOWER_MATRIX: Kernel =
    kernel("matrix_solve_lower.matrix", TRIANGLE_MATRIX, |call| solve(call, Lower, 2));
pub(crate) const UPPER_VECTOR: Kernel =
    kernel("matrix_solve_upper.vector", TRIANGLE_VECTOR, |call| solve(call, Upper, 1));
pub(crate) const UPPER_MATRIX: Kernel =
    kernel("matrix_solve_upper.matrix", TRIANGLE_MATRIX, |call| solve(call, Upper, 2));
pub(crate) const FACTORED_VECTOR: Kernel =
    kernel("solve_factored.vector", FACTORS_VECTOR, |call| solve(call, Factored, 1));
pub(crate) const FACTORED_MATRIX: Kernel =
    kernel("solve_factored.matrix", FACTORS_MATRIX, |call| solve(call, Factored, 2));
pub(crate) const TRANSPOSED_VECTOR: Kernel =
    kernel("solve_factored_transposed.vector", FACTORS_VECTOR, |call| solve(call, FactoredTransposed, 1));
pub(crate) const TRANSPOSED_MATRIX: Kernel =
    kernel("solve_factored_transposed.matrix", FACTORS_MATRIX, |call| solve(call, FactoredTransposed, 2));

const fn kernel(
    name: &'static str,
    parameters: &'static [Parameter],
    run: fn(Call<'_>) -> Result<(), Stop>,
) -> Kernel {
    Kernel { name, parameters, least_size: 8, run }
}

#[derive(Clone, Copy)]
enum System {
    Lower,
    Upper,
    Factored,
    FactoredTransposed,
}

/// `rank` is that of the right-hand side.
fn solve(mut call: Call<'_>, system: System, rank: usize) -> Result<(), Stop> {
    let t = call.matrix();
    let swaps = if matches!(system, Factored | FactoredTransposed) { call.indices() } else { &[] };
    let (given, [n, columns]) = match rank {
        1 => (call.vector(), [t.nrows(), 1]),
        _ => call.array(Doubles),
    };
    let found = call.vector_out(given.len());
    found.copy_from_slice(given);
    call.with_threads(given.len().saturating_mul(n) / 2, |par, _| {
        let mut x = match columns {
            1 => MatMut::from_column_major_slice_mut(found, n, 1),
            _ => MatMut::from_row_major_slice_mut(found, n, columns),
        };
        let exchanges = swaps.iter().map(|&other| other as usize).enumerate();
        match system {
            Lower => solve_lower_triangular_in_place(t, x, par),
            Upper => solve_upper_triangular_in_place(t, x, par),
            Factored => {
                exchanges.for_each(|(row, other)| swap_rows_idx(x.as_mut(), row, other));
                solve_unit_lower_triangular_in_place(t, x.as_mut(), par);
                solve_upper_triangular_in_place(t, x, par);
            }
            FactoredTransposed => {
                solve_lower_triangular_in_place(t.transpose(), x.as_mut(), par);
                solve_unit_upper_triangular_in_place(t.transpose(), x.as_mut(), par);
                exchanges.rev().for_each(|(row, other)| swap_rows_idx(x.as_mut(), row, other));
            }
        }
        all_finite(found)
    })
}
