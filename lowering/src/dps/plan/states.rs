//! How each array state of a loop is kept, in space that does not grow with the number of iterations.

use super::ownership::reads;
use super::{Plan, arrays};
use dsmooth_dialects::fsmooth::{Build, Get, Recurrence};
use dsmooth_dialects::ir::{Kind, Op, Use, Value};
use rustc_hash::FxHashSet;

/// A state of at most this many elements is copied rather than swapped, so that it can stay in registers.
const SMALL_STATE: i64 = 64;

/// Where a state's next value goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::dps) enum Keeping {
    /// Straight over the old value, which it is an update of or is computed after the last read of.
    InPlace,
    /// Into a second buffer, which then changes places with the first.
    Swapped,
    /// Nowhere: states only exchange their buffers.
    Exchanged,
    /// Over the old value, by a copy at the end of the iteration.
    Copied,
    /// Like `Copied`, but the shape may change, and the buffer is replaced by a larger one when it must be.
    Resized,
}

impl Plan {
    /// How the state that ends as `result` is kept.
    pub(in crate::dps) fn keeping(&self, result: Value) -> Keeping {
        self.keeping[&result]
    }

    /// The states whose next values may lie in another's buffer, which the end of the iteration overwrites.
    pub(in crate::dps) fn endangered_states(&self, recurrence: Recurrence) -> FxHashSet<usize> {
        let (next, mut endangered): (Vec<_>, FxHashSet<_>) =
            (arrays(recurrence.step().yielded()).collect(), FxHashSet::default());
        for (state, result) in arrays(recurrence.results()) {
            if matches!(self.keeping(result), Keeping::Copied | Keeping::Resized) {
                let sharers = self.ownership.sharers(recurrence.step().argument(state));
                let sharing = next.iter().filter(|(other, value)| *other != state && sharers.contains(value));
                endangered.extend(sharing.map(|&(other, _)| other));
            }
        }
        endangered
    }

    /// A loop owns its states. It consumes their initial values, or else starts with copies.
    pub(super) fn plan_states(&mut self, recurrence: Recurrence) {
        let op = *recurrence;
        let states: Vec<_> = arrays(op.results()).collect();
        states.iter().for_each(|&(state, _)| self.ownership.create(recurrence.step().argument(state)));
        op.blocks().for_each(|block| self.find_owners_in(block));
        let mut exchanged = Vec::new();
        for &(state, result) in &states {
            let keeping = self.choose_keeping(recurrence, state);
            let consumed = self.try_overwrite(Use { user: op, position: recurrence.initial_operand(state) });
            self.keeping.insert(result, keeping);
            self.ownership.create(result);
            match keeping {
                Keeping::Exchanged => exchanged.push((consumed.then(|| recurrence.initial()[state]), result)),
                _ if !consumed => {}
                Keeping::InPlace | Keeping::Copied => {
                    self.ownership.inherit(recurrence.initial()[state], result)
                }
                Keeping::Swapped | Keeping::Resized => {
                    self.ownership.bequeath(recurrence.initial()[state], result)
                }
            }
        }
        for initial in exchanged.iter().filter_map(|&(initial, _)| initial) {
            exchanged.iter().for_each(|&(_, result)| self.ownership.bequeath(initial, result));
        }
    }

    fn choose_keeping(&self, recurrence: Recurrence, state: usize) -> Keeping {
        let (old, result) = (recurrence.step().argument(state), recurrence.result(state));
        match self.yielded_home(recurrence.step(), state) {
            Some(home) if home == old && self.keeps_shape(result) => Keeping::InPlace,
            _ if self.is_exchanged(recurrence, state) => Keeping::Exchanged,
            _ if !self.keeps_shape(result) => Keeping::Resized,
            Some(home) if self.can_overwrite(old, home) => Keeping::InPlace,
            Some(home) if is_computed_afresh(home) && !self.is_small(old) => Keeping::Swapped,
            _ => Keeping::Copied,
        }
    }

    /// Whether the state's next value has the buffer of a state whose next value has ... the buffer of this one.
    fn is_exchanged(&self, recurrence: Recurrence, state: usize) -> bool {
        let donor = |&state: &usize| {
            self.yielded_home(recurrence.step(), state)
                .filter(|home| home.op().is_none())
                .map(Value::position)
        };
        std::iter::successors(donor(&state), donor).take(recurrence.result_count()).any(|it| it == state)
    }

    fn is_small(&self, array: Value) -> bool {
        let mut extents = self.shape(array).iter().map(|&extent| self.sizes.as_constant(extent));
        extents
            .try_fold(1, |count: i64, extent| count.checked_mul(extent?))
            .is_some_and(|it| it <= SMALL_STATE)
    }

    /// Whether `new` can be made in the storage of `old`: each element of that is read before it is overwritten.
    pub(super) fn can_overwrite(&self, old: Value, new: Value) -> bool {
        // The rows of a literal are written as they are made, which is before it is.
        let Some(op) = new.op().filter(|op| op.kind() != Kind::Array || new.ty().rank() == 1) else {
            return false;
        };
        let is_early = |used: Use| self.timeline.start(used.user) < self.timeline.start(op);
        let is_in_step = |user: Op| self.is_read_in_step(user, new);
        let mut others =
            self.ownership.next_sharers(old).filter(|sharer| !sharer.op().is_some_and(is_in_step));
        reads(old).all(|used| is_early(used) || is_in_step(used.user))
            && others.all(|other| self.ownership.sharers(other).into_iter().flat_map(reads).all(is_early))
    }

    /// Whether `user` reads only the element that the `build` of `new` is about to make.
    fn is_read_in_step(&self, user: Op, new: Value) -> bool {
        let (Some(get), Some(build)) = (user.cast::<Get>(), new.def::<Build>()) else { return false };
        get.index() == build.index()
            && (new.ty().rank() == 1
                || self
                    .yielded_home(build.body(), new.position())
                    .is_some_and(|row| self.can_overwrite(get.value(), row)))
    }
}

fn is_computed_afresh(home: Value) -> bool {
    home.op().is_some_and(|op| matches!(op.kind(), Kind::Build | Kind::Call | Kind::Ifold | Kind::While))
}
