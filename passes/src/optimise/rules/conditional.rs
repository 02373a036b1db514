//! Conditionals: `if`, which runs one branch, and `select`, which picks between two scalars already computed.

use super::rule;
use crate::analysis::condition::Literal;
use crate::analysis::cost::{self, CHEAP};
use crate::analysis::spine::is_zero;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::If;
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Rewritten, Value};

rule!(IF_CONSTANT, "if-constant", [If], if_constant);
/// `if true then a else b → a` and `if false then a else b → b`
fn if_constant(op: Op) -> Option<Rewritten> {
    let taken = op.region(usize::from(!op.operand(0).as_bool()?));
    Some(op.replace(&Builder::before(op).move_block(taken, &[])))
}

rule!(IF_SAME, "if-same", [If], if_same);
/// `if c then a else a → a`, for each result.
fn if_same(op: Op) -> Option<Rewritten> {
    let branches: If = op.cast()?;
    let yielded = branches.then().yielded().into_iter().zip(branches.otherwise().yielded());
    let (result, (a, _)) =
        op.results().into_iter().zip(yielded).find(|(result, (a, b))| a == b && result.is_used())?;
    result.replace_uses(a);
    Some(Rewritten)
}

rule!(IF_KNOWN, "if-known-condition", [If], if_known);
/// `if c then a else b → if c then a[c ↦ true] else b[c ↦ false]`
fn if_known(op: Op) -> Option<Rewritten> {
    let branches: If = op.cast().filter(|it: &If| it.condition().as_bool().is_none())?;
    let inside =
        branches.condition().uses().into_iter().find(|used| used.user != op && op.encloses(used.user))?;
    let truth = inside.user.ancestor_in(branches.then()).is_some();
    inside.user.set_operand(inside.position, Builder::before(op).bool(truth));
    Some(Rewritten)
}

rule!(IF_TO_SELECT, "if-to-select", [If], if_to_select);
/// `if c then a else b → select c a b`, where the branches are scalars, cheap, and safe to run unasked.
fn if_to_select(op: Op) -> Option<Rewritten> {
    let is_trivial = |branch: Block| {
        let ops: Vec<_> = std::iter::successors(branch.first(), |it| it.next()).take(8).collect();
        let (last, work) = ops.split_last().expect("a branch ends with a yield");
        last.kind() == Kind::Yield
            && work.iter().all(|&it| cost::is_speculatable(it))
            && cost::total(work.iter().copied()) <= CHEAP
    };
    if !op.blocks().all(is_trivial) || op.result_types().iter().any(|ty| ty.scalar().is_none()) {
        return None;
    }
    let b = Builder::before(op);
    let [then, otherwise] = [0, 1].map(|branch| b.move_block(op.region(branch), &[]));
    let selects: Vec<_> =
        then.into_iter().zip(otherwise).map(|(x, y)| b.select(op.operand(0), x, y)).collect();
    Some(op.replace(&selects))
}

rule!(GET_OF_CHOICE, "get-of-choice", [Get], get_of_choice);
/// `(if c then a else b)[i] → if c then a[i] else b[i]`, where each iteration of a loop chooses between arrays that
/// exist, only to read a few elements. Reverse mode would give the choice a whole cotangent on every iteration.
fn get_of_choice(op: Op) -> Option<Rewritten> {
    let (array, index) = (op.operand(0), op.operand(1));
    let choice: If = array.def()?;
    if op.checks_itself() {
        return None;
    }
    let repeater = |op: Op| op.ancestors().skip(1).find(|&it| cost::repeats(it));
    let around = repeater(choice.op())?;
    let reads_once = |user: Op| match user.kind() {
        Kind::Length => true,
        Kind::Get => repeater(user) == Some(around),
        _ => false,
    };
    if !array.uses().into_iter().all(|used| reads_once(used.user)) {
        return None;
    }
    let only_selects = |branch: Block| branch.ops().into_iter().all(|it| cost::is_view(it) && !it.may_fail());
    if !choice.blocks().all(only_selects) {
        return None;
    }

    let read_in = |b: Builder, branch: Block| {
        let chosen = b.copy_block(branch, &[], &mut Mapping::default())[array.position()];
        vec![b.get(chosen, index).unchecked()]
    };
    let then = |b| read_in(b, choice.then());
    let otherwise = |b| read_in(b, choice.otherwise());
    Some(op.replace(&Builder::before(op).if_else(choice.condition(), then, otherwise).results()))
}

rule!(SELECT_TO_LOGIC, "select-to-logic", [Select], select_to_logic);
/// `if a then b else false → a && b` and `if a then true else b → a || b`
fn select_to_logic(op: Op) -> Option<Rewritten> {
    let (b, [condition, then, otherwise]) = (Builder::before(op), op.value().operands_of(Kind::Select)?);
    match (then.as_bool(), otherwise.as_bool()) {
        (_, Some(false)) => Some(op.replace(&[b.and(condition, then)])),
        (Some(true), _) => Some(op.replace(&[b.or(condition, otherwise)])),
        _ => None,
    }
}

rule!(
    DISTRIBUTE,
    "distribute-over-if",
    [AddF, SubF, MulF, DivF, NegF, Scale, AddI, MulI, CmpI, CmpF, SIToFP],
    distribute
);
/// `f (if c then a else b) → if c then f a else f b`, where all else is constant, so that both branches fold.
fn distribute(op: Op) -> Option<Rewritten> {
    let is_constant = |value: Value| value.op().is_some_and(|it| it.kind() == Kind::Constant);
    let [chosen] = op.operands().into_iter().filter(|&it| !is_constant(it)).collect::<Vec<_>>()[..] else {
        return None;
    };
    let [condition, then, otherwise] = chosen.operands_of(Kind::Select)?;
    if !is_constant(then) || !is_constant(otherwise) {
        return None;
    }
    let b = Builder::before(op);
    let [then, otherwise] =
        [then, otherwise].map(|it| b.copy(op, &mut Mapping::of(&[chosen], &[it])).value());
    Some(op.replace(&[b.select(condition, then, otherwise)]))
}

rule!(SPLIT_GATE, "split-gate", [Select], split_gate);
/// `if (if c then i else j) = k then e else 0 → if c then (if i = k then e else 0) else (if j = k then e else 0)`
///
/// And so for `min` and `max`. The equations that this leaves can be solved.
fn split_gate(op: Op) -> Option<Rewritten> {
    let [test, e, zero] = op.value().operands_of(Kind::Select)?;
    if !is_zero(zero) || !zero.ty().is_float() {
        return None;
    }
    Literal::new(test, true).equation()?;
    let sides: [Value; 2] = test.operands_of(Kind::CmpI)?;
    // Only one level deep, as a chain of choices would double the gate at each.
    let side = sides.into_iter().position(is_lone_choice)?;
    let (b, chosen, k) = (Builder::before(op), sides[side].op()?, sides[1 - side]);
    let (c, i, j) = match (chosen.kind(), &chosen.operands()[..]) {
        (Kind::MinSI, &[i, j]) => (b.compare(Predicate::Le, i, j), i, j),
        (Kind::MaxSI, &[i, j]) => (b.compare(Predicate::Ge, i, j), i, j),
        (_, operands) => (operands[0], operands[1], operands[2]),
    };
    let [first, second] = [i, j].map(|index| b.select(b.compare(Predicate::Eq, index, k), e, zero));
    Some(op.replace(&[b.select(c, first, second)]))
}

/// Whether `value` is a `select`, `min` or `max`, and no operand of its operands is one.
fn is_lone_choice(value: Value) -> bool {
    let is_choice = |op: Op| matches!(op.kind(), Kind::Select | Kind::MinSI | Kind::MaxSI);
    let sources = |op: Op| op.operands().into_iter().filter_map(Value::op);
    value.op().is_some_and(|op| is_choice(op) && !sources(op).flat_map(sources).any(is_choice))
}
