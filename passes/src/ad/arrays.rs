//! Code on values of any rank, a scalar being of rank zero. None of it checks itself.

use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::ir::{Builder, Kind, Op, Type, Value};

pub(super) fn shape_of(b: Builder, value: Value) -> Vec<Value> {
    (0..value.ty().rank()).map(|axis| b.length(value, axis)).collect()
}

/// `array[indices[0]][indices[1]]..`
pub(super) fn element(b: Builder, array: Value, indices: &[Value]) -> Value {
    indices.iter().fold(array, |array, &index| b.get(array, index).unchecked())
}

/// Nested `build`s of several arrays of one shape. `mark` sees each of them.
pub(super) fn tabulate_all(
    b: Builder,
    shape: &[Value],
    mark: fn(Op),
    elements: impl FnOnce(Builder, &[Value]) -> Vec<Value>,
) -> Vec<Value> {
    type Elements<'a> = Box<dyn FnOnce(Builder, &[Value]) -> Vec<Value> + 'a>;
    fn nest(b: Builder, shape: &[Value], mark: fn(Op), at: &[Value], elements: Elements<'_>) -> Vec<Value> {
        let Some(&count) = shape.get(at.len()) else { return elements(b, at) };
        let build =
            b.indexed(Kind::Build, count, |b, i| nest(b, shape, mark, &[at, &[i]].concat(), elements));
        build.set_unchecked();
        mark(build);
        build.results()
    }
    nest(b, shape, mark, &[], Box::new(elements))
}

pub(super) fn tabulate(
    b: Builder,
    shape: &[Value],
    element: impl FnOnce(Builder, &[Value]) -> Value,
) -> Value {
    tabulate_all(b, shape, |_| (), |b, at| vec![element(b, at)])[0]
}

/// Takes states and indices, and gives the next states.
type Step<'a> = &'a dyn Fn(Builder, &[Value], &[Value]) -> Vec<Value>;

/// Nested `ifold`s over every index of a shape.
pub(super) fn for_each(b: Builder, shape: &[Value], initial: &[Value], step: Step<'_>) -> Vec<Value> {
    let Some((&count, inner)) = shape.split_first() else { return step(b, initial, &[]) };
    let rows = b.ifold(count, initial, |b, states, i| {
        for_each(b, inner, states, &|b, states, at| step(b, states, &[&[i], at].concat()))
    });
    rows.results()
}

pub(super) fn zeros_like(b: Builder, model: Value) -> Value {
    tabulate(b, &shape_of(b, model), |b, _| b.zero(model.ty().innermost()))
}

/// One of type `ty` at `hot`, and zero elsewhere.
pub(super) fn one_hot(b: Builder, ty: Type, shape: &[Value], hot: &[Value]) -> Value {
    tabulate(b, shape, |b, at| {
        let tests = at.iter().zip(hot).map(|(&index, &hot)| b.compare(Predicate::Eq, index, hot));
        match tests.reduce(|all, test| b.and(all, test)) {
            Some(is_hot) => b.select(is_hot, b.float(ty, 1.0), b.zero(ty)),
            None => b.float(ty, 1.0),
        }
    })
}

/// From an array indexed `[inner][outer]`, each being any number of axes, the one indexed `[outer][inner]`.
pub(super) fn transpose(b: Builder, array: Value, outer: &[Value], inner: &[Value]) -> Value {
    if outer.is_empty() || inner.is_empty() {
        return array;
    }
    tabulate(b, &[outer, inner].concat(), |b, at| {
        let (outer, inner) = at.split_at(outer.len());
        element(b, array, &[inner, outer].concat())
    })
}

/// Fails with `message`, which shows the two lengths, unless `seed` has the shape of `model`.
pub(super) fn check_same_shape(b: Builder, seed: Value, model: Value, message: &str) {
    for (found, expected) in shape_of(b, seed).into_iter().zip(shape_of(b, model)) {
        b.check(b.compare(Predicate::Eq, found, expected), message, &[found, expected]);
    }
}
