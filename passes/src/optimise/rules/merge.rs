//! Merging siblings, so that what they share is computed once.

use super::rule;
use crate::analysis::affine::same_integer;
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::slice::region_like;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};
use rustc_hash::FxHashMap;

/// How many ops further on a sibling is looked for.
const REACH: usize = 200;

/// The first later op of the same kind that `matches`, and that comes before any use of `op`.
fn sibling(op: Op, matches: impl Fn(Op) -> bool) -> Option<Op> {
    let mut later = std::iter::successors(op.next(), |it| it.next()).take(REACH);
    let sibling = later.find(|&it| it.kind() == op.kind() && matches(it))?;
    let is_later = |user: Op| user.ancestor_in(op.block()).is_some_and(|user| sibling.is_before(user));
    // `op` moves down to its sibling, which a check must not.
    (op.results().into_iter().flat_map(Value::uses).all(|used| is_later(used.user)) && !op.may_fail())
        .then_some(sibling)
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
        let shared = it.cast().map_or(0, |second| shared_cost(first, second));
        let is_innermost = |it: Op| {
            it.region(0).nested_ops().into_iter().all(|it| !cost::repeats(it) && it.kind() != Kind::If)
        };
        shared >= COSTLY || shared > 0 && op.kind() == Kind::Sum && is_innermost(op) && is_innermost(it)
    };
    let second: Loop =
        sibling(op, |it| same_integer(it.operand(0), first.count()) && is_worthwhile(it))?.cast()?;
    let b = Builder::before(*second);
    let body = region_like(b, &[first.index()], |b, index| {
        [first, second].iter().flat_map(|it| b.move_block(it.body(), index)).collect()
    });
    let merged = b.structured(op.kind(), &[first.count()], &[body]);
    merged.set_unchecked();
    Some(replace_both(op, *second, merged))
}

/// The cost of the ops without regions that two loops would have in common.
fn shared_cost(first: Loop, second: Loop) -> usize {
    let key = |op: Op, operands| (op.kind(), op.attribute("guard"), op.attribute("predicate"), operands);
    let plain =
        |it: Loop| it.body().ops().into_iter().filter(|op| !op.has_regions() && op.result_count() == 1);
    let known: FxHashMap<_, Op> = plain(first).map(|op| (key(op, op.operands()), op)).collect();
    let mut same = Mapping::of(&[second.index()], &[first.index()]);
    let twin_cost = |op: Op| {
        let twin = known.get(&key(op, same.get_all(&op.operands())))?;
        same.set(op.value(), twin.value());
        Some(cost::weight(op))
    };
    plain(second).filter_map(twin_cost).sum()
}
