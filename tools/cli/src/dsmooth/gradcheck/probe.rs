//! An entry's derivative at one point, found in three ways.
//!
//! A result with several doubles is first reduced to one, as a sum with fixed, unequal weights.

use super::elements::{Element, doubles, doubles_mut};
use crate::dsmooth::invocation::Invocation;
use dsmooth_api::data::Tensor;
use dsmooth_api::{Argument, Error, Function, Source};
use dsmooth_dialects::ir::{Block, Builder, Kind, OwnedModule, types_of};

/// The name of the function that is added to the program. No source can define it.
const DERIVATIVE: &str = "gradcheck.derivative";

/// The three derivatives by one element, and how far apart they are.
pub(super) struct Row {
    pub(super) name: String,
    pub(super) forward: f64,
    pub(super) reverse: f64,
    pub(super) finite: f64,
    pub(super) difference: f64,
}

/// The entry around one point.
pub(super) struct Probe {
    function: Function,
    jvp: Function,
    point: Vec<Tensor>,
    /// In the shape of the result.
    weights: Vec<Tensor>,
    /// In the shape of the point: the gradient by reverse mode.
    cotangents: Vec<Tensor>,
}

impl Probe {
    pub(super) fn new(
        invocation: &Invocation,
        source: &Source,
        function: Function,
        point: Vec<Tensor>,
    ) -> Result<Self, Error> {
        let (entry, weights) = (&invocation.entry, weights_for(call(&function, &point, &[])?));
        if doubles(&point).next().is_none() || doubles(&weights).next().is_none() {
            return Err(Error::new(format!(
                "`{entry}` must take and give at least one Double to have a derivative"
            )));
        }
        let derivative = |kind| {
            let module = source.module(&[entry])?;
            add_derivative(&module, entry, kind);
            invocation.compiler().compile_module(module, DERIVATIVE)
        };
        let cotangents = call(&derivative(Kind::Vjp)?, &point, &weights)?.split_off(weights.len());
        Ok(Self { function, jvp: derivative(Kind::Jvp)?, point, weights, cotangents })
    }

    pub(super) fn row(&self, element: Element) -> Result<Row, Error> {
        let mut direction = self.point.clone();
        doubles_mut(&mut direction).for_each(|it| *it = 0.0);
        element.set(&mut direction, 1.0);
        let forward = self.weighted(&call(&self.jvp, &self.point, &direction)?[self.weights.len()..]);
        let reverse = element.get(&self.cotangents);
        let differences = [1.0, 1e-2].map(|scale| self.finite_difference(element, scale));
        // A smaller step suits a function that bends sharply, and a larger one suffers less from rounding.
        let compared = |(finite, noise): (f64, f64)| Row {
            name: element.name(self.function.signature(), &self.point),
            forward,
            reverse,
            finite,
            difference: relative(forward, reverse, noise).max(relative(forward, finite, noise)),
        };
        let rows = differences.into_iter().map(|it| it.map(compared)).collect::<Result<Vec<_>, _>>()?;
        Ok(rows
            .into_iter()
            .min_by(|a, b| a.difference.total_cmp(&b.difference))
            .expect("there are two steps"))
    }

    /// A central difference, and a bound on its rounding error.
    fn finite_difference(&self, element: Element, scale: f64) -> Result<(f64, f64), Error> {
        let (x, mut moved) = (element.get(&self.point), self.point.clone());
        let step = scale * f64::EPSILON.cbrt() * if x == 0.0 { 1.0 } else { x.abs().max(1e-3) };
        let mut at = |x| {
            element.set(&mut moved, x);
            call(&self.function, &moved, &[])
        };
        let (above, below) = (at(x + step)?, at(x - step)?);
        let terms = doubles(&above).zip(doubles(&below)).zip(doubles(&self.weights));
        let (rise, size) = terms.fold((0.0, 0.0), |(rise, size), ((above, below), weight)| {
            (rise + weight * (above - below), size + weight * (above.abs() + below.abs()))
        });
        Ok((rise / (2.0 * step), 4.0 * f64::EPSILON * size / step))
    }

    fn weighted(&self, result: &[Tensor]) -> f64 {
        doubles(result).zip(doubles(&self.weights)).map(|(value, weight)| value * weight).sum()
    }
}

/// How far apart two numbers are beyond the noise, relative to the larger. Infinite if either is not finite.
fn relative(a: f64, b: f64, noise: f64) -> f64 {
    match (a - b).abs() - noise {
        excess if !excess.is_finite() => f64::INFINITY,
        excess if excess <= 0.0 => 0.0,
        excess => excess / a.abs().max(b.abs()),
    }
}

/// Adds the entry's `jvp` or `vjp`, which takes the arguments and then the seeds, and gives the result first.
fn add_derivative(module: &OwnedModule, entry: &str, kind: Kind) {
    let function = module.function(entry).expect("the entry was compiled");
    let location = function.location().unnamed();
    let inputs = types_of(&function.body().arguments());
    let seeds = if kind == Kind::Jvp { inputs.clone() } else { function.returned_types() };

    let differentiated = Block::new(&inputs, location);
    let inside = Builder::at_end(differentiated, location);
    inside.yield_values(&inside.call(function, &differentiated.arguments()).results());

    let body = Block::new(&[inputs, seeds].concat(), location);
    let outside = Builder::at_end(body, location);
    outside.return_values(&outside.request(kind, &body.arguments(), differentiated).results());
    module.add_function(DERIVATIVE, body, location);
}

/// The result with its doubles replaced by weights in [1, 2), of which the first is 1.
fn weights_for(mut result: Vec<Tensor>) -> Vec<Tensor> {
    let weights = (0..).map(|k: u64| 1.0 + (k as f64 * std::f64::consts::SQRT_2).fract());
    doubles_mut(&mut result).zip(weights).for_each(|(double, weight)| *double = weight);
    result
}

fn call(function: &Function, point: &[Tensor], seeds: &[Tensor]) -> Result<Vec<Tensor>, Error> {
    function.call(&point.iter().chain(seeds).map(Argument::from).collect::<Vec<_>>())
}
