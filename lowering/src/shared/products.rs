//! The guarded products of derivatives, as plain arithmetic.

use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Guard, Scale};
use dsmooth_dialects::ir::{Builder, Op, Value};
use dsmooth_passes::FloatMode;

/// The `fsmooth.scale` ops in `scope`.
pub(crate) fn products_in(scope: Op) -> Vec<Scale> {
    scope.walk().into_iter().filter_map(Op::cast).collect()
}

/// Leaves no `fsmooth.scale` in `scope`.
pub(crate) fn expand_guards(scope: Op, mode: FloatMode) {
    for product in products_in(scope) {
        product.replace(&[guarded_product(product, mode)]);
    }
}

/// `scale t p = t * (if t = 0 then 0 else p)`
///
/// The guard is on the factor, not on the product, so that it can still fuse with the sum that takes it.
pub(crate) fn guarded_product(scale: Scale, mode: FloatMode) -> Value {
    let b = Builder::before(*scale);
    let absorbed = |factor: Value, by: Value| {
        let is_harmless = factor.as_double().is_some_and(f64::is_finite) || mode == FloatMode::Fast;
        let zero = b.zero(factor.ty());
        if is_harmless { factor } else { b.select(b.compare(Predicate::Eq, by, zero), zero, factor) }
    };
    let (left, right) = (scale.left(), scale.right());
    match scale.guard() {
        Guard::None => b.mul(left, right),
        Guard::Left => b.mul(left, absorbed(right, left)),
        Guard::Both => b.mul(absorbed(left, right), absorbed(right, left)),
    }
}
