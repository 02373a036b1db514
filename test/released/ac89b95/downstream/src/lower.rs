//! Lowers the dialect to `arith` and `math`, which dsmooth's back ends know.

use crate::ops::{SIGMOID, SOFTPLUS};
use dsmooth_dialects::ir::{Builder, Kind, Op, Rewritten, Rule, RuleSet};
use dsmooth_passes::Pass;

/// `softplus x → max x 0 + log1p (exp -|x|)`
fn lower_softplus(op: Op) -> Option<Rewritten> {
    let (b, x) = (Builder::before(op), op.operand(0));
    let small = b.unary(Kind::Exp, b.neg(b.unary(Kind::AbsF, x)));
    Some(op.replace(&[b.add(b.max(x, b.double(0.0)), b.unary(Kind::Log1p, small))]))
}

/// `sigmoid x → 1 / (1 + exp -x)`
fn lower_sigmoid(op: Op) -> Option<Rewritten> {
    let (b, x) = (Builder::before(op), op.operand(0));
    let one = b.double(1.0);
    Some(op.replace(&[b.div(one, b.add(one, b.unary(Kind::Exp, b.neg(x))))]))
}

const RULES: [Rule; 2] = [
    Rule { name: "lower-softplus", roots: &[SOFTPLUS], apply: lower_softplus },
    Rule { name: "lower-sigmoid", roots: &[SIGMOID], apply: lower_sigmoid },
];

pub const LOWER: Pass = Pass {
    name: "lower-nn",
    summary: "Expand the nn ops into arith and math",
    after: &["ad"],
    applies_to: |op| op.kind().dialect() == "nn",
    run: |module, _| {
        RuleSet::new(&RULES).apply(*module, usize::MAX);
        Ok(())
    },
};
