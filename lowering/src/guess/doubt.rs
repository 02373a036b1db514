//! The doubles of a guess that are *in doubt*: those that may be a NaN only because a guard is missing.

use crate::shared::flow::{Buffers, Callers, receivers_of};
use crate::shared::marks::HEEDS_NAN;
use dsmooth_dialects::dps::{Access, CopyRun};
use dsmooth_dialects::fsmooth::Scale;
use dsmooth_dialects::ir::{Kind, Module, Op, Use, Value};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Doubt {
    pub(super) buffers: Buffers,
    /// Doubles, and the classes of buffers that hold some.
    values: FxHashSet<Value>,
    /// The comparisons and conversions that take one, in the order found.
    pub(super) decisions: Vec<Op>,
}

impl Doubt {
    /// Follows `products` wherever they go.
    pub(super) fn spread(module: Module, callers: &Callers, products: &[Scale]) -> Self {
        let buffers = Buffers::new(module, callers);
        let readers = readers(module, &buffers);
        let (mut values, mut decisions, mut decided) =
            (FxHashSet::default(), Vec::new(), FxHashSet::default());
        let mut pending: Vec<_> = products.iter().map(|product| product.value()).collect();
        while let Some(value) = pending.pop() {
            if !values.insert(value) {
                continue;
            }
            if !value.ty().is_float() {
                pending.extend(readers.get(&value).into_iter().flatten());
                continue;
            }
            for used @ Use { user, .. } in value.uses() {
                match user.kind() {
                    Kind::Store => pending.push(buffers.class(user.operand(1))),
                    Kind::CmpF if user.attribute(HEEDS_NAN).is_some() => {}
                    Kind::CmpF | Kind::FPToSI if decided.insert(user) => {
                        decisions.push(user);
                        pending.extend(doubles_chosen_by(user).unwrap_or_default());
                    }
                    Kind::CmpF | Kind::FPToSI => {}
                    _ => pending.extend(receivers_of(used, callers)),
                }
            }
        }
        Self { buffers, values, decisions }
    }

    /// Whether a double is in doubt, or a buffer may hold one that is.
    pub(super) fn includes(&self, value: Value) -> bool {
        self.values.contains(&self.buffers.class(value))
    }

    /// Whether `op` takes or gives such a value.
    pub(super) fn touches(&self, op: Op) -> bool {
        op.operands().into_iter().chain(op.results()).any(|value| self.includes(value))
    }
}

/// For each class of buffers, the doubles that are loaded from it and the classes that it is copied to.
fn readers(module: Module, buffers: &Buffers) -> FxHashMap<Value, Vec<Value>> {
    let mut readers = FxHashMap::<_, Vec<_>>::default();
    for op in module.walk() {
        if let Some(load) = op.cast::<Access>().filter(|_| op.kind() == Kind::Load) {
            readers.entry(buffers.class(load.address().buffer)).or_default().push(load.value());
        } else if let Some(copy) = op.cast::<CopyRun>() {
            let [source, target] = [copy.source(), copy.target()].map(|it| buffers.class(it.buffer));
            readers.entry(source).or_default().push(target);
        }
    }
    readers
}

/// The doubles that a comparison chooses, if that is all it does. It can then pass a NaN on to them.
pub(super) fn doubles_chosen_by(decision: Op) -> Option<Vec<Value>> {
    let is_arithmetic = |op: Op| {
        op.kind().is_terminator()
            || op.kind() == Kind::Scale
            || matches!(op.kind().dialect(), "arith" | "math")
    };
    let only_chooses = |op: Op| {
        matches!(op.kind(), Kind::Select | Kind::ScfIf)
            && op.result_types().iter().all(|ty| ty.is_float())
            && op.blocks().all(|block| block.all_ops().into_iter().all(is_arithmetic))
    };
    let users: Vec<_> = decision.value().uses().into_iter().map(|used| used.user).collect();
    if decision.kind() != Kind::CmpF || !users.iter().copied().all(only_chooses) {
        return None;
    }
    Some(users.into_iter().flat_map(Op::results).collect())
}
