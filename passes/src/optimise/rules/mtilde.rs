//! Identities of the library's operations. They tidy `mtilde` code; the optimiser needs none of them.

use super::rule;
use crate::analysis::condition::positive;
use dsmooth_dialects::ir::{Builder, Kind, Op, Rewritten};

rule!(TRANSPOSE_TWICE, "transpose-twice", [MatrixTranspose], transpose_twice);
/// `transpose (transpose m) → m`, but the empty matrix where `m` has rows and no columns.
fn transpose_twice(op: Op) -> Option<Rewritten> {
    let [m] = op.operand(0).operands_of(Kind::MatrixTranspose)?;
    let (b, row) = (Builder::before(op), m.ty().element()?);
    let has_columns = positive(b, b.length(m, 1));
    let same = b.if_else(has_columns, |_| vec![m], |b| vec![b.array(row, &[])]);
    Some(op.replace(&same.results()))
}

rule!(SCALE_BY_ONE, "vector-times-one", [VectorSMul], scale_by_one);
/// `vectorSMul v 1 → v`
fn scale_by_one(op: Op) -> Option<Rewritten> {
    if op.operand(1).as_double() != Some(1.0) {
        return None;
    }
    Some(op.replace(&[op.operand(0)]))
}

rule!(SUM_OF_PRODUCTS, "sum-of-products", [VectorSum], sum_of_products);
/// `vectorSum (vectorEMul a b) → vectorDot a b`, where nothing else uses the products.
fn sum_of_products(op: Op) -> Option<Rewritten> {
    let products =
        op.operand(0).op().filter(|it| it.kind() == Kind::VectorEMul && it.value().is_used_once())?;
    op.replace(&[Builder::before(products).simple(Kind::VectorDot, &products.operands(), op.value().ty())]);
    Some(products.erase())
}
