//! A product in plain loops, blocked for the caches and tiled for the registers.
//!
//! ```text
//! for each block of columns and of depth:  pack that block of b, in panels of 8 columns
//!     for each block of rows:              pack that block of a, in panels of 4 rows
//!         for each two panels:             32 totals = for q { 4 loads of a, 8 of b, 32 products };  c += totals
//! ```
//!
//! The innermost loop reads only packed panels, so no stride can make it slow. Every element of the result comes from
//! that one loop, even at the edges, so all take their terms in the same order.

use super::functions::{Matrix, Operands, clear_row, each};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{Address, PARALLEL, SEQUENTIAL};
use dsmooth_dialects::ir::{Block, Builder, Type, Value};
use dsmooth_dialects::scf::Range;
use dsmooth_passes::Options;

/// The totals of a tile fill half of AVX2's sixteen registers.
const TILE_ROWS: i64 = 4;
const TILE_COLUMNS: i64 = 8;

/// A panel of `b` fits the first cache, and a block of `a` the second.
const BLOCK_DEPTH: i64 = 256;
const BLOCK_ROWS: i64 = 64;
const BLOCK_COLUMNS: i64 = 512;

/// Some consecutive indices along one axis.
#[derive(Clone, Copy)]
struct Run {
    first: Value,
    count: Value,
}

/// A block of an operand, as panels of `width` of its rows. A panel holds one element of each in turn.
#[derive(Clone, Copy)]
struct Packed {
    buffer: Value,
    width: i64,
}

pub(super) fn product(b: Builder, operands: Operands, options: &Options) {
    let Operands { m, n, k, left, right, result } = operands;
    let [block_rows, block_columns, block_depth] =
        options.threshold([BLOCK_ROWS, BLOCK_COLUMNS, BLOCK_DEPTH], [2 * TILE_ROWS, 2 * TILE_COLUMNS, 4]);
    each(b, m, |b, row| clear_row(b, operands, row));
    let (place, body) = (b, Block::new(&[], b.location()));
    let b = Builder::at_end(body, b.location());
    let allocate = |name, count, block, width| {
        let padded = b.min(b.add(count, b.int(width - 1)), b.int(block));
        let buffer = b.alloc(Type::f64(), &[padded, b.min(k, b.int(block_depth))]);
        buffer.set_name(name);
        Packed { buffer, width }
    };
    let packed_left = allocate("packed_a", m, block_rows, TILE_ROWS);
    let packed_right = allocate("packed_b", n, block_columns, TILE_COLUMNS);
    each_run(b, n, block_columns, |b, columns| {
        each_run(b, k, block_depth, |b, depth| {
            packed_right.fill(b, right.transposed(), columns, depth);
            each_run(b, m, block_rows, |b, rows| {
                packed_left.fill(b, left, rows, depth);
                each_run(b, columns.count, TILE_COLUMNS, |b, across| {
                    each_run(b, rows.count, TILE_ROWS, |b, down| {
                        let panels =
                            [packed_left.panel(b, down, depth), packed_right.panel(b, across, depth)];
                        let corner =
                            result.at(b, b.add(rows.first, down.first), b.add(columns.first, across.first));
                        let tile = Matrix { buffer: b.view(corner), ..result };
                        add_tile(b, &totals(b, panels, depth.count), tile, [down.count, across.count]);
                    });
                });
            });
        });
    });
    place.scope(body, &[]);
}

/// A loop over the indices below `count`, `length` at a time.
fn each_run(b: Builder, count: Value, length: i64, body: impl FnOnce(Builder, Run)) {
    b.for_loop(Range { step: b.int(length), ..b.up_to(count) }, &[], |b, first, _| {
        body(b, Run { first, count: b.min(b.sub(count, first), b.int(length)) });
        Vec::new()
    });
}

impl Packed {
    /// The panel that holds `rows`, with a row for each step of `depth`.
    fn panel(self, b: Builder, rows: Run, depth: Run) -> Matrix {
        let buffer = b.view(Address { buffer: self.buffer, offset: b.mul(rows.first, depth.count) });
        Matrix { buffer, down: b.int(self.width), across: b.int(1) }
    }

    /// The last panel is filled up with copies of its last row.
    fn fill(self, b: Builder, source: Matrix, rows: Run, depth: Run) {
        each_run(b, rows.count, self.width, |b, part| {
            let (panel, first) = (self.panel(b, part, depth), b.add(rows.first, part.first));
            let row = |lane| b.add(first, b.min(b.int(lane), b.sub(part.count, b.int(1))));
            let starts: Vec<_> =
                (0..self.width).map(|lane| b.view(source.at(b, row(lane), depth.first))).collect();
            let steps = each(b, depth.count, |b, step| {
                for (lane, &buffer) in (0..).zip(&starts) {
                    let element = b.load(Address { buffer, offset: b.mul(step, source.across) });
                    b.store(element, panel.at(b, step, b.int(lane)));
                }
            });
            steps.mark(SEQUENTIAL);
        });
    }
}

/// The product of two panels, row by row.
fn totals(b: Builder, [left, right]: [Matrix; 2], depth: Value) -> Vec<Value> {
    let zeros = [b.double(0.0); (TILE_ROWS * TILE_COLUMNS) as usize];
    let sums = b.for_loop(b.up_to(depth), &zeros, |b, step, totals| {
        let lanes = |panel: Matrix, width| (0..width).map(move |lane| b.load(panel.at(b, step, b.int(lane))));
        let row: Vec<_> = lanes(right, TILE_COLUMNS).collect();
        let terms = lanes(left, TILE_ROWS).flat_map(|weight| row.iter().map(move |&it| b.mul(weight, it)));
        totals.iter().zip(terms).map(|(&total, term)| b.add_tangents(total, term)).collect()
    });
    sums.mark(SEQUENTIAL);
    sums.results()
}

/// Adds the first `rows` by `columns` of the totals to `tile`.
fn add_tile(b: Builder, totals: &[Value], tile: Matrix, [rows, columns]: [Value; 2]) {
    // It is these stores that lead a vectoriser to put each row of totals in lanes.
    let (place, body) = (b, Block::new(&[], b.location()));
    let b = Builder::at_end(body, b.location());
    let buffer = b.alloc(Type::f64(), &[b.int(TILE_ROWS * TILE_COLUMNS)]);
    buffer.set_name("tile");
    for (at, &total) in (0..).zip(totals) {
        b.store(total, Address { buffer, offset: b.int(at) });
    }
    let stored = Matrix { buffer, down: b.int(TILE_COLUMNS), across: b.int(1) };
    let add = |columns| {
        b.scf_region(&[], |b, _| {
            each(b, rows, |b, row| {
                let add_one = |b: Builder, column| {
                    let [term, total] = [stored, tile].map(|it| it.at(b, row, column));
                    b.store(b.add(b.load(total), b.load(term)), total);
                };
                each(b, columns, add_one).mark(PARALLEL);
            });
            Vec::new()
        })
    };
    // A whole row is a few vectors, with no loop.
    let whole = b.int(TILE_COLUMNS);
    b.branch(b.compare(Predicate::Eq, columns, whole), [add(whole), add(columns)]);
    place.scope(body, &[]);
}
