//! What a custom rule does with its tangents.
//!
//! A rule must be linear in them. Both modes then take its derivative by them, which is the same at every point. It
//! may test them against zero, to skip a term that is zero anyway: the point is then one at which no tangent is.

use super::activity::{Activity, Flow, holds_doubles, recurrence, varying_with};
use super::arrays::{shape_of, tabulate, zeros_like};
use super::primal::pick;
use super::{Program, algebra};
use crate::analysis::spine::{Choice, is_zero};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::diff::Custom;
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// The rule of one `diff.custom`, as some of its tangents vary.
pub(super) struct Rule {
    pub(super) activity: Activity,
    pub(super) linearity: Linearity,
    /// For each tangent, whether it must not pass for zero.
    is_tested: Vec<bool>,
}

#[derive(Clone, Copy)]
pub(super) enum Linearity {
    Proved,
    /// An array holds both tangents and coefficients, as in an elimination, so the rule is taken at its word.
    Unknown,
    /// At this op.
    Lost(Op),
}

impl Rule {
    pub(super) fn of(program: &mut Program, custom: Custom, varying: Vec<Value>) -> Result<Self, Diagnostic> {
        let activity = Activity::of(program, custom.rule(), &varying)?;
        let tangents = custom.tangents();
        let idle: Vec<_> = tangents.iter().copied().filter(|tangent| !varying.contains(tangent)).collect();
        let mut search = Search { program, tests_for_zero: false, known: FxHashMap::default() };
        let linearity = search.body(custom.rule(), &varying, &idle)?;
        let is_tested = tangents.iter().map(|it| search.tests_for_zero && varying.contains(it)).collect();
        Ok(Self { activity, linearity, is_tested })
    }

    /// Tangents of `point` at which to take the derivative. Whatever depends on a NaN is one too, and so is not zero.
    pub(super) fn generic_tangents(&self, b: Builder, point: &[Value]) -> Vec<Value> {
        let tangent = |(&value, &is_tested): (&Value, &bool)| match is_tested {
            true => tabulate(b, &shape_of(b, value), |b, _| b.float(value.ty().innermost(), f64::NAN)),
            false => zeros_like(b, value),
        };
        point.iter().zip(&self.is_tested).map(tangent).collect()
    }
}

/// The search of a rule, and of the functions that it calls, for what is not linear.
struct Search<'a> {
    program: &'a mut Program,
    tests_for_zero: bool,
    /// By the body and its varying arguments.
    known: FxHashMap<(Block, Vec<Value>), Linearity>,
}

impl Search<'_> {
    /// In `body`, whose arguments include the `varying` tangents and the `idle` ones, which are zero.
    fn body(&mut self, body: Block, varying: &[Value], idle: &[Value]) -> Result<Linearity, Diagnostic> {
        let tangents = varying_with(self.program, body, varying)?;
        let zeros = varying_with(self.program, body, idle).unwrap_or_default();
        let is_coefficient = |it: Value| holds_doubles(it) && !tangents.contains(&it) && !zeros.contains(&it);
        let activity = Activity::of(self.program, body, varying)?;
        let (mut mixed, mut linearity) = (FxHashSet::default(), Linearity::Proved);
        for op in ops_run_by(body) {
            let taken: Vec<_> = taken_by(op).into_iter().filter(|value| tangents.contains(value)).collect();
            let found = match op.kind() {
                _ if taken.is_empty() || taken.iter().any(|value| mixed.contains(value)) => continue,
                Kind::Call | Kind::Custom => self.callee(op, &tangents)?,
                _ if mixes(op, &is_coefficient) => Linearity::Unknown,
                Kind::CmpF if let Some(predicate) = test_for_zero(op) => {
                    set_predicate(op, predicate);
                    self.tests_for_zero = true;
                    continue;
                }
                _ if is_linear(op, &tangents) => continue,
                // The size of a tangent, which only a comparison takes.
                Kind::AbsF | Kind::MulF | Kind::PowF | Kind::Sqrt if !activity.reaches(op) => continue,
                _ => Linearity::Lost(op),
            };
            match found {
                Linearity::Proved => {}
                Linearity::Lost(_) => return Ok(found),
                Linearity::Unknown => {
                    mixed.extend(varying_with(self.program, body, &op.results())?);
                    linearity = found;
                }
            }
        }
        Ok(linearity)
    }

    /// In the function that `op` runs.
    fn callee(&mut self, op: Op, tangents: &FxHashSet<Value>) -> Result<Linearity, Diagnostic> {
        let body = op.cast().map_or_else(|| op.region(0), |call| self.program.functions.callee(call).body());
        let positions: Vec<_> =
            (0..op.operand_count()).filter(|&at| tangents.contains(&op.operand(at))).collect();
        let key = (body, pick(&body.arguments(), &positions));
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        let linearity = crate::with_stack(|| self.body(body, &key.1, &[]))?;
        self.known.insert(key, linearity);
        Ok(linearity)
    }
}

/// The ops of `body`, each after those inside it, but for those of other functions and rules.
fn ops_run_by(body: Block) -> Vec<Op> {
    let with_inner = |op: Op| {
        if matches!(op.kind(), Kind::Custom | Kind::Argmax) {
            return vec![op];
        }
        let mut ops: Vec<_> =
            op.blocks().flat_map(|region| crate::with_stack(|| ops_run_by(region))).collect();
        ops.push(op);
        ops
    };
    body.ops().into_iter().flat_map(with_inner).collect()
}

/// The values that `op` itself does something with.
fn taken_by(op: Op) -> Vec<Value> {
    match op.kind() {
        Kind::Argmax => op.inputs(),
        Kind::Build => op.region(0).yielded(),
        Kind::While => {
            let is_tested = |&(state, _): &(Value, Value)| state.is_used();
            let states = op.region(0).arguments().into_iter().zip(recurrence(op).step().arguments());
            let read = op.region(0).nested_ops().into_iter().flat_map(Op::operands);
            states.filter(is_tested).map(|(_, state)| state).chain(read).collect()
        }
        _ => op.operands(),
    }
}

/// Whether `op`, which takes a tangent, makes an array that holds a coefficient too.
fn mixes(op: Op, is_coefficient: &dyn Fn(Value) -> bool) -> bool {
    let mut pending = match op.kind() {
        Kind::Build | Kind::Array | Kind::Update => taken_by(op),
        _ => return false,
    };
    let mut seen = FxHashSet::default();
    while let Some(value) = pending.pop() {
        match value.op() {
            _ if !seen.insert(value) || is_zero(value) => {}
            _ if let Some(Choice { then, otherwise, .. }) = Choice::of(value) => {
                pending.extend([then, otherwise])
            }
            Some(made) if made.kind() == Kind::Build => {
                pending.push(made.region(0).yielded()[value.position()])
            }
            None if let Some(initial) = initial_state(value) => pending.push(initial),
            _ if is_coefficient(value) => return true,
            _ => {}
        }
    }
    false
}

fn initial_state(state: Value) -> Option<Value> {
    let owner = state.block().parent().filter(|op| Flow::through(op.kind()) == Some(Flow::Carried))?;
    recurrence(owner).initial().get(state.position()).copied()
}

/// Which of `=` and `<>` a comparison with zero amounts to, as `abs dx > 0` does to `<>`.
fn test_for_zero(op: Op) -> Option<Predicate> {
    let predicate = op.cast::<Compare>()?.predicate()?;
    let (tested, is_left) = match (op.operand(0), op.operand(1)) {
        (left, right) if is_zero(right) => (left, true),
        (left, right) if is_zero(left) => (right, false),
        _ => return None,
    };
    // The two differ at a NaN, which other callers of a function may pass it.
    let is_in_rule =
        op.ancestors().filter_map(Op::cast::<Custom>).any(|it| op.ancestor_in(it.rule()).is_some());
    let is_size = is_in_rule && tested.op().is_some_and(|it| matches!(it.kind(), Kind::AbsF | Kind::Sqrt));
    match (predicate, is_left) {
        (Predicate::Eq | Predicate::Ne, _) => Some(predicate),
        (Predicate::Gt, true) | (Predicate::Lt, false) if is_size => Some(Predicate::Ne),
        (Predicate::Le, true) | (Predicate::Ge, false) if is_size => Some(Predicate::Eq),
        _ => None,
    }
}

fn set_predicate(comparison: Op, predicate: Predicate) {
    if comparison.cast().and_then(Compare::predicate) != Some(predicate) {
        let b = Builder::before(comparison);
        comparison.replace(&[b.compare(predicate, comparison.operand(0), comparison.operand(1))]);
    }
}

/// Whether `op`, which takes some of `tangents`, is linear in them.
fn is_linear(op: Op, tangents: &FxHashSet<Value>) -> bool {
    let is_tangent = |position| tangents.contains(&op.operand(position));
    match op.kind() {
        Kind::AddF | Kind::SubF => {
            op.operands().iter().all(|term| term.as_double().is_none_or(|it| it == 0.0))
        }
        Kind::MulF | Kind::Scale => !(is_tangent(0) && is_tangent(1)),
        Kind::DivF => !is_tangent(1),
        Kind::PowF => op.operand(1).as_double() == Some(1.0),
        Kind::NegF | Kind::Length | Kind::Build | Kind::Ifold => true,
        kind if Flow::through(kind) == Some(Flow::Algebra) => algebra::is_linear(op, is_tangent),
        kind => Flow::through(kind) == Some(Flow::Linear),
    }
}
