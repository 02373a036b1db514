//! Partial evaluation of tuples.

use super::rule;
use dsmooth_dialects::fsmooth::Project;
use dsmooth_dialects::ir::{Kind, Op, Rewritten};

rule!(PROJECT_TUPLE, "project-tuple", [Project], project_tuple);
/// `fst (a, b) → a` and `snd (a, b) → b`
fn project_tuple(op: Op) -> Option<Rewritten> {
    let project: Project = op.cast()?;
    let tuple = project.tuple().op().filter(|it| it.kind() == Kind::Tuple)?;
    Some(op.replace(&[tuple.operand(project.position())]))
}
