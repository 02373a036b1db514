//! Loops that only add to arrays, as reverse mode makes them. One that adds to each element once is a `build`.

use super::gates::gates_in_nest;
use super::{copy_assuming, only_if, rule};
use crate::analysis::affine::same_integer;
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::shape::{Extent, is_rectangular};
use crate::analysis::slice::Slice;
use crate::analysis::spine::{Choice, Spine, is_zero};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Build, Ifold, Write};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};

/// The additions to a state in one iteration, the last first, if the iteration does nothing else with it.
pub(super) fn additions(ifold: Ifold, state: usize) -> Option<Vec<Write>> {
    let mut array = ifold.body().terminator().operand(state);
    let mut writes = Vec::new();
    while array != ifold.body().argument(state) {
        let write: Write = array.def()?;
        if write.kind() != Kind::Accumulate || write.block() != ifold.body() || !array.is_used_once() {
            return None;
        }
        writes.push(write);
        array = write.array();
    }
    if writes.is_empty() || !array.is_used_once() {
        return None;
    }
    Some(writes)
}

/// What those add, if they are all at `indices`.
fn added_terms(ifold: Ifold, state: usize, indices: &[Value]) -> Option<Vec<Value>> {
    let writes = additions(ifold, state)?;
    if writes.iter().any(|write| write.indices() != indices) {
        return None;
    }
    Some(writes.into_iter().map(Write::written).collect())
}

fn total(b: Builder, terms: Vec<Value>) -> Value {
    terms.into_iter().reduce(|x, y| b.add_tangents(x, y)).expect("an iteration adds something")
}

rule!(IFOLD_TO_BUILD, "ifold-to-build", [Ifold], ifold_to_build);
/// `ifold (fun a i -> accumulate a i e) (build n (fun _ -> 0)) n → build n (fun i -> e)`, where all the states are
/// such, and no `e` depends on one.
fn ifold_to_build(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    let terms_of = |state: usize| {
        let zeros: Build = op.operand(state + 1).def()?;
        if !same_integer(zeros.count(), ifold.count()) {
            return None;
        }
        if zeros.result_count() != 1 || !is_zero(zeros.body().yielded()[0]) {
            return None;
        }
        added_terms(ifold, state, &[ifold.index()])
    };
    let elements: Vec<_> = (0..op.result_count()).map(terms_of).collect::<Option<_>>()?;
    let slice = Slice::of(op, &elements.concat()).with_checks();
    if elements.is_empty() || slice.needs_any(&ifold.states()) {
        return None;
    }

    let b = Builder::before(op);
    let body = b.region_like(&[ifold.index()], |b, index| {
        let mut mapping = Mapping::of(&[ifold.index()], index);
        slice.copy_ops(b, ifold.body(), &mut mapping);
        elements.iter().map(|terms| total(b, mapping.get_all(terms))).collect()
    });
    let build = b.structured(Kind::Build, &[ifold.count()], &[body]);
    build.set_unchecked();
    Some(op.replace(&build.results()))
}

rule!(INVARIANT_GATE, "invariant-gate", [Ifold], invariant_gate);
/// `for i: a[..] += (if c then e else 0) → if c then (for i: a[..] += e) else a`, where `c` does not depend on `i`,
/// and gates all that is added. The loop around may then be solved for `c`.
fn invariant_gate(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    let writes: Vec<_> = (0..op.result_count()).map(|at| additions(ifold, at)).collect::<Option<_>>()?;
    let condition_of = |value: Value| Choice::of(value)?.invariant_gate(op);
    let mut gates = Vec::new();
    for write in writes.concat() {
        let spine = Spine::trace(write.written(), gates_in_nest(op, |it| condition_of(it).is_some()))?;
        if spine.has_rest() {
            return None;
        }
        gates.extend(spine.atoms);
    }
    let condition = condition_of(*gates.first()?)?;
    let is_shared = gates.iter().all(|&it| condition_of(it) == Some(condition));
    let is_tested_in_loop = gates.iter().any(|it| it.is_inside(op));
    if !is_shared || !is_tested_in_loop || op.may_fail() {
        return None;
    }

    let open = |b| copy_assuming(b, op, condition);
    let gated = Builder::before(op).if_else(condition, open, |_| ifold.initial());
    Some(op.replace(&gated.results()))
}

rule!(NEST_TO_BUILD, "nest-to-build", [Ifold], nest_to_build);
/// `a = z; for i < m, j < n: a[i][j] += e`
/// `→ build (rows z) (fun i -> build (cols z) (fun j -> z[i][j] + (if i < m && j < n then e else 0)))`
///
/// And so for any rank, and for one state among others, with which it must share little work. `z` is a `build`, so
/// that visiting all of it costs no more than making it did.
fn nest_to_build(op: Op) -> Option<Rewritten> {
    let outer: Ifold = op.cast()?;
    let (result, nest) = op.results().into_iter().filter(|it| it.is_used()).find_map(|result| {
        Some((result, Nest::of(outer, result.position()).filter(|nest| nest.is_worthwhile(result))?))
    })?;
    let b = Builder::after(op);
    let counts: Vec<_> = (0..nest.loops.len()).map(|axis| b.length(nest.initial, axis)).collect();
    result.replace_uses(nest.build(b, &counts, &[], &mut Mapping::default()));
    Some(Rewritten)
}

/// `ifold`s, each directly in the one before, that only add to a state, at their indices in order.
struct Nest {
    loops: Vec<Ifold>,
    initial: Value,
    terms: Vec<Value>,
    /// What the terms need.
    slice: Slice,
    /// How many of the loops, from the outermost, are known to run over the whole of their axes.
    whole: usize,
}

impl Nest {
    fn of(outer: Ifold, mut state: usize) -> Option<Self> {
        let initial = outer.operand(state + 1);
        initial.def::<Build>()?;
        let mut loops = vec![outer];
        let mut innermost = outer;
        while loops.len() < initial.ty().rank() {
            let given = innermost.body().argument(state);
            let next = innermost.body().terminator().operand(state);
            let inner: Ifold = next.def()?;
            state = next.position();
            let only_passes_state =
                inner.operand(state + 1) == given && given.is_used_once() && next.is_used_once();
            if !only_passes_state || inner.count().is_inside(outer.op()) {
                return None;
            }
            loops.push(inner);
            innermost = inner;
        }
        let indices: Vec<_> = loops.iter().map(|it| it.index()).collect();
        let terms = added_terms(innermost, state, &indices)?;
        let slice = Slice::of(outer.op(), &terms);
        let reads_state = loops.iter().any(|it| slice.needs_any(&it.states()));
        if reads_state || !is_rectangular(initial) {
            return None;
        }
        let covers = |&(axis, it): &(usize, &Ifold)| Extent::of(initial, axis) == Extent::count(it.count());
        let whole = loops.iter().enumerate().take_while(covers).count();
        Some(Self { loops, initial, terms, slice, whole })
    }

    /// Whether little work is repeated: that which the other states need too, and that which the loops over part of
    /// an axis did once for a row.
    fn is_worthwhile(&self, result: Value) -> bool {
        let outer = self.loops[0].op();
        let is_map =
            |build: Op| build.walk().into_iter().all(|op| op.kind() == Kind::Build || !cost::repeats(op));
        if !self.initial.op().is_some_and(is_map) {
            return false;
        }
        let partial = self.loops[..self.loops.len() - 1].iter().skip(self.whole);
        let sunk = partial.flat_map(|it| self.slice.ops_in(it.body())).flat_map(Op::walk);
        if cost::total(sunk) >= COSTLY {
            return false;
        }
        let others: Vec<_> = outer.results().into_iter().filter(|&it| it != result && it.is_used()).collect();
        self.slice.cost_shared_with(&Slice::of(outer, &others).with_checks()) < COSTLY
    }

    /// The part of the result at `indices`.
    fn build(&self, b: Builder, counts: &[Value], indices: &[Value], mapping: &mut Mapping) -> Value {
        let Some(level) = self.loops.get(indices.len()) else { return self.element(b, indices, mapping) };
        let body = b.region_like(&[level.index()], |b, index| {
            mapping.set(level.index(), index[0]);
            if indices.len() < self.whole {
                self.slice.copy_ops(b, level.body(), mapping);
            }
            vec![self.build(b, counts, &[indices, index].concat(), mapping)]
        });
        b.structured(Kind::Build, &[counts[indices.len()]], &[body]).value().unchecked()
    }

    fn element(&self, b: Builder, indices: &[Value], mapping: &mut Mapping) -> Value {
        let partial = &self.loops[self.whole..];
        let is_reached = |it: &Ifold| b.compare(Predicate::Lt, mapping.get(it.index()), it.count());
        let is_visited = partial.iter().map(is_reached).fold(b.bool(true), |all, test| b.and(all, test));
        let added = only_if(b, is_visited, |b| {
            partial.iter().for_each(|it| self.slice.copy_ops(b, it.body(), mapping));
            vec![total(b, mapping.get_all(&self.terms))]
        });
        let before = indices.iter().fold(self.initial, |array, &index| b.get(array, index).unchecked());
        b.add_tangents(before, added[0])
    }
}
