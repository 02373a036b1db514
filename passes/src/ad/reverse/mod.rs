//! Reverse mode: the transpose of the linear code that forward mode would emit.
//!
//! The two modes share their linearisation: which values are active, and the partials of each op. Where forward mode
//! multiplies and reads, this multiplies and accumulates, in the opposite order. A block is handled in two sweeps:
//! [`Reverse::advance`] computes its values, and [`Reverse::retreat`] its cotangents. Going back through a region
//! or a call advances through it again first, so only sequential loops need a [`tape`]; [`residuals`] and
//! [`sharing`] spare the costly part of that. Whatever is recomputed or kept and then needed by no partial is dead
//! code, and is removed afterwards.

mod calls;
mod cotangents;
mod journal;
mod loop_states;
mod recording;
mod regions;
mod residuals;
mod sharing;
mod tape;

pub(super) use calls::Transposition;
pub(super) use residuals::expose;

use super::Program;
use super::activity::{Activity, Flow};
use super::algebra::Point;
use super::arrays::{element, zeros_like};
use super::partials::{partial, times};
use super::primal::{Known, Run};
use cotangents::{Place, gathering_loop};
use dsmooth_dialects::fsmooth::Write;
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use journal::{Journal, Logs};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use tape::Tape;

/// The sweeps over one function.
pub(super) struct Reverse<'a> {
    program: &'a mut Program,
    activity: &'a Activity,
    pub(super) primal: Mapping,
    /// What the region at hand has found so far, for scalars and whole arrays. A value that is not listed has zero.
    cotangents: FxHashMap<Value, Value>,
    /// For a loop's state that keeps its shape: an array of that shape which, unlike a row of the tape, shows it.
    models: FxHashMap<Value, Value>,
    tapes: FxHashMap<Op, Rc<Tape>>,
    /// For each version of an array that a loop updates in place: what undoes the updates, and how far it has got.
    journals: FxHashMap<Value, Rc<Journal>>,
    logs: Logs,
}

impl<'a> Reverse<'a> {
    pub(super) fn new(program: &'a mut Program, activity: &'a Activity, primal: Mapping) -> Self {
        let (cotangents, models, tapes, journals, logs) = Default::default();
        Self { program, activity, primal, cotangents, models, tapes, journals, logs }
    }

    /// Emits the values of `ops`, and tapes their active loops. Later code takes the `known` values as given.
    pub(super) fn advance(&mut self, b: Builder, ops: &[Op], run: Run, known: &Known) {
        for &op in ops {
            let b = b.at(op.location().unnamed());
            if Flow::through(op.kind()) == Some(Flow::Carried) && self.activity.reaches(op) {
                let tape = self.record(b, op, run);
                self.tapes.insert(op, Rc::new(tape));
            } else {
                let depth =
                    |value| self.journals.get(&value).filter(|it| it.is_around(op)).map(|it| it.depth());
                self.logs.copy(b, op, run, &mut self.primal, &depth);
                for result in op.results() {
                    if let Some(&read) = known.get(&result) {
                        self.primal.set(result, read);
                    }
                }
            }
        }
    }

    /// The cotangents of the arguments of `body`, which has been advanced through, given those of what it yields.
    pub(super) fn pull_back(&mut self, b: Builder, body: Block, seeds: &[(Value, Value)]) -> Vec<Value> {
        self.within(FxHashMap::default(), |this| {
            this.retreat(b, body, seeds);
            body.arguments().into_iter().map(|argument| this.cotangent(b, argument)).collect()
        })
    }

    /// Passes the cotangents `seeds` back through `block`.
    fn retreat(&mut self, b: Builder, block: Block, seeds: &[(Value, Value)]) {
        seeds.iter().for_each(|&(value, seed)| self.contribute(b, value, seed));
        for op in block.ops().into_iter().rev() {
            let b = b.at(op.location().unnamed());
            let is_reached = op.results().iter().any(|result| self.cotangents.contains_key(result));
            let flow = match Flow::through(op.kind()) {
                Some(flow) if is_reached => flow,
                _ => Flow::Blocked,
            };
            if flow != Flow::Carried {
                self.undo_writes(b, op);
            }
            crate::with_stack(|| match flow {
                Flow::Blocked => {}
                Flow::Scalar => self.scalar(b, op),
                Flow::Linear => self.linear(b, op),
                Flow::Algebra => self.algebra(b, op),
                Flow::Yielded if op.kind() == Kind::If => self.branches(b, op),
                Flow::Yielded => self.independent_iterations(b, op),
                Flow::Carried => self.sequential_iterations(b, op),
                Flow::Custom => self.custom(b, op.cast().expect("a custom op")),
                Flow::Called => self.call(b, op.cast().expect("a call")),
            });
        }
    }

    /// `dz = dx * p + dy * q` transposes to `x̄ += z̄ * p; ȳ += z̄ * q`.
    fn scalar(&mut self, b: Builder, op: Op) {
        let cotangent = self.cotangents[&op.value()];
        for position in self.activity.positions(&op.operands()) {
            let partial = partial(b, op, position, &self.primal, self.program);
            if let Some(term) = times(b, partial, cotangent) {
                self.contribute(b, op.operand(position), term);
            }
        }
    }

    fn algebra(&mut self, b: Builder, op: Op) {
        let is_active: Vec<_> =
            op.operands().into_iter().map(|operand| self.activity.includes(operand)).collect();
        let terms = Point::of(b, op, &self.primal).cotangents(self.cotangents[&op.value()], &is_active);
        for (position, term) in terms {
            self.contribute(b, op.operand(position), term);
        }
    }

    fn linear(&mut self, b: Builder, op: Op) {
        let cotangent = self.cotangents[&op.value()];
        if let Some(write) = op.cast() {
            return self.write(b, write, cotangent);
        }
        match op.kind() {
            // `dy = da[i]` transposes to `ā[i] += ȳ`. A loop that reads one place on every iteration does that once.
            Kind::Get if gathering_loop(op).is_some() => {}
            Kind::Get => self.accumulate(b, &Place::of(op.value()), cotangent),
            Kind::Array => {
                for at in self.activity.positions(&op.operands()) {
                    self.contribute(b, op.operand(at), element(b, cotangent, &[b.int(at as i64)]));
                }
            }
            _ => {
                let (condition, zero) = (self.primal.get(op.operand(0)), zeros_like(b, cotangent));
                self.contribute(b, op.operand(1), b.select(condition, cotangent, zero));
                self.contribute(b, op.operand(2), b.select(condition, zero, cotangent));
            }
        }
    }

    /// `db = update da i dx` transposes to `x̄ += b̄[i]; ā += update b̄ i 0`. An `accumulate` leaves `b̄` as it is.
    fn write(&mut self, b: Builder, write: Write, cotangent: Value) {
        let indices = self.primal.get_all(&write.indices());
        let part = element(b, cotangent, &indices);
        let rest = match write.kind() {
            Kind::Update => b.update(cotangent, &indices, zeros_like(b, part)).unchecked(),
            _ => cotangent,
        };
        self.contribute(b, write.array(), rest);
        self.contribute(b, write.written(), part);
    }
}
