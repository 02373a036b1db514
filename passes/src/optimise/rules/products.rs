//! Products and transposes of matrices stay whole, for a kernel, unless the other rules can do better with their loops.

use super::gates::is_one_hot;
use super::{rule, yielded_for};
use crate::analysis::cost;
use crate::analysis::shape::Extent;
use crate::analysis::spine::is_zero;
use crate::optimise::SEEDS;
use dsmooth_dialects::diff::Request;
use dsmooth_dialects::fsmooth::{Build, Guard};
use dsmooth_dialects::ir::{Builder, Kind, Module, Op, Rewritten, Value};
use dsmooth_dialects::mtilde::Primitive;

/// A product with a constant extent of at most this is better unrolled along it.
const SHORT: i64 = 8;

rule!(OPEN_TRANSPOSE, "open-transpose", [MatrixTranspose], |op| {
    let transpose: Primitive = op.cast()?;
    let takes_whole = |user: Op| user.kind() == Kind::Length || user.cast::<Primitive>().is_some();
    let is_read = op.value().uses().into_iter().any(|used| !takes_whole(used.user));
    is_read.then(|| open_transpose(transpose))
});
/// `transpose m → build (cols m) (fun i -> build (rows m) (fun j -> m[j][i]))`, where not only primitives take it.
fn open_transpose(op: Primitive) -> Rewritten {
    let (b, matrix) = (Builder::before(*op), op.operand(0));
    let shape = [1, 0].map(|axis| length(b, matrix, axis));
    op.replace(&[tabulate(b, shape, |b, i, j| element(b, matrix, j, i))])
}

rule!(OPEN_PRODUCT, "open-product", [MatrixMul, StrongMatrixMul], |op| {
    let product: Primitive = op.cast()?;
    gains_as_loops(product).then(|| open_product(product))
});
/// `a b → build (rows a) (fun i -> build (cols b) (fun j -> sum (rows b) (fun k -> a[i][k] * b[k][j])))`
fn open_product(op: Primitive) -> Rewritten {
    let (b, [left, right]) = (Builder::before(*op), op.factors().expect("it is a product"));
    let shape = match op.kind() {
        Kind::MatrixMul => [length(b, left, 0), length(b, right, 1)],
        _ => [op.operand(0), op.operand(1)],
    };
    let terms = length(b, right, 0);
    let product = tabulate(b, shape, |b, i, j| {
        let total = b.indexed(Kind::Sum, terms, |b, k| {
            let (x, y) = (element(b, left, i, k), element(b, right, k, j));
            vec![if op.kind() == Kind::MatrixMul { b.mul(x, y) } else { b.scale(x, y, Guard::Both) }]
        });
        if op.is_as_written() {
            total.set_as_written();
        }
        total.value()
    });
    op.replace(&[product])
}

/// Turns every product and transpose into loops.
pub fn open_products(module: Module) {
    let primitives = || module.walk().into_iter().filter_map(Op::cast::<Primitive>);
    for product in primitives().filter(|op| op.factors().is_some()) {
        open_product(product);
    }
    for transpose in primitives().rev().filter(|op| op.kind() == Kind::MatrixTranspose) {
        if transpose.is_used() {
            open_transpose(transpose)
        } else {
            transpose.erase()
        };
    }
}

/// Whether it is short along some axis, most of its terms are zero, it need not exist all at once, or a seed may be
/// solved for.
fn gains_as_loops(product: Primitive) -> bool {
    let factors = product.factors().expect("it is a product");
    let is_short = |factor| (0..2).any(|axis| Extent::of(factor, axis).is_at_most(SHORT));
    let is_seeded = || product.ancestors().any(|around| around.attribute(SEEDS).is_some());
    factors.into_iter().any(|factor| is_short(factor) || is_sparse(factor))
        || is_read_in_part(product.value(), *product)
        || is_read_by_rows(product)
        || product.kind() == Kind::StrongMatrixMul && is_seeded()
}

/// Whether each row is zero but for a few elements, as those of a diagonal matrix are.
fn is_sparse(matrix: Value) -> bool {
    let matrix = Primitive::transposed_to(matrix).unwrap_or(matrix);
    let Some(rows) = matrix.def::<Build>() else { return false };
    let row = yielded_for(matrix);
    row.def::<Build>().is_some() && (is_zero(yielded_for(row)) || is_one_hot(rows.op(), yielded_for(row)))
}

/// Whether each read of `array` is inside fewer loops than it takes to reach all of it, as for a trace or one row.
fn is_read_in_part(array: Value, product: Op) -> bool {
    array.uses().into_iter().map(|used| used.user).all(|user| match user.kind() {
        Kind::Length => true,
        Kind::Get if cost::is_view(user) => {
            loops_between(user, product) == 0 || is_read_in_part(user.value(), product)
        }
        Kind::Get => loops_between(user, product) < 2,
        _ => false,
    })
}

/// Whether it is `a bᵀ`, and one loop reduces its rows. Fusion then makes each where it is needed, and never all at once.
/// A derivative would need them again.
fn is_read_by_rows(product: Primitive) -> bool {
    let reads: Vec<_> =
        product.value().uses().into_iter().filter(|used| used.user.kind() != Kind::Length).collect();
    let [read] = reads[..] else { return false };
    let is_differentiated = product.ancestors().any(|around| around.cast::<Request>().is_some());
    let makes_matrix =
        |reader: Op| reader.kind() == Kind::Build && reader.result_types().iter().any(|ty| ty.rank() > 1);
    product.kind() == Kind::MatrixMul
        && Primitive::transposed_to(product.operand(1)).is_some()
        && cost::is_view(read.user)
        && loops_between(read.user, *product) == 1
        && !read.user.ancestor_in(product.block()).is_some_and(makes_matrix)
        && !is_differentiated
}

fn loops_between(read: Op, product: Op) -> usize {
    let between = read.ancestors().take_while(|around| !around.encloses(product));
    between.filter(|&around| cost::repeats(around)).count()
}

/// It is not taken from the matrix where that can be helped, as strips and transposes need never be made whole.
fn length(b: Builder, matrix: Value, axis: usize) -> Value {
    Extent::of(matrix, axis).emit(b)
}

/// `matrix[i][j]`, read through a transpose.
fn element(b: Builder, matrix: Value, i: Value, j: Value) -> Value {
    match Primitive::transposed_to(matrix) {
        Some(original) => element(b, original, j, i),
        None => b.get(b.get(matrix, i).unchecked(), j).unchecked(),
    }
}

fn tabulate(
    b: Builder,
    [rows, columns]: [Value; 2],
    element: impl FnOnce(Builder, Value, Value) -> Value,
) -> Value {
    b.build(rows, |b, i| b.build(columns, |b, j| element(b, i, j)).unchecked()).unchecked()
}
