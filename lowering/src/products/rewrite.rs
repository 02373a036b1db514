//! Takes the products out of a nest. Its outer loop then runs in strips, so that their tables stay small:
//!
//! ```text
//! for i { for j { h (sum q { f i q * g q j }) } }
//!     →  G = table of g;  for each strip { F = table of f;  T = F G;  for i { for j { h T[i][j] } } }
//!
//! for q { for i { for j { c[i][j] += f i q * g q j } } }
//!     →  for each strip { for q { G[q] = g q;  for i { F[q][i] = f i q } };  T = Fᵀ G;  c += T }
//! ```
//!
//! A factor that is in a buffer already needs no table.

use super::functions::{Functions, Matrix};
use super::nest::{AXES, Axis, INNER, MIDDLE, OUTER};
use super::product::{Factor, Product, Target};
use super::slice::Slice;
use crate::shared::ranges::restart;
use dsmooth_dialects::dps::{Address, PARALLEL};
use dsmooth_dialects::ir::{Block, Builder, Type, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Options;

/// The most iterations in a strip. Each strip packs the other factor again, which this makes a small part of its work.
const STRIP: i64 = 128;

/// A matrix whose axes are two of a nest's.
#[derive(Clone, Copy)]
struct Grid {
    /// Its element at the first indices of the strip.
    start: Address,
    strides: [Value; 3],
}

/// One product, over some iterations of the outer loop.
#[derive(Clone, Copy)]
struct Strip<'a> {
    product: &'a Product,
    /// The first index of each loop, and how many it has.
    first: [Value; 3],
    extents: [Value; 3],
}

pub(super) fn take_out(outer: For, products: &[Product], functions: &mut Functions<'_>, options: &Options) {
    let (place, location) = (Builder::after(*outer), outer.location());
    let uses: Vec<_> = outer.results().into_iter().map(Value::uses).collect();
    let body = Block::new(&[], location);
    let b = Builder::at_end(body, location);
    let whole = |product| Strip { product, first: [b.int(0); 3], extents: product.nest.extents(b) };
    let wholes: Vec<_> = products.iter().map(whole).collect();
    let shared: Vec<_> = wholes.iter().map(|whole| whole.factor(b, OUTER)).collect();
    for product in products {
        let name = match product.target {
            Target::Stored(_) => "product",
            Target::Used => "product-in-strips",
            Target::Added(..) => "product-of-additions",
        };
        options.record_one(name, location);
    }
    if let [Product { target: Target::Stored(destination), .. }] = products {
        let (strides, start) =
            (destination.strides(b), destination.at(b, &products[0].nest, wholes[0].first));
        wholes[0].multiply(b, wholes[0].factors(b, shared[0]), Grid { start, strides }, functions);
        place.scope(body, &[]);
        outer.erase();
        return;
    }

    let (range, height) = (outer.range(), strip_height(b, outer.range().upper, options));
    let strips = b.for_loop(Range { step: height, ..range }, &outer.initial(), |b, first, states| {
        let count = b.min(height, b.sub(range.upper, first));
        restart(outer, Range { lower: first, upper: b.add(first, count), ..range }, states);
        let strips: Vec<_> = wholes.iter().map(|whole| whole.part(first, count)).collect();
        let inside = Block::new(&[], location);
        run_strip(Builder::at_end(inside, location), outer, &strips, &shared, functions);
        b.scope(inside, &outer.results()).results()
    });
    outer.attributes().into_iter().for_each(|(name, mark)| strips.set_attribute(&name, mark));
    for (uses, result) in uses.into_iter().zip(place.scope(body, &strips.results()).results()) {
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, result));
    }
}

/// Each thread should have a strip.
fn strip_height(b: Builder, count: Value, options: &Options) -> Value {
    let most = b.int(options.threshold(STRIP, 3));
    let each = b.div(b.sub(count, b.int(1)), b.int(options.threads.max(1) as i64)).unchecked();
    if options.threads > 1 { b.min(most, b.add(each, b.int(1))) } else { most }
}

/// Moves `outer` to `b`, between the products that it uses and those that it leaves the factors of.
fn run_strip(
    b: Builder,
    outer: For,
    strips: &[Strip<'_>],
    shared: &[Option<Grid>],
    functions: &mut Functions<'_>,
) {
    let factors: Vec<_> =
        strips.iter().zip(shared).map(|(strip, &shared)| strip.factors(b, shared)).collect();
    b.adopt(*outer);
    // A factor may be made of another product's sum, so nothing is replaced until all the tables are there.
    for (strip, factors) in strips.iter().zip(factors) {
        let Product { nest, target, .. } = strip.product;
        nest.branches.iter().for_each(|branch| branch.take_always());
        if let Target::Added(destination, store) = target {
            let totals = strip.totals(b, factors, functions);
            let start = destination.at(b, nest, strip.first);
            strip.add(b, totals, Grid { start, strides: destination.strides(b) });
            store.erase();
        } else {
            let totals = strip.totals(Builder::before(*outer), factors, functions);
            let (sum, b) = (nest.loops[INNER], Builder::before(*nest.loops[INNER]));
            let indices = [outer.index(), nest.loops[MIDDLE].index(), strip.first[INNER]];
            sum.value().replace_uses(b.load(strip.address(b, totals, indices)));
        }
    }
}

impl Strip<'_> {
    fn part(mut self, first: Value, count: Value) -> Self {
        (self.first[OUTER], self.extents[OUTER]) = (first, count);
        self
    }

    /// The left and the right factor. `shared` is the one that ignores the outer loop, if either does.
    fn factors(&self, b: Builder, shared: Option<Grid>) -> [Grid; 2] {
        [self.product.columns, self.product.rows].map(|ignored| {
            let made = if ignored == OUTER { shared } else { self.factor(b, ignored) };
            made.expect("a factor ignores this loop")
        })
    }

    /// The factor that ignores this loop.
    fn factor(&self, b: Builder, ignored: Axis) -> Option<Grid> {
        let Product { nest, rows, columns, left, right, .. } = self.product;
        let (_, factor) = [(columns, left), (rows, right)].into_iter().find(|&(&axis, _)| axis == ignored)?;
        Some(match factor {
            Factor::Stored(array) => Grid { start: array.at(b, nest, self.first), strides: array.strides(b) },
            Factor::Computed { slice, before, .. } => self.tabulate(b, slice, ignored, *before),
        })
    }

    /// Allocates a table at `b`, and fills it before the loop `before`: at `b` too, if that is the outer one.
    fn tabulate(&self, b: Builder, slice: &Slice, ignored: Axis, before: Axis) -> Grid {
        let nest = &self.product.nest;
        let axes: Vec<_> = AXES.into_iter().filter(|&axis| axis != ignored).collect();
        let table = self.allocate(b, [axes[0], axes[1]]);
        let b = if before == OUTER { b } else { Builder::before(*nest.loops[before]) };
        let indices =
            AXES.map(|axis| if axis < before { nest.loops[axis].index() } else { self.first[axis] });
        let inside: Vec<_> = axes.into_iter().filter(|&axis| axis >= before).collect();
        self.each(b, &inside, indices, Some(PARALLEL), &|b, indices| {
            b.store(slice.emit(b, nest.at(indices)), self.address(b, table, indices));
        });
        table
    }

    fn allocate(&self, b: Builder, [rows, columns]: [Axis; 2]) -> Grid {
        let buffer = b.alloc(Type::f64(), &[self.extents[rows], self.extents[columns]]);
        let mut strides = [b.int(0); 3];
        (strides[rows], strides[columns]) = (self.extents[columns], b.int(1));
        Grid { start: Address { buffer, offset: b.int(0) }, strides }
    }

    /// The product, in workspace.
    fn totals(&self, b: Builder, factors: [Grid; 2], functions: &mut Functions<'_>) -> Grid {
        let totals = self.allocate(b, [self.product.rows, self.product.columns]);
        self.multiply(b, factors, totals, functions);
        totals
    }

    fn multiply(&self, b: Builder, [left, right]: [Grid; 2], result: Grid, functions: &mut Functions<'_>) {
        let Product { rows, columns, depth, .. } = *self.product;
        let matrix = |grid: Grid, down: Axis, across: Axis| Matrix {
            buffer: b.view(grid.start),
            down: grid.strides[down],
            across: grid.strides[across],
        };
        let matrices =
            [matrix(left, rows, depth), matrix(right, depth, columns), matrix(result, rows, columns)];
        functions.call(b, self.product, [rows, columns, depth].map(|axis| self.extents[axis]), matrices);
    }

    fn add(&self, b: Builder, terms: Grid, totals: Grid) {
        self.each(b, &[self.product.rows, self.product.columns], self.first, None, &|b, indices| {
            let [term, total] = [terms, totals].map(|grid| self.address(b, grid, indices));
            b.store(b.add_tangents(b.load(total), b.load(term)), total);
        });
    }

    fn address(&self, b: Builder, grid: Grid, indices: [Value; 3]) -> Address {
        let step = |offset, axis: Axis| {
            b.add(offset, b.mul(b.sub(indices[axis], self.first[axis]), grid.strides[axis]))
        };
        Address { offset: AXES.into_iter().fold(grid.start.offset, step), ..grid.start }
    }

    /// New loops over `axes`, each with `mark`. The other axes keep their `indices`.
    fn each(
        &self,
        b: Builder,
        axes: &[Axis],
        mut indices: [Value; 3],
        mark: Option<&str>,
        body: &dyn Fn(Builder, [Value; 3]),
    ) {
        let Some((&axis, rest)) = axes.split_first() else { return body(b, indices) };
        let repeated = b.for_loop(b.up_to(self.extents[axis]), &[], |b, index, _| {
            indices[axis] = b.add(self.first[axis], index);
            self.each(b, rest, indices, mark, body);
            Vec::new()
        });
        mark.into_iter().for_each(|mark| repeated.mark(mark));
    }
}
