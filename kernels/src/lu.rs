//! The LU factorisation with partial pivoting.

use crate::Parameter::{Doubles, DoublesOut, Extent, IndicesOut};
use crate::finite::all_finite;
use crate::triangles::transpose;
use crate::{Call, Kernel, Stop};
use faer::dyn_stack::StackReq;
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::{ColRef, MatMut};

pub(crate) const LU: Kernel = Kernel {
    name: "matrix_lu",
    parameters: &[Doubles, Extent, Extent, DoublesOut, IndicesOut],
    least_size: 12,
    run,
};

fn run(mut call: Call<'_>) -> Result<(), Stop> {
    let (matrix, n) = call.square()?;
    let (factors, swaps) = (call.vector_out(n * n), call.indices_out(n));
    call.with_threads(n.saturating_pow(3) / 3, |par, scratch| {
        let needed = lu_in_place_scratch::<usize, f64>(n, n, par, Default::default());
        let (mut rows, stack) =
            scratch.stack(needed.and(StackReq::new::<usize>(3 * n)))?.make_with(3 * n, |_| 0);
        let (order, rest) = rows.split_at_mut(n);
        let (places, current) = rest.split_at_mut(n);
        factors.copy_from_slice(matrix);
        transpose(factors, n);
        lu_in_place(
            MatMut::from_column_major_slice_mut(factors, n, n),
            order,
            places,
            par,
            stack,
            Default::default(),
        );
        all_finite(factors)?;
        if (0..n).any(|step| may_be_singular(factors, n, step)) {
            return Err(Stop::Declined);
        }
        transpose(factors, n);
        list_swaps(order, places, current, swaps);
        Ok(())
    })
}

/// The function's own loops cancel equal rows exactly, and faer's blocks do not. So those loops judge every pivot that
/// is within this factor of their limit.
const MARGIN: f64 = 16384.0;

/// Whether a pivot is little larger than the rounding error of the terms that cancelled to leave it.
fn may_be_singular(columns: &[f64], n: usize, step: usize) -> bool {
    let (above, pivot) = (&columns[step * n..][..step], columns[step * n + step].abs());
    let is_lost_in = |terms: f64| pivot <= MARGIN * n as f64 * f64::EPSILON * terms;
    // No multiplier exceeds 1, which gives a bound that needs only this column.
    is_lost_in(ColRef::from_slice(above).norm_l1())
        && is_lost_in(above.iter().enumerate().map(|(q, upper)| (columns[q * n + step] * upper).abs()).sum())
}

/// The exchanges that bring the row `order[step]` to its place, one step after another. The next two are room to work.
fn list_swaps(order: &[usize], places: &mut [usize], rows: &mut [usize], swaps: &mut [i64]) {
    for row in 0..order.len() {
        (places[row], rows[row]) = (row, row);
    }
    for (step, &wanted) in order.iter().enumerate() {
        let (from, displaced) = (places[wanted], rows[step]);
        (rows[from], places[displaced]) = (displaced, from);
        swaps[step] = from as i64;
    }
}
