//! Which values change from one iteration of a loop to the next.

use super::slice::is_divisible;
use dsmooth_dialects::ir::{Block, Kind, Op, Value};
use rustc_hash::FxHashSet;

/// The values that are computed from some others. Each result of a loop or a branch is followed apart, where a
/// slice does so too. So the slice of a value that is not among them needs none of them.
pub(crate) struct Dependence(FxHashSet<Value>);

impl Dependence {
    /// On the index and the states of a loop.
    pub(crate) fn on_iteration(repeated: Op) -> Self {
        Self::on(repeated.blocks().flat_map(Block::arguments).collect(), repeated)
    }

    /// On `sources`, within `scope`.
    pub(crate) fn on(mut sources: Vec<Value>, scope: Op) -> Self {
        let mut reached = FxHashSet::default();
        while let Some(value) = sources.pop() {
            if !reached.insert(value) {
                continue;
            }
            for used in value.uses() {
                let (user, position) = (used.user, used.position);
                let around = user.ancestors().skip(1).take_while(|&op| Some(op) != value.block().parent());
                around.filter(|&op| !is_divisible(op)).for_each(|op| flow_everywhere(op, &mut sources));
                match (user.kind(), user.parent()) {
                    (Kind::Yield, Some(parent)) if parent == scope => {
                        if parent.kind() == Kind::Ifold {
                            sources.push(parent.region(0).argument(position));
                        }
                    }
                    (Kind::Yield, Some(parent)) => flow(parent, position, &mut sources),
                    (Kind::Ifold, _) if position > 0 => flow(user, position - 1, &mut sources),
                    _ => flow_everywhere(user, &mut sources),
                }
            }
        }
        Self(reached)
    }

    pub(crate) fn includes(&self, value: Value) -> bool {
        self.0.contains(&value)
    }
}

/// Adds what the yielded value, or the state, at `position` of `op` reaches.
fn flow(op: Op, position: usize, reached: &mut Vec<Value>) {
    match op.kind() {
        Kind::Build | Kind::Sum | Kind::Argmax | Kind::If => reached.push(op.result(position)),
        Kind::Ifold => reached.extend([op.result(position), op.region(0).argument(position)]),
        _ => flow_everywhere(op, reached),
    }
}

fn flow_everywhere(op: Op, reached: &mut Vec<Value>) {
    reached.extend(op.results().into_iter().chain(op.blocks().flat_map(Block::arguments)));
}
