//! Merging siblings, so that what they share is computed once.

use super::rule;
use crate::analysis::affine::same_integer;
use crate::analysis::cost::{self, COSTLY, FREE};
use crate::analysis::reads::Subscripts;
use crate::analysis::slice::Slice;
use dsmooth_dialects::fsmooth::{Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};
use rustc_hash::FxHashMap;

/// How many ops further on a sibling is looked for, and how many of those with regions are tried.
const REACH: usize = 200;
const TRIES: usize = 8;

fn siblings(op: Op) -> impl Iterator<Item = Op> {
    std::iter::successors(op.next(), |it| it.next()).take(REACH).filter(|it| it.has_regions()).take(TRIES)
}

/// The first later op of the same kind that `matches`, and that comes before any use of `op`.
fn sibling(op: Op, matches: impl Fn(Op) -> bool) -> Option<Op> {
    let uses = op.results().into_iter().flat_map(Value::uses);
    let users: Vec<_> = uses.filter_map(|used| used.user.ancestor_in(op.block())).collect();
    let mut reachable = siblings(op).take_while(|it| users.iter().all(|&user| it.is_before(user)));
    let found = reachable.find(|&it| it.kind() == op.kind() && matches(it))?;
    // `op` moves down to its sibling, which a check must not.
    if op.may_fail() {
        return None;
    }
    Some(found)
}

fn replace_both(first: Op, second: Op, merged: Op) -> Rewritten {
    let results = merged.results();
    let (of_first, of_second) = results.split_at(first.result_count());
    first.replace(of_first);
    second.replace(of_second)
}

rule!(MERGE_IFS, "merge-ifs", [If], merge_ifs);
/// `(if c then a else b, if c then x else y) → if c then (a, x) else (b, y)`
fn merge_ifs(op: Op) -> Option<Rewritten> {
    let second = sibling(op, |it| it.operand(0) == op.operand(0))?;
    let both = |branch| {
        move |b: Builder| {
            [op, second].into_iter().flat_map(|it| b.move_block(it.region(branch), &[])).collect()
        }
    };
    Some(replace_both(op, second, Builder::before(second).if_else(op.operand(0), both(0), both(1))))
}

rule!(MERGE_LOOPS, "merge-loops", [Sum, Build], merge_loops);
/// `(sum n f, sum n g) → sum n (fun i -> (f i, g i))`, and so for `build`, where the two share costly work, or are
/// both innermost sums over the same array.
fn merge_loops(op: Op) -> Option<Rewritten> {
    let first: Loop = op.cast()?;
    let is_worthwhile = |it: Op| {
        let Some(second) = it.cast() else { return false };
        let shared = cost::total(twins(first, second).into_iter().map(|twins| twins.in_first));
        shared >= COSTLY || shared > FREE && [op, it].into_iter().all(is_streaming_sum)
    };
    let second: Loop =
        sibling(op, |it| same_integer(it.operand(0), first.count()) && is_worthwhile(it))?.cast()?;
    let b = Builder::before(second.op());
    let body = b.region_like(&[first.index()], |b, index| {
        [first, second].iter().flat_map(|it| b.move_block(it.body(), index)).collect()
    });
    let merged = b.structured(op.kind(), &[first.count()], &[body]);
    merged.set_unchecked();
    Some(replace_both(op, *second, merged))
}

/// Whether `op` is an innermost sum that reads along rows, which a sibling can join at no cost.
fn is_streaming_sum(op: Op) -> bool {
    let inside = op.region(0).nested_ops();
    op.cast::<Sum>().is_some_and(|sum| {
        inside.iter().all(|it| !it.has_regions())
            && Subscripts::among(&inside).iter().all(|it| !it.strides_with(*sum))
    })
}

/// Ops without regions, directly in two loops, that compute the same function of the index.
#[derive(Clone, Copy)]
struct Twins {
    in_first: Op,
    in_second: Op,
}

fn twins(first: Loop, second: Loop) -> Vec<Twins> {
    let detail = |op: Op| match op.kind() {
        Kind::Scale => op.attribute("guard"),
        Kind::CmpI | Kind::CmpF => op.attribute("predicate"),
        Kind::Call => op.attribute("callee"),
        Kind::Length => op.attribute("axis"),
        Kind::Project => op.attribute("position"),
        Kind::Constant => op.attribute("value"),
        _ => None,
    };
    let key = |op: Op, operands| (op.kind(), detail(op), operands);
    let plain =
        |it: Loop| it.body().ops().into_iter().filter(|op| !op.has_regions() && op.result_count() == 1);
    let known: FxHashMap<_, Op> = plain(first).map(|op| (key(op, op.operands()), op)).collect();
    let mut same = Mapping::of(&[second.index()], &[first.index()]);
    let twin = |op: Op| {
        let twin = *known.get(&key(op, same.get_all(&op.operands())))?;
        same.set(op.value(), twin.value());
        Some(Twins { in_first: twin, in_second: op })
    };
    plain(second).filter_map(twin).collect()
}

rule!(SHARE_WORK, "share-work", [Sum, Build], share_work);
/// `loop n (.. e ..); loop n (.. e ..) → let x = build n e in loop n (.. x[i] ..); loop n (.. x[i] ..)`, where the
/// loops cannot merge, and `e` is a maths function of an array's element.
fn share_work(op: Op) -> Option<Rewritten> {
    let first: Loop = op.cast()?;
    let is_dear = |it: Op| cost::weight(it) > COSTLY && !cost::weight(it).has_loop();
    if !first.body().ops().into_iter().any(is_dear) || op.may_fail() {
        return None;
    }
    let last_dear_twins = |second| twins(first, second).into_iter().rfind(|it| is_dear(it.in_first));
    let (second, Twins { in_first: work, in_second: twin }) = siblings(op)
        .filter_map(Op::cast::<Loop>)
        .filter(|it| same_integer(it.count(), first.count()))
        .find_map(|second| Some((second, last_dear_twins(second)?)))?;
    let slice = Slice::of(op, &work.results());
    let reads_element = Subscripts::among(slice.ops()).iter().any(|read| read.axis_of(first).is_some());
    if !reads_element {
        return None;
    }

    let b = Builder::before(op).at(work.location());
    let table = b.build(b.max(first.count(), b.int(0)), |b, index| {
        let mut mapping = Mapping::of(&[first.index()], &[index]);
        slice.copy_ops(b, first.body(), &mut mapping);
        mapping.get(work.value())
    });
    let read = |it: Op, over: Loop| {
        it.replace(&[Builder::before(it).get(table.unchecked(), over.index()).unchecked()])
    };
    read(work, first);
    Some(read(twin, second))
}
