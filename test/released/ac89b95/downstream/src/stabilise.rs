//! Finds softplus where it is spelt out. That changes the result only where `exp` would overflow.

use crate::ops::SOFTPLUS;
use dsmooth_dialects::ir::{Builder, Kind, Op, Rewritten, Rule, RuleSet};
use dsmooth_passes::Pass;

/// `log1p (exp x) → softplus x`
fn find_softplus(op: Op) -> Option<Rewritten> {
    let [x] = op.operand(0).operands_of(Kind::Exp)?;
    Some(op.replace(&[Builder::before(op).unary(SOFTPLUS, x)]))
}

const FIND_SOFTPLUS: Rule = Rule { name: "find-softplus", roots: &[Kind::Log1p], apply: find_softplus };

pub const STABILISE: Pass = Pass {
    name: "nn-stabilise",
    summary: "Replace formulas that overflow with ops that do not",
    after: &["inline"],
    applies_to: |op| op.kind() == Kind::Log1p,
    run: |module, _| {
        RuleSet::new([&FIND_SOFTPLUS]).apply(*module, usize::MAX);
        Ok(())
    },
};
