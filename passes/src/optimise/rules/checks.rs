//! Checks, moved out of loops. A check may run earlier than it did, but only if it would have run.

use super::rule;
use crate::analysis::affine::{Affine, is_small};
use crate::analysis::condition::{Connective, Literal};
use crate::analysis::formula::Formula;
use crate::analysis::solve::{Bound, iterations_within};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::{Check, If, Loop};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Type, Value};
use std::ops::Range;

/// How far a line is followed: it has not wrapped by then.
const FAR: i64 = 1 << 61;
/// A line that is divided by at most this has by then left every array.
const MOST_DIVISOR: i64 = FAR / MAX_LENGTH / 2;

rule!(CHECK_TRUE, "check-true", [Check], check_true);
/// `check true → ()`
fn check_true(op: Op) -> Option<Rewritten> {
    if op.operand(0).as_bool() != Some(true) {
        return None;
    }
    Some(op.erase())
}

rule!(CHECK_OUT_OF_IF, "check-out-of-if", [Check], check_out_of_if);
/// `if c then check p → check (not c || p)`, in a loop, where `c` is arithmetic on its index: the next rule's work.
fn check_out_of_if(op: Op) -> Option<Rewritten> {
    let (check, branches): (Check, If) = (op.cast()?, op.parent()?.cast()?);
    let around = super::loops_around(op).next()?;
    let skipped = Literal::new(branches.condition(), op.block() != branches.then());
    Reached::default().narrow(skipped.negated(), around)?;
    let b = Builder::before(branches.op()).at(op.location());
    let mapping = Formula::of(branches.op(), &op.operands(), None)?.emit(b, Mapping::default());
    let condition = b.or(skipped.emit(b, skipped.value), mapping.get(check.condition()));
    b.check(condition, &check.message(), &mapping.get_all(&check.numbers()));
    Some(op.erase())
}

/// The iterations of a loop on which a check matters.
#[derive(Default)]
struct Reached {
    bounds: Vec<Bound>,
    /// Literals that must hold too, and are the same on every iteration.
    fixed: Vec<Literal>,
}

impl Reached {
    /// Keeps the iterations on which `condition` holds, if each of its conjuncts is a bound or is fixed.
    fn narrow(mut self, condition: Literal, over: Loop) -> Option<Self> {
        for literal in condition.conjuncts() {
            if literal.value.is_inside(over.op()) {
                self.bounds.push(Bound::of(literal, over)?);
            } else {
                self.fixed.push(literal);
            }
        }
        Some(self)
    }
}

rule!(CHECK_OUT_OF_LOOP, "check-out-of-loop", [Check], check_out_of_loop);
/// `for i in 0 .. n - 1: check (p i) → if n > 0 then check (p 0); check (p (n - 1))`, where `p` compares integers
/// that only rise or only fall with `i`, so that it holds between two iterations at which it does.
///
/// `p` may be `not c || q`, where `c` bounds `i`. Then `q` is checked at the ends of those bounds.
fn check_out_of_loop(op: Op) -> Option<Rewritten> {
    let (check, over): (Check, Loop) = (op.cast()?, op.parent()?.cast()?);
    let mut reached = Reached::default();
    let mut required = Literal::new(check.condition(), true);
    while let Connective::Or(excuse, rest) = required.connective()
        && required.value.is_inside(over.op())
    {
        reached = reached.narrow(excuse.negated(), over)?;
        required = rest;
    }
    let needed = [check.numbers(), vec![required.value]].concat();
    let formula = Formula::of(over.op(), &needed, Some(over.index()))?;
    let varying: Vec<_> =
        required.conjuncts().into_iter().filter(|it| it.value.is_inside(over.op())).collect();
    let mut may_wrap = Vec::new();
    for &literal in &varying {
        may_wrap.extend(convex(literal, over)?);
    }

    let b = Builder::before(over.op()).at(op.location());
    let Range { start, end } = iterations_within(b, &reached.bounds, over.count());
    let mut last = b.sub(end, b.int(1));
    for line in may_wrap {
        last = b.min(last, b.add(start, reach(b, line, over)));
    }
    let mut skipped = b.compare(Predicate::Le, end, start);
    for literal in reached.fixed {
        skipped = b.or(skipped, literal.negated().emit(b, literal.value));
    }
    // The last first, as it usually implies the other, which range reasoning then removes.
    let ends = if varying.is_empty() { vec![last] } else { vec![last, start] };
    for index in ends {
        let mapping = formula.emit(b, Mapping::of(&[over.index()], &[index]));
        let holds = required.emit(b, mapping.get(required.value));
        b.check(b.or(skipped, holds), &check.message(), &mapping.get_all(&check.numbers()));
    }
    Some(op.erase())
}

/// Succeeds if the iterations at which the literal holds are consecutive, but for wrapping. Gives the linear parts of
/// it that could wrap before the last iteration, and so make it hold again.
fn convex(literal: Literal, over: Loop) -> Option<Vec<Value>> {
    let Connective::Compare(predicate, left, right) = literal.connective() else { return None };
    if predicate == Predicate::Below && !right.is_inside(over.op()) {
        return convex_index(left, over);
    }
    let is_ordering = match predicate {
        Predicate::Lt | Predicate::Le | Predicate::Gt | Predicate::Ge | Predicate::Eq => true,
        Predicate::Below => small(right),
        _ => false,
    };
    let varying: Vec<_> = [left, right].into_iter().filter(|side| side.is_inside(over.op())).collect();
    let are_small_lines = varying.iter().all(|&side| is_linear(side, over) && small(side));
    if !is_ordering || !are_small_lines {
        return None;
    }
    // They are small on the iterations that a loop lives to make, which the last of a huge count is not.
    let may_wrap = |side: &Value| *side != over.index() && !small(over.count());
    Some(varying.into_iter().filter(may_wrap).collect())
}

/// The same for an index that is checked against a length.
fn convex_index(index: Value, over: Loop) -> Option<Vec<Value>> {
    let Monotone { line, divisor } = Monotone::of(index, over)?;
    let form = Affine::of(line);
    let moves_by_one = line == index
        && form.coefficient(over.index()).unsigned_abs() == 1
        && form.atoms().all(|it| it == over.index() || !it.is_inside(over.op()));
    if moves_by_one || small(over.count()) && small(line) {
        return Some(Vec::new());
    }
    if !small(line) && divisor > MOST_DIVISOR {
        return None;
    }
    Some(vec![line])
}

fn small(value: Value) -> bool {
    is_small(value, &|_| false)
}

/// A value that only rises or only falls with a linear function of the index.
struct Monotone {
    line: Value,
    /// What the line is divided by, in all.
    divisor: i64,
}

impl Monotone {
    fn of(value: Value, over: Loop) -> Option<Self> {
        if is_linear(value, over) {
            return Some(Self { line: value, divisor: 1 });
        }
        let op = value.op()?;
        let divisor = match op.kind() {
            Kind::DivSI => op.operand(1).as_int().filter(|&divisor| divisor > 0)?,
            Kind::AddI | Kind::SubI if small(value) && !op.operand(1).is_inside(over.op()) => 1,
            _ => return None,
        };
        let inner = Self::of(op.operand(0), over)?;
        Some(Self { line: inner.line, divisor: inner.divisor.saturating_mul(divisor) })
    }
}

fn is_linear(value: Value, over: Loop) -> bool {
    let is_fixed = |value: Value| !value.is_inside(over.op());
    Affine::of(value).atoms().all(|atom| {
        if atom == over.index() || is_fixed(atom) {
            return true;
        }
        let Some([a, b]) = atom.operands_of(Kind::MulI) else { return false };
        is_fixed(a) && is_linear(b, over) || is_fixed(b) && is_linear(a, over)
    })
}

/// A number of iterations after which a line that moves at all has gone [`FAR`].
fn reach(b: Builder, line: Value, over: Loop) -> Value {
    let formula = Formula::of(over.op(), &[line], Some(over.index())).expect("part of the check's formula");
    let [start, next] =
        [0, 1].map(|index| formula.emit(b, Mapping::of(&[over.index()], &[b.int(index)])).get(line));
    let stride = b.unary(Kind::AbsF, b.to_double(b.sub(next, start)));
    let iterations = b.div(b.double(FAR as f64), b.max(stride, b.double(1.0)));
    b.add(b.simple(Kind::FPToSI, &[iterations], Type::i64()), b.int(1))
}
