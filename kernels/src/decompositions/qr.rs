//! The thin `a = q r`, with no negative on the diagonal of `r`.

use super::{LEAST_SIZE, fill, require, temporary};
use crate::Parameter::{Doubles, DoublesOut, Extent};
use crate::finite::matrix_finite;
use crate::{Call, Kernel, Stop};
use faer::Conj;
use faer::linalg::householder::apply_block_householder_on_the_left_in_place_with_conj as reflect;
use faer::linalg::qr::no_pivoting::factor::{qr_in_place, qr_in_place_scratch, recommended_block_size};
use faer::mat::AsMatMut;
use faer::reborrow::{Reborrow, ReborrowMut};

pub(crate) const QR: Kernel = Kernel {
    name: "matrix_qr",
    parameters: &[Doubles, Extent, Extent, DoublesOut, DoublesOut],
    least_size: LEAST_SIZE,
    run,
};

/// faer takes what is below the least normal double for zero, which is only rounding beside this.
const LEAST_PIVOT: f64 = f64::MIN_POSITIVE / (f64::EPSILON * f64::EPSILON);

fn run(mut call: Call<'_>) -> Result<(), Stop> {
    let a = call.matrix();
    let (rows, columns) = a.shape();
    let k = rows.min(columns);
    let (mut q, mut r) = (call.matrix_out(rows, k), call.matrix_out(k, columns));
    require(k > 0).and(matrix_finite(a))?;
    call.with_threads((rows * columns).saturating_mul(k), |par, scratch| {
        let block = recommended_block_size::<f64>(rows, columns);
        let (mut factors, mut blocks) = (temporary(scratch, rows, columns)?, temporary(scratch, block, k)?);
        let mut axes = temporary(scratch, rows, k)?;
        let (mut factors, mut blocks, mut axes) =
            (factors.as_mat_mut(), blocks.as_mat_mut(), axes.as_mat_mut());
        let stack =
            scratch.stack(qr_in_place_scratch::<f64>(rows, columns, block, par, Default::default()))?;

        fill(factors.rb_mut(), |i, j| a[(i, j)]);
        let rank = qr_in_place(factors.rb_mut(), blocks.rb_mut(), par, stack, Default::default()).rank;
        // faer passes over a column that nearly depends on those before it, and the body does not.
        require(rank == k && (0..k).all(|j| factors[(j, j)].abs() >= LEAST_PIVOT))?;
        let sign = |j: usize| factors[(j, j)].signum();
        (0..k).for_each(|j| axes[(j, j)] = sign(j));
        // Last block first, so that each leaves the axes before it alone.
        for first in (0..k).step_by(block).rev() {
            let end = k.min(first + block);
            let (basis, factor) =
                (factors.rb().get(first.., first..end), blocks.rb().get(..end - first, first..end));
            reflect(basis, factor, Conj::No, axes.rb_mut().get_mut(first.., first..), par, stack);
        }
        fill(q.rb_mut(), |i, j| axes[(i, j)]);
        fill(r.rb_mut(), |i, j| if j < i { 0.0 } else { sign(i) * factors[(i, j)] });
        matrix_finite(q.rb()).and(matrix_finite(r.rb()))
    })
}
