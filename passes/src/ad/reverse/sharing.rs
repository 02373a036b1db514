//! Lets a transposed sum, branch or call give its own value too, so that the way there need not compute it.
//!
//! ```text
//! y = sum n E;  z̄ += c * y;  for i: Eᵀ ȳ    →    y = for i: (Eᵀ ȳ; E);  z̄ += c * y
//! ```
//!
//! The transpose advances through `E` anyway. So in a nest of products of sums, each level is computed once and
//! not once for each level above it. It is legal when neither `ȳ` nor a check needs `y`.

use super::Reverse;
use crate::analysis::cost;
use dsmooth_dialects::ir::{Builder, Kind, Op, Value};
use rustc_hash::FxHashSet;

/// The most ops that wait for a value.
const MOST_WAITING: usize = 64;

impl Reverse<'_> {
    /// Whether the transpose of `op`, which `b` is about to emit, should end with the results of `op`.
    ///
    /// An innermost sum is left apart, as it and its transpose each vectorise better alone.
    pub(super) fn may_share(&self, b: Builder, op: Op) -> bool {
        let nests = |depth: usize| {
            let loops =
                |it: Op| it.ancestors().take_while(|&it| it != op).filter(|&it| cost::repeats(it)).count();
            let is_deep = |it: Op| cost::repeats(it) && loops(it) >= depth;
            op.walk().into_iter().any(|it| it.kind() == Kind::Call || is_deep(it))
        };
        let is_here =
            |copy: Op| copy.kind() == op.kind() && copy.block() == b.insertion_block() && !copy.may_fail();
        self.program.optimise
            && op.results().into_iter().all(|result| result.ty().is_float())
            && self.copy_of(op).is_some_and(is_here)
            && nests(if op.kind() == Kind::If { 2 } else { 1 })
    }

    /// Whether `operands` can be had without the results of `op`.
    pub(super) fn is_free_of(&self, op: Op, operands: &[Value]) -> bool {
        let needs = |waiting: &[Op], value: &Value| value.op().is_some_and(|it| waiting.contains(&it));
        let waiting = self.copy_of(op).and_then(|copy| waiting_for(copy, None));
        waiting.is_some_and(|waiting| !operands.iter().any(|it| needs(&waiting, it)))
    }

    /// Takes the results of `op` from the end of those of `transposed`, unless that needs them.
    pub(super) fn share(&mut self, b: Builder, op: Op, transposed: Op) {
        let Some(waiting) = self.copy_of(op).and_then(|copy| waiting_for(copy, Some(transposed))) else {
            return;
        };
        let values = transposed.results().split_off(transposed.result_count() - op.result_count());
        let (copy, users) = waiting.split_first().expect("the copy is among them");
        for &user in users {
            b.adopt(user);
        }
        for (old, &new) in copy.results().into_iter().zip(&values) {
            old.replace_uses(new);
        }
        self.primal.set_all(&op.results(), &values);
    }

    /// The op that has computed all the results of `op`.
    fn copy_of(&self, op: Op) -> Option<Op> {
        let values = self.primal.get_all(&op.results());
        values.first()?.op().filter(|copy| copy.results() == values)
    }
}

/// `first`, and in order the ops of its block that need it, if they are a few on scalars and `barrier` is not one.
fn waiting_for(first: Op, barrier: Option<Op>) -> Option<Vec<Op>> {
    let (mut waiting, mut seen, mut done) = (vec![first], FxHashSet::default(), 0);
    while let Some(&op) = waiting.get(done) {
        for used in op.results().into_iter().flat_map(Value::uses) {
            let user = used.user.ancestor_in(first.block())?;
            let is_scalar =
                || cost::is_speculatable(user) && user.operands().iter().all(|it| !it.ty().is_array());
            if Some(user) == barrier || waiting.len() > MOST_WAITING || !is_scalar() {
                return None;
            }
            if seen.insert(user) {
                waiting.push(user);
            }
        }
        done += 1;
    }
    waiting.sort_unstable_by(|&a, &b| b.is_before(a).cmp(&a.is_before(b)));
    Some(waiting)
}
