//! Requests for derivatives, and the shapes in which the language gives their results.

use super::{Emitter, Meaning, Result};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::ir::{Builder, Kind, Type, Value};
use dsmooth_dialects::with_stack;

impl Emitter<'_> {
    /// `gradient`, `jacobian`, `jvp` or `vjp`. The operands are the point, then any seed.
    pub(super) fn request(
        &mut self,
        b: Builder,
        kind: Kind,
        function: Meaning,
        operands: &[Value],
    ) -> Result<Value> {
        if kind == Kind::Jvp {
            check_shapes(
                b,
                [operands[0], operands[1]],
                "the point has length {}, but the direction has length {}",
            );
        }
        let body = self.region(b, &[operands[0].ty()], |emitter, b, point| {
            let value = emitter.apply_to_values(b, function, point)?;
            if kind == Kind::Vjp {
                check_shapes(
                    b,
                    [value, operands[1]],
                    "the value has length {}, but the cotangent has length {}",
                );
            }
            Ok(value)
        })?;
        let results = b.request(kind, operands, body).results();
        Ok(if let [only] = results[..] { only } else { b.tuple(&results) })
    }

    /// The paper's derivative: for each element of the point, the value with each `Double` paired.
    pub(super) fn paired_derivative(&mut self, b: Builder, function: Meaning, point: Value) -> Result<Value> {
        let body = self.function_region(b, function, &[point.ty()])?;
        let request = b.request(Kind::Deriv, &[point], body);
        let lengths: Vec<_> = (0..point.ty().rank()).map(|axis| b.length(point, axis)).collect();
        Ok(for_each_element(b, &lengths, request.result(0), request.result(1)))
    }
}

fn for_each_element(b: Builder, lengths: &[Value], value: Value, partials: Value) -> Value {
    let Some((&length, inner)) = lengths.split_first() else { return paired(b, value, partials) };
    with_stack(|| b.build(length, |b, i| for_each_element(b, inner, value, b.get(partials, i).unchecked())))
}

fn paired(b: Builder, value: Value, tangent: Value) -> Value {
    let ty = value.ty();
    with_stack(|| {
        if ty.is_float() {
            b.tuple(&[value, tangent])
        } else if !contains(ty, Type::is_float) {
            value
        } else if let Some(parts) = ty.parts() {
            let parts: Vec<_> =
                (0..parts.len()).map(|at| paired(b, b.project(value, at), b.project(tangent, at))).collect();
            b.tuple(&parts)
        } else {
            b.build(b.length(value, 0), |b, i| {
                paired(b, b.get(value, i).unchecked(), b.get(tangent, i).unchecked())
            })
        }
    })
}

/// Whether the type, or any part of it, passes the test.
fn contains(ty: Type, test: fn(Type) -> bool) -> bool {
    let parts = ty.parts().or_else(|| ty.element().map(|element| vec![element])).unwrap_or_default();
    test(ty) || with_stack(|| parts.into_iter().any(|part| contains(part, test)))
}

/// Checks that two values of one type have the same length along every axis.
fn check_shapes(b: Builder, values: [Value; 2], message: &str) {
    let ty = values[0].ty();
    for axis in 0..ty.rank() {
        let [first, second] = values.map(|value| b.length(value, axis));
        b.check(b.compare(Predicate::Eq, first, second), message, &[first, second]);
    }
    if !contains(ty.innermost(), Type::is_array) {
        return;
    }
    with_stack(|| match ty.parts() {
        Some(parts) => {
            (0..parts.len()).for_each(|at| check_shapes(b, values.map(|it| b.project(it, at)), message))
        }
        None => {
            // Arrays are rectangular, so the first tuple speaks for all.
            let first_elements = |b: Builder| {
                let first = |array| (0..ty.rank()).fold(array, |array, _| b.get(array, b.int(0)).unchecked());
                check_shapes(b, values.map(first), message);
                Vec::new()
            };
            let has_elements = b.compare(Predicate::Gt, b.length(values[0], ty.rank() - 1), b.int(0));
            b.if_else(has_elements, first_elements, |_| Vec::new());
        }
    });
}
