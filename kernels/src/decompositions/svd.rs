//! The thin `a = u diag(s) vᵀ`, with `s` descending.

use super::{
    LEAST_SIZE, fill, leads_negative, negate_column, probe, require, scale_back, temporary, unit_of,
};
use crate::Parameter::{Doubles, DoublesOut, Extent};
use crate::{Call, Kernel, Stop};
use faer::diag::DiagMut;
use faer::linalg::svd::ComputeSvdVectors::Thin;
use faer::linalg::svd::{svd, svd_scratch};
use faer::mat::AsMatMut;
use faer::reborrow::{Reborrow, ReborrowMut};

pub(crate) const SVD: Kernel = Kernel {
    name: "matrix_svd",
    parameters: &[Doubles, Extent, Extent, DoublesOut, DoublesOut, DoublesOut],
    least_size: LEAST_SIZE,
    run,
};

fn run(mut call: Call<'_>) -> Result<(), Stop> {
    let a = call.matrix();
    let (rows, columns) = a.shape();
    let k = rows.min(columns);
    let (lefts, s, rights) = (call.matrix_out(rows, k), call.vector_out(k), call.matrix_out(columns, k));
    let unit = unit_of(a)?;
    call.with_threads((rows * columns).saturating_mul(k), |par, scratch| {
        let long = rows.max(columns);
        let (mut tall, mut u, mut v) =
            (temporary(scratch, long, k)?, temporary(scratch, long, k)?, temporary(scratch, k, k)?);
        let stack = scratch.stack(svd_scratch::<f64>(long, k, Thin, Thin, par, Default::default()))?;
        let (mut tall, mut u, mut v) = (tall.as_mat_mut(), u.as_mat_mut(), v.as_mat_mut());

        // A wide matrix is decomposed as its transpose.
        let (is_wide, factor) = (rows < columns, unit.recip());
        let given = if is_wide { a.transpose() } else { a };
        fill(tall.rb_mut(), |i, j| factor * given[(i, j)]);
        svd(
            tall.rb(),
            DiagMut::from_slice_mut(s),
            Some(u.rb_mut()),
            Some(v.rb_mut()),
            par,
            stack,
            Default::default(),
        )
        .map_err(|_| Stop::Declined)?;
        require(s.iter().rev().is_sorted() && s[k - 1] >= 0.0)?;
        probe::confirm(tall.rb(), (u.rb(), s, v.rb()), scratch)?;
        if is_wide {
            (u, v) = (v, u);
        }
        for j in 0..k {
            if leads_negative(v.rb().col(j)) {
                negate_column(u.rb_mut(), j);
                negate_column(v.rb_mut(), j);
            }
        }
        fill(lefts, |i, j| u[(i, j)]);
        fill(rights, |i, j| v[(i, j)]);
        scale_back(s, unit)
    })
}
