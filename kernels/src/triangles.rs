//! Walks over square matrices whose rows lie end to end.

use crate::{Call, Stop};

/// The side of the blocks in which a matrix is transposed: the doubles of a cache line.
const BLOCK: usize = 8;

/// Calls `visit` with the positions of each element on or below the diagonal and of its mirror image, in an order
/// that suits the cache for both.
pub(crate) fn for_mirror_pairs(n: usize, mut visit: impl FnMut(usize, usize)) {
    for top in (0..n).step_by(BLOCK) {
        for left in (0..=top).step_by(BLOCK) {
            for i in top..n.min(top + BLOCK) {
                for j in left..(i + 1).min(left + BLOCK) {
                    visit(i * n + j, j * n + i);
                }
            }
        }
    }
}

impl<'a> Call<'a> {
    /// `Doubles, Extent, Extent`: the elements of a matrix, and its order. It declines unless that is square.
    pub(crate) fn square(&mut self) -> Result<(&'a [f64], usize), Stop> {
        match self.array(crate::Parameter::Doubles) {
            (elements, [rows, columns]) if rows == columns => Ok((elements, rows)),
            _ => Err(Stop::Declined),
        }
    }
}
