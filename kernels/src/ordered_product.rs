//! Products in which every sum takes its terms in order, at any size. So equal rows give equal sums.

use crate::product::{PRODUCT, run, runs};
use crate::tiles::{self, MAX_ELEMENTS, Start};
use crate::{Kernel, Scratch, Stop};
use faer::dyn_stack::MemStack;
use faer::linalg::{temp_mat_scratch, temp_mat_zeroed};
use faer::mat::AsMatMut;
use faer::{MatMut, MatRef, Par};

/// It fuses each multiplication into its addition.
pub(crate) const ORDERED_PRODUCT: Kernel =
    Kernel { name: "ordered_product", run: |call| run::<true>(call, in_order::<true>), ..PRODUCT };

/// It rounds each multiplication, and so gives just what the loops would.
pub(crate) const PRODUCT_AS_WRITTEN: Kernel =
    Kernel { name: "product_as_written", run: |call| run::<false>(call, in_order::<false>), ..PRODUCT };

/// A block of `a` fits the second cache, and one of `b` the first.
const BLOCK_ROWS: usize = 256;
const BLOCK_DEPTH: usize = 128;
const BLOCK_COLUMNS: usize = MAX_ELEMENTS / BLOCK_DEPTH;

fn in_order<const FUSES: bool>(
    c: MatMut<'_, f64>,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
    par: Par,
    scratch: &mut Scratch<'_>,
) -> Result<(), Stop> {
    let block = temp_mat_scratch::<f64>(a.ncols().min(BLOCK_DEPTH), a.nrows().min(BLOCK_ROWS));
    let stacks: Result<Vec<_>, _> = (0..par.degree()).map(|_| scratch.stack(block)).collect();
    share::<FUSES>(c, a, b, &mut stacks?)
}

/// Gives some rows to each thread that there is a stack for.
fn share<const FUSES: bool>(
    c: MatMut<'_, f64>,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
    stacks: &mut [&mut MemStack],
) -> Result<(), Stop> {
    if let [stack] = stacks {
        return by_blocks::<FUSES>(c, a, b, stack);
    }
    let (half, middle) = (stacks.len() / 2, c.nrows() * (stacks.len() / 2) / stacks.len());
    let (c, a, stacks) = (c.split_at_row_mut(middle), a.split_at_row(middle), stacks.split_at_mut(half));
    let (upper, lower) =
        rayon_core::join(|| share::<FUSES>(c.0, a.0, b, stacks.0), || share::<FUSES>(c.1, a.1, b, stacks.1));
    upper.and(lower)
}

/// Each block of the depth goes on from the totals that the one before has left.
fn by_blocks<const FUSES: bool>(
    mut c: MatMut<'_, f64>,
    a: MatRef<'_, f64>,
    b: MatRef<'_, f64>,
    stack: &mut MemStack,
) -> Result<(), Stop> {
    let ((m, n), k) = (c.shape(), a.ncols());
    let (mut room, _) = temp_mat_zeroed::<f64, _, _>(k.min(BLOCK_DEPTH), m.min(BLOCK_ROWS), stack);
    for (row, rows) in runs(m, BLOCK_ROWS) {
        for (step, steps) in runs(k, BLOCK_DEPTH) {
            let mut block = room.as_mat_mut().transpose_mut().submatrix_mut(0, 0, rows, steps);
            block.copy_from(a.submatrix(row, step, rows, steps));
            let start = if step == 0 { Start::Zero } else { Start::Totals };
            for (column, columns) in runs(n, BLOCK_COLUMNS) {
                let mut c = c.as_mut().submatrix_mut(row, column, rows, columns);
                let b = b.submatrix(step, column, steps, columns);
                tiles::multiply_by_copy::<FUSES>(&mut c, &block.as_ref(), &b, start)?;
            }
        }
    }
    Ok(())
}
