//! Chooses what to do with each *nest*: a loop that runs a small inner loop.
//!
//! A *stream* is an access whose address moves with the inner loop. Its strides along the inner loop and across the
//! outer one decide the [`Treatment`]. To *jam* a loop is to run several of its iterations side by side, and a *tile*
//! is the iterations that run together when the outer loop, and perhaps the loop over rows around it, are jammed:
//!
//! ```text
//! for i { for j { c[i][j] = sum k { a[i][k] * b[k][j] } } }
//!     →  for i step 4 { for j step 8 { 32 totals = for k { 4 loads of a, 8 of b, 32 products }; 32 stores } }
//!        and narrower tiles for the rows and columns that are left over
//! ```
//!
//! A loop that still holds a check is not jammed; [`jam`] has the conditions.

use super::interchange::Interchange;
use super::interleave;
use super::jam;
use super::pack::{GROUP_ROWS, Packed, Packing};
use super::panels;
use super::strides::{Stride, Varying};
use super::tuner::Tuner;
use crate::shared::access::{Iterations, accesses};
use crate::shared::flow::function_of;
use crate::shared::kernels::is_behind_kernel;
use crate::shared::loops::{constant_iterations, has_at_most, has_loop, inner_first, is_loop};
use crate::shared::marks::TUNED;
use crate::shared::ranges::{copy_over, restart};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{Access, REDUCTION, SEQUENTIAL};
use dsmooth_dialects::fsmooth::COMPARED;
use dsmooth_dialects::ir::{Builder, Kind, Module, Op};
use dsmooth_dialects::scf::{For, Range};
use std::cmp::Reverse;

/// Each nest adds to the time of compiling, so only this many are tuned, the deepest first, and only this many more
/// sums are packed.
const MAX_NESTS: usize = 32;

/// The most ops in a loop that is to be copied several times.
const MAX_OPS: usize = 160;

/// The most ops in the inner loop of a nest that is tiled in two dimensions.
const MAX_TILED_OPS: usize = 16;

/// A loop of at most this many iterations is best unrolled whole, which the back end does.
const FEW_ITERATIONS: i64 = 8;

/// How many iterations run together. The totals fill at most half of AVX2's sixteen registers.
struct Tile {
    /// Of the loop around the outer one, if [`Nest::loop_over_rows`] finds it.
    rows: i64,
    /// Of the outer loop, from the widest down. Each width takes what the one before has left.
    widths: &'static [i64],
}

/// For `A B`, where a row of the tile is loaded as whole vectors.
const COLUMN_TILE: Tile = Tile { rows: 4, widths: &[8, 4] };
/// For `Aᵀ Bᵀ`, where each lane is loaded alone, so many rows share it.
const GATHERED_TILE: Tile = Tile { rows: 8, widths: &[4] };
/// For `A v` and `A Bᵀ`, where each total may take a whole vector, and for any nest that no other tile is for.
const ROW_TILE: Tile = Tile { rows: 2, widths: &[4] };
/// For a small recurrence, which needs many lanes to hide the wait for each step.
const RECURRENCE_TILE: Tile = Tile { rows: 1, widths: &[16, 4] };

/// How many packed rows run together: four groups while they last, and then one.
const PACKED_WIDTHS: [i64; 2] = [4 * GROUP_ROWS, GROUP_ROWS];

/// How many iterations with a tape each run together.
const TAPED_LANES: i64 = 8;

/// What is done with a nest, by what its inner loop does.
enum Treatment {
    /// It adds to a row that every outer iteration adds to, as for the cotangent of `v` in `A v`. A few of those
    /// share its loads and stores.
    ShareRow,
    /// It sums down columns that no tile of rows would read again, as in `Aᵀ v`. Rows are added up instead.
    Interchange(Interchange),
    /// It sums down columns that are read again, as in `A B`, or gathers them, as in `Aᵀ Bᵀ`, or is a recurrence, as
    /// in Horner's rule at many points. Each vector lane holds an outer iteration, which takes its terms in order.
    Lanes(&'static Tile),
    /// It sums along rows, as in `A v` and `A Bᵀ`. Rows that are read again are packed. Of the others a few share
    /// the loads of `v`, and each sum is vectorised.
    DotProducts,
    None,
}

struct Stream {
    access: Access,
    /// With the inner loop. It is never zero.
    along: Stride,
    /// With the outer loop.
    across: Stride,
}

struct Nest {
    outer: For,
    inner: For,
    streams: Vec<Stream>,
}

pub(super) fn tune(tuner: &Tuner<'_>, module: Module) {
    // Jamming changes the order of the additions to one element.
    let may_be_jammed = |&outer: &For| tuner.may_reorder() || Iterations::of(outer) != Iterations::OnlyAdd;
    let is_left_alone = |op: Op| is_behind_kernel(op) || function_of(op).attribute(TUNED).is_some();
    let loops = || inner_first(module).filter(|&it| !is_left_alone(*it));
    let mut nests: Vec<_> = loops().filter(may_be_jammed).filter_map(Nest::of).collect();
    nests.sort_by_cached_key(|nest| Reverse(nest.outer.ancestors().filter(|&op| is_loop(op)).count()));
    for nest in nests.into_iter().take(MAX_NESTS) {
        nest.tune(tuner);
    }
    if tuner.may_reorder() {
        for packing in loops().filter_map(strided_terms).take(MAX_NESTS) {
            packing.apply(tuner);
        }
    }
    for outer in loops().filter(may_be_jammed).filter(|&outer| has_taped_recurrence(outer)) {
        tuner.record("interleave", outer);
        interleave::jam(outer, TAPED_LANES);
    }
}

/// The way to give unit stride to the reads of an innermost sum, as in blending small matrices.
fn strided_terms(sum: For) -> Option<Packing> {
    let is_vectorised = sum.is(REDUCTION) && !sum.is(SEQUENTIAL) && !has_few_iterations(sum);
    if !is_vectorised || !has_at_most(*sum, MAX_OPS) || has_loop(*sum) {
        return None;
    }
    let varying = Varying::of(sum);
    let strided: Vec<_> =
        accesses(*sum).into_iter().filter(|&it| varying.stride(it) == Stride::Other).collect();
    Packing::of(&[sum], &strided)
}

/// Whether each iteration runs a recurrence that writes to workspace of its own, as the gradient of one does.
fn has_taped_recurrence(outer: For) -> bool {
    if !has_at_most(*outer, MAX_OPS) || has_few_iterations(outer) || !interleave::is_legal(outer) {
        return false;
    }
    let loops = loops_in(outer);
    let is_recurrence =
        |&inner: &For| inner.result_count() > 0 && !inner.is(REDUCTION) && !has_few_iterations(inner);
    loops.iter().any(is_recurrence) && loops.iter().all(|&inner| !has_loop(*inner) && can_share(outer, inner))
}

fn loops_in(outer: For) -> Vec<For> {
    outer.body().nested_ops().into_iter().filter_map(Op::cast).collect()
}

fn has_few_iterations(repeated: For) -> bool {
    constant_iterations(repeated).is_some_and(|count| count <= FEW_ITERATIONS)
}

fn can_jam(repeated: For) -> bool {
    has_at_most(*repeated, MAX_OPS) && !has_few_iterations(repeated) && jam::is_legal(repeated)
}

/// Whether several iterations of `outer` can run `inner` together.
fn can_share(outer: For, inner: For) -> bool {
    let (varying, chained) = (Varying::of(outer), Varying::with_states(outer));
    let between: Vec<_> = inner.ancestors().take_while(|&op| op != *outer).collect();
    let take_the_same_way = between.iter().all(|&op| !varying.controls(op));
    let needs_no_state = between.last().is_some_and(|&op| !chained.reaches(op));
    take_the_same_way && needs_no_state
}

impl Nest {
    fn of(outer: For) -> Option<Self> {
        if !can_jam(outer) {
            return None;
        }
        let loops = loops_in(outer);
        if loops.iter().any(|&inner| has_loop(*inner)) {
            return None;
        }
        let adds_to_a_row = |inner: For| {
            Iterations::of(outer) == Iterations::OnlyAdd && Iterations::of(inner) == Iterations::Independent
        };
        let inner = loops.into_iter().find(|&inner| {
            (inner.result_count() > 0 || adds_to_a_row(inner))
                && !has_few_iterations(inner)
                && can_share(outer, inner)
        })?;
        let (along, across) = (Varying::of(inner), Varying::of(outer));
        let stream = |access| Stream { access, along: along.stride(access), across: across.stride(access) };
        let streams =
            accesses(*inner).into_iter().map(stream).filter(|it| it.along != Stride::Zero).collect();
        Some(Self { outer, inner, streams })
    }

    fn has_stream(&self, test: impl Fn(&Stream) -> bool) -> bool {
        self.streams.iter().any(test)
    }

    fn calls_maths(&self) -> bool {
        self.inner.walk().into_iter().any(|op| op.kind().dialect() == "math" || op.kind() == Kind::DivF)
    }

    fn is_light(&self) -> bool {
        has_at_most(*self.inner, MAX_TILED_OPS)
    }

    /// The next loop out, if it can be jammed too: it holds only this nest, all its iterations read some stream
    /// again, and the tile's totals fit the registers.
    fn loop_over_rows(&self) -> Option<For> {
        let rows = self.outer.parent()?.cast::<For>()?;
        if Iterations::of(rows) == Iterations::OnlyAdd || !can_jam(rows) {
            return None;
        }
        let varying = Varying::of(rows);
        let is_reused =
            self.has_stream(|it| it.across != Stride::Zero && varying.stride(it.access) == Stride::Zero);
        let is_alone = rows.body().ops().into_iter().all(|op| op == *self.outer || !has_loop(op));
        let fits_registers = self.is_light() && self.inner.result_count() == 1 && !self.calls_maths();
        (is_reused && is_alone && fits_registers && can_share(rows, self.inner)).then_some(rows)
    }

    fn treatment(&self, tuner: &Tuner<'_>, rows: Option<For>) -> Treatment {
        use Stride::{Other, Unit, Zero};
        if self.inner.result_count() == 0 {
            let adds_to_one_row = self
                .has_stream(|it| it.access.kind() == Kind::Store && it.along == Unit && it.across == Zero);
            return if adds_to_one_row && !self.calls_maths() {
                Treatment::ShareRow
            } else {
                Treatment::None
            };
        }
        let goes_down_columns = self.has_stream(|it| it.along == Other && it.across == Unit)
            && !self.has_stream(|it| it.across == Other);
        if goes_down_columns {
            return match Interchange::of(self.outer, self.inner) {
                Some(interchange) if rows.is_none() => Treatment::Interchange(interchange),
                _ => Treatment::Lanes(&COLUMN_TILE),
            };
        }
        if rows.is_some() && self.has_stream(|it| it.along == Other) {
            return Treatment::Lanes(&GATHERED_TILE);
        }
        let keeps_its_order = !self.inner.is(REDUCTION) || !tuner.may_reorder();
        if keeps_its_order {
            let shares_every_load = !self.has_stream(|it| it.across != Zero);
            let is_small = self.inner.result_count() <= 2 && self.is_light();
            return Treatment::Lanes(if shares_every_load && is_small {
                &RECURRENCE_TILE
            } else {
                &ROW_TILE
            });
        }
        let shares_a_row = self.has_stream(|it| it.across == Zero);
        let shares_a_column = self.has_stream(|it| it.along == Other && it.across == Zero);
        if shares_a_row && !shares_a_column && !self.calls_maths() {
            Treatment::DotProducts
        } else {
            Treatment::None
        }
    }

    fn tune(&self, tuner: &Tuner<'_>) {
        let rows = self.loop_over_rows();
        let divide_into_panels = || {
            if let Some(rows) = rows {
                panels::divide(tuner, rows, self.outer, self.inner);
            }
        };
        match self.treatment(tuner, rows) {
            Treatment::ShareRow => self.jam(tuner, &ROW_TILE, None),
            Treatment::Interchange(interchange) => {
                tuner.record("interchange", self.outer);
                interchange.apply();
            }
            Treatment::Lanes(tile) => {
                self.inner.mark(SEQUENTIAL);
                divide_into_panels();
                self.jam(tuner, tile, rows);
            }
            Treatment::DotProducts => {
                // A narrow last panel would not be packed as the others are, and so would round differently.
                if !self.inner.is(COMPARED) {
                    divide_into_panels();
                }
                self.pack_rows(tuner);
                // LLVM would split a jammed sum and a lone one into different numbers of vectors.
                if !self.inner.is(COMPARED) {
                    self.jam(tuner, &ROW_TILE, rows);
                }
            }
            Treatment::None => {}
        }
    }

    /// Gives each iteration of the outer loop a vector lane, as far as the rows that they sum can be packed.
    fn pack_rows(&self, tuner: &Tuner<'_>) {
        let rows: Vec<_> =
            self.streams.iter().filter(|it| it.across == Stride::Other).map(|it| it.access).collect();
        // It is the stores of the totals that lead the vectoriser to put a group's rows in lanes.
        let stores_its_totals = self.outer.result_count() == 0;
        let is_alone = self.outer.body().nested_ops().into_iter().filter(|&op| is_loop(op)).count() == 1;
        if !stores_its_totals || !is_alone || rows.len() > 2 || !self.is_light() {
            return;
        }
        let Some(packing) = Packing::of(&[self.inner, self.outer], &rows) else { return };
        let Packed { part, lane } = packing.apply(tuner);
        loops_in(part).into_iter().for_each(|sum| sum.mark(SEQUENTIAL));
        if self.inner.is(COMPARED) {
            self.finish_in_order(part);
        }
        for width in PACKED_WIDTHS {
            jam::jam_with_lane(part, width, Some(lane));
        }
        part.replace(&part.initial());
    }

    /// Packed rows take their terms in order. If there are any, the few that are left over must do so too.
    fn finish_in_order(&self, packed: For) {
        let (b, rest) = (Builder::before(*self.outer), self.outer.range());
        let has_packed = b.compare(Predicate::Gt, packed.range().upper, packed.range().lower);
        let end = b.select(has_packed, rest.upper, rest.lower);
        let in_order = copy_over(b, self.outer, Range { upper: end, ..rest }, &[]);
        loops_in(in_order).into_iter().for_each(|sum| sum.mark(SEQUENTIAL));
        restart(self.outer, Range { lower: end, ..rest }, &[]);
    }

    fn jam(&self, tuner: &Tuner<'_>, tile: &Tile, rows: Option<For>) {
        tuner.record("jam", self.outer);
        for &width in tile.widths {
            jam::jam(self.outer, width);
        }
        if let Some(rows) = rows {
            jam::jam(rows, tile.rows);
        }
    }
}
