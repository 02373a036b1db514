//! Turns a small function on array literals into scalar code with no loop, as suits a 3 by 3 solve.
//!
//! The rules for short arrays stop where the code would grow. These go on, so the caller must know that it is small.

use super::rules::small_arrays::{array_of, literal, unrolled};
use super::strategy::{LOCAL, Phase};
use crate::Options;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Get, Loop, Write};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Module, Op, Rewritten, Rule, Value};

const RULES: [Rule; 4] = [
    Rule { name: "unroll-any", roots: &[Kind::Build, Kind::Sum, Kind::Ifold], apply: unroll_any },
    Rule { name: "unroll-argmax", roots: &[Kind::Argmax], apply: unroll_argmax },
    Rule { name: "get-by-choice", roots: &[Kind::Get], apply: get_by_choice },
    Rule { name: "update-by-choice", roots: &[Kind::Update], apply: update_by_choice },
];

/// The functions of `module` must be first-order and unchecked.
pub fn scalarise(module: Module, options: &Options) {
    Phase::only(&[LOCAL, &RULES].concat()).run(module, options);
}

fn constant_count(repeated: Loop) -> Option<usize> {
    usize::try_from(repeated.count().as_int()?).ok().filter(|&count| count > 0)
}

/// `unroll`, whatever is in the loop. Outer loops go first, as the counts of inner ones follow their indices.
fn unroll_any(op: Op) -> Option<Rewritten> {
    let repeated: Loop = op.cast()?;
    Some(unrolled(repeated, constant_count(repeated)?))
}

/// `argmax 2 f → if f 1 beats f 0 then 1 else 0`, where a NaN beats every number.
fn unroll_argmax(op: Op) -> Option<Rewritten> {
    let (search, b): (Loop, _) = (op.cast()?, Builder::before(op));
    let count = constant_count(search).filter(|_| search.body().yielded()[0].ty().is_float())?;
    let key_at = |index| b.copy_block(search.body(), &[index], &mut Mapping::default())[0];
    let mut found = b.int(0);
    let mut best = key_at(found);
    for index in (1..count).map(|index| b.int(index as i64)) {
        let key = key_at(index);
        let beats = b.and(b.not(b.compare(Predicate::Le, key, best)), b.compare(Predicate::Eq, best, best));
        (found, best) = (b.select(beats, index, found), b.select(beats, key, best));
    }
    Some(op.replace(&[found]))
}

/// Whether it is a scalar, or a literal of such.
fn is_spelt_out(value: Value) -> bool {
    !value.ty().is_array()
        || literal(value).is_some_and(|all| !all.is_empty() && all.into_iter().all(is_spelt_out))
}

/// `if condition then a else b`, element by element.
fn choose(b: Builder, condition: Value, then: Value, otherwise: Value) -> Value {
    let (Some(these), Some(those)) = (literal(then), literal(otherwise)) else {
        return b.select(condition, then, otherwise);
    };
    array_of(b, &these.into_iter().zip(those).map(|(x, y)| choose(b, condition, x, y)).collect::<Vec<_>>())
}

fn is_at(b: Builder, index: Value, at: usize) -> Value {
    b.compare(Predicate::Eq, index, b.int(at as i64))
}

/// `[| a; b |][i] → if i = 1 then b else a`
fn get_by_choice(op: Op) -> Option<Rewritten> {
    let (get, b): (Get, _) = (op.cast()?, Builder::before(op));
    if get.index().as_int().is_some() || !is_spelt_out(get.array()) {
        return None;
    }
    let elements = literal(get.array())?.into_iter().enumerate();
    let (_, chosen) =
        elements.reduce(|(_, rest), (at, it)| (at, choose(b, is_at(b, get.index(), at), it, rest)))?;
    Some(op.replace(&[chosen]))
}

/// `update [| a; b |] i x → [| if i = 0 then x else a; if i = 1 then x else b |]`
fn update_by_choice(op: Op) -> Option<Rewritten> {
    let (write, b): (Write, _) = (op.cast()?, Builder::before(op));
    let [index] = write.indices()[..] else { return None };
    let (elements, written) = (literal(write.array())?, write.written());
    let fits =
        elements.iter().all(|&old| literal(old).map(|it| it.len()) == literal(written).map(|it| it.len()));
    if !fits || written.ty().rank() > 1 || !is_spelt_out(write.array()) || !is_spelt_out(written) {
        return None;
    }
    let choices =
        elements.into_iter().enumerate().map(|(at, old)| choose(b, is_at(b, index, at), written, old));
    Some(op.replace(&[array_of(b, &choices.collect::<Vec<_>>())]))
}
