//! The sums that the iterations of a loop share: states that are only added to, and buffers whose elements are only
//! added to, as a gradient's are.

use super::footprint::{CallEffects, Footprint};
use super::iterations::Iterations;
use dsmooth_dialects::dps::Access;
use dsmooth_dialects::ir::{Kind, Op, Use, Value};
use dsmooth_dialects::scf::For;

/// `buffer[offset] += term`, free to be regrouped: a load, an addition and a store, of which nothing else sees a part.
#[derive(Clone, Copy)]
pub(crate) struct Addition {
    pub(crate) term: Value,
    pub(crate) store: Access,
}

impl Addition {
    /// The addition that ends with `store`.
    pub(crate) fn of(store: Access) -> Option<Self> {
        let sum = store.operand(0).op().filter(|_| store.kind() == Kind::Store)?;
        if !can_be_regrouped(sum) || !sum.value().is_used_once() {
            return None;
        }
        let is_old_value = |operand: Value| {
            let is_of_the_element =
                |load: Access| load.address() == store.address() && load.block() == store.block();
            operand.is_used_once() && operand.def().is_some_and(is_of_the_element)
        };
        let (left, right) = (sum.operand(0), sum.operand(1));
        match (is_old_value(left), is_old_value(right)) {
            (true, false) => Some(Self { term: right, store }),
            (false, true) => Some(Self { term: left, store }),
            _ => None,
        }
    }
}

/// The buffers that the iterations add to, if those and sums in the states are all that they share. Each is straight
/// from a `dps.alloc` or a `dps.result`. Any run of iterations can then keep sums of its own.
pub(crate) fn shared_sums(repeated: For, calls: &CallEffects) -> Option<Vec<Value>> {
    if !(0..repeated.result_count()).all(|position| is_sum(repeated, position)) {
        return None;
    }
    if Iterations::of(repeated) == Iterations::Independent {
        return Some(Vec::new());
    }
    let footprint = Footprint::through_calls(&[*repeated], calls);
    let is_written = |input: &Value| input.ty().buffer_element().is_some() && footprint.may_write(*input);
    let written: Vec<_> = repeated.inputs().into_iter().filter(is_written).collect();
    let is_whole =
        |buffer: Value| buffer.op().is_some_and(|op| matches!(op.kind(), Kind::Alloc | Kind::Result));
    written.iter().all(|&buffer| is_whole(buffer) && is_only_added_to(buffer, &footprint)).then_some(written)
}

/// Whether all that touches the memory of `buffer` is an [`Addition`] to it, under that name.
pub(crate) fn is_only_added_to(buffer: Value, footprint: &Footprint) -> bool {
    let touching = footprint.ops_touching(buffer);
    let additions = touching.iter().filter_map(|op| Addition::of(op.cast()?));
    let direct = additions.filter(|addition| addition.store.address().buffer == buffer).count();
    // Each is one load and one store.
    2 * direct == touching.len()
}

/// Whether it is an addition whose terms may be taken in any order.
pub(crate) fn can_be_regrouped(op: Op) -> bool {
    op.kind() == Kind::AddI || op.kind() == Kind::AddF && op.fast_math().is_some()
}

/// Whether a state reaches the end of an iteration through nothing but additions, here and in inner loops.
fn is_sum(repeated: For, position: usize) -> bool {
    let mut total = repeated.states()[position];
    while total.is_used_once() {
        let Use { user, position: operand } = total.uses()[0];
        if user == repeated.body().terminator() {
            return operand == position && total.op().is_some();
        }
        let mut around = user.ancestors().skip(1).take_while(|&op| op != *repeated);
        if around.any(|op| op.kind() != Kind::Scope) {
            return false;
        }
        total = match (user.kind(), user.cast::<For>()) {
            (_, Some(inner)) if operand >= 3 && is_sum(inner, operand - 3) => inner.result(operand - 3),
            (Kind::ScopeYield, _) => user.parent().expect("a yield is in a scope").result(operand),
            _ if can_be_regrouped(user) => user.value(),
            _ => return false,
        };
    }
    false
}
