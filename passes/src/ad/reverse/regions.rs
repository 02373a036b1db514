//! The transposes of branches and loops.

use super::Reverse;
use super::cotangents::Captured;
use crate::ad::activity::recurrence;
use crate::ad::arrays::element;
use crate::ad::primal::{Known, Run, pick, read_back, read_elements};
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The cotangent of one result of a loop or a branch.
#[derive(Clone, Copy)]
struct Given {
    position: usize,
    seed: Value,
}

/// The states of a loop that goes back through a tape.
struct Backward<'a> {
    /// The states that are updated in place, as far as they have been undone.
    arrays: &'a [Value],
    /// The cotangents of the active states.
    seeds: &'a [Value],
    /// Those of the captured arrays, and the totals for the captured scalars.
    array_sums: &'a [Value],
    scalar_sums: &'a [Value],
}

impl<'a> Backward<'a> {
    fn of(values: &'a [Value], in_place: &[usize], active: &[usize], captured: &Captured) -> Self {
        let (arrays, values) = values.split_at(in_place.len());
        let (seeds, values) = values.split_at(active.len());
        let (array_sums, scalar_sums) = values.split_at(captured.arrays.len());
        Self { arrays, seeds, array_sums, scalar_sums }
    }
}

impl Reverse<'_> {
    /// The cotangents that the results of `op` have.
    fn given(&self, op: Op) -> Vec<Given> {
        let given = |position| Some(Given { position, seed: *self.cotangents.get(&op.result(position))? });
        (0..op.result_count()).filter_map(given).collect()
    }

    /// Both sweeps over a region. The first computes again the ops that are `needed`.
    fn sweep(&mut self, b: Builder, block: Block, needed: &[Op], known: &Known, given: &[Given]) {
        self.advance(b, needed, Run::Again, known);
        let yielded = block.yielded();
        let seeds: Vec<_> = given.iter().map(|it| (yielded[it.position], it.seed)).collect();
        self.retreat(b, block, &seeds);
    }

    /// What a region has found for the captured values. It adds to `totals`, if there are any, for the scalars.
    fn found(&self, b: Builder, captured: &Captured, totals: &[Value]) -> Vec<Value> {
        let scalar = |(at, scalar): (usize, &Value)| match (totals.get(at), self.cotangents.get(scalar)) {
            (Some(&total), Some(&term)) => b.add_tangents(total, term),
            (Some(&only), None) | (None, Some(&only)) => only,
            (None, None) => b.zero(scalar.ty()),
        };
        [self.cotangents(b, &captured.arrays), captured.scalars.iter().enumerate().map(scalar).collect()]
            .concat()
    }

    /// The states with which a loop starts to gather for the captured values.
    fn gatherers(&self, b: Builder, captured: &Captured) -> Vec<Value> {
        [
            self.cotangents(b, &captured.arrays),
            captured.scalars.iter().map(|scalar| b.zero(scalar.ty())).collect(),
        ]
        .concat()
    }

    /// `if c then A else B` transposes to `if c then Aᵀ else Bᵀ`.
    pub(super) fn branches(&mut self, b: Builder, op: Op) {
        let (captured, given, shares) = (self.captured(op), self.given(op), self.may_share(b, op));
        let threaded = captured.arrays.iter().filter_map(|it| Some((*it, *self.cotangents.get(it)?)));
        let threaded: FxHashMap<_, _> = threaded.collect();
        let updated: Vec<_> = self.versions_before(op).into_iter().map(|(before, _)| before).collect();
        let arrays = self.primal.get_all(&updated);
        let branch = |block: Block| {
            b.region(&[], |b, _| {
                self.within(threaded.clone(), |this| {
                    this.restore(b, op, &updated, &arrays);
                    let needed = if shares { block.ops() } else { needed_by_transpose(block) };
                    this.sweep(b, block, &needed, &Known::default(), &given);
                    let values = if shares { this.primal.get_all(&block.yielded()) } else { Vec::new() };
                    [this.primal.get_all(&updated), this.found(b, &captured, &[]), values].concat()
                })
            })
        };
        let branches: Vec<_> = op.blocks().map(branch).collect();
        let transposed = b.structured(Kind::If, &[self.primal.get(op.operand(0))], &branches);
        let results = transposed.results();
        let (undone, found) = results.split_at(updated.len());
        self.restore(b, op, &updated, undone);
        if shares {
            self.share(b, op, transposed);
        }
        self.absorb(b, op, &captured, found);
    }

    /// ```text
    /// y = build n (fun i -> E)    transposes to    for i in 0 .. n - 1: Eᵀ ȳ[i]
    /// y = sum n (fun i -> E)      transposes to    for i in 0 .. n - 1: Eᵀ ȳ
    /// ```
    /// The loop is a `sum` if it gathers only scalars, and otherwise an `ifold`.
    pub(super) fn independent_iterations(&mut self, b: Builder, op: Op) {
        let (captured, given, body) = (self.captured(op), self.given(op), op.region(0));
        let terms = if self.may_share(b, op) { body.yielded() } else { Vec::new() };
        let zeros = || terms.iter().map(|term| b.zero(term.ty())).collect();
        let initial = if captured.arrays.is_empty() {
            Vec::new()
        } else {
            [self.gatherers(b, &captured), zeros()].concat()
        };
        let region = b.region_like(&[initial.clone(), body.arguments()].concat(), |b, arguments| {
            let (&index, states) = arguments.split_last().expect("a loop has an index");
            let (states, totals) = states.split_at(states.len().saturating_sub(terms.len()));
            self.primal.set(body.argument(0), index);
            let (mut given, mut known) = (given, Known::default());
            if op.kind() == Kind::Build {
                for it in &mut given {
                    it.seed = element(b, it.seed, &[index]);
                }
                known = read_elements(b, op, index, &self.primal);
            }
            let (array_sums, scalar_sums) = states.split_at(captured.arrays.len());
            self.within(paired(&captured.arrays, array_sums), |this| {
                this.sweep(b, body, &body.ops(), &known, &given);
                let mut values = this.primal.get_all(&terms);
                values.iter_mut().zip(totals).for_each(|(term, &total)| *term = b.add_tangents(total, *term));
                [this.found(b, &captured, scalar_sums), values].concat()
            })
        });
        let kind = if initial.is_empty() { Kind::Sum } else { Kind::Ifold };
        let operands = [vec![self.primal.get(op.operand(0))], initial].concat();
        let transposed = b.structured(kind, &operands, &[region]);
        if !terms.is_empty() {
            self.share(b, op, transposed);
        }
        self.absorb(b, op, &captured, &transposed.results());
    }

    /// ```text
    /// y = ifold (fun s i -> E) z n    transposes to    s̄ = ȳ
    ///                                                  for i in n - 1 .. 0: s = tape[i]; s̄ = Eᵀ s̄
    ///                                                  z̄ += s̄
    /// ```
    /// Of an array that the loop updates in place, the tape has only what was overwritten. The array is carried along,
    /// and its updates undone.
    pub(super) fn sequential_iterations(&mut self, b: Builder, op: Op) {
        let (captured, tape, step) = (self.captured(op), Rc::clone(&self.tapes[&op]), recurrence(op).step());
        let (active, in_place) = (self.activity.positions(&op.results()), tape.in_place());
        let initial = [
            self.primal.get_all(&pick(&op.results(), &in_place)),
            self.cotangents(b, &pick(&op.results(), &active)),
            self.gatherers(b, &captured),
        ];
        let backwards = b.ifold(tape.iterations, &initial.concat(), |b, states, done| {
            let Backward { arrays, seeds, array_sums, scalar_sums } =
                Backward::of(states, &in_place, &active, &captured);
            let next = b.sub(tape.iterations, done);
            self.return_to(b, op, &tape, next, arrays);
            let known = read_back(step, &tape.stored(), |at| tape.tracks[at].entry(b, next));
            let given: Vec<_> =
                active.iter().zip(seeds).map(|(&position, &seed)| Given { position, seed }).collect();
            let keeping_shape = given.iter().filter(|it| tape.has_rows(it.position));
            self.models.extend(keeping_shape.map(|it| (step.argument(it.position), it.seed)));
            self.within(paired(&captured.arrays, array_sums), |this| {
                this.sweep(b, step, &step.ops(), &known, &given);
                let arrays = this.primal.get_all(&pick(&step.arguments(), &in_place));
                let seeds = this.cotangents(b, &pick(&step.arguments(), &active));
                [arrays, seeds, this.found(b, &captured, scalar_sums)].concat()
            })
        });
        let results = backwards.results();
        let Backward { arrays, seeds, array_sums, scalar_sums } =
            Backward::of(&results, &in_place, &active, &captured);
        for (&at, &array) in in_place.iter().zip(arrays) {
            if self.journals[&op.result(at)].is_around(op) {
                self.restore(b, op, &[recurrence(op).initial()[at]], &[array]);
            }
        }
        // The gathered reads come last, so that a state's cotangent is handed on and not added to zeros.
        self.cotangents.extend(paired(&captured.arrays, array_sums));
        for (state, &seed) in pick(&recurrence(op).initial(), &active).into_iter().zip(seeds) {
            self.contribute(b, state, seed);
        }
        let scalars = Captured { arrays: Vec::new(), scalars: captured.scalars };
        self.absorb(b, op, &scalars, scalar_sums);
    }
}

/// The ops of a branch whose values its transpose may read. A scalar that is only added up and yielded is not among
/// them, as no partial of a sum needs a term. So a chain of `elif`s is not copied again for each of its links.
fn needed_by_transpose(branch: Block) -> Vec<Op> {
    let mut reads_nothing = FxHashSet::from_iter([branch.terminator()]);
    let mut needed = Vec::new();
    for op in branch.ops().into_iter().rev() {
        let mut uses = op.results().into_iter().flat_map(Value::uses);
        let is_unread = uses.all(|used| reads_nothing.contains(&used.user));
        let gives_scalars = op.result_types().iter().all(|ty| !ty.is_array());
        match op.kind() {
            Kind::AddF | Kind::SubF | Kind::NegF if is_unread => _ = reads_nothing.insert(op),
            // Its transpose computes again what it needs of its own regions.
            Kind::If if is_unread && gives_scalars => {}
            _ => needed.push(op),
        }
    }
    needed.reverse();
    needed
}

fn paired(values: &[Value], cotangents: &[Value]) -> FxHashMap<Value, Value> {
    values.iter().copied().zip(cotangents.iter().copied()).collect()
}
