//! Finding the gates in a term. A gate is `if c then e else 0`; [`crate::analysis::spine`] says where one is sought.

use super::{add_terms, loops_around, sum_of_terms, yielded_for};
use crate::analysis::condition::Literal;
use crate::analysis::spine::{Interest, Spine, Terms, gate};
use dsmooth_dialects::fsmooth::{Loop, Sum};
use dsmooth_dialects::ir::{Builder, Mapping, Op, Rewritten, Value};

/// The most ops that splitting one sum may make.
const GROWTH: usize = 6000;

/// Looks for the gates that `is_sought` picks, inside `scope`.
fn gates_in(scope: Op, is_sought: impl Fn(Value) -> bool) -> impl Fn(Value) -> Interest {
    move |value| {
        if !value.is_inside(scope) {
            Interest::None
        } else if is_sought(value) {
            Interest::Atom
        } else {
            Interest::Inside
        }
    }
}

/// The same, in the whole nest of loops that `op` belongs to. No seed is made outside it.
pub(super) fn gates_in_nest(op: Op, is_sought: impl Fn(Value) -> bool) -> impl Fn(Value) -> Interest {
    let nest = loops_around(op).last().map_or(op, |outermost| outermost.op());
    gates_in(nest, is_sought)
}

/// Whether the literal is an equation on some loop's index.
pub(super) fn picks_index(literal: &Literal) -> bool {
    literal.equation().is_some_and(|it| it.atoms().any(|atom| Loop::indexed_by(atom).is_some()))
}

/// Whether `value` is zero unless such an equation holds.
pub(super) fn is_index_gate(value: Value) -> bool {
    gate(value).is_some_and(|all| all.iter().any(picks_index))
}

/// Whether each term of `value`, which `op` computes, is behind such a gate.
pub(super) fn is_one_hot(op: Op, value: Value) -> bool {
    Spine::trace(value, gates_in_nest(op, is_index_gate)).is_some_and(|spine| !spine.has_rest())
}

/// The gates in a sum's term whose conditions can be solved, grouped by their solutions.
pub(super) struct Gates<S> {
    /// Its atoms are the gates. Its rest is the terms that are behind none of them.
    pub(super) spine: Spine,
    groups: Vec<Group<S>>,
}

struct Group<S> {
    solution: S,
    gates: Vec<Value>,
}

impl<S: PartialEq> Gates<S> {
    /// Those of one result of a sum, if it has any. `solve` is given the literals that hold when a gate is open.
    pub(super) fn of(result: Value, solve: impl Fn(&[Literal]) -> Option<S>) -> Option<Self> {
        let sum = result.op()?;
        let solution_of = |value| solve(&gate(value)?);
        let spine = Spine::trace(yielded_for(result), gates_in(sum, |value| solution_of(value).is_some()))?;
        let mut groups: Vec<Group<S>> = Vec::new();
        for &gate in &spine.atoms {
            let solution = solution_of(gate)?;
            match groups.iter_mut().find(|group| group.solution == solution) {
                Some(group) => group.gates.push(gate),
                None => groups.push(Group { solution, gates: vec![gate] }),
            }
        }
        Some(Self { spine, groups })
    }

    pub(super) fn solutions(&self) -> impl Iterator<Item = &S> {
        self.groups.iter().map(|group| &group.solution)
    }

    /// The solution, if every term is behind a gate, and all the gates have the same one.
    pub(super) fn common_solution(&self) -> Option<&S> {
        match &self.groups[..] {
            [only] if !self.spine.has_rest() => Some(&only.solution),
            _ => None,
        }
    }

    /// Replaces `sum` with one sum for each solution, plus one for the terms that are behind no gate.
    pub(super) fn split(&self, sum: Sum) -> Option<Rewritten> {
        let mut parts: Vec<_> =
            self.groups.iter().map(|group| Terms { atoms: &group.gates, ..Terms::default() }).collect();
        if self.spine.has_rest() {
            parts.push(Terms { rest: true, ..Terms::default() });
        }
        if parts.len() < 2 || parts.len() * sum.walk().len() > GROWTH {
            return None;
        }
        if !self.spine.may_regroup(sum.op()) {
            return None;
        }
        let b = Builder::before(sum.op());
        let sums = parts.iter().map(|terms| sum_of_terms(b, sum, &self.spine, terms, Mapping::default()));
        let total = sums.reduce(|x, y| add_terms(b, x, y))?;
        Some(sum.replace(&[total]))
    }
}
