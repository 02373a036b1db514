//! Which values need derivatives: the doubles that both vary with an input and have a say in an output.

use super::custom::{Linearity, Rule};
use super::{DerivativeRule, Pattern, Program, algebra, partials};
use crate::analysis::effects::is_pure_itself;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::diff::Custom;
use dsmooth_dialects::fsmooth::Recurrence;
use dsmooth_dialects::func::Call;
use dsmooth_dialects::ir::{Block, Kind, Op, Value};
use dsmooth_dialects::maths::Derivative;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The active values of one function. A loop's state and its result are active together.
pub(super) struct Activity {
    values: FxHashSet<Value>,
    rules: FxHashMap<Custom, Rule>,
}

/// How derivatives pass through an op.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flow {
    /// Not at all: its results are not doubles, or are flat.
    Blocked,
    /// By the table of partial derivatives.
    Scalar,
    /// As the doubles do, which it only moves or adds up.
    Linear,
    /// From what its regions yield, each run on its own.
    Yielded,
    /// Round and round its states.
    Carried,
    /// Through the function that it calls.
    Called,
    /// By the rules of matrix algebra.
    Algebra,
    /// By its own rule.
    Custom,
}

impl Flow {
    pub(super) fn through(kind: Kind) -> Option<Self> {
        use Kind::*;
        if let Some(function) = kind.maths_function() {
            return Some(match function.derivative {
                Derivative::Formula(_) => Self::Scalar,
                Derivative::Steps => Self::Blocked,
            });
        }
        Some(match kind {
            Constant | CmpF | CmpI | SIToFP | FPToSI | Length | Argmax | Check | StopGradient => {
                Self::Blocked
            }
            AddI | SubI | MulI | DivSI | RemSI | MaxSI | MinSI | AbsI => Self::Blocked,
            AndI | OrI | XOrI | ShLI | ShRSI => Self::Blocked,
            Select | Get | Array | Update | Accumulate => Self::Linear,
            Build | Sum | If => Self::Yielded,
            Ifold | While => Self::Carried,
            Call => Self::Called,
            Custom => Self::Custom,
            _ if kind.dialect() == "mtilde" => Self::Algebra,
            Other(_) => Self::Scalar,
            _ => partials::of_arithmetic(kind).map(|_| Self::Scalar)?,
        })
    }
}

pub(super) fn holds_doubles(value: Value) -> bool {
    value.ty().innermost().is_float()
}

/// An op whose flow is [`Flow::Carried`].
pub(super) fn recurrence(op: Op) -> Recurrence {
    op.cast().expect("the op carries states")
}

impl Activity {
    /// In the function `body`, as `inputs` vary.
    pub(super) fn of(program: &mut Program, body: Block, inputs: &[Value]) -> Result<Self, Diagnostic> {
        let variation = Variation::of(program, body, inputs)?;
        let (mut active, mut pending) = (FxHashSet::default(), body.yielded());
        while let Some(value) = pending.pop() {
            if variation.varied.contains(&value) && active.insert(value) && !inputs.contains(&value) {
                if let Some(op) = value.op().filter(|&op| algebra::lacks_rule(op)) {
                    return Err(no_derivative(op));
                }
                pending.extend(sources(value));
            }
        }
        let is_called =
            |op: &Op| op.kind() == Kind::Call && op.results().iter().any(|it| active.contains(it));
        let calls: Vec<_> = body.nested_ops().into_iter().filter(is_called).collect();
        // A derivative function gives the tangent of every result that varies.
        active.extend(calls.into_iter().flat_map(Op::results).filter(|it| variation.varied.contains(it)));
        Ok(Self { values: active, rules: variation.rules })
    }

    pub(super) fn includes(&self, value: Value) -> bool {
        self.values.contains(&value)
    }

    pub(super) fn rule(&self, custom: Custom) -> &Rule {
        &self.rules[&custom]
    }

    /// Whether a derivative passes through `op`.
    pub(super) fn reaches(&self, op: Op) -> bool {
        op.results().into_iter().any(|result| self.includes(result))
    }

    /// The positions of the active ones among `values`.
    pub(super) fn positions(&self, values: &[Value]) -> Vec<usize> {
        (0..values.len()).filter(|&at| self.includes(values[at])).collect()
    }

    /// The function that `call` calls, and which of its arguments are active.
    pub(super) fn pattern(&self, program: &Program, call: Call) -> Pattern {
        let varies = call.operands().into_iter().map(|it| self.includes(it)).collect();
        Pattern { function: program.functions.callee(call), varies }
    }
}

/// The values that have a say in `value`.
fn sources(value: Value) -> Vec<Value> {
    let (op, at) =
        (value.op().or_else(|| value.block().parent()).expect("a value has an owner"), value.position());
    match Flow::through(op.kind()) {
        Some(Flow::Carried) => {
            let step = recurrence(op).step();
            vec![
                recurrence(op).initial()[at],
                step.argument(at),
                step.terminator().operand(at),
                op.result(at),
            ]
        }
        Some(Flow::Yielded) => op.blocks().map(|block| block.terminator().operand(at)).collect(),
        Some(Flow::Algebra) => algebra::sources(op),
        _ => op.operands(),
    }
}

/// The search for the values that vary with the inputs.
struct Variation<'a> {
    program: &'a mut Program,
    varied: FxHashSet<Value>,
    rules: FxHashMap<Custom, Rule>,
}

/// The doubles in `body` that vary with `inputs`, whether or not they have a say in its results.
pub(super) fn varying_with(
    program: &mut Program,
    body: Block,
    inputs: &[Value],
) -> Result<FxHashSet<Value>, Diagnostic> {
    Ok(Variation::of(program, body, inputs)?.varied)
}

impl<'a> Variation<'a> {
    fn of(program: &'a mut Program, body: Block, inputs: &[Value]) -> Result<Self, Diagnostic> {
        let mut variation = Self { program, varied: FxHashSet::default(), rules: FxHashMap::default() };
        inputs.iter().for_each(|&input| variation.mark(input));
        variation.block(body)?;
        Ok(variation)
    }

    fn mark(&mut self, value: Value) {
        if holds_doubles(value) {
            self.varied.insert(value);
        }
    }

    /// Marks each of `to` whose counterpart in `from` varies, and says whether any is new.
    fn pass(&mut self, from: &[Value], to: &[Value]) -> bool {
        let before = self.varied.len();
        for (from, &to) in from.iter().zip(to) {
            if self.varied.contains(from) {
                self.mark(to);
            }
        }
        self.varied.len() > before
    }

    fn block(&mut self, block: Block) -> Result<(), Diagnostic> {
        crate::with_stack(|| block.ops().into_iter().try_for_each(|op| self.op(op)))
    }

    fn op(&mut self, op: Op) -> Result<(), Diagnostic> {
        let varies = |value: &Value| self.varied.contains(value);
        let lacks_rule =
            op.kind().is_unknown() && DerivativeRule::find(&self.program.added_rules, op).is_none();
        let flow = if lacks_rule { None } else { Flow::through(op.kind()) };
        match flow {
            Some(Flow::Blocked) if op.kind() == Kind::Argmax => self.refuse_writes(op)?,
            Some(Flow::Blocked) => {}
            Some(Flow::Yielded) => {
                for block in op.blocks() {
                    self.block(block)?;
                    self.pass(&block.yielded(), &op.results());
                }
            }
            Some(Flow::Carried) => {
                let step = recurrence(op).step();
                self.pass(&recurrence(op).initial(), &step.arguments());
                self.block(step)?;
                while self.pass(&step.yielded(), &step.arguments()) {
                    self.block(step)?;
                }
                self.pass(&step.arguments(), &op.results());
                if op.kind() == Kind::While {
                    self.refuse_writes(op)?;
                }
            }
            _ if !op.inputs().iter().any(varies) => {}
            Some(Flow::Scalar | Flow::Linear) => self.mark(op.value()),
            Some(Flow::Algebra) => op.results().into_iter().for_each(|result| self.mark(result)),
            Some(Flow::Called) => {
                let callee = self.program.functions.callee(op.cast().expect("a call"));
                let pattern =
                    Pattern { function: callee, varies: op.operands().iter().map(varies).collect() };
                for at in self.program.activity(&pattern)?.positions(&callee.body().yielded()) {
                    self.mark(op.result(at));
                }
            }
            Some(Flow::Custom) => self.custom(op.cast().expect("a custom op"))?,
            None if is_flat(op) => {}
            None => return Err(no_derivative(op)),
        }
        Ok(())
    }

    /// The first region of `decision` only decides, so its values need no derivatives. But none may get out through
    /// memory.
    fn refuse_writes(&self, decision: Op) -> Result<(), Diagnostic> {
        if !decision.inputs().iter().any(|value| self.varied.contains(value)) {
            return Ok(());
        }
        let mut pending = decision.region(0).nested_ops();
        let mut called = FxHashSet::default();
        while let Some(op) = pending.pop() {
            if let Some(callee) = op.cast().map(|call| self.program.functions.callee(call)) {
                pending.extend(if called.insert(callee) { callee.body().nested_ops() } else { Vec::new() });
            } else if may_write(op) && op.operands().into_iter().any(|value| !is_whole(value)) {
                return Err(no_derivative(op));
            }
        }
        Ok(())
    }

    fn custom(&mut self, custom: Custom) -> Result<(), Diagnostic> {
        self.block(custom.body())?;
        if custom.body().yielded().iter().any(|value| self.varied.contains(value)) {
            return Err(custom.error(Custom::CAPTURES));
        }
        let pairs = custom.operands().into_iter().zip(custom.tangents());
        let tangents: Vec<_> =
            pairs.filter(|(operand, _)| self.varied.contains(operand)).map(|(_, tangent)| tangent).collect();
        let rule = Rule::of(self.program, custom, tangents)?;
        for (tangent, result) in custom.rule().yielded().into_iter().zip(custom.results()) {
            // A rule that is flat in its tangents, as `floor dx` is, still depends on them.
            if rule.activity.includes(tangent) || matches!(rule.linearity, Linearity::Lost(_)) {
                self.mark(result);
            }
        }
        self.rules.insert(custom, rule);
        Ok(())
    }
}

fn no_derivative(op: Op) -> Diagnostic {
    op.error(format!("`{}` has no derivative", op.kind().name()))
}

/// Whether an op that has no derivative needs none: it only makes whole numbers, which change in steps.
fn is_flat(op: Op) -> bool {
    // A cast can hide a double's bits in an integer.
    let hides = |inner: Op| {
        may_write(inner)
            || inner.kind().name().ends_with("cast") && !inner.operands().into_iter().all(is_whole)
    };
    op.results().into_iter().all(is_whole)
        && !op.walk().into_iter().any(|inner| hides(inner) || inner.kind() == Kind::Call)
}

/// Whether `op` itself may keep what it takes, for another op to find.
fn may_write(op: Op) -> bool {
    !is_pure_itself(op) && op.kind() != Kind::Other("vector.print")
}

/// Whether it is an integer of some width, or an array of them.
fn is_whole(value: Value) -> bool {
    let name = value.ty().innermost().to_string();
    name == "index" || name.strip_prefix('i').is_some_and(|width| width.parse::<u32>().is_ok())
}

impl Program {
    fn activity(&mut self, pattern: &Pattern) -> Result<Rc<Activity>, Diagnostic> {
        if !self.activities.contains_key(pattern) {
            let activity = Activity::of(self, pattern.function.body(), &varying_parameters(pattern))?;
            self.activities.insert(pattern.clone(), Rc::new(activity));
        }
        Ok(Rc::clone(&self.activities[pattern]))
    }
}

pub(super) fn varying_parameters(pattern: &Pattern) -> Vec<Value> {
    let parameters = pattern.function.body().arguments();
    parameters.into_iter().filter(|it| pattern.varies[it.position()]).collect()
}
