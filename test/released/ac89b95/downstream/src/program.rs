//! The program to compile, made with the typed builders.

use dsmooth_dialects::ir::{Block, Builder, Kind, Location, OwnedModule, Type, Value};

/// `sum (length v) (fun i -> log1p (exp v[i]))`
fn loss(b: Builder, v: Value) -> Value {
    b.sum(b.length(v, 0), |b, i| b.unary(Kind::Log1p, b.unary(Kind::Exp, b.get(v, i))))
}

/// `gradient f v`
fn gradient(b: Builder, v: Value, f: impl FnOnce(Builder, Value) -> Value) -> Value {
    let body = b.region(&[v.ty()], |b, varying| vec![f(b, varying[0])]);
    b.request(Kind::Gradient, &[v], body).value()
}

/// The sum of the loss's slopes, whose gradient is the diagonal of the loss's Hessian.
fn total_slope(b: Builder, v: Value) -> Value {
    let slopes = gradient(b, v, loss);
    b.sum(b.length(slopes, 0), |b, i| b.get(slopes, i))
}

/// One entry, which gives the loss of a vector with its first and second derivatives.
pub fn build() -> OwnedModule {
    let location = Location::new("loss", 1, 1);
    let body = Block::new(&[Type::f64().array()], location);
    let (b, v) = (Builder::at_end(body, location), body.argument(0));
    b.return_values(&[loss(b, v), gradient(b, v, loss), gradient(b, v, total_slope)]);

    let module = OwnedModule::new(location);
    module.add_function("main", body, location).set_public(true);
    module
}
