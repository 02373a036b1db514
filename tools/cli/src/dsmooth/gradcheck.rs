//! `dsmooth gradcheck`: an entry's derivative by each double of its arguments, found in three ways.
//!
//! A result with several doubles is first reduced to one, as a sum with fixed, unequal weights.

use super::arguments;
use super::invocation::Invocation;
use crate::console;
use dsmooth_api::data::{Elements, Signature, Tensor};
use dsmooth_api::{Argument, Error, Function, Source};
use dsmooth_dialects::ir::{Block, Builder, Kind, OwnedModule, types_of};
use std::fmt::Write;

/// The name of the function that is added to the program. No source can define it.
const DERIVATIVE: &str = "gradcheck.derivative";
const ROWS_SHOWN: usize = 20;

#[derive(clap::Args, Debug)]
pub(super) struct Gradcheck {
    /// The greatest relative difference that passes
    #[arg(long, default_value_t = 1e-5)]
    tolerance: f64,

    /// Of more elements than this, check an evenly spaced sample
    #[arg(long, value_name = "N", default_value = "1000")]
    elements: std::num::NonZeroUsize,

    #[command(flatten)]
    pub(super) invocation: Invocation,
}

/// One double of the arguments.
#[derive(Clone, Copy)]
struct Element {
    leaf: usize,
    offset: usize,
}

struct Row {
    name: String,
    forward: f64,
    reverse: f64,
    finite: f64,
    difference: f64,
}

impl Gradcheck {
    pub(super) fn execute(&self, source: &Source) -> Result<(), Error> {
        let Invocation { entry, arguments, .. } = &self.invocation;
        let function = self.invocation.compile(source)?;
        let point = arguments::read(entry, function.signature(), arguments)?;
        let weights = weights_for(call(&function, &point, &[])?);
        let elements = self.choose(&point);
        if elements.is_empty() || doubles(&weights).next().is_none() {
            return Err(Error::new(format!(
                "`{entry}` must take and give at least one Double to have a derivative"
            )));
        }
        let cotangents =
            call(&self.derivative(source, Kind::Vjp)?, &point, &weights)?.split_off(weights.len());
        let jvp = self.derivative(source, Kind::Jvp)?;
        let probe = Probe { function, jvp, point, weights, cotangents };
        self.report(elements.into_iter().map(|element| probe.row(element)).collect::<Result<_, _>>()?)
    }

    fn choose(&self, point: &[Tensor]) -> Vec<Element> {
        let of_leaf = |leaf: usize| {
            (0..point[leaf].doubles().map_or(0, <[f64]>::len)).map(move |offset| Element { leaf, offset })
        };
        let count = doubles(point).count();
        let stride = count.div_ceil(self.elements.get()).max(1);
        if stride > 1 {
            console::message(format_args!(
                "note: checking one in {stride} of the {count} elements; see --elements"
            ));
        }
        (0..point.len()).flat_map(|leaf| of_leaf(leaf).step_by(stride)).collect()
    }

    /// The entry's `jvp` or `vjp`: it takes the arguments and then the seeds, and gives the result first.
    fn derivative(&self, source: &Source, kind: Kind) -> Result<Function, Error> {
        let module = source.module(&[&self.invocation.entry])?;
        add_derivative(&module, &self.invocation.entry, kind);
        self.invocation.compiler().compile_module(module, DERIVATIVE)
    }

    fn report(&self, mut rows: Vec<Row>) -> Result<(), Error> {
        let (count, by_difference) = (rows.len(), |a: &Row, b: &Row| b.difference.total_cmp(&a.difference));
        if count > ROWS_SHOWN {
            rows.sort_by(by_difference);
            rows.truncate(ROWS_SHOWN);
        }
        let mut table = format!(
            "{:<14}{:>21}{:>21}{:>21}{:>12}\n",
            "element", "forward", "reverse", "finite", "difference"
        );
        for Row { name, forward, reverse, finite, difference } in &rows {
            writeln!(
                table,
                "{name:<14}{forward:>21.12e}{reverse:>21.12e}{finite:>21.12e}{difference:>12.1e}"
            )
            .expect("a string grows");
        }
        let worst = rows.into_iter().min_by(by_difference).expect("there is an element");
        let verdict = format!(
            "the worst of {count} elements is {}, with a relative difference of {:.1e}",
            worst.name, worst.difference
        );
        if worst.difference <= self.tolerance {
            return Ok(console::output(format!("{table}ok: {verdict}\n"))?);
        }
        console::output(table)?;
        Err(Error::new(format!("the derivatives disagree: {verdict}")))
    }
}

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

/// The entry around one point.
struct Probe {
    function: Function,
    jvp: Function,
    point: Vec<Tensor>,
    /// In the shape of the result.
    weights: Vec<Tensor>,
    /// In the shape of the point: the gradient by reverse mode.
    cotangents: Vec<Tensor>,
}

impl Probe {
    fn row(&self, element: Element) -> Result<Row, Error> {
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

impl Element {
    fn get(self, leaves: &[Tensor]) -> f64 {
        leaves[self.leaf].doubles().map_or(f64::NAN, |all| all[self.offset])
    }

    fn set(self, leaves: &mut [Tensor], value: f64) {
        if let Elements::Double(all) = &mut leaves[self.leaf].elements {
            all[self.offset] = value;
        }
    }

    /// Such as `m[2][0]`, or `p.1[3]` in the second leaf of a tuple.
    fn name(self, signature: &Signature, point: &[Tensor]) -> String {
        let mut leaf_names = signature.parameters.iter().flat_map(|parameter| {
            let count = parameter.data_type.leaf_count();
            (0..count).map(move |at| {
                if count == 1 { parameter.name.clone() } else { format!("{}.{at}", parameter.name) }
            })
        });
        let (indices, _) =
            point[self.leaf].shape.iter().rfold((String::new(), self.offset), |(inner, rest), length| {
                (format!("[{}]{inner}", rest % length), rest / length)
            });
        leaf_names.nth(self.leaf).unwrap_or_default() + &indices
    }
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

fn doubles(leaves: &[Tensor]) -> impl Iterator<Item = f64> {
    leaves.iter().filter_map(Tensor::doubles).flatten().copied()
}

fn doubles_mut(leaves: &mut [Tensor]) -> impl Iterator<Item = &mut f64> {
    leaves.iter_mut().flat_map(|leaf| match &mut leaf.elements {
        Elements::Double(all) => &mut all[..],
        _ => &mut [],
    })
}
