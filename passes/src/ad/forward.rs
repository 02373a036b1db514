//! Forward mode: the paper's D rules, with each dual number as two values.
//!
//! Code on tangents is linear in the seed, and is made only of `scale`, additions that may be regrouped, branches,
//! and the ops on arrays. The optimiser relies on that to turn many forward passes into one.

use super::activity::{Activity, Flow, recurrence, varying_parameters};
use super::algebra::Point;
use super::arrays::{check_same_shape, zeros_like};
use super::custom::Linearity;
use super::partials::{partial, times};
use super::primal::{Known, Run, pick, read_elements, widen};
use super::{Pattern, Program};
use dsmooth_dialects::diff::Custom;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// One pass over a function, which emits its values beside their tangents.
pub(super) struct Forward<'a> {
    program: &'a mut Program,
    activity: &'a Activity,
    run: Run,
    pub(super) primal: Mapping,
    /// A value that is not listed has the tangent zero.
    tangents: FxHashMap<Value, Value>,
}

impl<'a> Forward<'a> {
    pub(super) fn new(program: &'a mut Program, activity: &'a Activity, run: Run, primal: Mapping) -> Self {
        Self { program, activity, run, primal, tangents: FxHashMap::default() }
    }

    pub(super) fn seed(&mut self, values: &[Value], tangents: &[Value]) {
        self.tangents.extend(values.iter().copied().zip(tangents.iter().copied()));
    }

    fn tangent(&self, b: Builder, value: Value) -> Value {
        self.tangents.get(&value).copied().unwrap_or_else(|| zeros_like(b, self.primal.get(value)))
    }

    pub(super) fn tangents(&self, b: Builder, values: &[Value]) -> Vec<Value> {
        values.iter().map(|&value| self.tangent(b, value)).collect()
    }

    /// Emits `block`. Of the `known` ops, whose values are at hand, only the tangents are emitted.
    pub(super) fn block(&mut self, b: Builder, block: Block, known: &FxHashSet<Op>) {
        for op in block.ops() {
            let (b, is_known) = (b.at(op.location().unnamed()), known.contains(&op));
            let flow = match Flow::through(op.kind()) {
                Some(flow) if self.activity.reaches(op) => flow,
                _ => Flow::Blocked,
            };
            if !is_known
                && matches!(flow, Flow::Blocked | Flow::Scalar | Flow::Linear | Flow::Algebra | Flow::Custom)
            {
                self.run.copy(b, op, &mut self.primal);
            }
            match flow {
                Flow::Blocked => {}
                Flow::Scalar => self.scalar(b, op),
                Flow::Linear => self.linear(b, op),
                Flow::Algebra => self.algebra(b, op),
                Flow::Yielded => self.yielded(b, op, is_known),
                Flow::Carried => self.carried(b, op, is_known),
                Flow::Custom => self.custom(b, op.cast().expect("a custom op")),
                Flow::Called => self.call(b, op.cast().expect("a call"), is_known),
            }
        }
    }

    /// `D[f x y] = (f x y, dx * ∂f/∂x + dy * ∂f/∂y)`
    fn scalar(&mut self, b: Builder, op: Op) {
        let term = |(position, operand): (usize, Value)| {
            let tangent = *self.tangents.get(&operand)?;
            times(b, partial(b, op, position, &self.primal, self.program), tangent)
        };
        let sum = op.operands().into_iter().enumerate().filter_map(term).reduce(|x, y| b.add_tangents(x, y));
        self.tangents.extend(sum.map(|sum| (op.value(), sum)));
    }

    /// `D[a[i]] = (a[i], da[i])`, and so for every op that is linear in its doubles.
    fn linear(&mut self, b: Builder, op: Op) {
        let tangent = if op.kind() == Kind::Accumulate && !self.tangents.contains_key(&op.operand(1)) {
            self.tangent(b, op.operand(0))
        } else {
            let operand = |value: Value| match value.ty().innermost().is_float() {
                true => self.tangent(b, value),
                false => self.primal.get(value),
            };
            let operands: Vec<_> = op.operands().into_iter().map(operand).collect();
            b.simple(op.kind(), &operands, op.value().ty()).unchecked()
        };
        self.tangents.insert(op.value(), tangent);
    }

    fn algebra(&mut self, b: Builder, op: Op) {
        let tangents: Vec<_> =
            op.operands().iter().map(|operand| self.tangents.get(operand).copied()).collect();
        let tangent = Point::of(b, op, &self.primal).tangent(&tangents);
        self.tangents.extend(tangent.map(|tangent| (op.value(), tangent)));
    }

    /// `D[build n f] = build n D[f]`, and so for `sum` and `if`.
    fn yielded(&mut self, b: Builder, op: Op, is_known: bool) {
        let active = self.activity.positions(&op.results());
        let joint = widen(b, op, &self.primal.get_all(&op.operands()), |b, block, index, _| {
            self.primal.set_all(&block.arguments(), index);
            let known = match is_known && op.kind() == Kind::Build {
                true => self.adopt(read_elements(b, op, index[0], &self.primal)),
                false => FxHashSet::default(),
            };
            self.block(b, block, &known);
            let values = if is_known { Vec::new() } else { self.primal.get_all(&block.yielded()) };
            [values, self.tangents(b, &pick(&block.yielded(), &active))].concat()
        });
        self.run.settle(joint);
        self.bind(op, &joint.results(), is_known);
    }

    /// Takes the `known` values as given, and lists the ops that need not then be computed.
    fn adopt(&mut self, known: Known) -> FxHashSet<Op> {
        known.iter().for_each(|(&value, &read)| self.primal.set(value, read));
        let is_whole = |op: &Op| op.results().iter().all(|it| known.contains_key(it) || !it.is_used());
        known.keys().filter_map(|value| value.op()).filter(is_whole).collect()
    }

    /// `D[ifold f z n] = ifold D[f] D[z] n`, and so for `while`.
    fn carried(&mut self, b: Builder, op: Op, is_known: bool) {
        let active = self.activity.positions(&op.results());
        let initial = self.tangents(b, &pick(&recurrence(op).initial(), &active));
        let operands = [self.primal.get_all(&op.operands()), initial].concat();
        let joint = widen(b, op, &operands, |b, block, values, tangents| {
            self.primal.set_all(&block.arguments(), values);
            self.seed(&pick(&block.arguments(), &active), tangents);
            self.block(b, block, &FxHashSet::default());
            let next =
                if block == recurrence(op).step() { pick(&block.yielded(), &active) } else { Vec::new() };
            [self.primal.get_all(&block.yielded()), self.tangents(b, &next)].concat()
        });
        self.bind(op, &joint.results(), is_known);
    }

    /// `D[f x] = (y, rule x y dx)`, where `y = f x`
    fn custom(&mut self, b: Builder, custom: Custom) {
        let (point, values) =
            (self.primal.get_all(&custom.operands()), self.primal.get_all(&custom.results()));
        let given = self.tangents(b, &custom.operands());
        let tangents = match self.activity.rule(custom).linearity {
            Linearity::Proved => self.linear_rule(b, custom, &given),
            _ => b.copy_block(custom.rule(), &[point, values.clone(), given].concat(), &mut self.primal),
        };
        for at in self.activity.positions(&custom.results()) {
            check_same_shape(b, tangents[at], values[at], Custom::MISSHAPEN);
            self.tangents.insert(custom.result(at), tangents[at]);
        }
    }

    /// A linear rule is its own derivative by the tangents. Written as that, it is tangent code, in which zero wins.
    fn linear_rule(&mut self, b: Builder, custom: Custom, given: &[Value]) -> Vec<Value> {
        let (body, rule) = (custom.rule(), self.activity.rule(custom));
        let (point, values) =
            (self.primal.get_all(&custom.operands()), self.primal.get_all(&custom.results()));
        let mut primal = std::mem::take(&mut self.primal);
        primal.set_all(&body.arguments(), &[&point[..], &values, &rule.generic_tangents(b, &point)].concat());
        let mut forward = Forward::new(self.program, &rule.activity, Run::First, primal);
        let active = rule.activity.positions(&custom.tangents());
        forward.seed(&pick(&custom.tangents(), &active), &pick(given, &active));
        forward.block(b, body, &FxHashSet::default());
        let tangents = forward.tangents(b, &body.yielded());
        self.primal = forward.primal;
        tangents
    }

    /// `D[f x] = D[f] D[x]`
    fn call(&mut self, b: Builder, call: Call, is_known: bool) {
        let pattern = self.activity.pattern(self.program, call);
        let function = crate::with_stack(|| self.program.tangent_function(&pattern));
        let operands = call.operands();
        let tangents = self.tangents(b, &pick(&operands, &self.activity.positions(&operands)));
        let joint =
            b.at(call.location()).call(function, &[self.primal.get_all(&operands), tangents].concat());
        if (self.run == Run::Again || !call.checks_itself()) && !self.program.has_custom_rules {
            joint.set_unchecked();
        }
        self.bind(*call, &joint.results(), is_known);
    }

    /// Records the results of an op that ends with the tangents of those of `op`.
    fn bind(&mut self, op: Op, joint: &[Value], is_known: bool) {
        let active = pick(&op.results(), &self.activity.positions(&op.results()));
        let (values, tangents) = joint.split_at(joint.len() - active.len());
        self.seed(&active, tangents);
        if !is_known {
            self.primal.set_all(&op.results(), values);
        }
    }
}

impl Program {
    /// `(parameters, tangents) -> (results, tangents)`, with only the tangents that vary.
    fn tangent_function(&mut self, pattern: &Pattern) -> Function {
        if let Some(&function) = self.tangent_functions.get(pattern) {
            return function;
        }
        let (original, activity) = (pattern.function, Rc::clone(&self.activities[pattern]));
        let (body, varying) = (original.body(), varying_parameters(pattern));
        let models = [body.arguments(), varying.clone()].concat();
        let region = Builder::before(*original).region_like(&models, |b, given| {
            let (values, tangents) = given.split_at(body.argument_count());
            let mut forward =
                Forward::new(self, &activity, Run::First, Mapping::of(&body.arguments(), values));
            forward.seed(&varying, tangents);
            forward.block(b, body, &FxHashSet::default());
            let returned = body.yielded();
            let tangents = forward.tangents(b, &pick(&returned, &activity.positions(&returned)));
            [forward.primal.get_all(&returned), tangents].concat()
        });
        let function = self.functions.add_region(&format!("{}_jvp", original.name()), region, *original);
        self.tangent_functions.insert(pattern.clone(), function);
        function
    }
}
