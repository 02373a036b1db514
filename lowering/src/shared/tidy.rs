//! Cleaning up after code has been emitted.

use dsmooth_dialects::ir::{Builder, Kind, Op, Rule, RuleSet};

/// Folds, shares and drops the arithmetic on sizes and offsets, which is emitted wherever it is needed.
pub(crate) fn tidy(scope: Op) {
    RuleSet::new([&KNOWN_BRANCH]).apply(scope, usize::MAX);
    scope.share_common_subexpressions();
}

/// `if true then a else b → a`, and so for false.
const KNOWN_BRANCH: Rule = Rule {
    name: "known-branch",
    roots: &[Kind::ScfIf],
    apply: |op| {
        let taken = op.blocks().nth(usize::from(!op.operand(0).as_bool()?))?;
        Some(op.replace(&Builder::before(op).move_block(taken, &[])))
    },
};
