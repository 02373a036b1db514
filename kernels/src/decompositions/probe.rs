//! A check of a decomposition along one vector, in quadratic time. faer can lose accuracy without saying so, on graded
//! and rank-deficient matrices; the kernel then declines.

use super::{require, temporary};
use crate::{Scratch, Stop};
use faer::linalg::matmul::matmul;
use faer::mat::AsMatMut;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatRef, Par};

/// Times the root of the number of rows, the relative error that is let through.
const TOLERANCE: f64 = 8.0 * f64::EPSILON;

/// Declines unless `u` and `v` have orthonormal columns, and `a v = u diag(s)`, to rounding. Then `u diag(s) vᵀ` is
/// `a`, as `v` must be square.
pub(super) fn confirm(
    a: MatRef<'_, f64>,
    (u, s, v): (MatRef<'_, f64>, &[f64], MatRef<'_, f64>),
    scratch: &mut Scratch<'_>,
) -> Result<(), Stop> {
    let (rows, k) = u.shape();
    let (mut short, mut long) = (temporary(scratch, k, 3)?, temporary(scratch, rows, 1)?);
    let (mut probe, rest) = short.as_mat_mut().split_at_col_mut(1);
    let ((mut image, mut back), mut long) = (rest.split_at_col_mut(1), long.as_mat_mut());
    // Its elements follow no pattern that the errors could share.
    (0..k).for_each(|i| probe[(i, 0)] = ((i + 1) as f64 * std::f64::consts::SQRT_2).fract() + 0.5);
    let tolerance = TOLERANCE * (rows as f64).sqrt() * probe.norm_l2();
    let within = |miss: MatRef<'_, f64>, size: f64| require(miss.norm_l2() <= tolerance * size);

    for (vectors, mut image) in [(u, long.rb_mut()), (v, image.rb_mut())] {
        matmul(image.rb_mut(), Accum::Replace, vectors, probe.rb(), 1.0, Par::Seq);
        back.copy_from(probe.rb());
        matmul(back.rb_mut(), Accum::Add, vectors.transpose(), image.rb(), -1.0, Par::Seq);
        within(back.rb(), 1.0)?;
    }
    (0..k).for_each(|i| probe[(i, 0)] *= s[i]);
    matmul(long.rb_mut(), Accum::Replace, u, probe.rb(), 1.0, Par::Seq);
    matmul(long.rb_mut(), Accum::Add, a, image.rb(), -1.0, Par::Seq);
    within(long.rb(), s[0].abs().max(s[k - 1].abs()))
}
