//! Which `ifold`s need not run their iterations in order, though they thread arrays through them.
//!
//! Only subscripts show that, so it is found here and kept as a mark on the lowered loop, for [`crate::shared::access`].

use super::ownership::reads;
use super::{Keeping, Plan};
use dsmooth_dialects::fsmooth::{Get, Loop, Recurrence, Write};
use dsmooth_dialects::ir::{Kind, Op, Use, Value};

impl Plan {
    /// Whether each iteration keeps to its own slice of each state: that at its index, along one axis.
    pub(in crate::dps) fn has_disjoint_iterations(&self, ifold: Loop) -> bool {
        let keeps_apart = |rank, accesses: &[Op]| {
            (0..rank).any(|axis| accesses.iter().all(|&access| self.keeps_to(access, axis, ifold.index())))
        };
        ifold.states().into_iter().all(|state| state.ty().is_array()) && self.each_array(ifold, keeps_apart)
    }

    /// Whether some states are arrays, and the iterations only add to those.
    pub(in crate::dps) fn only_accumulates(&self, ifold: Loop) -> bool {
        ifold.states().into_iter().any(|state| state.ty().is_array())
            && self.each_array(ifold, |_, accesses| {
                accesses.iter().all(|access| access.kind() == Kind::Accumulate && !access.is_as_written())
            })
    }

    /// Whether every array state is updated in place, and `test` holds of its rank and its accesses.
    fn each_array(&self, ifold: Loop, test: impl Fn(usize, &[Op]) -> bool) -> bool {
        let holds =
            |state: Value| self.accesses(state).is_some_and(|accesses| test(state.ty().rank(), &accesses));
        let is_in_place = |state: Value| self.is_updated_in_place(*ifold, state.position());
        ifold.states().into_iter().all(|state| !state.ty().is_array() || is_in_place(state) && holds(state))
    }

    /// The `get`s and writes of a state's storage in one iteration, if nothing else touches it.
    fn accesses(&self, state: Value) -> Option<Vec<Op>> {
        let (mut accesses, mut versions) = (Vec::new(), vec![state]);
        while let Some(version) = versions.pop() {
            for used in reads(version) {
                if matches!(used.user.kind(), Kind::Get | Kind::Update | Kind::Accumulate) {
                    accesses.push(used.user);
                }
                if used.user.kind() != Kind::Get {
                    versions.extend(self.next_versions(used)?);
                }
            }
        }
        Some(accesses)
    }

    /// The arrays that are the operand under new names, if its user neither copies nor replaces it.
    fn next_versions(&self, Use { user, position }: Use) -> Option<Vec<Value>> {
        let home = self.home(user.operand(position)).filter(|_| self.consumes(user, position))?;
        match (user.kind(), user.parent()?) {
            (Kind::Update | Kind::Accumulate, _) => Some(vec![user.value()]),
            (Kind::Ifold, _) => {
                let (state, result) = (user.region(0).argument(position - 1), user.result(position - 1));
                self.is_updated_in_place(user, position - 1).then(|| vec![state, result])
            }
            (Kind::Yield, parent) if parent.kind() == Kind::If => {
                let (result, is_first) = (parent.result(position), user.block() == parent.region(0));
                (self.home(result) == Some(home)).then(|| is_first.then_some(result).into_iter().collect())
            }
            (Kind::Yield, parent) if parent.kind() == Kind::Ifold => {
                (home == user.block().argument(position)).then(Vec::new)
            }
            _ => None,
        }
    }

    fn is_updated_in_place(&self, op: Op, state: usize) -> bool {
        self.keeping(op.result(state)) == Keeping::InPlace
            && op
                .cast::<Recurrence>()
                .is_some_and(|it| self.yielded_home(it.step(), state) == Some(it.step().argument(state)))
    }

    fn keeps_to(&self, access: Op, axis: usize, index: Value) -> bool {
        if let Some(write) = access.cast::<Write>() {
            return write.indices().get(axis) == Some(&index);
        }
        access.cast::<Get>().is_some_and(|get| match axis.checked_sub(1) {
            None => get.index() == index,
            Some(axis) => {
                let stays =
                    |used: Use| used.user.kind() == Kind::Get && self.keeps_to(used.user, axis, index);
                !self.is_detached(get.value()) && reads(get.value()).all(stays)
            }
        })
    }
}
