//! The functions that products call, each made when it is first needed.
//!
//! All take `m, n, k, a, its two strides, b, its two strides, c, the stride of its rows`, and store `a b` in `c`.

use super::blocked;
use super::product::{Order, Product};
use crate::shared::marks::{CALLS_KERNEL, HEEDS_NAN, TUNED};
use crate::shared::products::expand_guards;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{Address, KERNEL, PARALLEL, REDUCTION};
use dsmooth_dialects::fsmooth::Guard;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Attribute, Block, Builder, Location, Module, Type, Value};
use dsmooth_dialects::scf::For;
use dsmooth_passes::{FloatMode, Options};
use rustc_hash::FxHashMap;

/// A buffer, and the distances between the rows and between the columns in it.
#[derive(Clone, Copy)]
pub(super) struct Matrix {
    pub(super) buffer: Value,
    pub(super) down: Value,
    pub(super) across: Value,
}

impl Matrix {
    pub(super) fn at(self, b: Builder, row: Value, column: Value) -> Address {
        Address { buffer: self.buffer, offset: b.add(b.mul(row, self.down), b.mul(column, self.across)) }
    }

    pub(super) fn transposed(self) -> Self {
        Self { down: self.across, across: self.down, ..self }
    }
}

/// The parameters of a function. `left` is `m` by `k`, and `right` is `k` by `n`.
#[derive(Clone, Copy)]
pub(super) struct Operands {
    pub(super) m: Value,
    pub(super) n: Value,
    pub(super) k: Value,
    pub(super) left: Matrix,
    pub(super) right: Matrix,
    pub(super) result: Matrix,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Variant {
    order: Order,
    is_guarded: bool,
}

pub(super) struct Functions<'a> {
    module: Module,
    /// Whether kernels do the work. A body is then run only for what is not finite, and so is kept quick to compile.
    pub(super) have_kernels: bool,
    options: &'a Options,
    made: FxHashMap<Variant, Function>,
}

impl<'a> Functions<'a> {
    pub(super) fn new(module: Module, options: &'a Options) -> Self {
        let have_kernels = module.attribute(CALLS_KERNEL).is_some();
        Self { module, have_kernels, options, made: FxHashMap::default() }
    }

    /// The blocked loops take every sum in the same way, which is not as it is written, nor as their guards take it.
    pub(super) fn can_make(&self, product: &Product) -> bool {
        self.have_kernels
            || product.order == Order::Any
            || product.order == Order::Same && !product.is_guarded
    }

    pub(super) fn call(&mut self, b: Builder, product: &Product, sizes: [Value; 3], matrices: [Matrix; 3]) {
        let is_guarded = product.is_guarded && self.options.float_mode != FloatMode::Fast;
        let order = if self.have_kernels { product.order } else { Order::Any };
        let function = self.function(Variant { order, is_guarded }, b.location().unnamed());
        let parts = matrices.into_iter().flat_map(|it| [it.buffer, it.down, it.across]);
        // The columns of the result are side by side.
        b.call(function, &sizes.into_iter().chain(parts.take(8)).collect::<Vec<_>>());
    }

    fn function(&mut self, variant: Variant, location: Location) -> Function {
        if let Some(&function) = self.made.get(&variant) {
            return function;
        }
        let (body, operands) = parameters(location);
        let b = Builder::at_end(body, location);
        if self.have_kernels {
            each(b, operands.m, |b, row| make_row(b, operands, row, variant)).mark(PARALLEL);
        } else if variant.is_guarded {
            b.call(self.function(Variant { is_guarded: false, ..variant }, location), &body.arguments());
            each(b, operands.m, |b, row| guard_row(b, operands, row, variant)).mark(PARALLEL);
        } else {
            blocked::product(b, operands, self.options);
        }
        b.return_values(&[]);
        let kernel = match variant.order {
            Order::Any => "product",
            Order::Same => "ordered_product",
            Order::AsWritten => "product_as_written",
        };
        let mut name = format!("{}{kernel}", if variant.is_guarded { "guarded_" } else { "" });
        while self.module.function(&name).is_some() {
            name.push('_');
        }
        let function = self.module.add_function(&name, body, location);
        expand_guards(*function, self.options.float_mode);
        function.set_attribute(TUNED, Attribute::unit());
        function.set_attribute("no_inline", Attribute::unit());
        if self.have_kernels {
            function.set_attribute(KERNEL, Attribute::string(kernel));
            function.set_attribute(CALLS_KERNEL, Attribute::unit());
        }
        *self.made.entry(variant).or_insert(function)
    }
}

/// The body of a function, with nothing in it yet but a constant.
fn parameters(location: Location) -> (Block, Operands) {
    let names = ["m", "n", "k", "a", "a_down", "a_across", "b", "b_down", "b_across", "c", "c_down"];
    let ty = |name| if matches!(name, "a" | "b" | "c") { Type::f64().buffer() } else { Type::i64() };
    let body = Block::new(&names.map(ty), location);
    body.arguments().into_iter().zip(names).for_each(|(parameter, name)| parameter.set_name(name));
    let all = [body.arguments(), vec![Builder::at_end(body, location).int(1)]].concat();
    let [left, right, result] =
        [3, 6, 9].map(|at| Matrix { buffer: all[at], down: all[at + 1], across: all[at + 2] });
    (body, Operands { m: all[0], n: all[1], k: all[2], left, right, result })
}

/// A loop with no states, from zero up to `count`.
pub(super) fn each(b: Builder, count: Value, body: impl FnOnce(Builder, Value)) -> For {
    b.for_loop(b.up_to(count), &[], |b, index, _| {
        body(b, index);
        Vec::new()
    })
}

pub(super) fn clear_row(b: Builder, Operands { n, result, .. }: Operands, row: Value) {
    each(b, n, |b, column| _ = b.store(b.double(0.0), result.at(b, row, column))).mark(PARALLEL);
}

/// One row of the result, as a sum of the rows of the right operand.
fn make_row(b: Builder, operands: Operands, row: Value, Variant { order, is_guarded }: Variant) {
    let Operands { n, k, left, right, result, .. } = operands;
    clear_row(b, operands, row);
    each(b, k, |b, step| {
        let weight = b.load(left.at(b, row, step));
        let add_term = |b: Builder, column| {
            let (element, total) = (b.load(right.at(b, step, column)), result.at(b, row, column));
            let term =
                if is_guarded { b.scale(weight, element, Guard::Both) } else { b.mul(weight, element) };
            let add = if order == Order::AsWritten { Builder::add } else { Builder::add_tangents };
            b.store(add(b, b.load(total), term), total);
        };
        each(b, n, add_term).mark(PARALLEL);
    });
}

/// Makes a row again with guards, if it has a NaN. They matter nowhere else.
fn guard_row(b: Builder, operands: Operands, row: Value, variant: Variant) {
    let search = b.for_loop(b.up_to(operands.n), &[b.bool(false)], |b, column, found| {
        let element = b.load(operands.result.at(b, row, column));
        let is_nan = b.compare(Predicate::Ne, element, element);
        is_nan.op().into_iter().for_each(|test| test.set_attribute(HEEDS_NAN, Attribute::unit()));
        vec![b.or(found[0], is_nan)]
    });
    search.mark(REDUCTION);
    let again = b.scf_region(&[], |b, _| {
        make_row(b, operands, row, variant);
        Vec::new()
    });
    b.branch(search.value(), [again, b.scf_region(&[], |_, _| Vec::new())]);
}
