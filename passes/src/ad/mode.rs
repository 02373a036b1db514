//! The choice of mode for a request that leaves it open.
//!
//! Reverse mode always costs a small multiple of the function for each output. Forward mode costs that for each
//! input, or in all if the optimiser can solve for the seed. So it is chosen where one of those is sure.

use super::activity::{Activity, Flow};
use super::rows::separable_outputs;
use crate::analysis::affine::Affine;
use crate::analysis::nesting::loops_within;
use crate::analysis::shape::Extent;
use crate::{AdMode, Options};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::diff::Request;
use dsmooth_dialects::fsmooth::{Build, Get};
use dsmooth_dialects::ir::{Builder, Kind, Op, Use, Value};
use rustc_hash::FxHashSet;

/// A forward pass for each of this many inputs is no dearer than one reverse pass.
const FEW: usize = 2;
/// Solving for the seed repeats the code for each read, which pays only up to this many active ops.
const SHORT: usize = 150;

pub(super) enum Mode {
    Forward,
    Reverse,
    /// Reverse if the Jacobian [`is_wide`] at run time, and otherwise forward.
    ByShape,
    /// A gradient for each element of this `build`.
    ByRows(Build),
}

pub(super) fn choose(request: Request, activity: &Activity, options: &Options) -> Mode {
    let separable = || if options.optimise { separable_outputs(request, activity) } else { None };
    match options.ad_mode {
        AdMode::Forward => return Mode::Forward,
        AdMode::Reverse => return separable().map_or(Mode::Reverse, Mode::ByRows),
        AdMode::Auto => {}
    }
    let active =
        |values: Vec<Value>| values.into_iter().filter(|&it| activity.includes(it)).collect::<Vec<_>>();
    let (inputs, outputs) = (active(request.body().arguments()), active(request.body().yielded()));
    let are_scalars = |values: &[Value]| values.iter().all(|value| !value.ty().is_array());
    let is_square = || match (&inputs[..], &outputs[..]) {
        (&[input], &[output]) => {
            [input, request.operand(0)].map(|it| Extent::of(it, 0)).contains(&Extent::of(output, 0))
        }
        _ => false,
    };
    let has_few_inputs = inputs.len() <= FEW;
    if has_few_inputs && are_scalars(&inputs) {
        return Mode::Forward;
    }
    if are_scalars(&outputs) {
        let is_solvable = options.optimise && has_few_inputs && seed_vanishes(request, activity);
        return if is_solvable { Mode::Forward } else { Mode::Reverse };
    }
    if let Some(outputs) = separable()
        && has_many_inputs_and_no_tape(request, activity)
    {
        return Mode::ByRows(outputs);
    }
    if is_square() || options.optimise && is_sparse(request, &outputs, activity) {
        return Mode::Forward;
    }
    Mode::ByShape
}

/// Whether there are over [`FEW`] times as many inputs as outputs.
pub(super) fn is_wide(b: Builder, input: Value, outputs: &[Value]) -> Value {
    let count = |value: Value| {
        (0..value.ty().rank()).fold(b.int(1), |count, axis| b.mul(count, b.length(value, axis)))
    };
    let outputs = outputs.iter().fold(b.int(0), |total, &output| b.add(total, count(output)));
    b.compare(Predicate::Gt, count(input), b.mul(outputs, b.int(FEW as i64)))
}

fn active_ops(request: Request, activity: &Activity) -> Vec<Op> {
    request.body().nested_ops().into_iter().filter(|&op| activity.reaches(op)).collect()
}

fn is_scalar_read(op: Op) -> bool {
    op.kind() == Kind::Get && !op.value().ty().is_array()
}

/// Whether an output reads over [`FEW`] inputs, and has no recurrence for reverse mode to record.
fn has_many_inputs_and_no_tape(request: Request, activity: &Activity) -> bool {
    let active = active_ops(request, activity);
    let has = |kind| active.iter().any(|op| op.kind() == kind);
    (has(Kind::Sum) || active.iter().filter(|&&op| is_scalar_read(op)).count() > FEW)
        && !(has(Kind::Ifold) || has(Kind::While))
}

/// Whether the function is sums of scalar code, in which each element of an input is read by one iteration at most.
/// A read outside the sums leaves a test for every element, so there must be few.
fn seed_vanishes(request: Request, activity: &Activity) -> bool {
    let is_differentiated_again = request.ancestors().skip(1).any(|op| op.cast::<Request>().is_some());
    let active = active_ops(request, activity);
    let is_lone_read = |op: Op| is_scalar_read(op) && loops_within(op, *request).next().is_none();
    !is_differentiated_again
        && active.iter().filter(|&&op| is_lone_read(op)).count() <= FEW
        && active.len() <= SHORT
        && active.into_iter().all(|op| match op.kind() {
            Kind::Get => op.value().ty().is_array() || fixes_every_iteration(op, *request),
            Kind::Sum => is_used_linearly(op, *request, activity),
            Kind::If | Kind::Select => !op.result_types().into_iter().any(|ty| ty.is_array()),
            kind => Flow::through(kind) == Some(Flow::Scalar),
        })
}

/// Whether each loop around a read has a subscript that is its index, plus what no loop changes.
fn fixes_every_iteration(read: Op, scope: Op) -> bool {
    let gets = std::iter::successors(read.cast::<Get>(), |get| get.array().def());
    let subscripts: Vec<_> = gets.map(|get| Affine::of(get.index())).collect();
    let loops: Vec<_> = loops_within(read, scope).collect();
    let is_fixed = |atom: Value| loops.iter().all(|it| !atom.is_inside(it.op()));
    loops.iter().map(|it| it.index()).all(|index| {
        let solves = |form: &Affine| form.atoms().all(|atom| atom == index || is_fixed(atom));
        subscripts.iter().any(|form| form.coefficient(index).abs() == 1 && solves(form))
    })
}

/// Whether no partial in an enclosing loop needs the value of an inner sum, which each seed would compute again.
fn is_used_linearly(sum: Op, scope: Op, activity: &Activity) -> bool {
    if loops_within(sum, scope).next().is_none() {
        return true;
    }
    let (mut pending, mut seen) = (vec![sum], FxHashSet::default());
    while let Some(op) = pending.pop() {
        for Use { user, position } in op.results().into_iter().flat_map(Value::uses) {
            let is_linear = match user.kind() {
                Kind::Yield => continue,
                Kind::AddF | Kind::SubF | Kind::NegF => true,
                Kind::MulF => !activity.includes(user.operand(1 - position)),
                Kind::DivF => !activity.includes(user.operand(1)),
                _ => false,
            };
            if !is_linear {
                return false;
            }
            if seen.insert(user) {
                pending.push(user);
            }
        }
    }
    true
}

/// Whether each of many outputs depends on a few inputs, so that a forward pass has little to do for each.
fn is_sparse(request: Request, outputs: &[Value], activity: &Activity) -> bool {
    let mixes = |op: Op| {
        matches!(op.kind(), Kind::Sum | Kind::Ifold | Kind::While | Kind::Call | Kind::Custom)
            || Flow::through(op.kind()) == Some(Flow::Algebra)
    };
    outputs.iter().all(|&it| it.ty().is_array() && !matches!(Extent::of(it, 0), Extent::Constant(_)))
        && !active_ops(request, activity).into_iter().any(mixes)
}
