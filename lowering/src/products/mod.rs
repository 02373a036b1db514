//! `--find-products`: nests that are products of matrices, however they were written, call one shared function.
//!
//! ```text
//! for i { for j { c[i][j] = sum q { a[i][q] * b[q][j] } } }  →  product(a, b, c)
//! ```
//!
//! A [`nest`] is three loops, and a [`product`] is a sum or an addition in it whose two factors each ignore another of
//! them. [`rewrite`] takes those out of the nest, which keeps whatever else it did. The function is faster only at some
//! sizes, so for the others a copy of the nest is left to `--tune-loops`.

mod blocked;
mod functions;
mod nest;
mod one_strip;
mod product;
mod rewrite;
mod slice;
mod strided;

use crate::shared::kernels::is_behind_kernel;
use crate::shared::loops::{constant_iterations, has_at_most, inner_first};
use crate::shared::marks::{PRODUCTS_FOUND, TUNED};
use crate::shared::ranges::copy_over;
use crate::shared::tidy::tidy;
use crate::shared::validate::is_dps;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::SIMPLIFIED;
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Module, Value};
use dsmooth_dialects::scf::For;
use dsmooth_passes::{FloatMode, Options, Pass};
use functions::Functions;
use one_strip::OneStrip;
use product::Product;

pub(crate) const FIND_PRODUCTS: Pass = Pass {
    name: "find-products",
    summary: "Have the nests that are products of matrices call a blocked function, or a kernel",
    after: &["lower-to-dps"],
    applies_to: |op| op.kind() == Kind::For,
    run: |module, options| find(module, AGAINST_TILES, options),
};

pub(crate) const FIND_PRODUCTS_FOR_C: Pass = Pass {
    name: "find-products-for-c",
    summary: "The same from smaller sizes on, as the loops of generated C are not tiled",
    run: |module, options| find(module, AGAINST_PLAIN_LOOPS, options),
    ..FIND_PRODUCTS
};

/// The most ops in a loop that is to be copied.
const MAX_OPS: usize = 600;

/// The sizes from which a call is faster than the nest.
#[derive(Clone, Copy)]
struct Large {
    each_extent: i64,
    multiplications: i64,
}

/// For the blocked loops, against what the nest would become.
const AGAINST_TILES: Large = Large { each_extent: 48, multiplications: 1 << 22 };
const AGAINST_PLAIN_LOOPS: Large = Large { each_extent: 12, multiplications: 1 << 12 };

const FOR_KERNEL: Large = Large { each_extent: 16, multiplications: 1 << 15 };
const FOR_TESTS: Large = Large { each_extent: 2, multiplications: 12 };

struct Finder<'a> {
    functions: Functions<'a>,
    large: Large,
    options: &'a Options,
}

fn find(module: Module, for_blocks: Large, options: &Options) -> Result<(), Diagnostic> {
    let is_too_late = [PRODUCTS_FOUND, TUNED, SIMPLIFIED].iter().any(|mark| module.attribute(mark).is_some());
    if is_too_late || !options.optimise || options.float_mode == FloatMode::Strict || !is_dps(module)? {
        return Ok(());
    }
    let functions = Functions::new(module, options);
    let large = options.threshold(if functions.have_kernels { FOR_KERNEL } else { for_blocks }, FOR_TESTS);
    let (mut finder, mut has_changed) = (Finder { functions, large, options }, false);
    for outer in inner_first(module) {
        if has_at_most(*outer, MAX_OPS) && !is_behind_kernel(*outer) {
            has_changed |= finder.take_products(outer);
        }
    }
    if has_changed {
        tidy(*module);
        module.set_attribute(PRODUCTS_FOUND, Attribute::unit());
    }
    Ok(())
}

impl Finder<'_> {
    /// Takes out the products whose outermost loop this is, and says whether there were any.
    fn take_products(&mut self, outer: For) -> bool {
        if let Some(simpler) = OneStrip::of(outer) {
            let products = self.products_in(simpler.copy);
            if !products.is_empty() {
                let b = Builder::before(*simpler.copy);
                choose(self.suit(b, &products, simpler.assumptions(b)), [simpler.copy, outer], outer);
                rewrite::take_out(simpler.copy, &products, &mut self.functions, self.options);
                return true;
            }
            simpler.copy.erase();
        }
        let products = self.products_in(outer);
        match &products[..] {
            [] => return false,
            // The kernel is fast at every size, and so the nest need not be compiled at all.
            [only] if only.is_bare() && self.functions.have_kernels => {}
            _ => {
                let b = Builder::before(*outer);
                let condition = self.suit(b, &products, Vec::new());
                choose(condition, [outer, copy_over(b, outer, outer.range(), &outer.initial())], outer);
            }
        }
        rewrite::take_out(outer, &products, &mut self.functions, self.options);
        true
    }

    /// Those that may be large.
    fn products_in(&self, outer: For) -> Vec<Product> {
        let mut products = Product::all_in(outer);
        products.retain(|product| {
            let mut constants = product.nest.loops.into_iter().filter_map(constant_iterations);
            self.functions.can_make(product) && constants.all(|count| count >= self.large.each_extent)
        });
        products
    }

    /// Whether the products are large, so that no loop of theirs is empty, and all that was assumed holds.
    fn suit(&self, b: Builder, products: &[Product], mut tests: Vec<Value>) -> Value {
        let at_least = |size, least| b.compare(Predicate::Ge, size, b.int(least));
        for product in products {
            let [m, n, k] = product.nest.extents(b);
            tests.push(at_least(b.min(b.min(m, n), k), self.large.each_extent));
            tests.push(at_least(b.mul(b.mul(m, n), k), self.large.multiplications));
            tests.extend(product.assumptions(b));
        }
        tests.into_iter().fold(b.bool(true), |all, test| b.and(all, test))
    }
}

/// Puts `if condition then first else second` in the place of `original`, which is one of the two.
fn choose(condition: Value, versions: [For; 2], original: For) {
    let (b, uses): (_, Vec<_>) =
        (Builder::before(*original), original.results().into_iter().map(Value::uses).collect());
    let branch = b.branch(condition, versions.map(|version| b.scf_region(&[], |_, _| version.results())));
    for (version, region) in versions.into_iter().zip(branch.blocks()) {
        version.move_before(region.terminator());
    }
    for (uses, result) in uses.into_iter().zip(branch.results()) {
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, result));
    }
}
