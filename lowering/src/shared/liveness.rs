//! What a chosen set of effects needs in order to happen: a backward slice through loops, calls and memory.
//!
//! The values that a public function returns are always needed.

use crate::shared::flow;
use crate::shared::flow::{Buffers, Callers};
use crate::shared::kernels::KernelNumber;
use dsmooth_dialects::dps::Scope;
use dsmooth_dialects::ir::{Kind, Module, Op, Value};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Demand {
    /// The op must run whenever its function does.
    Op(Op),
    Value(Value),
    /// What is written to this class of buffers is read.
    Contents(Value),
    /// Every call of this function must be made.
    Calls(Op),
    /// Some caller uses this result of this function.
    Returned(Op, usize),
}

/// The ops and values of a module that are needed so far.
pub(crate) struct Liveness {
    pub(super) callers: Callers,
    buffers: Buffers,
    met: FxHashSet<Demand>,
}

impl Liveness {
    pub(crate) fn new(module: Module) -> Self {
        let callers = Callers::new(module);
        let mut liveness =
            Self { buffers: Buffers::new(module, &callers), callers, met: FxHashSet::default() };
        for function in module.functions().into_iter().filter(|function| function.is_public()) {
            let results = 0..function.returned_types().len();
            liveness.meet(results.map(|position| Demand::Returned(*function, position)).collect());
        }
        liveness
    }

    /// Keeps `op`, and every call that leads to it.
    pub(crate) fn keep_effect(&mut self, op: Op) {
        self.meet(effect(op).to_vec());
    }

    /// Keeps whatever may write to `buffer`.
    pub(crate) fn need_contents(&mut self, buffer: Value) {
        self.meet(vec![Demand::Contents(self.buffers.class(buffer))]);
    }

    pub(crate) fn keeps(&self, op: Op) -> bool {
        self.met.contains(&Demand::Op(op))
    }

    pub(crate) fn needs(&self, value: Value) -> bool {
        self.met.contains(&Demand::Value(value))
    }

    pub(super) fn needs_returned(&self, function: Op, position: usize) -> bool {
        self.met.contains(&Demand::Returned(function, position))
    }

    fn meet(&mut self, mut pending: Vec<Demand>) {
        while let Some(demand) = pending.pop() {
            if self.met.insert(demand) {
                pending.extend(self.consequences(demand));
            }
        }
    }

    fn consequences(&self, demand: Demand) -> Vec<Demand> {
        match demand {
            Demand::Op(op) if op.kind() == Kind::Func => self.kernel_inputs(op),
            Demand::Op(op) => self.inputs(op).into_iter().chain(op.parent().map(Demand::Op)).collect(),
            Demand::Value(value) => self.sources(value),
            Demand::Contents(class) => self.buffers.writes(class).iter().copied().flat_map(effect).collect(),
            Demand::Calls(function) => {
                self.callers.calls_of(function).iter().copied().flat_map(effect).collect()
            }
            Demand::Returned(function, position) => {
                vec![Demand::Value(function.region(0).terminator().operand(position))]
            }
        }
    }

    /// A kernel takes every argument, and may read them all, whatever is left of the body of its function.
    fn kernel_inputs(&self, function: Op) -> Vec<Demand> {
        let parameters = KernelNumber::called_by(function).map(|_| function.region(0).arguments());
        let demands = |parameter: Value| {
            let contents = parameter.ty().buffer_element().map(|_| self.buffers.class(parameter));
            contents.map(Demand::Contents).into_iter().chain([Demand::Value(parameter)])
        };
        parameters.into_iter().flatten().flat_map(demands).collect()
    }

    /// What `op` needs to run at all.
    fn inputs(&self, op: Op) -> Vec<Demand> {
        let operands = op.operands().into_iter().map(Demand::Value);
        match op.kind() {
            Kind::Load | Kind::Copy => {
                operands.chain([Demand::Contents(self.buffers.class(op.operand(0)))]).collect()
            }
            Kind::Call => {
                let parameters = self.callers.callee(op).body().arguments();
                operands.zip(parameters).filter(|&(_, to)| self.needs(to)).map(|(from, _)| from).collect()
            }
            Kind::For | Kind::ScfIf => operands.take(flow::control_operands(op)).collect(),
            Kind::ScfWhile => vec![Demand::Value(op.region(0).terminator().operand(0))],
            Kind::Scope => {
                let retains = op.cast().and_then(Scope::retained_if).is_some();
                op.region(0).ops().pop().filter(|_| retains).map(Demand::Op).into_iter().collect()
            }
            _ => operands.collect(),
        }
    }

    /// What gives `value` its value.
    fn sources(&self, value: Value) -> Vec<Demand> {
        let position = value.position();
        let through = |op: Op, position: usize| {
            let channel = flow::channel(op, position);
            channel
                .receivers
                .into_iter()
                .chain(channel.sent)
                .map(Demand::Value)
                .chain([Demand::Op(op)])
                .collect()
        };
        match value.op() {
            Some(op) if op.kind() == Kind::Call => {
                vec![Demand::Op(op), Demand::Returned(*self.callers.callee(op), position)]
            }
            Some(op) if op.has_regions() => through(op, position),
            Some(op) => vec![Demand::Op(op)],
            None => {
                let owner = value.block().parent().expect("the block is a region");
                if owner.kind() == Kind::Func {
                    let calls = self.callers.calls_of(owner).iter().filter(|&&call| self.keeps(call));
                    return calls.map(|call| Demand::Value(call.operand(position))).collect();
                }
                let state = position.checked_sub(flow::control_arguments(owner));
                state.map_or_else(Vec::new, |state| through(owner, state))
            }
        }
    }
}

fn effect(op: Op) -> [Demand; 2] {
    [Demand::Op(op), Demand::Calls(*flow::function_of(op))]
}
