//! Short loops and short arrays of constant size, turned into scalars.

use super::{add_terms, copy_iteration, is_tuple_free, rule};
use crate::analysis::cost;
use crate::analysis::shape::{Extent, is_rectangular};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Get, Ifold, Loop, While, Write};
use dsmooth_dialects::ir::{Builder, Kind, Op, Rewritten, Value};

/// The most elements of an array that is turned into scalars.
const SHORT: usize = 16;
/// The most elements of a literal among which a read becomes a choice.
pub(super) const MOST_CHOICES: usize = 4;
/// The most ops that unrolling one loop may make.
const GROWTH: usize = 400;

/// The elements of an array literal that is short and cannot fail.
pub(crate) fn literal(array: Value) -> Option<Vec<Value>> {
    let op = array.op().filter(|it| it.kind() == Kind::Array && it.operand_count() <= SHORT)?;
    if !is_rectangular(array) {
        return None;
    }
    Some(op.operands())
}

/// `count`, if it is positive and short.
fn short(count: i64) -> Option<usize> {
    usize::try_from(count).ok().filter(|count| (1..=SHORT).contains(count))
}

pub(crate) fn array_of(b: Builder, elements: &[Value]) -> Value {
    b.array(elements[0].ty(), elements)
}

rule!(UNROLL, "unroll", [Build, Sum, Ifold], unroll);
/// `ifold f z 2 → f (f z 0) 1`, `sum 2 f → f 0 + f 1` and `build 2 f → [| f 0; f 1 |]`, where there is one iteration,
/// or few iterations of a small body with no loop in it.
fn unroll(op: Op) -> Option<Rewritten> {
    let repeated: Loop = op.cast()?;
    if op.checks_itself() {
        return None;
    }
    let iterations = short(repeated.count().as_int()?)?;
    let inside = repeated.body().nested_ops();
    if iterations > 1 && (iterations * inside.len() > GROWTH || inside.iter().any(|&it| cost::repeats(it))) {
        return None;
    }
    Some(unrolled(repeated, iterations))
}

/// Replaces a loop that makes this many iterations, at least one, with copies of its body.
pub(crate) fn unrolled(repeated: Loop, iterations: usize) -> Rewritten {
    let op = *repeated;
    let (b, mut states, mut yielded) = (Builder::before(op), repeated.initial(), Vec::new());
    for index in 0..iterations {
        let values = copy_iteration(b, repeated, &states, b.int(index as i64), index as i64);
        if op.kind() == Kind::Ifold { states = values } else { yielded.push(values) }
    }
    let column = |at: usize| yielded.iter().map(|values| values[at]).collect::<Vec<_>>();
    let columns = (0..op.result_count()).map(column);
    op.replace(&match op.kind() {
        Kind::Build => columns.map(|elements| array_of(b, &elements)).collect(),
        Kind::Sum => {
            let add = |x, y| if op.is_as_written() { b.add(x, y) } else { add_terms(b, x, y) };
            columns.filter_map(|terms| terms.into_iter().reduce(add)).collect()
        }
        _ => states,
    })
}

rule!(GET_LITERAL, "get-literal", [Get], get_literal);
/// `[| a; b |][1] → b`, and `[| a; b |][i] → if i = 0 then a else b` for at most four scalars.
fn get_literal(op: Op) -> Option<Rewritten> {
    let get: Get = op.cast()?;
    if op.checks_itself() {
        return None;
    }
    if let Some(index) = get.index().as_int() {
        let array = get.array().op().filter(|it| it.kind() == Kind::Array && is_rectangular(it.value()))?;
        let index = usize::try_from(index).ok().filter(|&index| index < array.operand_count())?;
        return Some(op.replace(&[array.operand(index)]));
    }
    let elements = literal(get.array())?;
    if elements.len() > MOST_CHOICES || op.value().ty().scalar().is_none() {
        return None;
    }
    let (&last, others) = elements.split_last()?;
    let b = Builder::before(op);
    let is_at = |at: usize| b.compare(Predicate::Eq, get.index(), b.int(at as i64));
    let chosen = others.iter().enumerate().rfold(last, |rest, (at, &it)| b.select(is_at(at), it, rest));
    Some(op.replace(&[chosen]))
}

rule!(WRITE_LITERAL, "write-literal", [Update, Accumulate], write_literal);
/// `update [| a; b |] 1 x → [| a; x |]`, and so for `accumulate` and for several indices.
fn write_literal(op: Op) -> Option<Rewritten> {
    let write: Write = op.cast()?;
    if op.checks_itself() || write.written().ty().scalar().is_none() {
        return None;
    }
    let (mut elements, indices) = (literal(write.array())?, write.indices());
    let at = usize::try_from(indices[0].as_int()?).ok().filter(|&at| at < elements.len())?;
    let (b, value) = (Builder::before(op), write.written());
    elements[at] = match (op.kind(), &indices[1..]) {
        (Kind::Update, []) => value,
        (_, []) => b.add_tangents(elements[at], value),
        (Kind::Update, inner) => b.update(elements[at], inner, value).unchecked(),
        (_, inner) => b.accumulate(elements[at], inner, value).unchecked(),
    };
    Some(op.replace(&[array_of(b, &elements)]))
}

/// The first position at which all of `lists` have literals of one length, and the elements of each.
fn literals_at(lists: &[Vec<Value>]) -> Option<(usize, Vec<Vec<Value>>)> {
    (0..lists[0].len()).find_map(|at| {
        let all: Vec<_> = lists.iter().map(|list| literal(list[at])).collect::<Option<_>>()?;
        if all[0].len() != all[1].len() || all[0].is_empty() {
            return None;
        }
        Some((at, all))
    })
}

fn spliced(values: &[Value], at: usize, parts: &[Value]) -> Vec<Value> {
    [&values[..at], parts, &values[at + 1..]].concat()
}

/// The inverse of [`spliced`]: `count` values from `at` on become one array.
fn gathered(b: Builder, values: &[Value], at: usize, count: usize) -> Vec<Value> {
    [&values[..at], &[array_of(b, &values[at..at + count])], &values[at + count..]].concat()
}

rule!(IF_OF_LITERALS, "if-of-literals", [If], if_of_literals);
/// `if c then [| a; b |] else [| x; y |] → let (p, q) = if c then (a, b) else (x, y) in [| p; q |]`
fn if_of_literals(op: Op) -> Option<Rewritten> {
    let (at, parts) = literals_at(&op.blocks().map(|branch| branch.yielded()).collect::<Vec<_>>())?;
    for (branch, parts) in op.blocks().zip(&parts) {
        branch.terminator().set_operands(&spliced(&branch.yielded(), at, parts));
    }
    let b = Builder::before(op);
    let results = b.structured(Kind::If, &op.operands(), &[op.take_region(0), op.take_region(1)]).results();
    Some(op.replace(&gathered(b, &results, at, parts[0].len())))
}

rule!(STATE_OF_LITERALS, "state-of-literals", [Ifold], state_of_literals);
/// `ifold (fun s i -> [| a; b |]) [| x; y |] n → ifold (fun (p, q) i -> let s = [| p; q |] in (a, b)) (x, y) n`
fn state_of_literals(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    if !is_tuple_free(op) {
        return None;
    }
    let (at, parts) = literals_at(&[ifold.initial(), ifold.body().yielded()])?;
    let (b, count) = (Builder::before(op), parts[0].len());
    let yielded = spliced(&ifold.body().yielded(), at, &parts[1]);
    ifold.body().terminator().set_operands(&yielded);
    let scalars = b.ifold(ifold.count(), &spliced(&ifold.initial(), at, &parts[0]), |b, states, index| {
        index.set_location(ifold.index().location());
        b.move_block(ifold.body(), &[gathered(b, states, at, count), vec![index]].concat())
    });
    Some(op.replace(&gathered(b, &scalars.results(), at, count)))
}

rule!(SHORT_WHILE_STATE, "short-while-state", [While], short_while_state);
/// `whileLoop t f z → whileLoop (fun (p, q) -> t [| p; q |]) (fun (p, q) -> let s = f [| p; q |] in (s[0], s[1]))
/// (z[0], z[1])`, where a state keeps a short, constant length.
fn short_while_state(op: Op) -> Option<Rewritten> {
    let repeated: While = op.cast()?;
    if !is_tuple_free(op) {
        return None;
    }
    let mut vectors = op.results().into_iter().filter(|it| it.ty().rank() == 1);
    let (at, count) = vectors.find_map(|vector| match Extent::of(vector, 0) {
        Extent::Constant(length) => Some((vector.position(), short(length)?)),
        _ => None,
    })?;
    let scattered = |b: Builder, values: &[Value]| {
        let elements: Vec<_> =
            (0..count).map(|index| b.get(values[at], b.int(index as i64)).unchecked()).collect();
        spliced(values, at, &elements)
    };
    let b = Builder::before(op);
    let scalars = b.while_loop(
        &scattered(b, &op.operands()),
        |b, states| b.move_block(repeated.test(), &gathered(b, states, at, count))[0],
        |b, states| scattered(b, &b.move_block(repeated.body(), &gathered(b, states, at, count))),
    );
    Some(op.replace(&gathered(b, &scalars.results(), at, count)))
}
