//! Which sums may be one value that is computed in two places, as when one loop counts what passes a test and another
//! collects it.
//!
//! Two sums are *alike* if they do the same arithmetic on the same arrays. Their indices are not compared.

use super::sources::Sources;
use crate::analysis::cost::repeats;
use dsmooth_dialects::ir::{Kind, Op, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// What a sum is made of, within the loop around it.
#[derive(Default, PartialEq, Eq, Hash)]
struct Recipe {
    /// The names of the ops on doubles, sorted.
    arithmetic: Vec<&'static str>,
    /// The numbers of the values that come from outside.
    inputs: BTreeSet<usize>,
}

pub(super) struct Likeness<'a> {
    sources: &'a Sources,
    inputs: FxHashMap<Value, usize>,
    classes: FxHashMap<Recipe, usize>,
}

impl<'a> Likeness<'a> {
    pub(super) fn new(sources: &'a Sources) -> Self {
        Self { sources, inputs: FxHashMap::default(), classes: FxHashMap::default() }
    }

    /// A number that the sums which are alike share.
    pub(super) fn class_of(&mut self, sum: Value) -> usize {
        let recipe = match self.recipe(sum) {
            Some(recipe) => recipe,
            None => Recipe { arithmetic: Vec::new(), inputs: BTreeSet::from([self.input(sum)]) },
        };
        let next = self.classes.len();
        *self.classes.entry(recipe).or_insert(next)
    }

    /// There is none for a parameter, a call, or a sum that is very long to write.
    fn recipe(&mut self, sum: Value) -> Option<Recipe> {
        let op = sum.op().filter(|op| op.kind() != Kind::Call)?;
        let scope = op.ancestors().skip(1).find(|&around| repeats(around)).unwrap_or(op);
        let is_own = |value: Value| match value.op() {
            Some(maker) => value == sum || value.is_inside(scope) || only_reads(maker),
            // An `ifold` may be a sum, but the states of two `while` loops have only their start in common.
            None => {
                value.is_inside(scope) && value.block().parent().is_some_and(|it| it.kind() == Kind::Ifold)
            }
        };
        let mut recipe = Recipe::default();
        for value in self.sources.close_behind(sum, is_own)? {
            if !is_own(value) {
                recipe.inputs.insert(self.input(value));
            } else if let Some(op) = value.op().filter(|&op| !only_reads(op)) {
                recipe.arithmetic.push(op.kind().name());
            }
        }
        recipe.arithmetic.sort_unstable();
        Some(recipe)
    }

    fn input(&mut self, value: Value) -> usize {
        let next = self.inputs.len();
        *self.inputs.entry(value).or_insert(next)
    }
}

/// Two copies of a sum may share such ops, or each have its own.
fn only_reads(op: Op) -> bool {
    matches!(op.kind(), Kind::Get | Kind::Constant)
}
