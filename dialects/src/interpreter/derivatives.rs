//! The `diff` ops. Each is defined by directional derivatives: one for each double of the input.

use super::dual::Number;
use super::machine::Machine;
use super::program::{Instruction, Outcome};
use super::value::Value;
use crate::Diagnostic;
use crate::diff::Custom;
use crate::fsmooth::Guard;
use crate::ir::Kind;

impl Machine<'_> {
    /// The results of a `diff` op. Several inputs, or several values, are handled as one tuple.
    pub(super) fn differentiate(
        &mut self,
        request: &Instruction,
        mut operands: Vec<Value>,
    ) -> Outcome<Vec<Value>> {
        let body = &request.regions[0];
        let seed = Value::tuple(operands.split_off(body.arguments.len()));
        let x = Value::tuple(operands);
        if request.kind == Kind::Jvp {
            same_shape(request, ("tangent", &seed), ("argument", &x))?;
            let (y, dy) = self.along(request, &x, seed.doubles().into_iter().map(Some))?;
            return Ok([y.parts(), dy.parts()].concat());
        }
        let y = Value::tuple(self.run(body, x.parts().to_vec())?);
        Ok(match request.kind {
            Kind::Gradient => self.pull_back(request, &x, &[1.0.into()])?.parts().to_vec(),
            Kind::Vjp => {
                same_shape(request, ("cotangent", &seed), ("result", &y))?;
                [y.parts(), self.pull_back(request, &x, &seed.doubles())?.parts()].concat()
            }
            Kind::Jacobian => {
                let columns = self.partials(request, &x, |dy| dy.parts()[0].clone())?;
                let row = |output: usize| {
                    Value::array(columns.iter().map(|it| it.parts()[output].clone()).collect())
                };
                vec![Value::array((0..y.parts()[0].parts().len()).map(row).collect())]
            }
            Kind::Deriv => {
                let partials = self.partials(request, &x, |dy| dy)?;
                let of_value = |position: usize| {
                    let mut tangents = partials.iter().map(|dy| dy.parts()[position].clone());
                    x.parts()[0].map(&mut |_| tangents.next().unwrap_or_default())
                };
                y.parts().iter().cloned().chain((0..y.parts().len()).map(of_value)).collect()
            }
            kind => unreachable!("{} is not a derivative", kind.name()),
        })
    }

    /// A function with its own rule, which gives the tangent for each perturbation of `x` in turn.
    pub(super) fn custom(&mut self, custom: &Instruction, x: &Value) -> Outcome<Value> {
        let greatest_tag = |value: &Value| value.doubles().iter().map(Number::tag).max().unwrap_or(0);
        let tag = greatest_tag(x);
        if tag == 0 {
            let y = Value::tuple(self.run(&custom.regions[0], x.parts().to_vec())?);
            return if greatest_tag(&y) == 0 { Ok(y) } else { Err(custom.failure(Custom::CAPTURES.into())) };
        }
        let (zero, is_transposed) = (Number::from(0.0), self.transposed.contains(&tag));
        let dx = tangent_like(x, |number| number.split(tag).1.unwrap_or(&zero).as_tangent(is_transposed));
        let x = x.map_doubles(|number| number.split(tag).0.clone());
        let y = self.custom(custom, &x)?;
        let dy = Value::tuple(self.run(&custom.regions[1], [x.parts(), y.parts(), dx.parts()].concat())?);
        if let Some((found, expected)) = dy.unequal_lengths(&y) {
            let lengths = [found as i64, expected as i64];
            return Err(Diagnostic::failed_check(custom.position.clone(), Custom::MISSHAPEN, &lengths).into());
        }
        dy.doubles().iter().try_for_each(|tangent| tangent.leave_rule(custom))?;
        let mut tangents = dy.doubles().into_iter();
        Ok(y.map_doubles(|primal| {
            // What the rule captures is a coefficient, whatever this or a later derivative does to it.
            let mut tangent = tangents.next().expect("one for each double");
            while tangent.tag() >= tag {
                tangent = tangent.split(tangent.tag()).0.clone();
            }
            Number::dual(tag, primal.clone(), tangent.plain().clone())
        }))
    }

    /// The values at `x` and their tangents, when each double of `x` has the next tangent, or none.
    fn along(
        &mut self,
        request: &Instruction,
        x: &Value,
        mut direction: impl Iterator<Item = Option<Number>>,
    ) -> Outcome<(Value, Value)> {
        self.last_tag += 1;
        let tag = self.last_tag;
        let perturbed = x.map_doubles(|primal| match direction.next().flatten() {
            Some(tangent) => Number::dual(tag, primal.clone(), tangent),
            None => primal.clone(),
        });
        if request.kind == Kind::Vjp {
            self.transposed.push(tag);
        }
        let y = Value::tuple(self.run(&request.regions[0], perturbed.parts().to_vec())?);
        self.transposed.pop_if(|last| *last == tag);
        let tangents = tangent_like(&y, |number| number.split(tag).1.cloned().unwrap_or(0.0.into()));
        Ok((y.map_doubles(|number| number.split(tag).0.clone()), tangents))
    }

    /// What `keep` makes of the values' partial derivatives by each double of `x`.
    fn partials<T>(
        &mut self,
        request: &Instruction,
        x: &Value,
        keep: impl Fn(Value) -> T,
    ) -> Outcome<Vec<T>> {
        let one_hot = |hot| (0..).map(move |at| if at == hot { Some(1.0.into()) } else { None });
        (0..x.doubles().len()).map(|hot| Ok(keep(self.along(request, x, one_hot(hot))?.1))).collect()
    }

    /// The cotangent of `x`: for each of its doubles, the partials by it dotted with the values' cotangent.
    fn pull_back(&mut self, request: &Instruction, x: &Value, cotangent: &[Number]) -> Outcome<Value> {
        let dot = |dy: Value| {
            let terms =
                cotangent.iter().zip(dy.doubles()).map(|(it, partial)| it.scale(&partial, Guard::Both));
            terms.fold(Number::from(0.0), |total, term| &total + &term)
        };
        let mut dots = self.partials(request, x, dot)?.into_iter();
        Ok(tangent_like(x, |_| dots.next().expect("one for each double")))
    }
}

/// A value of the same shape, in which integers and truth values are zero.
fn tangent_like(value: &Value, mut tangent_of: impl FnMut(&Number) -> Number) -> Value {
    value.map(&mut |scalar| match scalar {
        Value::Double(number) => Value::Double(tangent_of(number)),
        _ => Value::Integer(0),
    })
}

fn same_shape(request: &Instruction, seed: (&str, &Value), value: (&str, &Value)) -> Outcome<()> {
    let Some((found, expected)) = seed.1.unequal_lengths(value.1) else { return Ok(()) };
    Err(request
        .failure(format!("the {} has length {found} where the {} has length {expected}", seed.0, value.0)))
}
