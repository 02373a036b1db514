//! Which doubles a double is computed from, through arrays, loops and calls.
//!
//! Integers and truth values are not followed. They are exact, and whatever decided them is a decision of its own.

use super::decisions::decided_by;
use crate::analysis::spine::Choice;
use dsmooth_dialects::fsmooth::Recurrence;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Kind, Module, Op, Value};
use dsmooth_dialects::mtilde::Primitive;
use rustc_hash::{FxHashMap, FxHashSet};

/// How many values are looked through to compare the sources of two decisions. Beyond that they count as different.
const MOST_COMPARED: usize = 2000;

/// How many are looked through to find different decisions on the same sums. This is done for every decision.
const CLOSE: usize = 100;

/// The longest chain of additions that is followed back to a loop's state.
const LONGEST_CHAIN: usize = 200;

pub(super) struct Sources {
    functions: FxHashMap<String, Function>,
    calls: FxHashMap<Op, Vec<Op>>,
}

impl Sources {
    pub(super) fn new(module: Module) -> Self {
        let (functions, mut calls) = (module.functions_by_name(), FxHashMap::<Op, Vec<Op>>::default());
        for call in module.walk().into_iter().filter_map(Op::cast::<Call>) {
            if let Some(callee) = functions.get(&call.callee()) {
                calls.entry(callee.op()).or_default().push(*call);
            }
        }
        Self { functions, calls }
    }

    /// The ops that `values` are computed by, however far back.
    pub(super) fn leading_to(&self, values: Vec<Value>) -> FxHashSet<Op> {
        self.trace(values, usize::MAX, |_| true).into_iter().filter_map(Value::op).collect()
    }

    /// The ops that `values` are computed by, back to the first on each way that is not one that it `passes`.
    pub(super) fn nearest(&self, values: Vec<Value>, passes: impl Fn(Op) -> bool) -> Vec<Op> {
        let reached = self.trace(values, usize::MAX, |value| value.op().is_some_and(&passes));
        reached.into_iter().filter_map(Value::op).collect()
    }

    /// `values`, and those that they come from. It looks behind a value only if `passes` it, and gives up at `most`.
    fn trace(&self, mut values: Vec<Value>, most: usize, passes: impl Fn(Value) -> bool) -> FxHashSet<Value> {
        let mut reached = FxHashSet::default();
        while reached.len() < most
            && let Some(value) = values.pop()
        {
            if may_hold_doubles(value) && reached.insert(value) && passes(value) {
                values.extend(self.behind(value));
            }
        }
        reached
    }

    /// Whether the decisions are sure to agree: whatever may round in more than one way is computed once for all.
    pub(super) fn are_shared_by(&self, decisions: &[Op]) -> bool {
        let sources = |decision: Op| self.nearest_inexact(decision, MOST_COMPARED);
        let Some(first) = sources(decisions[0]) else { return false };
        decisions[1..].iter().all(|&other| sources(other).as_ref() == Some(&first))
    }

    /// The values that may round in more than one way and that `decision` rests on, if they are all close to it.
    pub(super) fn tested_closely_by(&self, decision: Op) -> FxHashSet<Value> {
        self.nearest_inexact(decision, CLOSE).unwrap_or_default()
    }

    /// `value` and those that it comes from, if they are few. It looks behind a value only if `passes` it.
    pub(super) fn close_behind(
        &self,
        value: Value,
        passes: impl Fn(Value) -> bool,
    ) -> Option<FxHashSet<Value>> {
        Some(self.trace(vec![value], CLOSE, passes)).filter(|reached| reached.len() < CLOSE)
    }

    /// The values that may round in more than one way, and lead to `decision` with no other such in between.
    fn nearest_inexact(&self, decision: Op, most: usize) -> Option<FxHashSet<Value>> {
        if decision.kind() == Kind::Call {
            return None;
        }
        let is_inexact = |value: Value| match value.op() {
            Some(op) => op.kind() == Kind::Call || may_be_reordered(op),
            None => value.block().parent().is_some_and(|function| self.calls.contains_key(&function)),
        };
        let mut reached = self.trace(decided_by(decision), most, |value| !is_inexact(value));
        if reached.len() >= most {
            return None;
        }
        reached.retain(|&value| is_inexact(value));
        Some(reached)
    }

    /// The values that `value` is directly computed from, or stands for.
    fn behind(&self, value: Value) -> Vec<Value> {
        let Some(owner) = value.op().or_else(|| value.block().parent()) else { return Vec::new() };
        let position = value.position();
        let yielded = |op: Op| op.blocks().map(move |block| block.terminator().operand(position));
        if let Some(recurrence) = owner.cast::<Recurrence>() {
            let initial = recurrence.operand(recurrence.initial_operand(position));
            return vec![initial, recurrence.step().terminator().operand(position)];
        }
        if let Some(callee) = owner.cast::<Call>().and_then(|call| self.functions.get(&call.callee())) {
            return yielded(callee.op()).collect();
        }
        match owner.kind() {
            Kind::Build | Kind::Sum | Kind::If => yielded(owner).collect(),
            Kind::Func => {
                self.calls.get(&owner).into_iter().flatten().map(|it| it.operand(position)).collect()
            }
            _ => {
                let ends = owner.blocks().filter_map(|block| block.all_ops().pop());
                ends.chain([owner]).flat_map(Op::operands).collect()
            }
        }
    }
}

fn may_hold_doubles(value: Value) -> bool {
    let element = value.ty().innermost();
    !element.is_i64() && !element.is_i1()
}

/// Whether `op` adds doubles in a way that a later step may regroup, or fuse with a product.
pub(super) fn may_be_reordered(op: Op) -> bool {
    match op.kind() {
        Kind::Sum | Kind::Accumulate => true,
        Kind::AddF | Kind::SubF => op.fast_math().is_some() || is_total(op),
        kind => kind != Kind::MatrixTranspose && op.cast::<Primitive>().is_some(),
    }
}

/// Whether an addition gives a loop's state plus some terms. Such a loop may yet become a sum.
pub(super) fn is_total(addition: Op) -> bool {
    extends_state(addition.value(), &mut { LONGEST_CHAIN })
}

fn extends_state(value: Value, fuel: &mut usize) -> bool {
    let Some(op) = value.op() else {
        return value.block().parent().is_some_and(|owner| owner.kind() == Kind::Ifold);
    };
    let Some(left) = fuel.checked_sub(1) else { return true };
    *fuel = left;
    let parts = match (op.kind(), Choice::of(value)) {
        (Kind::AddF | Kind::SubF, _) => op.operands(),
        (_, Some(Choice { then, otherwise, .. })) => vec![then, otherwise],
        _ => return false,
    };
    parts.into_iter().any(|part| extends_state(part, fuel))
}
