//! `c = a b`, where `a` is `m` by `k` and `b` is `k` by `n`, each with any strides.

use crate::Parameter::{Doubles, DoublesOut, Extent, Integer};
use crate::finite::matrix_finite;
use crate::{Call, Kernel, Stop};
use faer::Accum;
use faer::linalg::matmul::matmul;

pub(crate) const PRODUCT: Kernel = Kernel {
    name: "product",
    parameters: &[
        Extent, Extent, Extent, Doubles, Integer, Integer, Doubles, Integer, Integer, DoublesOut, Integer,
    ],
    least_size: 0,
    run,
};

fn run(mut call: Call<'_>) -> Result<(), Stop> {
    let (m, n, k) = (call.extent(), call.extent(), call.extent());
    let (a, b, mut c) = (call.strided(m, k), call.strided(k, n), call.strided_out(m, n)?);
    call.with_threads((m * n).saturating_mul(k), |par, _| {
        // faer is fastest on columns, and these are the columns of the transposes.
        matmul(c.as_mut().transpose_mut(), Accum::Replace, b.transpose(), a.transpose(), 1.0, par);
        matrix_finite(c.as_ref())
    })
}
