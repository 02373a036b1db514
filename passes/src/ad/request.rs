//! Each kind of request, as passes of forward or reverse mode.

use super::Program;
use super::activity::Activity;
use super::arrays::{check_same_shape, one_hot, shape_of, tabulate_all, transpose};
use super::forward::Forward;
use super::primal::Run;
use crate::Options;
use crate::optimise::SEEDS;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::diff::Request;
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Mapping, Op, Value};
use rustc_hash::FxHashSet;

type Values = Result<Vec<Value>, Diagnostic>;

pub(super) fn expand(program: &mut Program, request: Request, _options: &Options) -> Result<(), Diagnostic> {
    let (b, body) = (Builder::before(*request), request.body());
    let results = match request.kind() {
        Kind::Jvp => jvp(program, b, request)?,
        Kind::Vjp => return Err(request.error("reverse mode is not available")),
        kind => {
            let mut primal = Mapping::default();
            let values = b.copy_block(body, &request.point(), &mut primal);
            let by_input = |input| partials_by(program, b, body, input, &primal);
            let partials =
                body.arguments().into_iter().map(by_input).collect::<Result<Vec<_>, _>>()?.concat();
            match kind {
                Kind::Gradient => partials,
                Kind::Deriv => [values, partials].concat(),
                _ => {
                    vec![transpose(b, partials[0], &shape_of(b, values[0]), &shape_of(b, request.operand(0)))]
                }
            }
        }
    };
    request.replace(&results);
    Ok(())
}

fn jvp(program: &mut Program, b: Builder, request: Request) -> Values {
    let (body, point, seeds) = (request.body(), request.point(), request.seeds());
    for (&seed, &input) in seeds.iter().zip(&point) {
        check_same_shape(b, seed, input, "the tangent has length {} where the argument has length {}");
    }
    let activity = Activity::of(program, body, &body.arguments())?;
    let mut forward = Forward::new(program, &activity, Run::First, Mapping::of(&body.arguments(), &point));
    let active = activity.positions(&body.arguments());
    forward.seed(&super::primal::pick(&body.arguments(), &active), &super::primal::pick(&seeds, &active));
    forward.block(b, body, &FxHashSet::default());
    Ok([forward.primal.get_all(&body.yielded()), forward.tangents(b, &body.yielded())].concat())
}

/// The partials of each value by one input, indexed by the input first: a forward pass for each of its elements.
fn partials_by(program: &mut Program, b: Builder, body: Block, input: Value, primal: &Mapping) -> Values {
    if !super::activity::holds_doubles(input) {
        return Ok(vec![super::arrays::zeros_like(b, primal.get(input))]);
    }
    let activity = Activity::of(program, body, &[input])?;
    let shape = shape_of(b, primal.get(input));
    let mark = |seeds: Op| seeds.set_attribute(SEEDS, Attribute::unit());
    Ok(tabulate_all(b, &shape, mark, |b, hot| {
        let mut forward = Forward::new(program, &activity, Run::Again, primal.clone());
        forward.seed(&[input], &[one_hot(b, &shape, hot)]);
        forward.block(b, body, &body.ops().into_iter().collect());
        forward.tangents(b, &body.yielded())
    }))
}
