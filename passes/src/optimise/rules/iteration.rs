//! Loops that do nothing, that need not loop, or that are sums.

use super::{
    add_terms, copy_assuming, copy_iteration, is_tuple_free, only_if, placeholder, rule, yielded_for,
};
use crate::analysis::affine::Affine;
use crate::analysis::condition::{Literal, positive, within};
use crate::analysis::dependence::Dependence;
use crate::analysis::slice::Slice;
use crate::analysis::solve::Candidate;
use crate::analysis::spine::{Choice, is_zero};
use dsmooth_dialects::arith::FastMath;
use dsmooth_dialects::fsmooth::{Guard, Ifold, Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};

/// The most ops in a body that is peeled.
const MOST_PEELED: usize = 64;
/// The most additions and choices between a state and its next value, in a loop that becomes a sum.
const LONGEST_CHAIN: usize = 200;

rule!(NO_TRIPS, "no-trips", [Ifold, Sum, Argmax, Build], no_trips);
/// `ifold f z 0 → z`, `sum 0 f → 0` and `build 0 f → [||]`
fn no_trips(op: Op) -> Option<Rewritten> {
    if op.operand(0).as_int()? > 0 || op.checks_itself() {
        return None;
    }
    let b = Builder::before(op);
    let results = match op.cast::<Ifold>() {
        Some(ifold) => ifold.initial(),
        None => op.result_types().into_iter().map(|ty| placeholder(b, ty)).collect(),
    };
    Some(op.replace(&results))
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
    let iterations = b.max(op.operand(0), b.int(0));
    sum.replace_uses(match term.ty().is_float() {
        true => b.scale(b.simple(Kind::SIToFP, &[iterations], term.ty()), term, Guard::Left),
        false => b.mul(iterations, term),
    });
    Some(Rewritten)
}

rule!(UNUSED_RESULTS, "unused-results", [Build, Sum, Argmax, Ifold, If], unused_results);
/// `fst (ifold (fun (a, b) i -> (f a i, g a b i)) (y, z) n) → ifold f y n`, and so for every loop and branch.
fn unused_results(op: Op) -> Option<Rewritten> {
    let used: Vec<_> = op.results().into_iter().filter(|result| result.is_used()).collect();
    if used.len() == op.result_count() {
        return None;
    }
    let slice = Slice::of(op, &used).with_checks();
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
    let ifold: Ifold = op.cast()?;
    if op.results().iter().any(|it| it.ty().is_array()) {
        return None;
    }
    let tests_for_first = |user: Op| {
        user.kind() == Kind::CmpI
            && Literal::new(user.value(), true).equation() == Some(Affine::atom(ifold.index()))
    };
    if !ifold.index().uses().into_iter().any(|used| tests_for_first(used.user)) {
        return None;
    }
    let inside = ifold.body().nested_ops();
    if inside.len() > MOST_PEELED || inside.iter().any(|it| it.cast::<Loop>().is_some()) {
        return None;
    }

    let b = Builder::before(op);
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
/// depend on the loop, and no other iteration can fail.
fn one_hot_ifold(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    let next = ifold.body().yielded();
    let condition = Choice::of(*next.first()?)?.condition;
    for (&next, state) in next.iter().zip(ifold.states()) {
        let choice = Choice::of(next)?;
        if choice.condition != condition || choice.otherwise != state {
            return None;
        }
    }
    let candidate = Candidate::of(&Literal::new(condition, true).conjuncts(), *ifold)?;
    let runs_only_then =
        |it: Op| it.kind() == Kind::If && it.operand(0) == condition && it.region(1).ops().is_empty();
    let other_iterations_may_fail =
        ifold.body().ops().into_iter().any(|it| !runs_only_then(it) && it.may_fail());
    if other_iterations_may_fail {
        return None;
    }

    let b = Builder::before(op);
    let j = candidate.emit(b, ifold.count());
    let iteration = |b: Builder| {
        b.copy_block(ifold.body(), &[ifold.initial(), vec![j]].concat(), &mut Mapping::default())
    };
    Some(op.replace(&b.if_else(within(b, j, ifold.count()), iteration, |_| ifold.initial()).results()))
}

rule!(IFOLD_TO_SUM, "ifold-to-sum", [Ifold], |op| ifold_to_sum(op, true));
rule!(EXACT_IFOLD_TO_SUM, "ifold-to-sum", [Ifold], |op| ifold_to_sum(op, false));
/// `ifold (fun s i -> s + e) z n → z + sum n (fun i -> e)`, for each state whose `e` depends on no state.
///
/// That reorders the additions, which needs `reorder` unless they are on integers or tangents.
fn ifold_to_sum(op: Op, reorder: bool) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    if !is_tuple_free(op) {
        return None;
    }
    let totals: Vec<_> =
        (0..op.result_count()).filter_map(|at| RunningTotal::of(ifold, at, reorder)).collect();
    if totals.is_empty() {
        return None;
    }
    let results: Vec<_> = totals.iter().map(|total| total.result).collect();
    let others: Vec<_> =
        op.results().into_iter().filter(|it| it.is_used() && !results.contains(it)).collect();
    let summed = Slice::of(op, &results);
    let kept = Slice::of(op, &others).with_checks();
    if kept.needs_any(&results) {
        return None;
    }
    if !others.is_empty() && summed.cost_shared_with(&kept).has_loop() {
        return None;
    }

    for addition in totals.iter().flat_map(|total| &total.chain).filter(|it| it.kind() == Kind::AddF) {
        addition.set_attribute("fastmath", FastMath::Tangent.attribute());
    }
    // When the whole loop goes, the sum takes over its checks.
    let takes_over = others.is_empty() && !kept.needs_any(&op.results());
    let summed = if takes_over { summed.with_checks() } else { summed };
    // A term is the next state, when the state is zero.
    let b = Builder::after(op);
    let body = b.region_like(&[ifold.index()], |b, index| {
        let mut mapping = Mapping::of(&[ifold.index()], index);
        for total in &totals {
            mapping.set(total.state, b.zero(total.state.ty()));
        }
        summed.copy_ops(b, ifold.body(), &mut mapping);
        results.iter().map(|&result| mapping.get(yielded_for(result))).collect()
    });
    let sum = b.at(op.location()).structured(Kind::Sum, &[ifold.count()], &[body]);
    for (result, added) in results.into_iter().zip(sum.results()) {
        let initial = op.operand(result.position() + 1);
        result.replace_uses(add_terms(b, initial, added));
    }
    Some(if takes_over { op.erase() } else { Rewritten })
}

/// A number that an `ifold` only adds to, with terms that depend on no state.
struct RunningTotal {
    state: Value,
    result: Value,
    /// The additions, subtractions and choices that lead from the state to the next.
    chain: Vec<Op>,
}

impl RunningTotal {
    fn of(ifold: Ifold, at: usize, reorder: bool) -> Option<Self> {
        let (state, result) = (ifold.body().argument(at), ifold.result(at));
        let next = yielded_for(result);
        let is_number = !state.ty().is_array() && !state.ty().is_i1();
        if !is_number || next == state || !result.is_used() {
            return None;
        }
        let mut chain = Vec::new();
        if !adds_to(next, state, &Dependence::on(vec![state], ifold.op()), &mut chain) {
            return None;
        }
        let slice = Slice::of(ifold.op(), &[next]);
        if ifold.states().into_iter().any(|other| other != state && slice.needs(other)) {
            return None;
        }
        let order_matters =
            |it: &Op| matches!(it.kind(), Kind::AddF | Kind::SubF) && it.fast_math().is_none();
        if !reorder && chain.iter().any(order_matters) {
            return None;
        }
        if chain.iter().any(|it| it.is_as_written()) {
            return None;
        }
        Some(Self { state, result, chain })
    }
}

/// Whether `value` is `state` plus terms that do not depend on it. Collects the ops that add them.
fn adds_to(value: Value, state: Value, own: &Dependence, chain: &mut Vec<Op>) -> bool {
    let Some(op) = value.op() else { return value == state };
    if chain.contains(&op) && !op.has_regions() {
        return true;
    }
    chain.push(op);
    if chain.len() > LONGEST_CHAIN {
        return false;
    }
    let varies = |position| own.includes(op.operand(position));
    let mut follow = |part| adds_to(part, state, own, chain);
    match op.kind() {
        Kind::AddF | Kind::AddI if varies(0) && !varies(1) => follow(op.operand(0)),
        Kind::AddF | Kind::AddI if varies(1) && !varies(0) => follow(op.operand(1)),
        Kind::SubF | Kind::SubI if !varies(1) => follow(op.operand(0)),
        _ => Choice::of(value)
            .is_some_and(|it| !own.includes(it.condition) && follow(it.then) && follow(it.otherwise)),
    }
}

rule!(INVARIANT_GATE, "invariant-gate", [Sum], invariant_gate);
/// `sum n (fun i -> if c then e else 0) → if c then sum n (fun i -> e) else 0`, where `c` does not depend on `i`.
fn invariant_gate(op: Op) -> Option<Rewritten> {
    if op.result_count() != 1 {
        return None;
    }
    let term = yielded_for(op.value());
    let condition = Choice::of(term)?.invariant_gate(op)?;
    if !term.is_inside(op) || op.may_fail() {
        return None;
    }
    let gated = only_if(Builder::before(op), condition, |b| copy_assuming(b, op, condition));
    Some(op.replace(&gated))
}
