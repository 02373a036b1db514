//! Loops that only add to arrays, as reverse mode makes them. One that adds to each element once is a `build`.

use super::{gates_in_nest, only_if, rule};
use crate::analysis::affine::same_integer;
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::shape::{Extent, is_rectangular};
use crate::analysis::slice::Slice;
use crate::analysis::spine::{Spine, choice, is_zero};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Build, Ifold, Write};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};

/// The additions to a state in one trip, the last first, if the trip does nothing else with it.
pub(super) fn additions(ifold: Ifold, state: usize) -> Option<Vec<Write>> {
    let (mut array, mut writes) = (ifold.body().terminator().operand(state), Vec::new());
    while array != ifold.body().argument(state) {
        let write: Write = array.def().filter(|_| array.is_used_once())?;
        writes.push((write.kind() == Kind::Accumulate && write.block() == ifold.body()).then_some(write)?);
        array = write.array();
    }
    (array.is_used_once() && !writes.is_empty()).then_some(writes)
}

/// What those add, if they are all at `indices`.
fn added_terms(ifold: Ifold, state: usize, indices: &[Value]) -> Option<Vec<Value>> {
    additions(ifold, state)?.into_iter().map(|it| (it.indices() == indices).then(|| it.written())).collect()
}

fn total(b: Builder, terms: Vec<Value>) -> Value {
    terms.into_iter().reduce(|x, y| b.add_tangents(x, y)).expect("a trip adds something")
}

rule!(IFOLD_TO_BUILD, "ifold-to-build", [Ifold], ifold_to_build);
/// `ifold (fun a i -> accumulate a i e) (build n (fun _ -> 0)) n → build n (fun i -> e)`, where all the states are
/// such, and no `e` depends on one.
fn ifold_to_build(op: Op) -> Option<Rewritten> {
    let ifold: Ifold = op.cast()?;
    let element = |at: usize| {
        let zeros = op.operand(at + 1).def::<Build>().filter(|it| same_integer(it.count(), ifold.count()))?;
        (zeros.result_count() == 1 && is_zero(zeros.body().yielded()[0]))
            .then(|| added_terms(ifold, at, &[ifold.index()]))?
    };
    let elements: Vec<_> = (0..op.result_count()).map(element).collect::<Option<_>>()?;
    let slice = Slice::of(op, &elements.concat()).with_checks();
    let b = (!elements.is_empty() && ifold.states().into_iter().all(|it| !slice.needs(it)))
        .then(|| Builder::before(op))?;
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
    let condition_of = |value: Value| {
        let [condition, _, otherwise] = choice(value)?;
        (is_zero(otherwise) && !condition.is_inside(op) && condition.as_bool().is_none()).then_some(condition)
    };
    let mut gates = Vec::new();
    for write in writes.concat() {
        let spine = Spine::trace(write.written(), gates_in_nest(op, |it| condition_of(it).is_some()))?;
        gates.extend((!spine.has_rest()).then_some(spine.leaves)?);
    }
    let condition = condition_of(*gates.first()?)?;
    let is_shared = gates.iter().all(|&it| condition_of(it) == Some(condition));
    let b = (is_shared && gates.iter().any(|it| it.is_inside(op)) && !op.may_fail())
        .then(|| Builder::before(op))?;
    let open = |b: Builder| b.copy(op, &mut Mapping::of(&[condition], &[b.bool(true)])).results();
    Some(op.replace(&b.if_else(condition, open, |_| ifold.initial()).results()))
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
        while let Some(&last) = loops.last().filter(|_| loops.len() < initial.ty().rank()) {
            let (given, next) = (last.body().argument(state), last.body().terminator().operand(state));
            let inner = next.def::<Ifold>().filter(|it| !it.count().is_inside(**outer))?;
            state = next.position();
            (inner.operand(state + 1) == given && given.is_used_once() && next.is_used_once())
                .then_some(())?;
            loops.push(inner);
        }
        let indices: Vec<_> = loops.iter().map(|it| it.index()).collect();
        let terms = added_terms(*loops.last()?, state, &indices)?;
        let slice = Slice::of(**outer, &terms);
        let covers = |&(axis, it): &(usize, &Ifold)| Extent::of(initial, axis) == Extent::count(it.count());
        let whole = loops.iter().enumerate().take_while(covers).count();
        let reads_state = loops.iter().flat_map(|it| it.states()).any(|state| slice.needs(state));
        (!reads_state && is_rectangular(initial)).then_some(Self { loops, initial, terms, slice, whole })
    }

    /// Whether little work is repeated: that which the other states need too, and that which moves under the guard.
    fn is_worthwhile(&self, result: Value) -> bool {
        let outer = **self.loops[0];
        let others: Vec<_> = outer.results().into_iter().filter(|&it| it != result && it.is_used()).collect();
        let guarded = self.loops[..self.loops.len() - 1].iter().skip(self.whole);
        let sunk = guarded.flat_map(|it| self.slice.ops_in(it.body())).flat_map(Op::walk);
        let is_map =
            |build: Op| build.walk().into_iter().all(|op| op.kind() == Kind::Build || !cost::repeats(op));
        self.initial.op().is_some_and(is_map)
            && sunk.map(cost::weight).sum::<usize>() < COSTLY
            && self.slice.cost_shared_with(&Slice::of(outer, &others).with_checks()) < COSTLY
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
        let guarded = &self.loops[self.whole..];
        let is_visited = |it: &Ifold| b.compare(Predicate::Lt, mapping.get(it.index()), it.count());
        let guard = guarded.iter().map(is_visited).fold(b.bool(true), |all, test| b.and(all, test));
        let added = only_if(b, guard, |b| {
            guarded.iter().for_each(|it| self.slice.copy_ops(b, it.body(), mapping));
            vec![total(b, mapping.get_all(&self.terms))]
        });
        let before = indices.iter().fold(self.initial, |array, &index| b.get(array, index).unchecked());
        b.add_tangents(before, added[0])
    }
}
