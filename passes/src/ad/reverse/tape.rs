//! What a sequential loop keeps for the way back: its states before the first trip and after each.
//!
//! A tape is ordinary arrays, filled by `update`. Where their sizes are not known beforehand, a first run of the
//! loop measures them. Only what the sizes depend on survives of that run, which is mostly no double at all.

use super::Reverse;
use super::journal::{Journal, Logs, depth, versions};
use crate::ad::activity::iteration;
use crate::ad::arrays::{element, for_each, shape_of, tabulate, zeros_like};
use crate::ad::primal::{Run, widen};
use crate::analysis::shape::Extent;
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::Length;
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Type, Value};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// How one state is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    /// It keeps its shape, and each value is one row of the track's only column.
    Rows,
    /// Its values lie end to end in a buffer. The columns are their offsets and lengths; the log is the next offset
    /// and the buffer.
    Packed,
    /// It is updated in place. The column is its clock; the log is the clock and the columns of its [`Journal`].
    Journaled { depth: usize },
    /// The same, for an array whose journal an enclosing loop has written already. The log is the clock.
    Clocked { depth: usize },
}

/// The part of a tape for one state.
#[derive(Clone)]
struct Track {
    layout: Layout,
    /// Each has one entry more than the loop has trips.
    columns: Vec<Value>,
    log: Vec<Value>,
}

pub(super) struct Tape {
    pub(super) trips: Value,
    tracks: Vec<Track>,
}

impl Layout {
    /// That of its journal, if it has one.
    fn depth(self) -> Option<usize> {
        match self {
            Self::Journaled { depth } | Self::Clocked { depth } => Some(depth),
            Self::Rows | Self::Packed => None,
        }
    }

    fn is_in_place(self) -> bool {
        self.depth().is_some()
    }

    fn is_clocked(self) -> bool {
        matches!(self, Self::Clocked { .. })
    }
}

impl Track {
    /// An empty track for `state`. `mark` is the room that a buffer or a journal needs, or a shared journal's clock.
    fn new(b: Builder, layout: Layout, state: Value, entries: Value, mark: Option<Value>) -> Self {
        let blank = |count: Value, ty: Type| tabulate(b, &[count], |b, _| b.zero(ty));
        let integers = |columns: usize| (0..columns).map(|_| blank(entries, Type::i64())).collect();
        let (columns, log) = match (layout, mark) {
            (Layout::Packed, Some(room)) => {
                (integers(1 + state.ty().rank()), vec![b.int(0), blank(room, state.ty().innermost())])
            }
            (Layout::Journaled { depth }, Some(room)) => {
                (integers(1), [vec![b.int(0)], Journal::blank(b, state, depth, room)].concat())
            }
            (Layout::Clocked { .. }, Some(clock)) => (integers(1), vec![clock]),
            _ => (vec![tabulate(b, &[entries], |b, _| zeros_like(b, state))], Vec::new()),
        };
        Self { layout, columns, log }
    }

    /// Keeps `state` as the entry `at`.
    fn keep(&mut self, b: Builder, state: Value, at: Value) {
        let entry = match self.layout {
            Layout::Rows => vec![state],
            Layout::Journaled { .. } | Layout::Clocked { .. } => vec![self.log[0]],
            Layout::Packed => {
                let (offset, shape) = (self.log[0], shape_of(b, state));
                let filled = for_each(b, &shape, &self.log[1..], &|b, buffer, at| {
                    vec![
                        b.update(buffer[0], &[flat(b, offset, &shape, at)], element(b, state, at))
                            .unchecked(),
                    ]
                });
                self.log = vec![b.add(offset, size(b, &shape)), filled[0]];
                [vec![offset], shape].concat()
            }
        };
        for (column, value) in self.columns.iter_mut().zip(entry) {
            *column = b.update(*column, &[at], value).unchecked();
        }
    }

    fn entry(&self, b: Builder, at: Value) -> Vec<Value> {
        self.columns.iter().map(|&column| element(b, column, &[at])).collect()
    }
}

fn size(b: Builder, shape: &[Value]) -> Value {
    shape.iter().copied().reduce(|size, length| b.mul(size, length)).expect("an array has an axis")
}

/// The position of an element in a buffer that holds its array from `offset` on.
fn flat(b: Builder, offset: Value, shape: &[Value], at: &[Value]) -> Value {
    let inner = shape.iter().zip(at).skip(1);
    b.add(offset, inner.fold(at[0], |flat, (&length, &index)| b.add(b.mul(flat, length), index)))
}

impl Tape {
    fn positions(&self, in_place: bool) -> Vec<usize> {
        (0..self.tracks.len()).filter(|&at| self.tracks[at].layout.is_in_place() == in_place).collect()
    }

    /// The positions of the states that are updated in place.
    pub(super) fn in_place(&self) -> Vec<usize> {
        self.positions(true)
    }

    /// The positions of the others, which [`Self::state`] reads.
    pub(super) fn stored(&self) -> Vec<usize> {
        self.positions(false)
    }

    /// Whether the values of the state at `position` are the rows of one array.
    pub(super) fn has_rows(&self, position: usize) -> bool {
        self.tracks[position].layout == Layout::Rows
    }

    /// The state at `position` after this many trips.
    pub(super) fn state(&self, b: Builder, position: usize, trips: Value) -> Value {
        let track = &self.tracks[position];
        let entry = track.entry(b, trips);
        let (first, shape) = (entry[0], &entry[1..]);
        match track.layout {
            Layout::Packed => {
                tabulate(b, shape, |b, at| element(b, track.log[1], &[flat(b, first, shape, at)]))
            }
            _ => first,
        }
    }

    fn values(&self) -> Vec<Value> {
        self.tracks.iter().flat_map(|track| track.columns.iter().chain(&track.log)).copied().collect()
    }

    fn set_values(&mut self, values: &[Value]) {
        let slots = self.tracks.iter_mut().flat_map(|track| track.columns.iter_mut().chain(&mut track.log));
        slots.zip(values).for_each(|(slot, &value)| *slot = value);
    }
}

/// An `ifold` or a `while`, and how each of its states is kept.
struct Plan {
    op: Op,
    step: Block,
    layouts: Vec<Layout>,
    /// Those of each state that is updated in place.
    versions: Vec<FxHashSet<Value>>,
}

impl Plan {
    fn depth_of(&self, value: Value) -> Option<usize> {
        self.layouts[self.versions.iter().position(|versions| versions.contains(&value))?].depth()
    }

    fn positions(&self, wanted: impl Fn(Layout) -> bool) -> Vec<usize> {
        (0..self.layouts.len()).filter(|&at| wanted(self.layouts[at])).collect()
    }
}

impl Reverse<'_> {
    fn plan(&self, op: Op) -> Plan {
        let (step, initial) = (iteration(op).step(), iteration(op).initial());
        let choose = |at: usize| {
            let (state, next) = (step.argument(at), step.terminator().operand(at));
            let keeps_length = |axis| {
                let next = Extent::of(next, axis);
                next == Extent::of(initial[at], axis) || next == Extent::Of(state, axis)
            };
            let shared = self.journals.get(&op.result(at)).filter(|journal| journal.is_around(op));
            match versions(op, at).filter(|_| state.ty().is_array()) {
                Some(versions) if let Some(journal) = shared => {
                    (Layout::Clocked { depth: journal.depth() }, versions)
                }
                Some(versions) => (Layout::Journaled { depth: depth(&versions) }, versions),
                None if (0..state.ty().rank()).all(keeps_length) => (Layout::Rows, FxHashSet::default()),
                None => (Layout::Packed, FxHashSet::default()),
            }
        };
        let (layouts, versions) = (0..initial.len()).map(choose).unzip();
        Plan { op, step, layouts, versions }
    }

    /// Runs an `ifold` or a `while`, and keeps its states.
    pub(super) fn record(&mut self, b: Builder, op: Op, mut run: Run) -> Tape {
        let (plan, states) = (self.plan(op), iteration(op).initial());
        let needs_room = |layout| matches!(layout, Layout::Packed | Layout::Journaled { .. });
        let (trips, mut marks) = if op.kind() == Kind::While || !plan.positions(needs_room).is_empty() {
            self.measure(b, &plan, std::mem::replace(&mut run, Run::Again))
        } else {
            (b.max(self.primal.get(op.operand(0)), b.int(0)), vec![None; states.len()])
        };
        for at in plan.positions(Layout::is_clocked) {
            marks[at] = Some(self.logs.clock(states[at]));
        }
        let (initial, entries) =
            (self.primal.get_all(&states), b.add(b.min(trips, b.int(MAX_LENGTH)), b.int(1)));
        let start = |at: usize| {
            let mut track = Track::new(b, plan.layouts[at], initial[at], entries, marks[at]);
            track.keep(b, initial[at], b.int(0));
            track
        };
        let mut tape = Tape { trips, tracks: (0..states.len()).map(start).collect() };
        let models = [&plan.step.arguments()[..states.len()], &tape.values(), &[trips]].concat();
        let operands = [vec![trips], initial, tape.values()].concat();
        let body = b.region_like(&models, |b, given| self.record_trip(b, &plan, run, &mut tape, given));
        let results = b.at(op.location()).structured(Kind::Ifold, &operands, &[body]).results();
        self.primal.set_all(&op.results(), &results[..states.len()]);
        tape.set_values(&results[states.len()..]);
        for (at, track) in tape.tracks.iter().enumerate().filter(|(_, track)| track.layout.is_in_place()) {
            self.logs.set(op.result(at), &track.log[..1]);
            if !track.layout.is_clocked() {
                let journal = Rc::new(Journal { owner: op, columns: track.log[1..].to_vec() });
                self.journals.extend(plan.versions[at].iter().map(|&version| (version, Rc::clone(&journal))));
            }
        }
        tape
    }

    fn record_trip(
        &mut self,
        b: Builder,
        plan: &Plan,
        run: Run,
        tape: &mut Tape,
        given: &[Value],
    ) -> Vec<Value> {
        let (&index, given) = given.split_last().expect("a loop has an index");
        let (states, values) = given.split_at(plan.layouts.len());
        self.primal
            .set_all(&plan.step.arguments(), &[states, &[index]].concat()[..plan.step.argument_count()]);
        tape.set_values(values);
        let mut logs: Vec<_> = tape.tracks.iter_mut().map(|track| &mut track.log).collect();
        let next = self.logged_trip(b, plan, run, &mut logs);
        let done = b.add(index, b.int(1));
        tape.tracks.iter_mut().zip(&next).for_each(|(track, &state)| track.keep(b, state, done));
        [next, tape.values()].concat()
    }

    /// Emits one trip, which moves on the logs of the states that are updated in place. Gives the next states.
    fn logged_trip(&mut self, b: Builder, plan: &Plan, run: Run, logs: &mut [&mut Vec<Value>]) -> Vec<Value> {
        let (in_place, yielded, mut by_version) =
            (plan.positions(Layout::is_in_place), plan.step.yielded(), Logs::default());
        in_place.iter().for_each(|&at| by_version.set(plan.step.argument(at), logs[at]));
        for op in plan.step.ops() {
            by_version.copy(b, op, run, &mut self.primal, &|value| plan.depth_of(value));
        }
        in_place.iter().for_each(|&at| *logs[at] = by_version.get(yielded[at]));
        self.primal.get_all(&yielded)
    }

    /// Runs the loop to count its trips, and the room that each track needs.
    ///
    /// A state's *tally* is its clock if it is updated in place, and if it is packed the room so far and its shape.
    fn measure(&mut self, b: Builder, plan: &Plan, run: Run) -> (Value, Vec<Option<Value>>) {
        let (op, states) = (plan.op, iteration(plan.op).initial());
        let start = |(&layout, &state): (&Layout, &Value)| match layout {
            Layout::Rows => Vec::new(),
            Layout::Packed => tally(b, b.int(0), shape_of(b, self.primal.get(state))),
            Layout::Journaled { .. } => vec![b.int(0)],
            Layout::Clocked { .. } => vec![self.logs.clock(state)],
        };
        let mut tallies: Vec<_> = plan.layouts.iter().zip(&states).map(start).collect();
        let operands = [self.primal.get_all(&op.operands()), vec![b.int(0)], tallies.concat()].concat();
        let mut shapes = Vec::new();
        let measured = widen(b, op, &operands, |b, block, arguments, counts| {
            self.primal.set_all(&block.arguments(), arguments);
            if block != plan.step {
                block.ops().into_iter().for_each(|op| run.copy(b, op, &mut self.primal));
                return self.primal.get_all(&block.yielded());
            }
            tallies.iter_mut().flatten().zip(&counts[1..]).for_each(|(slot, &count)| *slot = count);
            let next = self.logged_trip(b, plan, run, &mut tallies.iter_mut().collect::<Vec<_>>());
            for at in plan.positions(|layout| layout == Layout::Packed) {
                shapes.push((arguments[at], tallies[at][1..].to_vec()));
                let shape =
                    (0..next[at].ty().rank()).map(|axis| Extent::of(next[at], axis).emit(b)).collect();
                tallies[at] = tally(b, tallies[at][0], shape);
            }
            [next, vec![b.add(counts[0], b.int(1))], tallies.concat()].concat()
        });
        shapes.iter().for_each(|(state, shape)| replace_lengths(*state, shape));
        let results = measured.results();
        tallies
            .iter_mut()
            .flatten()
            .zip(&results[states.len() + 1..])
            .for_each(|(slot, &count)| *slot = count);
        if op.kind() == Kind::While {
            // This run cannot be cut down, so it must hand a shared array back for the next to write in place too.
            for at in plan.positions(Layout::is_clocked) {
                self.primal.set(op.result(at), results[at]);
                self.logs.set(op.result(at), &tallies[at]);
            }
            self.undo_writes(b, op);
        }
        let trips = match op.kind() {
            Kind::While => results[states.len()],
            _ => b.max(operands[0], b.int(0)),
        };
        (trips, tallies.iter().map(|tally| tally.first().copied()).collect())
    }

    /// Sets the states and the index of a loop to those of the trip before `next`. `arrays` are the states that are
    /// updated in place, as that trip left them.
    pub(super) fn return_to(&mut self, b: Builder, op: Op, tape: &Tape, next: Value, arrays: &[Value]) {
        let (step, index) = (iteration(op).step(), b.sub(next, b.int(1)));
        if op.kind() == Kind::Ifold {
            self.primal.set(step.argument(op.result_count()), index);
        }
        for at in tape.stored() {
            self.primal.set(step.argument(at), tape.state(b, at, index));
        }
        for (at, &array) in tape.in_place().into_iter().zip(arrays) {
            let (state, [now, then]) =
                (step.argument(at), [next, index].map(|trips| tape.state(b, at, trips)));
            self.primal.set(state, self.journals[&state].undo(b, array, now, then));
            self.logs.set(state, &[then]);
        }
    }
}

/// The tally of a packed state after one more value of this shape.
fn tally(b: Builder, room: Value, shape: Vec<Value>) -> Vec<Value> {
    [vec![b.add(room, size(b, &shape))], shape].concat()
}

/// Makes the lengths of a state come from its tally, so that measuring them does not need its elements.
fn replace_lengths(state: Value, shape: &[Value]) {
    for length in state.uses().into_iter().filter_map(|used| used.user.cast::<Length>()) {
        length.value().replace_uses(shape[length.axis()]);
    }
}
