//! Loops that do nothing, that need not loop, or that are sums.

use super::{add_terms, copy_iteration, is_tuple_free, only_if, placeholder, rule};
use crate::analysis::affine::Affine;
use crate::analysis::condition::{Literal, positive, within};
use crate::analysis::cost::LOOP;
use crate::analysis::dependence::Dependence;
use crate::analysis::slice::Slice;
use crate::analysis::solve::Candidate;
use crate::analysis::spine::{choice, is_zero};
use dsmooth_dialects::arith::FastMath;
use dsmooth_dialects::fsmooth::{Guard, Ifold, Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};

rule!(NO_TRIPS, "no-trips", [Ifold, Sum, Argmax, Build], no_trips);
/// `ifold f z 0 → z`, `sum 0 f → 0` and `build 0 f → [||]`
fn no_trips(op: Op) -> Option<Rewritten> {
    let b = (op.operand(0).as_int()? <= 0 && !op.checks_itself()).then(|| Builder::before(op))?;
    let empty = || op.result_types().into_iter().map(|ty| placeholder(b, ty)).collect();
    Some(op.replace(&op.cast::<Ifold>().map_or_else(empty, |ifold| ifold.initial())))
}

rule!(CONSTANT_STATE, "constant-state", [Ifold], constant_state);
/// `ifold (fun a i -> a) z n → z`, for each state.
fn constant_state(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    let (states, initial, next) = (ifold.states(), ifold.initial(), ifold.body().yielded());
    let is_constant = |&at: &usize| next[at] == states[at] || next[at] == initial[at];
    let at =
        (0..states.len()).filter(is_constant).find(|&at| states[at].is_used() || op.result(at).is_used())?;
    [states[at], op.result(at)].into_iter().for_each(|value| value.replace_uses(initial[at]));
    Some(Rewritten)
}

rule!(SUM_OF_ZEROS, "sum-of-zeros", [Sum], sum_of_zeros);
/// `sum n (fun i -> 0) → 0`
fn sum_of_zeros(op: Op) -> Option<Rewritten> {
    let terms = op.cast::<Sum>()?.body().yielded();
    let (sum, _) = op.results().into_iter().zip(terms).find(|&(sum, term)| is_zero(term) && sum.is_used())?;
    sum.replace_uses(Builder::before(op).zero(sum.ty()));
    Some(Rewritten)
}

rule!(SUM_OF_CONSTANT, "sum-of-constant", [Sum], sum_of_constant);
/// `sum n (fun i -> c) → max n 0 * c`, where `c` does not depend on `i`. It rounds as some order of the sum might.
fn sum_of_constant(op: Op) -> Option<Rewritten> {
    if op.is_as_written() {
        return None;
    }
    let is_constant = |&(sum, term): &(Value, Value)| sum.is_used() && !term.is_inside(op);
    let (sum, term) = op.results().into_iter().zip(op.region(0).yielded()).find(is_constant)?;
    let b = Builder::before(op);
    let trips = b.max(op.operand(0), b.int(0));
    sum.replace_uses(match term.ty().is_f64() {
        true => b.scale(b.simple(Kind::SIToFP, &[trips], term.ty()), term, Guard::Left),
        false => b.mul(trips, term),
    });
    Some(Rewritten)
}

rule!(UNUSED_RESULTS, "unused-results", [Build, Sum, Argmax, Ifold, If], unused_results);
/// `fst (ifold (fun (a, b) i -> (f a i, g a b i)) (y, z) n) → ifold f y n`, and so for every loop and branch.
fn unused_results(op: Op) -> Option<Rewritten> {
    let used: Vec<_> = op.results().into_iter().filter(|result| result.is_used()).collect();
    let slice = (used.len() < op.result_count()).then(|| Slice::of(op, &used).with_checks())?;
    if op.results().into_iter().all(|result| slice.needs(result)) {
        return None;
    }
    let mut mapping = Mapping::default();
    slice.copy(Builder::before(op), op, &mut mapping);
    used.into_iter().for_each(|result| result.replace_uses(mapping.get(result)));
    Some(op.erase())
}

rule!(PEEL, "peel-first-trip", [Ifold], peel);
/// `ifold f z n → if n > 0 then ifold (fun a i -> f a (i + 1)) (f z 0) (n - 1) else z`, where a small `f` with no
/// loop in it tests for `i = 0`. Arrays would have to be merged after the `if`, so the states are scalars.
fn peel(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast().filter(|_| op.results().iter().all(|it| !it.ty().is_array()))?;
    let mut tests = ifold.index().uses().into_iter().filter(|used| used.user.kind() == Kind::CmpI);
    tests
        .find(|used| Literal::new(used.user.value(), true).equation() == Some(Affine::atom(ifold.index())))?;
    let inside = ifold.body().nested_ops();
    let b = (inside.len() <= 64 && inside.iter().all(|it| it.cast::<Loop>().is_none()))
        .then(|| Builder::before(op))?;
    let rest = |b: Builder| {
        let first = copy_iteration(b, *ifold, &ifold.initial(), b.int(0), 0);
        let later =
            |b: Builder, states: &[Value], i| copy_iteration(b, *ifold, states, b.add(i, b.int(1)), 1);
        b.ifold(b.sub(ifold.count(), b.int(1)), &first, later).results()
    };
    Some(op.replace(&b.if_else(positive(b, ifold.count()), rest, |_| ifold.initial()).results()))
}

rule!(ONE_HOT_IFOLD, "one-hot-ifold", [Ifold], one_hot_ifold);
/// `ifold (fun a i -> if i = j then f a i else a) z n → if 0 <= j && j < n then f z j else z`, where `j` does not
/// depend on the loop, and no other trip can fail.
fn one_hot_ifold(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    let next = ifold.body().yielded();
    let [condition, ..] = choice(*next.first()?)?;
    let keeps =
        |(&next, state)| choice(next).is_some_and(|[c, _, otherwise]| c == condition && otherwise == state);
    let candidate = next
        .iter()
        .zip(ifold.states())
        .all(keeps)
        .then(|| Candidate::of(&Literal::new(condition, true).conjuncts(), *ifold))??;
    let is_guarded =
        |it: Op| it.kind() == Kind::If && it.operand(0) == condition && it.region(1).ops().is_empty();
    let b = ifold
        .body()
        .ops()
        .into_iter()
        .all(|it| is_guarded(it) || !it.may_fail())
        .then(|| Builder::before(op))?;
    let j = candidate.emit(b, ifold.count());
    let trip = |b: Builder| {
        b.copy_block(ifold.body(), &[ifold.initial(), vec![j]].concat(), &mut Mapping::default())
    };
    Some(op.replace(&b.if_else(within(b, j, ifold.count()), trip, |_| ifold.initial()).results()))
}

rule!(IFOLD_TO_SUM, "ifold-to-sum", [Ifold], |op| ifold_to_sum(op, true));
rule!(EXACT_IFOLD_TO_SUM, "ifold-to-sum", [Ifold], |op| ifold_to_sum(op, false));
/// `ifold (fun s i -> s + e) z n → z + sum n (fun i -> e)`, for each state whose `e` depends on no state.
///
/// That reorders the additions, which needs `reorder` unless they are on integers or tangents.
fn ifold_to_sum(op: Op, reorder: bool) -> Option<Rewritten> {
    let ifold: Ifold = op.cast().filter(|_| is_tuple_free(op))?;
    let (states, next) = (ifold.states(), ifold.body().yielded());
    let increment = |at: usize| {
        let mut chain = Vec::new();
        let candidate = !states[at].ty().is_array() && !states[at].ty().is_i1() && next[at] != states[at];
        let own = (candidate && op.result(at).is_used()).then(|| Dependence::on(vec![states[at]], op))?;
        adds_to(next[at], states[at], &own, &mut chain)?;
        let is_exact = |it: &Op| !matches!(it.kind(), Kind::AddF | Kind::SubF) || it.fast_math().is_some();
        let slice = Slice::of(op, &[next[at]]);
        let is_alone = (0..states.len()).all(|other| other == at || !slice.needs(states[other]));
        let may_reorder =
            (reorder || chain.iter().all(is_exact)) && !chain.iter().any(|it| it.is_as_written());
        (is_alone && may_reorder).then_some((at, chain))
    };
    let sums: Vec<_> = (0..states.len()).filter_map(increment).collect();
    let results: Vec<_> = sums.iter().map(|&(at, _)| op.result(at)).collect();
    let others: Vec<_> =
        op.results().into_iter().filter(|it| it.is_used() && !results.contains(it)).collect();
    let (slice, kept) = (Slice::of(op, &results), Slice::of(op, &others).with_checks());
    if sums.is_empty()
        || results.iter().any(|&it| kept.needs(it))
        || !others.is_empty() && slice.cost_shared_with(&kept) >= LOOP
    {
        return None;
    }
    for addition in sums.iter().flat_map(|(_, chain)| chain).filter(|it| it.kind() == Kind::AddF) {
        addition.set_attribute("fastmath", FastMath::Tangent.attribute());
    }
    // When the whole loop goes, the sum takes over its checks.
    let takes_over = others.is_empty() && op.results().into_iter().all(|it| !kept.needs(it));
    let (b, slice) = (Builder::after(op), if takes_over { slice.with_checks() } else { slice });
    let body = b.region_like(&[ifold.index()], |b, index| {
        let mut mapping = Mapping::of(&[ifold.index()], index);
        sums.iter().for_each(|&(at, _)| mapping.set(states[at], b.zero(states[at].ty())));
        slice.copy_ops(b, ifold.body(), &mut mapping);
        sums.iter().map(|&(at, _)| mapping.get(next[at])).collect()
    });
    let sum = b.at(op.location()).structured(Kind::Sum, &[ifold.count()], &[body]);
    for (&(at, _), total) in sums.iter().zip(sum.results()) {
        op.result(at).replace_uses(add_terms(b, op.operand(at + 1), total));
    }
    Some(if takes_over { op.erase() } else { Rewritten })
}

/// Succeeds if `value` is `state` plus terms that do not depend on it, and collects the ops that add them.
fn adds_to(value: Value, state: Value, own: &Dependence, chain: &mut Vec<Op>) -> Option<()> {
    let Some(op) = value.op() else { return (value == state).then_some(()) };
    if chain.contains(&op) && !op.has_regions() {
        return Some(());
    }
    chain.push(op);
    let varies = |position| own.includes(op.operand(position));
    match op.kind() {
        _ if chain.len() > 200 => None,
        Kind::AddF | Kind::AddI if varies(0) != varies(1) => {
            adds_to(op.operand(usize::from(varies(1))), state, own, chain)
        }
        Kind::SubF | Kind::SubI if !varies(1) => adds_to(op.operand(0), state, own, chain),
        _ => choice(value).filter(|_| !varies(0))?[1..]
            .iter()
            .try_for_each(|&branch| adds_to(branch, state, own, chain)),
    }
}

rule!(INVARIANT_GATE, "invariant-gate", [Sum], invariant_gate);
/// `sum n (fun i -> if c then e else 0) → if c then sum n (fun i -> e) else 0`, where `c` does not depend on `i`.
fn invariant_gate(op: Op) -> Option<Rewritten> {
    let [condition, _, otherwise] =
        choice(op.region(0).yielded().first().copied().filter(|_| op.result_count() == 1)?)?;
    let b =
        (is_zero(otherwise) && !condition.is_inside(op) && condition.as_bool().is_none() && !op.may_fail())
            .then(|| Builder::before(op))?;
    let gated = super::yielded_for(op.value()).is_inside(op).then(|| {
        only_if(b, condition, |b| b.copy(op, &mut Mapping::of(&[condition], &[b.bool(true)])).results())
    })?;
    Some(op.replace(&gated))
}
