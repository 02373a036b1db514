//! The eigenvalues of the symmetric part of a matrix, ascending, and its eigenvectors in columns.

use super::{
    LEAST_SIZE, fill, leads_negative, negate_column, probe, require, scale_back, temporary, unit_of,
};
use crate::Parameter::{Doubles, DoublesOut, Extent};
use crate::{Call, Kernel, Stop};
use faer::Scale;
use faer::diag::DiagMut;
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::mat::AsMatMut;
use faer::reborrow::{Reborrow, ReborrowMut};

pub(crate) const EIGH: Kernel = Kernel {
    name: "matrix_eigh",
    parameters: &[Doubles, Extent, Extent, DoublesOut, DoublesOut],
    least_size: LEAST_SIZE,
    run,
};

fn run(mut call: Call<'_>) -> Result<(), Stop> {
    let a = call.matrix();
    let n = a.nrows();
    let (values, mut vectors) = (call.vector_out(n), call.matrix_out(n, n));
    // The destination holds the symmetric part for now.
    fill(vectors.rb_mut(), |i, j| 0.5 * a[(i, j)] + 0.5 * a[(j, i)]);
    let unit = unit_of(vectors.rb())?;
    vectors *= Scale(unit.recip());
    call.with_threads((n * n).saturating_mul(n), |par, scratch| {
        let mut v = temporary(scratch, n, n)?;
        let stack = scratch.stack(self_adjoint_evd_scratch::<f64>(
            n,
            ComputeEigenvectors::Yes,
            par,
            Default::default(),
        ))?;
        let (symmetric, mut v) = (vectors.rb().transpose(), v.as_mat_mut());

        self_adjoint_evd(
            symmetric,
            DiagMut::from_slice_mut(values),
            Some(v.rb_mut()),
            par,
            stack,
            Default::default(),
        )
        .map_err(|_| Stop::Declined)?;
        require(values.is_sorted())?;
        probe::confirm(symmetric, (v.rb(), values, v.rb()), scratch)?;
        for j in 0..n {
            if leads_negative(v.rb().col(j)) {
                negate_column(v.rb_mut(), j);
            }
        }
        fill(vectors, |i, j| v[(i, j)]);
        scale_back(values, unit)
    })
}
