//! Whether a loop's trips can run on several threads.
//!
//! They can if all that they share is sums that may be regrouped: states that are only added to, and buffers
//! whose elements are only added to, as a gradient's are. Each thread then keeps sums of its own.

use crate::prepare::Buffers;
use dsmooth_dialects::dps::{Access, PARALLEL};
use dsmooth_dialects::ir::{Kind, Op, Use, Value};
use dsmooth_dialects::scf::For;

/// What the trips of a loop share, beside its states and what they only read.
pub(super) struct Sharing {
    /// The buffers that they add to, each straight from a `dps.alloc` or a `dps.result`.
    pub(super) accumulators: Vec<Value>,
}

pub(super) fn sharing(counted: For, buffers: &Buffers) -> Option<Sharing> {
    if counted.is(PARALLEL) {
        return Some(Sharing { accumulators: Vec::new() });
    }
    if !(0..counted.result_count()).all(|position| is_sum(counted, position)) {
        return None;
    }
    let inputs = counted.inputs().into_iter().filter(|input| input.ty().buffer_element().is_some());
    let (read, accumulators): (Vec<_>, Vec<_>) =
        inputs.partition(|&buffer| is_only_read(buffer, counted, buffers));
    let is_accumulator = |&buffer: &Value| {
        buffer.op().is_some_and(|op| matches!(op.kind(), Kind::Alloc | Kind::Result))
            && uses_in(buffer, counted).all(|used| is_in_accumulation(used.user))
            && read.iter().all(|&other| buffers.class(other) != buffers.class(buffer))
    };
    accumulators.iter().all(is_accumulator).then_some(Sharing { accumulators })
}

fn uses_in(value: Value, counted: For) -> impl Iterator<Item = Use> {
    value.uses().into_iter().filter(move |used| counted.encloses(used.user))
}

fn is_only_read(buffer: Value, counted: For, buffers: &Buffers) -> bool {
    let function = |op: Op| op.ancestors().find(|op| op.kind() == Kind::Func);
    let is_elsewhere = |&write: &Op| function(write) == function(*counted) && !counted.encloses(write);
    let is_read = |used: Use| matches!(used.user.kind(), Kind::Load | Kind::Copy) && used.position == 0;
    uses_in(buffer, counted).all(is_read) || buffers.writes(buffer).iter().all(is_elsewhere)
}

fn only_use(value: Value) -> Option<Use> {
    value.is_used_once().then(|| value.uses()[0])
}

fn can_be_regrouped(op: Op) -> bool {
    op.kind() == Kind::AddI || op.kind() == Kind::AddF && op.fast_math().is_some()
}

/// Whether a state reaches the end of a trip through nothing but additions, here and in inner loops.
fn is_sum(counted: For, position: usize) -> bool {
    let mut total = counted.states()[position];
    while let Some(Use { user, position: operand }) = only_use(total) {
        total = match (user.kind(), user.cast::<For>()) {
            _ if user == counted.body().terminator() => return operand == position && total.op().is_some(),
            _ if user
                .ancestors()
                .skip(1)
                .take_while(|&op| op != *counted)
                .any(|op| op.kind() != Kind::Scope) =>
            {
                break;
            }
            (_, Some(inner)) if operand >= 3 && is_sum(inner, operand - 3) => inner.result(operand - 3),
            (Kind::ScopeYield, _) => user.parent().expect("a yield is in a scope").result(operand),
            _ if can_be_regrouped(user) => user.value(),
            _ => break,
        };
    }
    false
}

/// Whether `op` is the load or the store of `buffer[i] = buffer[i] + x`.
fn is_in_accumulation(op: Op) -> bool {
    let store_after = |load: Op| {
        let add = only_use(load.value())?.user;
        let store = Some(add).filter(|&add| can_be_regrouped(add)).and_then(|add| only_use(add.value()))?;
        let [from, to] = [load, store.user].map(|op| op.cast().map(Access::address));
        (store.user.kind() == Kind::Store
            && store.position == 0
            && from == to
            && store.user.block() == load.block())
        .then_some(store.user)
    };
    match op.kind() {
        Kind::Load => store_after(op).is_some(),
        Kind::Store => {
            let terms = op.operand(0).op().map(Op::operands).unwrap_or_default();
            let loads = terms.into_iter().filter_map(Value::op).filter(|term| term.kind() == Kind::Load);
            loads.map(store_after).any(|store| store == Some(op))
        }
        _ => false,
    }
}
