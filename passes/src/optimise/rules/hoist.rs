//! Loop-invariant code motion: what to hoist. [`super::motion`] knows how.

use super::motion::Motion;
use super::{is_tuple_free, rule};
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::dependence::Dependence;
use crate::analysis::reads::Subscripts;
use crate::analysis::shape::is_rectangular;
use crate::analysis::slice::Slice;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Block, Kind, Op, Rewritten, Rule, Value};

pub(crate) const HOIST_SCALAR: Rule = Rule { name: "hoist-scalar", roots: Kind::KNOWN, apply: hoist_scalar };
/// `loop (let x = e in b) → let x = e in loop b`, where `e` is one scalar op that cannot fail, on invariant operands.
fn hoist_scalar(op: Op) -> Option<Rewritten> {
    let is_nested = op.parent().is_some_and(|parent| parent.kind() != Kind::Func);
    if !is_nested || !cost::is_speculatable(op) {
        return None;
    }
    let operands = op.operands();
    // An op that is not known may forbid its regions to use values from outside.
    let is_open = |around: &Op| !matches!(around.kind(), Kind::Func | Kind::Module | Kind::Other(_));
    let is_invariant_in =
        |around: &Op| is_open(around) && operands.iter().all(|it| !it.is_inside(around.op()));
    let is_loop = |it: &Op| it.cast::<Loop>().is_some() || it.kind() == Kind::While;
    // A length also leaves a lone branch, so that the facts about it meet.
    let is_worthwhile = |it: &Op| is_loop(it) || it.kind() == Kind::If && op.kind() == Kind::Length;
    let outermost = op.ancestors().skip(1).take_while(is_invariant_in).filter(is_worthwhile).last()?;
    op.move_before(outermost);
    Some(Rewritten)
}

rule!(HOIST_INDEX, "hoist-index", [Get, DivSI, RemSI], hoist_index);
/// `loop n (let k = a[j] in b) → let k = if n > 0 then a[j] else 0 in loop n b`, for an integer `k`, which checks and
/// one-hot tests can then use outside the loop.
fn hoist_index(op: Op) -> Option<Rewritten> {
    let around: Loop = op.parent()?.cast()?;
    if !op.value().ty().is_i64() || cost::is_speculatable(op) {
        return None;
    }
    let slice = Slice::bounded(around.op(), &op.results(), 8)?;
    if slice.needs_any(&around.body().arguments()) {
        return None;
    }
    let mut before = std::iter::successors(around.body().first(), |it| it.next()).take_while(|&it| it != op);
    if before.any(Op::may_fail) {
        return None;
    }
    Some(Motion::from_body(around, op).apply())
}

rule!(HOIST_WORK, "hoist-work", [Build, Sum, Argmax, Ifold], hoist_work);
/// `loop k (.. e ..) → let x = e in loop k (.. x ..)`, where `e` is costly and does not depend on `k`.
pub(super) fn hoist_work(op: Op) -> Option<Rewritten> {
    motions(op.cast()?, op).find(|motion| motion.tables().is_empty()).map(|motion| motion.apply())
}

rule!(TABULATE, "tabulate", [Build, Sum, Argmax, Ifold], |op| tabulate(op.cast()?, op, |_| true));
/// `loop k (loop n (fun i -> .. e i ..)) → let x = build n e in loop k (loop n (fun i -> .. x[i] ..))`, where `e` is
/// costly, is inside `within`, and does not depend on `k`; and the table is no larger than the program's arrays.
pub(super) fn tabulate(around: Loop, within: Op, is_wanted: fn(&Motion) -> bool) -> Option<Rewritten> {
    let has_few_iterations = around.count().as_int().is_some_and(|iterations| iterations <= 4);
    let is_worthwhile = |motion: &Motion| !motion.tables().is_empty() && !has_few_iterations && fits(motion);
    motions(around, within).filter(is_wanted).find(is_worthwhile).map(|motion| motion.apply())
}

/// The ways to take costly work inside `within` out of a loop.
fn motions(around: Loop, within: Op) -> impl Iterator<Item = Motion> {
    let (varying, mut found) = (Dependence::on_iteration(around.op()), Vec::new());
    invariant_work(within.region(0), &varying, &mut found);
    let is_read = |op: Op| {
        cost::is_view(op)
            || op.kind() == Kind::MatrixTranspose
            || op.kind() == Kind::Get && op.value().ty().is_i64()
    };
    let is_costly =
        move |&work: &Op| !is_read(work) && Slice::of(around.op(), &work.results()).cost() >= COSTLY;
    let candidates = found.into_iter().filter(|&work| is_tuple_free(work)).filter(is_costly);
    candidates.filter_map(move |work| Motion::plan(around, work, &varying))
}

/// The invariant ops whose results something varying uses, and the loops and calls among the others.
fn invariant_work(block: Block, varying: &Dependence, found: &mut Vec<Op>) {
    let varies = |op: Op| op.results().into_iter().any(|it| varying.includes(it)) || op.result_count() == 0;
    for op in block.ops() {
        if varies(op) {
            op.blocks().for_each(|inner| invariant_work(inner, varying, found));
            continue;
        }
        let mut users = op.results().into_iter().flat_map(Value::uses).map(|used| used.user);
        let is_last = users.any(|user| varies(user) || user.block() != block || cost::is_view(user));
        let is_candidate = is_last || cost::weight(op).has_loop();
        if is_candidate && op.inputs().into_iter().all(|it| !varying.includes(it)) {
            found.push(op);
        }
    }
}

/// Whether the table is rectangular, and either no larger than an array that the loop reads, or made of whole
/// loops that every seed of a derivative would repeat.
fn fits(motion: &Motion) -> bool {
    let (tables, slice, work) = (motion.tables(), motion.slice(), motion.work);
    let reads = Subscripts::among(&motion.around.walk());
    let is_read_by =
        |tables: &[Loop]| reads.iter().any(|read| tables.iter().all(|&it| read.axis_of(it).is_some()));
    let is_seeded = motion.around.kind() == Kind::Build && slice.cost().has_loop() && slice.has(Kind::Scale);
    let is_bounded =
        is_read_by(&tables) || is_seeded && tables.len() == 2 && tables.chunks(1).all(is_read_by);
    let is_fixed = |count: Value| !count.is_inside(motion.around.op());
    let may_give_rows = work.kind() == Kind::Build && tables.len() == 1 && motion.is_unconditional();
    let is_row = |it: Value| it.ty().rank() == 1 && is_rectangular(it) && is_fixed(work.operand(0));
    let has_one_shape =
        work.results().into_iter().all(|it| !it.ty().is_array() || may_give_rows && is_row(it));
    is_bounded && has_one_shape && tables.iter().all(|it| is_fixed(it.count()))
}
