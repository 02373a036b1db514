//! Each kind of request, as passes of forward or reverse mode.

use super::Program;
use super::activity::{Activity, holds_doubles};
use super::arrays::{check_same_shape, one_hot, shape_of, tabulate, tabulate_all, transpose, zeros_like};
use super::forward::Forward;
use super::mode::{self, Mode};
use super::primal::{Known, Run, pick};
use super::reverse::{Reverse, expose};
use super::rows::by_rows;
use crate::Options;
use crate::optimise::SEEDS;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::diff::Request;
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Mapping, Op, Value};
use rustc_hash::FxHashSet;

pub(super) fn expand(program: &mut Program, request: Request, options: &Options) -> Result<(), Diagnostic> {
    let (b, body) = (Builder::before(*request), request.body());
    let activity = Activity::of(program, body, &body.arguments())?;
    let primal = Mapping::of(&body.arguments(), &request.point());
    let results = match request.kind() {
        Kind::Jvp => jvp(b, request, &activity, Forward::new(program, &activity, Run::First, primal)),
        Kind::Vjp => in_reverse(program, request, activity, |reverse| vjp(b, request, reverse))?,
        _ => match mode::choose(request, &activity, options) {
            Mode::Forward => {
                let primal = run(b, request);
                by_inputs(program, b, request, &primal)?
            }
            Mode::Reverse => {
                in_reverse(program, request, activity, |reverse| by_outputs(b, request, Run::First, reverse))?
            }
            Mode::ByRows(outputs) => vec![by_rows(b, request, outputs, run(b, request).get(outputs.count()))],
            Mode::ByShape => {
                let values = run(b, request);
                let is_wide = mode::is_wide(b, request.operand(0), &values.get_all(&body.yielded()));
                let mut forward = Ok(Vec::new());
                let inputs = b.region(&[], |b, _| {
                    forward = by_inputs(program, b, request, &values);
                    forward.clone().unwrap_or_default()
                });
                forward?;
                let outputs = in_reverse(program, request, activity, |reverse| {
                    b.region(&[], |b, _| by_outputs(b, request, Run::Again, reverse))
                })?;
                b.structured(Kind::If, &[is_wide], &[outputs, inputs]).results()
            }
        },
    };
    request.replace(&results);
    Ok(())
}

/// Readies the function for reverse mode, which changes its loops, and runs `sweeps` over it.
fn in_reverse<T>(
    program: &mut Program,
    request: Request,
    mut activity: Activity,
    sweeps: impl FnOnce(Reverse<'_>) -> T,
) -> Result<T, Diagnostic> {
    let body = request.body();
    if program.optimise {
        expose(body, &activity);
        activity = Activity::of(program, body, &body.arguments())?;
    }
    let found = sweeps(Reverse::new(program, &activity, Mapping::of(&body.arguments(), &request.point())));
    program.refusal.take().map_or(Ok(found), Err)
}

/// Computes the function's own values.
fn run(b: Builder, request: Request) -> Mapping {
    let mut primal = Mapping::default();
    b.copy_block(request.body(), &request.point(), &mut primal);
    primal
}

fn jvp(b: Builder, request: Request, activity: &Activity, mut forward: Forward<'_>) -> Vec<Value> {
    let (body, seeds) = (request.body(), request.seeds());
    for (&seed, input) in seeds.iter().zip(request.point()) {
        check_same_shape(b, seed, input, "the tangent has length {} where the argument has length {}");
    }
    let active = activity.positions(&body.arguments());
    forward.seed(&pick(&body.arguments(), &active), &pick(&seeds, &active));
    forward.block(b, body, &FxHashSet::default());
    [forward.primal.get_all(&body.yielded()), forward.tangents(b, &body.yielded())].concat()
}

fn vjp(b: Builder, request: Request, mut reverse: Reverse<'_>) -> Vec<Value> {
    let body = request.body();
    reverse.advance(b, &body.ops(), Run::First, &Known::default());
    let values = reverse.primal.get_all(&body.yielded());
    for (seed, &value) in request.seeds().into_iter().zip(&values) {
        check_same_shape(b, seed, value, "the cotangent has length {} where the result has length {}");
    }
    let seeds: Vec<_> = body.yielded().into_iter().zip(request.seeds()).collect();
    [values, reverse.pull_back(b, body, &seeds)].concat()
}

/// A gradient, a Jacobian or a `deriv` by one forward pass for each input, given the function's own values.
fn by_inputs(
    program: &mut Program,
    b: Builder,
    request: Request,
    primal: &Mapping,
) -> Result<Vec<Value>, Diagnostic> {
    let (body, mut partials) = (request.body(), Vec::new());
    for input in body.arguments() {
        if !holds_doubles(input) {
            partials.push(zeros_like(b, primal.get(input)));
            continue;
        }
        let (activity, shape) = (Activity::of(program, body, &[input])?, shape_of(b, primal.get(input)));
        let mark = |seeds: Op| seeds.set_attribute(SEEDS, Attribute::unit());
        partials.extend(tabulate_all(b, &shape, mark, |b, hot| {
            let mut forward = Forward::new(program, &activity, Run::Again, primal.clone());
            forward.seed(&[input], &[one_hot(b, input.ty().innermost(), &shape, hot)]);
            forward.block(b, body, &body.ops().into_iter().collect());
            forward.tangents(b, &body.yielded())
        }));
    }
    let values = primal.get_all(&body.yielded());
    Ok(match request.kind() {
        Kind::Gradient => partials,
        Kind::Deriv => [values, partials].concat(),
        _ => vec![transpose(b, partials[0], &shape_of(b, values[0]), &shape_of(b, request.operand(0)))],
    })
}

/// The same by one reverse pass for each output.
fn by_outputs(b: Builder, request: Request, run: Run, mut reverse: Reverse<'_>) -> Vec<Value> {
    let body = request.body();
    reverse.advance(b, &body.ops(), run, &Known::default());
    if request.kind() == Kind::Gradient {
        let output = body.yielded()[0];
        return reverse.pull_back(b, body, &[(output, b.float(output.ty(), 1.0))]);
    }
    let (values, inputs) = (reverse.primal.get_all(&body.yielded()), shape_of(b, request.operand(0)));
    let partials = body.yielded().into_iter().zip(&values).map(|(output, &value)| {
        if !holds_doubles(output) {
            return tabulate(b, &inputs, |b, _| zeros_like(b, value));
        }
        let outputs = shape_of(b, value);
        let rows = tabulate(b, &outputs, |b, hot| {
            reverse.pull_back(b, body, &[(output, one_hot(b, output.ty().innermost(), &outputs, hot))])[0]
        });
        if request.kind() == Kind::Jacobian { rows } else { transpose(b, rows, &inputs, &outputs) }
    });
    let partials = partials.collect();
    if request.kind() == Kind::Jacobian { partials } else { [values, partials].concat() }
}
