//! Square matrices whose rows lie end to end, and turning them over for faer, which is fastest on columns.

use crate::{Call, Stop};
use std::array::from_fn;

/// The side of the tiles in which a matrix is transposed: the doubles of a cache line.
const SIDE: usize = 8;

type Tile = [[f64; SIDE]; SIDE];

/// Transposes a matrix of order `n` in place.
pub(crate) fn transpose(matrix: &mut [f64], n: usize) {
    let tiled = n - n % SIDE;
    for top in (0..tiled).step_by(SIDE) {
        for left in (0..=top).step_by(SIDE) {
            let (lower, upper) = (top * n + left, left * n + top);
            let tiles = [read(&matrix[lower..], n), read(&matrix[upper..], n)];
            write_transposed(&tiles[0], &mut matrix[upper..], n);
            write_transposed(&tiles[1], &mut matrix[lower..], n);
        }
    }
    for row in tiled..n {
        for column in 0..row {
            matrix.swap(row * n + column, column * n + row);
        }
    }
}

#[inline(always)]
fn read(corner: &[f64], n: usize) -> Tile {
    from_fn(|row| *corner[row * n..].first_chunk().expect("the tile is inside the matrix"))
}

#[inline(always)]
fn write_transposed(tile: &Tile, corner: &mut [f64], n: usize) {
    for row in 0..SIDE {
        let column: [f64; SIDE] = from_fn(|at| tile[at][row]);
        corner[row * n..][..SIDE].copy_from_slice(&column);
    }
}

/// Puts zeros above the diagonal of a matrix of order `n`.
pub(crate) fn clear_upper(matrix: &mut [f64], n: usize) {
    for row in 0..n {
        matrix[row * n..][row + 1..n].fill(0.0);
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
