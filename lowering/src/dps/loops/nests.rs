//! Chooses what to do with each loop that runs a small inner loop.
//!
//! | the inner loop | example | treatment |
//! |---|---|---|
//! | sums along rows | `A v`, `A Bᵀ` | jam a few trips, which share loads; the sum itself is vectorised |
//! | the same, and a loop further out reads those rows again | distances to centroids | pack the rows, then as the next |
//! | sums down columns, and the next loop out reuses them | `A B`, `Aᵀ B` | a tile of totals in registers |
//! | sums down columns that only the next loop out steps along | `Aᵀ Bᵀ` | a tall tile, to make the most of each gathered vector |
//! | sums down columns otherwise | `Aᵀ v` | interchange |
//! | sums strided elements that a loop further out reads again | blending small matrices | pack the elements |
//! | adds to a row that every outer trip adds to | the cotangent of `v` in `A v` | jam a few trips, which share its loads and stores |
//! | is a recurrence | Horner's rule at many points | jam a vector's worth of trips |
//! | is a recurrence with a tape | the gradient of that | the same, with the trips' tapes interleaved |

use super::interchange::Interchange;
use super::interleave;
use super::jam::{self, jam};
use super::pack::{PANEL, Packed, Packing};
use super::panels;
use super::ranges::constant_trips;
use super::strides::{Stride, Varying, accesses};
use super::{has_at_most, has_loop, inner_first, is_loop};
use dsmooth_dialects::dps::{ACCUMULATION, Access, PARALLEL, REDUCTION, SEQUENTIAL};
use dsmooth_dialects::ir::{Kind, Module, Op};
use dsmooth_dialects::scf::For;
use dsmooth_passes::FloatMode;
use std::cmp::Reverse;

/// Each nest adds to the time of compiling, so only this many are tuned, the deepest first.
const MAX_NESTS: usize = 32;

/// The most ops in a loop that is to be copied several times.
const MAX_OPS: usize = 160;

/// The most ops in the inner loop of a nest that is tiled in two dimensions.
const MAX_TILED_OPS: usize = 16;

/// A loop of at most this many trips is best unrolled whole, which the back end does.
const FEW_TRIPS: i64 = 8;

/// A register tile: rows, then widths from the widest down. It fills half of AVX2's sixteen registers.
struct Tile {
    rows: i64,
    widths: &'static [i64],
}

const COLUMN_TILE: Tile = Tile { rows: 4, widths: &[8, 4] };
const GATHERED_TILE: Tile = Tile { rows: 8, widths: &[4] };
const ROW_TILE: Tile = Tile { rows: 2, widths: &[4] };
const RECURRENCE_TILE: Tile = Tile { rows: 1, widths: &[16, 4] };

const PACKED_WIDTHS: [i64; 2] = [4 * PANEL, PANEL];

const TAPED_LANES: i64 = 8;

struct Nest {
    outer: For,
    inner: For,
    /// The accesses that move with the inner loop, and how they do with it and with the outer one.
    streams: Vec<(Access, [Stride; 2])>,
}

pub(super) fn tune(module: Module, mode: FloatMode) {
    let may_reorder = |outer: &For| mode != FloatMode::Strict || !outer.is(ACCUMULATION);
    let loops = || inner_first(module).filter(may_reorder);
    let mut nests: Vec<_> = loops().filter_map(Nest::of).collect();
    nests.sort_by_cached_key(|nest| Reverse(nest.outer.ancestors().filter(|&op| is_loop(op)).count()));
    for nest in nests.into_iter().take(MAX_NESTS) {
        nest.tune(module, nest.reusing_loop(), mode);
    }
    let sums = inner_first(module)
        .filter(|sum| mode != FloatMode::Strict && sum.is(REDUCTION) && !sum.is(SEQUENTIAL));
    sums.filter_map(|sum| pack_strided_terms(module, sum)).take(MAX_NESTS).for_each(drop);
    for outer in loops().filter(|&outer| has_taped_recurrence(outer)) {
        interleave::jam(outer, TAPED_LANES);
    }
}

/// Gives unit stride to the reads of an innermost sum.
fn pack_strided_terms(module: Module, sum: For) -> Option<Packed> {
    let is_candidate = has_at_most(*sum, MAX_OPS) && !has_loop(*sum) && !has_few_trips(sum);
    let varying = is_candidate.then(|| Varying::of(sum))?;
    let strided: Vec<_> =
        accesses(*sum).into_iter().filter(|&it| varying.stride(it) == Stride::Other).collect();
    Packing::of(module, &[sum], &strided).map(Packing::apply)
}

/// Whether each trip runs a recurrence that writes to workspace of the trip's own.
fn has_taped_recurrence(outer: For) -> bool {
    if !(has_at_most(*outer, MAX_OPS) && !has_few_trips(outer) && interleave::is_legal(outer)) {
        return false;
    }
    let loops: Vec<For> = outer.body().nested_ops().into_iter().filter_map(Op::cast).collect();
    let is_recurrence =
        |inner: &For| inner.result_count() > 0 && !inner.is(REDUCTION) && !has_few_trips(*inner);
    loops.iter().any(is_recurrence) && loops.iter().all(|&inner| !has_loop(*inner) && can_share(outer, inner))
}

fn has_few_trips(repeated: For) -> bool {
    constant_trips(repeated).is_some_and(|trips| trips <= FEW_TRIPS)
}

fn can_jam(repeated: For) -> bool {
    has_at_most(*repeated, MAX_OPS) && !has_few_trips(repeated) && jam::is_legal(repeated)
}

/// Whether the trips of `outer` can run `inner` together.
fn can_share(outer: For, inner: For) -> bool {
    let (varying, chained) = (Varying::of(outer), Varying::with_states(outer));
    let between = || inner.ancestors().take_while(|&op| op != *outer);
    between().all(|op| !varying.controls(op)) && between().last().is_some_and(|op| !chained.reaches(op))
}

impl Nest {
    fn of(outer: For) -> Option<Self> {
        let inside: Vec<Op> = can_jam(outer).then(|| outer.body().nested_ops())?;
        let loops: Vec<For> = inside.into_iter().filter_map(Op::cast).collect();
        let is_candidate = |&inner: &For| {
            (inner.result_count() > 0 || outer.is(ACCUMULATION) && inner.is(PARALLEL))
                && !has_few_trips(inner)
                && can_share(outer, inner)
        };
        let are_innermost = loops.iter().all(|it| !has_loop(**it));
        let inner = loops.into_iter().find(is_candidate).filter(|_| are_innermost)?;
        let (along, across) = (Varying::of(inner), Varying::of(outer));
        let strides = accesses(*inner).into_iter().map(|it| (it, [along.stride(it), across.stride(it)]));
        Some(Self {
            outer,
            inner,
            streams: strides.filter(|(_, [along, _])| *along != Stride::Zero).collect(),
        })
    }

    fn has_stream(&self, test: impl Fn([Stride; 2]) -> bool) -> bool {
        self.streams.iter().any(|&(_, strides)| test(strides))
    }

    /// The next loop out, if it holds only this nest and all its trips read some stream that the outer loop's do not.
    fn reusing_loop(&self) -> Option<For> {
        let around = self
            .outer
            .parent()?
            .cast::<For>()
            .filter(|&around| !around.is(ACCUMULATION) && can_jam(around))?;
        let varying = Varying::of(around);
        let is_reused = |&(it, [_, across]): &(Access, [Stride; 2])| {
            across != Stride::Zero && varying.stride(it) == Stride::Zero
        };
        let is_alone = around.body().ops().into_iter().all(|op| op == *self.outer || !has_loop(op));
        let is_light =
            has_at_most(*self.inner, MAX_TILED_OPS) && self.inner.result_count() == 1 && !self.calls_maths();
        (is_alone && is_light && can_share(around, self.inner) && self.streams.iter().any(is_reused))
            .then_some(around)
    }

    fn calls_maths(&self) -> bool {
        self.inner.walk().into_iter().any(|op| op.kind().dialect() == "math" || op.kind() == Kind::DivF)
    }

    fn tune(&self, module: Module, around: Option<For>, mode: FloatMode) {
        let is_sum = self.inner.is(REDUCTION) && mode != FloatMode::Strict;
        let goes_down_columns = self.has_stream(|strides| strides == [Stride::Other, Stride::Unit])
            && !self.has_stream(|[_, across]| across == Stride::Other);
        if self.inner.result_count() == 0 {
            let adds_to_one_row = |&(it, strides): &(Access, _)| {
                it.kind() == Kind::Store && strides == [Stride::Unit, Stride::Zero]
            };
            if !self.calls_maths() && self.streams.iter().any(adds_to_one_row) {
                self.tile(&ROW_TILE, None);
            }
        } else if goes_down_columns {
            match Interchange::of(self.outer, self.inner).filter(|_| around.is_none()) {
                Some(interchange) => interchange.apply(),
                None => self.tile_across_lanes(&COLUMN_TILE, around),
            }
        } else if around.is_some() && self.has_stream(|[along, _]| along == Stride::Other) {
            self.tile_across_lanes(&GATHERED_TILE, around);
        } else if !is_sum {
            if self.inner.result_count() <= 2
                && has_at_most(*self.inner, MAX_TILED_OPS)
                && self.streams_are_shared()
            {
                self.tile_across_lanes(&RECURRENCE_TILE, None);
            } else {
                self.tile_across_lanes(&ROW_TILE, around);
            }
        } else if self.has_stream(|[_, across]| across == Stride::Zero)
            && !self.has_stream(|strides| strides == [Stride::Other, Stride::Zero])
            && !self.calls_maths()
        {
            self.divide(around);
            self.pack(module);
            self.jam(&ROW_TILE, around);
        }
    }

    /// Takes the rows that can be packed out of the nest, and tiles them.
    fn pack(&self, module: Module) {
        let rows = self.streams.iter().filter(|(_, [_, across])| *across == Stride::Other).map(|it| it.0);
        let rows: Vec<_> = rows.collect();
        // It is the stores of the totals that lead the vectoriser to put a panel's rows in lanes.
        let is_light =
            self.outer.result_count() == 0 && rows.len() <= 2 && has_at_most(*self.inner, MAX_TILED_OPS);
        let is_alone = self.outer.body().nested_ops().into_iter().filter(|&op| is_loop(op)).count() == 1;
        let packing = (is_light && is_alone).then(|| Packing::of(module, &[self.inner, self.outer], &rows));
        let Some(Packed { part: outer, lane }) = packing.flatten().map(Packing::apply) else { return };
        outer
            .body()
            .nested_ops()
            .into_iter()
            .filter_map(Op::cast::<For>)
            .for_each(|sum| sum.mark(SEQUENTIAL));
        for width in PACKED_WIDTHS {
            jam::jam_with_lane(outer, width, Some(lane));
        }
        outer.replace(&outer.initial());
    }

    fn streams_are_shared(&self) -> bool {
        !self.has_stream(|[_, across]| across != Stride::Zero)
    }

    /// Tiles so that vector lanes hold trips of the outer loop, and not of the inner one.
    fn tile_across_lanes(&self, tile: &Tile, around: Option<For>) {
        self.inner.mark(SEQUENTIAL);
        self.tile(tile, around);
    }

    fn tile(&self, tile: &Tile, around: Option<For>) {
        self.divide(around);
        self.jam(tile, around);
    }

    fn divide(&self, around: Option<For>) {
        around.into_iter().for_each(|rows| panels::divide(rows, self.outer, self.inner));
    }

    fn jam(&self, tile: &Tile, around: Option<For>) {
        for &width in tile.widths {
            jam(self.outer, width);
        }
        if let Some(around) = around {
            jam(around, tile.rows);
        }
    }
}
