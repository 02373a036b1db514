//! Small products, by tiles of totals in registers. Every sum takes its terms in order.
//!
//! At these sizes faer would spend much of the time on choosing how to make them.

use crate::Stop;
use crate::finite::{finite_unless, flag_unless_finite};
use faer::dyn_stack::MemStack;
use faer::traits::pulp::{Arch, Simd, WithSimd};
use faer::{ContiguousFwd, MatMut, MatRef};
use std::mem::MaybeUninit;

/// The most elements in `b`, which then fits the first cache.
pub(crate) const MAX_ELEMENTS: usize = 2048;

/// From this many multiplications on, blocks gain more than it costs to pack them.
const MAX_MULTIPLICATIONS: usize = 1 << 17;

/// What each sum starts from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Start {
    Zero,
    /// The element of `c`.
    Totals,
}

/// A matrix whose rows have unit stride.
type Rows<'a> = MatRef<'a, f64, usize, usize, isize, ContiguousFwd>;

/// If `FUSES`, each multiplication is fused into its addition, where the processor can do that.
struct Tiles<'a, 'c, const FUSES: bool> {
    c: &'a mut MatMut<'c, f64>,
    a: &'a MatRef<'a, f64>,
    b: Rows<'a>,
    start: Start,
}

/// Whether a product is small enough for them.
pub(crate) fn are_enough(m: usize, n: usize, k: usize) -> bool {
    let elements = n.saturating_mul(k);
    elements <= MAX_ELEMENTS && elements.saturating_mul(m) < MAX_MULTIPLICATIONS
}

/// `c = start + a b`, where the rows of `c` have unit stride. It declines unless all of `c` is finite.
#[inline(always)]
pub(crate) fn multiply<const FUSES: bool>(
    c: &mut MatMut<'_, f64>,
    a: &MatRef<'_, f64>,
    b: &MatRef<'_, f64>,
    start: Start,
) -> Result<(), Stop> {
    let Some(b) = b.try_as_row_major() else { return multiply_by_copy::<FUSES>(c, a, b, start) };
    finite_unless(match Arch::new() {
        Arch::Scalar => Arch::Scalar.dispatch(&mut Tiles::<false> { c, a, b, start }),
        vectors => vectors.dispatch(&mut Tiles::<FUSES> { c, a, b, start }),
    })
}

/// The same, with the elements of `b` put side by side first.
#[inline(never)]
pub(crate) fn multiply_by_copy<const FUSES: bool>(
    c: &mut MatMut<'_, f64>,
    a: &MatRef<'_, f64>,
    b: &MatRef<'_, f64>,
    start: Start,
) -> Result<(), Stop> {
    let (k, n) = b.shape();
    let mut room = [MaybeUninit::uninit(); (MAX_ELEMENTS + 8) * size_of::<f64>()];
    let (mut copy, _) = MemStack::new(&mut room).make_aligned_with(k * n, 64, |_| 0.0);
    for (step, row) in copy.chunks_exact_mut(n.max(1)).enumerate() {
        row.iter_mut().zip(b.row(step).iter()).for_each(|(to, from)| *to = *from);
    }
    multiply::<FUSES>(c, a, &MatRef::from_row_major_slice(&copy, k, n), start)
}

impl<const FUSES: bool> WithSimd for &mut Tiles<'_, '_, FUSES> {
    /// The joined flags of the elements of `c`.
    type Output = u64;

    /// All that is inlined here is compiled for the widest vectors that the processor has.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> u64 {
        let (mut column, mut flags) = (0, 0);
        while column < self.b.ncols() {
            flags |= match self.b.ncols() - column {
                8.. => self.columns::<8>(&mut column),
                4.. => self.columns::<4>(&mut column),
                2.. => self.columns::<2>(&mut column),
                _ => self.columns::<1>(&mut column),
            };
        }
        flags
    }
}

impl<const FUSES: bool> Tiles<'_, '_, FUSES> {
    /// Makes the `WIDTH` columns from `next` on, and moves past them.
    #[inline(always)]
    fn columns<const WIDTH: usize>(&mut self, next: &mut usize) -> u64 {
        let (mut c, b) = (self.c.as_mut().subcols_mut(*next, WIDTH), self.b.subcols(*next, WIDTH));
        let (a, start) = (*self.a, self.start);
        assert!(a.shape() == (c.nrows(), b.nrows()), "this spares the tiles their checks");
        *next += WIDTH;
        let (mut row, mut flags) = (0, [0; WIDTH]);
        while row < c.nrows() {
            match c.nrows() - row {
                4.. => Self::tile::<4, WIDTH>(c.as_mut(), a, b, start, &mut row, &mut flags),
                2.. => Self::tile::<2, WIDTH>(c.as_mut(), a, b, start, &mut row, &mut flags),
                _ => Self::tile::<1, WIDTH>(c.as_mut(), a, b, start, &mut row, &mut flags),
            }
        }
        flags.into_iter().fold(0, |all, flag| all | flag)
    }

    /// The same for `HEIGHT` rows of those columns.
    #[inline(always)]
    fn tile<const HEIGHT: usize, const WIDTH: usize>(
        c: MatMut<'_, f64>,
        a: MatRef<'_, f64>,
        b: Rows<'_>,
        start: Start,
        next: &mut usize,
        flags: &mut [u64; WIDTH],
    ) {
        let mut c = c.subrows_mut(*next, HEIGHT).try_as_row_major_mut().expect("a row has unit stride");
        let a = a.subrows(*next, HEIGHT);
        *next += HEIGHT;
        let mut totals = [[0.0; WIDTH]; HEIGHT];
        if start == Start::Totals {
            for (row, totals) in totals.iter_mut().enumerate() {
                totals.copy_from_slice(c.as_ref().row(row).as_slice());
            }
        }
        for step in 0..b.nrows() {
            let elements: [f64; WIDTH] = b.row(step).as_slice().try_into().expect("`b` is that wide");
            for (row, totals) in totals.iter_mut().enumerate() {
                let weight = a[(row, step)];
                for (total, element) in totals.iter_mut().zip(elements) {
                    *total = if FUSES { weight.mul_add(element, *total) } else { *total + weight * element };
                }
            }
        }
        for (row, totals) in totals.iter().enumerate() {
            c.as_mut().row_mut(row).as_slice_mut().copy_from_slice(totals);
            for (flag, &total) in flags.iter_mut().zip(totals) {
                *flag |= flag_unless_finite(total);
            }
        }
    }
}
