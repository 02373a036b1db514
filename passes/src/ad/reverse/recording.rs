//! Runs a sequential loop so that it fills a [`Tape`].
//!
//! ```text
//! s = z                       tape = room for n + 1 entries
//! for i in 0 .. n - 1:   →    s = z; tape[0] = s
//!     s = f s i               for i in 0 .. n - 1:
//!                                 s = f s i; tape[i + 1] = s
//! ```
//!
//! Where the room is not known beforehand, a first run of the loop measures it: the iterations of a `while`, the
//! scalars of a state that changes shape, the writes to one that is updated in place. The removal of dead code leaves
//! only what those counts depend on, which is usually work on integers. The loop that records is always an `ifold`.

use super::Reverse;
use super::journal::{Journal, Log, Logs, depth, versions};
use super::loop_states::LoopStates;
use super::tape::{Tape, Track, size};
use crate::ad::activity::recurrence;
use crate::ad::arrays::shape_of;
use crate::ad::primal::{Run, widen};
use crate::analysis::shape::Extent;
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::Length;
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Value};
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// Which [`Track`] a state gets: the first of these that fits.
enum Layout {
    /// An array whose next state is a chain of updates to it, and whose journal an enclosing loop has written already.
    Clocked(Writes),
    /// Any other array whose next state is a chain of updates to it. It may be read in between.
    Journaled(Writes),
    /// A scalar, or an array whose next extents are provably those of its initial value.
    Rows,
    /// Any other array.
    Packed,
}

/// How a state is updated in place.
struct Writes {
    versions: FxHashSet<Value>,
    /// That of its journal.
    depth: usize,
}

/// An `ifold` or a `while`, and how each of its states is kept.
struct Plan {
    op: Op,
    step: Block,
    initial: Vec<Value>,
    layouts: Vec<Layout>,
}

impl Plan {
    fn needs_measuring(&self) -> bool {
        let needs_room = |layout: &Layout| matches!(layout, Layout::Packed | Layout::Journaled(_));
        self.op.kind() == Kind::While || self.layouts.iter().any(needs_room)
    }

    /// The depth of the journal that `value` is a version in, if it is one.
    fn depth_of(&self, value: Value) -> Option<usize> {
        self.layouts.iter().find_map(|layout| match layout {
            Layout::Clocked(writes) | Layout::Journaled(writes) if writes.versions.contains(&value) => {
                Some(writes.depth)
            }
            _ => None,
        })
    }
}

/// What the measuring run counts for one state.
#[derive(Clone)]
enum Tally {
    Nothing,
    /// The scalars in all its values so far, and the shape of the last.
    Packed {
        room: Value,
        shape: Vec<Value>,
    },
    /// Its writes: a log with a clock and no columns.
    InPlace(Log),
}

impl Tally {
    /// That of a packed state, after one more value of this shape.
    fn packed(b: Builder, room: Value, shape: Vec<Value>) -> Self {
        Self::Packed { room: b.add(room, size(b, &shape)), shape }
    }

    fn log(&mut self) -> Option<&mut Log> {
        if let Self::InPlace(log) = self { Some(log) } else { None }
    }

    /// The room that a buffer or a journal needs.
    fn room(&self) -> Value {
        match self {
            Self::Packed { room, .. } => *room,
            Self::InPlace(log) => log.clock,
            Self::Nothing => unreachable!("a state that needs room is measured"),
        }
    }
}

impl LoopStates for Tally {
    fn slots(&mut self) -> Vec<&mut Value> {
        match self {
            Self::Nothing => Vec::new(),
            Self::Packed { room, shape } => [room].into_iter().chain(shape).collect(),
            Self::InPlace(log) => log.slots(),
        }
    }
}

/// The states that the measuring run adds to the loop's own.
#[derive(Clone)]
struct Measures {
    iterations: Value,
    /// One for each state.
    tallies: Vec<Tally>,
}

impl LoopStates for Measures {
    fn slots(&mut self) -> Vec<&mut Value> {
        [&mut self.iterations].into_iter().chain(self.tallies.slots()).collect()
    }
}

impl Reverse<'_> {
    /// Runs an `ifold` or a `while`, and keeps its states.
    pub(super) fn record(&mut self, b: Builder, op: Op, run: Run) -> Tape {
        let plan = self.plan(op);
        let count = plan.layouts.len();
        let (measures, run) = if plan.needs_measuring() {
            (self.measure(b, &plan, run), Run::Again)
        } else {
            (Measures { iterations: self.ifold_iterations(b, op), tallies: vec![Tally::Nothing; count] }, run)
        };
        let mut tape = self.start_tape(b, &plan, &measures);

        // The states of the new loop are the old loop's, and then the tape's arrays.
        let arrays = tape.tracks.values();
        let models = [&plan.step.arguments()[..count], &arrays, &[tape.iterations]].concat();
        let operands = [vec![tape.iterations], self.primal.get_all(&plan.initial), arrays].concat();
        let body = b.region_like(&models, |b, given| self.record_iteration(b, &plan, run, &mut tape, given));
        let results = b.at(op.location()).structured(Kind::Ifold, &operands, &[body]).results();
        let (states, arrays) = results.split_at(count);
        self.primal.set_all(&op.results(), states);
        tape.tracks.set_values(arrays);
        self.close_journals(&plan, &tape);
        tape
    }

    fn plan(&self, op: Op) -> Plan {
        let (step, initial) = (recurrence(op).step(), recurrence(op).initial());
        let layouts = (0..initial.len()).map(|at| self.layout(op, at, initial[at])).collect();
        Plan { op, step, initial, layouts }
    }

    fn layout(&self, op: Op, at: usize, initial: Value) -> Layout {
        let step = recurrence(op).step();
        let (state, next) = (step.argument(at), step.terminator().operand(at));
        if state.ty().is_array()
            && let Some(versions) = versions(op, at)
        {
            return match self.journals.get(&op.result(at)) {
                Some(journal) if journal.is_around(op) => {
                    Layout::Clocked(Writes { depth: journal.depth(), versions })
                }
                _ => Layout::Journaled(Writes { depth: depth(&versions), versions }),
            };
        }
        let keeps_length = |axis| {
            let length = Extent::of(next, axis);
            length == Extent::of(initial, axis) || length == Extent::Of(state, axis)
        };
        if (0..state.ty().rank()).all(keeps_length) { Layout::Rows } else { Layout::Packed }
    }

    fn ifold_iterations(&self, b: Builder, ifold: Op) -> Value {
        b.max(self.primal.get(ifold.operand(0)), b.int(0))
    }

    /// A tape that holds the initial states.
    fn start_tape(&self, b: Builder, plan: &Plan, measures: &Measures) -> Tape {
        // No array is this long, so a capped tape is still refused, and its size cannot wrap.
        let entries = b.add(b.min(measures.iterations, b.int(MAX_LENGTH)), b.int(1));
        let mut tracks = Vec::new();
        for (at, tally) in measures.tallies.iter().enumerate() {
            let state = self.primal.get(plan.initial[at]);
            let mut track = match &plan.layouts[at] {
                Layout::Clocked(_) => Track::clocked(b, entries, self.logs.clock(plan.initial[at])),
                Layout::Journaled(writes) => Track::journaled(b, entries, state, writes.depth, tally.room()),
                Layout::Rows => Track::rows(b, entries, state),
                Layout::Packed => Track::packed(b, entries, state, tally.room()),
            };
            track.keep(b, state, b.int(0));
            tracks.push(track);
        }
        Tape { iterations: measures.iterations, tracks }
    }

    /// The body of the loop that records: `s = f s i; tape[i + 1] = s`.
    fn record_iteration(
        &mut self,
        b: Builder,
        plan: &Plan,
        run: Run,
        tape: &mut Tape,
        given: &[Value],
    ) -> Vec<Value> {
        let (&index, given) = given.split_last().expect("a loop has an index");
        let (states, arrays) = given.split_at(plan.layouts.len());
        let arguments = if plan.op.kind() == Kind::Ifold { &[states, &[index]].concat() } else { states };
        self.primal.set_all(&plan.step.arguments(), arguments);
        tape.tracks.set_values(arrays);
        let next = self.logged_iteration(b, plan, run, tape.tracks.iter_mut().map(Track::log).collect());
        let done = b.add(index, b.int(1));
        for (track, &state) in tape.tracks.iter_mut().zip(&next) {
            track.keep(b, state, done);
        }
        [next, tape.tracks.values()].concat()
    }

    /// Emits one iteration, and gives the next states. It moves on the log of each state that has one.
    fn logged_iteration(
        &mut self,
        b: Builder,
        plan: &Plan,
        run: Run,
        logs: Vec<Option<&mut Log>>,
    ) -> Vec<Value> {
        let mut by_version = Logs::default();
        for (state, log) in plan.step.arguments().into_iter().zip(&logs) {
            if let Some(log) = log {
                by_version.set(state, Log::clone(log));
            }
        }
        for op in plan.step.ops() {
            by_version.copy(b, op, run, &mut self.primal, &|value| plan.depth_of(value));
        }
        let yielded = plan.step.yielded();
        for (&next, log) in yielded.iter().zip(logs) {
            if let Some(log) = log {
                *log = by_version.get(next);
            }
        }
        self.primal.get_all(&yielded)
    }

    /// Makes the finished logs of a loop known to the way back.
    fn close_journals(&mut self, plan: &Plan, tape: &Tape) {
        for (at, track) in tape.tracks.iter().enumerate() {
            let Track::InPlace { log, .. } = track else { continue };
            self.logs.set(plan.op.result(at), Log::at(log.clock));
            if let Layout::Journaled(writes) = &plan.layouts[at] {
                let journal = Rc::new(Journal { owner: plan.op, columns: log.columns.clone() });
                self.journals.extend(writes.versions.iter().map(|&version| (version, Rc::clone(&journal))));
            }
        }
    }

    /// Runs the loop to count its iterations, and the room that each track needs.
    ///
    /// ```text
    /// s = z; iterations = 0; room = size z; clock = 0
    /// loop as before:
    ///     s = f s i, with clock += 1 at each write to a state that is updated in place
    ///     iterations += 1; room += size s
    /// ```
    fn measure(&mut self, b: Builder, plan: &Plan, run: Run) -> Measures {
        let op = plan.op;
        let start = |(layout, &state): (&Layout, &Value)| match layout {
            Layout::Clocked(_) => Tally::InPlace(Log::at(self.logs.clock(state))),
            Layout::Journaled(_) => Tally::InPlace(Log::at(b.int(0))),
            Layout::Rows => Tally::Nothing,
            Layout::Packed => Tally::packed(b, b.int(0), shape_of(b, self.primal.get(state))),
        };
        let tallies = plan.layouts.iter().zip(&plan.initial).map(start).collect();
        let mut measures = Measures { iterations: b.int(0), tallies };
        let operands = [self.primal.get_all(&op.operands()), measures.values()].concat();
        let measuring = widen(b, op, &operands, |b, block, arguments, counts| {
            self.primal.set_all(&block.arguments(), arguments);
            let is_test = block != plan.step;
            if is_test {
                block.ops().into_iter().for_each(|op| run.copy(b, op, &mut self.primal));
                return self.primal.get_all(&block.yielded());
            }
            measures.set_values(counts);
            self.measure_iteration(b, plan, run, &mut measures)
        });
        let results = measuring.results();
        let (states, counts) = results.split_at(plan.layouts.len());
        measures.set_values(counts);
        take_lengths_from_tallies(measuring, &measures);
        if op.kind() == Kind::Ifold {
            // With its iterations known otherwise, nothing may be left of this run.
            measures.iterations = b.max(operands[0], b.int(0));
            return measures;
        }
        // This run of a `while` is never dead code, so it undoes its writes to an enclosing loop's array. The run
        // that records can then write to that in place too.
        for (at, layout) in plan.layouts.iter().enumerate() {
            if let (Layout::Clocked(_), Tally::InPlace(log)) = (layout, &measures.tallies[at]) {
                self.primal.set(op.result(at), states[at]);
                self.logs.set(op.result(at), log.clone());
            }
        }
        self.undo_writes(b, op);
        measures
    }

    /// The body of the loop that measures.
    fn measure_iteration(
        &mut self,
        b: Builder,
        plan: &Plan,
        run: Run,
        measures: &mut Measures,
    ) -> Vec<Value> {
        let next = self.logged_iteration(b, plan, run, measures.tallies.iter_mut().map(Tally::log).collect());
        for (tally, &state) in measures.tallies.iter_mut().zip(&next) {
            if let Tally::Packed { room, .. } = *tally {
                let shape = (0..state.ty().rank()).map(|axis| Extent::of(state, axis).emit(b)).collect();
                *tally = Tally::packed(b, room, shape);
            }
        }
        measures.iterations = b.add(measures.iterations, b.int(1));
        [next, measures.values()].concat()
    }

    /// Sets the states and the index of a loop to those of the iteration before `next`. `arrays` are the states that
    /// are updated in place, as that iteration left them.
    pub(super) fn return_to(&mut self, b: Builder, op: Op, tape: &Tape, next: Value, arrays: &[Value]) {
        let step = recurrence(op).step();
        let index = b.sub(next, b.int(1));
        if op.kind() == Kind::Ifold {
            self.primal.set(step.argument(op.result_count()), index);
        }
        for at in tape.stored() {
            self.primal.set(step.argument(at), tape.tracks[at].entry(b, index));
        }
        for (at, &array) in tape.in_place().into_iter().zip(arrays) {
            let state = step.argument(at);
            let now = tape.tracks[at].entry(b, next);
            let then = tape.tracks[at].entry(b, index);
            self.primal.set(state, self.journals[&state].undo(b, array, now, then));
            self.logs.set(state, Log::at(then));
        }
    }
}

/// In the measuring loop, makes the lengths of each packed state come from its tally, so that measuring them does
/// not need its elements.
fn take_lengths_from_tallies(measuring: Op, measures: &Measures) {
    let arguments = recurrence(measuring).step().arguments();
    let (states, counts) = arguments.split_at(measures.tallies.len());
    let inside = measures.with_values(counts);
    for (state, tally) in states.iter().zip(inside.tallies) {
        let Tally::Packed { shape, .. } = tally else { continue };
        for length in state.uses().into_iter().filter_map(|used| used.user.cast::<Length>()) {
            length.value().replace_uses(shape[length.axis()]);
        }
    }
}
