//! A remark for each forward-mode gradient whose one-hot seed the rules could not remove.

use super::SEEDS;
use crate::analysis::cost;
use crate::analysis::dependence::Dependence;
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::ir::{Kind, Module, Op, Value, report};
use dsmooth_dialects::{Diagnostic, Severity};

pub(super) fn remark(module: Module) {
    let mut remarked: Vec<Op> = Vec::new();
    for seeds in module.walk().into_iter().filter(|op| op.attribute(SEEDS).is_some()) {
        if !gives_scalars(seeds) || remarked.iter().any(|outer| outer.encloses(seeds)) {
            continue;
        }
        if let Some(culprit) = culprit(seeds) {
            let message = "this loop runs once for each input of a forward-mode derivative, which makes it quadratic; \
                           reverse mode would not";
            report(Diagnostic { severity: Severity::Remark, ..culprit.error(message) });
            remarked.push(seeds);
        }
    }
}

/// Whether each seed gives one number. A column of a Jacobian or a Hessian takes a loop in any mode.
fn gives_scalars(seeds: Op) -> bool {
    let is_scalar = |value: Value| match value.op().filter(|it| it.attribute(SEEDS).is_some()) {
        Some(inner) => gives_scalars(inner),
        None => !value.ty().is_array(),
    };
    seeds.region(0).yielded().into_iter().any(is_scalar)
}

/// The last loop in which, or in whose input, the seed's index is still compared with another.
fn culprit(seeds: Op) -> Option<Op> {
    let index = *seeds.region(0).arguments().first()?;
    let is_inner_loop = |op: &Op| cost::repeats(*op) && op.attribute(SEEDS).is_none();
    let tests = index
        .uses()
        .into_iter()
        .map(|used| used.user)
        .filter(|&test| test.cast().and_then(Compare::predicate) == Some(Predicate::Eq));
    let in_loops =
        tests.filter(|test| test.ancestors().take_while(|&it| it != seeds).any(|it| is_inner_loop(&it)));
    let seeded = Dependence::on(in_loops.map(Op::value).collect(), seeds);
    let reduces = |op: &Op| op.kind() != Kind::Build && (is_inner_loop(op) || op.kind() == Kind::Call);
    seeds.walk().into_iter().filter(reduces).find(|op| op.results().into_iter().any(|it| seeded.includes(it)))
}
