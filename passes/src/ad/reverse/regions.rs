//! The transposes of branches and loops.

use super::Reverse;
use super::cotangents::Captured;
use crate::ad::activity::iteration;
use crate::ad::arrays::element;
use crate::ad::primal::{Known, Run, pick, read_back, read_elements};
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Value};
use rustc_hash::FxHashMap;
use std::rc::Rc;

impl Reverse<'_> {
    /// The cotangents that the results of `op` have, by position.
    fn given(&self, op: Op) -> Vec<(usize, Value)> {
        let given = |at| Some((at, *self.cotangents.get(&op.result(at))?));
        (0..op.result_count()).filter_map(given).collect()
    }

    /// Both sweeps over a region, given the cotangents of what it yields by position.
    fn sweep(&mut self, b: Builder, block: Block, known: &Known, given: &[(usize, Value)]) {
        self.advance(b, block, Run::Again, known);
        self.retreat_from_yield(b, block, given);
    }

    fn retreat_from_yield(&mut self, b: Builder, block: Block, given: &[(usize, Value)]) {
        let yielded = block.yielded();
        self.retreat(b, block, &given.iter().map(|&(at, seed)| (yielded[at], seed)).collect::<Vec<_>>());
    }

    /// What a region has found for the captured values. It adds to `totals`, if there are any, for the scalars.
    fn found(&self, b: Builder, captured: &Captured, totals: &[Value]) -> Vec<Value> {
        let scalar = |(at, scalar): (usize, &Value)| match (totals.get(at), self.cotangents.get(scalar)) {
            (Some(&total), Some(&term)) => b.add_tangents(total, term),
            (Some(&only), None) | (None, Some(&only)) => only,
            (None, None) => b.double(0.0),
        };
        [self.cotangents(b, &captured.arrays), captured.scalars.iter().enumerate().map(scalar).collect()]
            .concat()
    }

    /// The states with which a loop starts to gather for the captured values.
    fn gatherers(&self, b: Builder, captured: &Captured) -> Vec<Value> {
        [self.cotangents(b, &captured.arrays), captured.scalars.iter().map(|_| b.double(0.0)).collect()]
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
                    // Nothing needs the value of an `elif`, and its copy would hold the rest of the chain.
                    let mut ops = block.ops();
                    ops.pop_if(|last| !shares && is_scalar_choice(*last));
                    this.advance_through(b, ops, Run::Again, &Known::default());
                    this.retreat_from_yield(b, block, &given);
                    let values = if shares { this.primal.get_all(&block.yielded()) } else { Vec::new() };
                    [this.primal.get_all(&updated), this.found(b, &captured, &[]), values].concat()
                })
            })
        };
        let branches: Vec<_> = op.blocks().map(branch).collect();
        let transposed = b.structured(Kind::If, &[self.primal.get(op.operand(0))], &branches);
        let results = transposed.results();
        self.restore(b, op, &updated, &results[..updated.len()]);
        if shares {
            self.share(b, op, transposed);
        }
        self.absorb(b, op, &captured, &results[updated.len()..]);
    }

    /// ```text
    /// y = build n (fun i -> E)    transposes to    for i in 0 .. n - 1: Eᵀ ȳ[i]
    /// y = sum n (fun i -> E)      transposes to    for i in 0 .. n - 1: Eᵀ ȳ
    /// ```
    /// The loop is a `sum` if it gathers only scalars, and otherwise an `ifold`.
    pub(super) fn independent_trips(&mut self, b: Builder, op: Op) {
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
                given.iter_mut().for_each(|(_, seed)| *seed = element(b, *seed, &[index]));
                known = read_elements(b, op, index, &self.primal);
            }
            self.within(paired(&captured.arrays, states), |this| {
                this.sweep(b, body, &known, &given);
                let mut values = this.primal.get_all(&terms);
                values.iter_mut().zip(totals).for_each(|(term, &total)| *term = b.add_tangents(total, *term));
                [this.found(b, &captured, &states[captured.arrays.len()..]), values].concat()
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
    /// An array that the loop updates in place is not on the tape. It is carried along, and its updates undone.
    pub(super) fn sequential_trips(&mut self, b: Builder, op: Op) {
        let (captured, tape, step) = (self.captured(op), Rc::clone(&self.tapes[&op]), iteration(op).step());
        let (active, in_place) = (self.activity.positions(&op.results()), tape.in_place());
        let initial = [
            self.primal.get_all(&pick(&op.results(), &in_place)),
            self.cotangents(b, &pick(&op.results(), &active)),
            self.gatherers(b, &captured),
        ];
        let backwards = b.ifold(tape.trips, &initial.concat(), |b, states, done| {
            let (arrays, states) = states.split_at(in_place.len());
            let (seeds, states) = states.split_at(active.len());
            let next = b.sub(tape.trips, done);
            self.return_to(b, op, &tape, next, arrays);
            let known = read_back(step, &tape.stored(), |at| tape.state(b, at, next));
            let given: Vec<_> = active.iter().copied().zip(seeds.iter().copied()).collect();
            let keeping_shape = given.iter().filter(|(at, _)| tape.has_rows(*at));
            self.models.extend(keeping_shape.map(|&(at, seed)| (step.argument(at), seed)));
            self.within(paired(&captured.arrays, states), |this| {
                this.sweep(b, step, &known, &given);
                let arrays = this.primal.get_all(&pick(&step.arguments(), &in_place));
                let seeds = this.cotangents(b, &pick(&step.arguments(), &active));
                [arrays, seeds, this.found(b, &captured, &states[captured.arrays.len()..])].concat()
            })
        });
        let results = backwards.results();
        let (arrays, results) = results.split_at(in_place.len());
        let (seeds, found) = results.split_at(active.len());
        for (&at, &array) in in_place.iter().zip(arrays) {
            if self.journals[&op.result(at)].is_around(op) {
                self.restore(b, op, &[iteration(op).initial()[at]], &[array]);
            }
        }
        // The gathered reads come last, so that a state's cotangent is handed on and not added to zeros.
        self.cotangents.extend(paired(&captured.arrays, found));
        for (state, &seed) in pick(&iteration(op).initial(), &active).into_iter().zip(seeds) {
            self.contribute(b, state, seed);
        }
        let scalars = Captured { arrays: Vec::new(), scalars: captured.scalars };
        self.absorb(b, op, &scalars, &found[captured.arrays.len()..]);
    }
}

fn is_scalar_choice(op: Op) -> bool {
    op.kind() == Kind::If && op.result_types().iter().all(|ty| !ty.is_array())
}

fn paired(values: &[Value], cotangents: &[Value]) -> FxHashMap<Value, Value> {
    values.iter().copied().zip(cotangents.iter().copied()).collect()
}
