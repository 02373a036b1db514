//! The warning that `deriv e x` treats as a constant some variable of `e` that was computed from `x`.

use super::Checker;
use crate::error::Place;
use crate::term::{Bound, LocalId};
use crate::types::Ty;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// What each local of one definition was computed from.
#[derive(Debug, Default)]
pub(super) struct Dependencies {
    /// Every use of a name so far, in order.
    uses: Vec<(Bound, Place)>,
    /// The stretch of `uses` that lies in the value of each `let`.
    values: FxHashMap<LocalId, Range<usize>>,
    /// For each variable of a `deriv`, the names that are known not to depend on it.
    independent: FxHashMap<Bound, FxHashSet<Bound>>,
    warned: FxHashSet<Bound>,
}

impl Dependencies {
    pub(super) fn mark(&self) -> usize {
        self.uses.len()
    }

    pub(super) fn used(&mut self, name: Bound, place: Place) {
        self.uses.push((name, place));
    }

    /// These locals were computed from the uses since `mark`.
    pub(super) fn computed(&mut self, locals: Range<LocalId>, mark: usize) {
        self.values.extend(locals.map(|local| (local, mark..self.uses.len())));
    }

    /// The top-level definitions that have been used.
    pub(super) fn globals(&self) -> Vec<Bound> {
        self.uses.iter().map(|entry| entry.0).filter(|name| matches!(name, Bound::Global(_))).collect()
    }
}

impl Checker<'_, '_> {
    /// Warns, once, if a use since `first_use` is of a name bound before `outer` and computed from `variable`.
    pub(super) fn warn_of_constants(&mut self, variable: Bound, first_use: usize, outer: LocalId) {
        if self.dependencies.warned.contains(&variable) {
            return;
        }
        let mut seen = self.dependencies.independent.remove(&variable).unwrap_or_default();
        let mut captured = self.dependencies.uses[first_use..].iter().filter(|it| it.0 < Bound::Local(outer));
        let Some(&(constant, place)) = captured.find(|it| self.depends(it.0, variable, &mut seen)) else {
            self.dependencies.independent.insert(variable, seen);
            return;
        };
        self.dependencies.warned.insert(variable);
        let [constant, variable] = [constant, variable].map(|name| self.program.declaration(name).0);
        self.warnings.push(place.error(format!(
            "`{constant}` was computed from `{variable}`, but `deriv` treats it as a constant; \
             to differentiate through it, move its `let` inside the expression"
        )));
    }

    /// Whether `from` was computed from `target`, by way of names that may hold a `Double` and were not `seen`.
    fn depends(&self, from: Bound, target: Bound, seen: &mut FxHashSet<Bound>) -> bool {
        let mut waiting = vec![from];
        while let Some(name) = waiting.pop() {
            match name {
                _ if name == target => return true,
                _ if name < target || !seen.insert(name) || !self.may_hold_doubles(name) => {}
                Bound::Global(definition) => waiting.extend(&self.program.definitions[definition].uses),
                Bound::Local(local) => {
                    let uses = self.dependencies.values.get(&local).cloned().unwrap_or_default();
                    waiting.extend(self.dependencies.uses[uses].iter().map(|entry| entry.0));
                }
            }
        }
        false
    }

    fn may_hold_doubles(&self, name: Bound) -> bool {
        let types = &self.program.types;
        let parts = types.walk(self.program.declaration(name).1.ty).unwrap_or_default();
        parts.into_iter().any(|part| part == Ty::DOUBLE || types.as_variable(part).is_some())
    }
}
