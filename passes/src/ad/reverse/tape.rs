//! What a sequential loop keeps for the way back: its states before the first iteration and after each.
//!
//! Reverse mode gives a tape to each `ifold` and `while` that a derivative passes through. The iterations of a `build`
//! or a `sum` are independent, and need none. A tape is ordinary arrays, filled by `update`, with one [`Track`] for
//! each state. This file has their layout; [`super::recording`] chooses it, and fills them. Costly values that
//! are no states have been made states beforehand, by [`super::residuals`].

use super::journal::{Journal, Log};
use super::loop_states::LoopStates;
use crate::ad::arrays::{element, for_each, shape_of, tabulate, zeros_like};
use dsmooth_dialects::ir::{Builder, Type, Value};

pub(super) struct Tape {
    /// How many iterations the loop made.
    pub(super) iterations: Value,
    /// One for each state.
    pub(super) tracks: Vec<Track>,
}

/// The part of a tape for one state. Its entry `t` is the state after `t` iterations.
#[derive(Clone)]
pub(super) enum Track {
    /// For a scalar, or an array that keeps its shape: entry `t` is `rows[t]`.
    Rows { rows: Value },
    /// For an array whose shape may change: the entries lie end to end in `buffer`, which is filled up to `end`.
    /// Entry `t` starts at `offsets[t]`, and has the length `lengths[axis][t]` along each axis.
    Packed { offsets: Value, lengths: Vec<Value>, end: Value, buffer: Value },
    /// For an array that is updated in place: entry `t` is had by undoing its [`Journal`] back to `clocks[t]`.
    InPlace { clocks: Value, log: Log },
}

/// Empty tracks, each with room for this many `entries`.
impl Track {
    pub(super) fn rows(b: Builder, entries: Value, state: Value) -> Self {
        Self::Rows { rows: tabulate(b, &[entries], |b, _| zeros_like(b, state)) }
    }

    /// `room` is the number of scalars in all the entries together.
    pub(super) fn packed(b: Builder, entries: Value, state: Value, room: Value) -> Self {
        Self::Packed {
            offsets: blank(b, entries, Type::i64()),
            lengths: (0..state.ty().rank()).map(|_| blank(b, entries, Type::i64())).collect(),
            end: b.int(0),
            buffer: blank(b, room, state.ty().innermost()),
        }
    }

    /// With a journal of its own, for `room` writes of `depth` indices.
    pub(super) fn journaled(b: Builder, entries: Value, state: Value, depth: usize, room: Value) -> Self {
        Self::InPlace {
            clocks: blank(b, entries, Type::i64()),
            log: Log { clock: b.int(0), columns: Journal::blank(b, state, depth, room) },
        }
    }

    /// With the journal of an enclosing loop, in which this loop starts at `clock`.
    pub(super) fn clocked(b: Builder, entries: Value, clock: Value) -> Self {
        Self::InPlace { clocks: blank(b, entries, Type::i64()), log: Log::at(clock) }
    }
}

impl Track {
    /// Keeps `state` as the entry `at`.
    pub(super) fn keep(&mut self, b: Builder, state: Value, at: Value) {
        let store = |column: &mut Value, value| *column = b.update(*column, &[at], value).unchecked();
        match self {
            Self::Rows { rows } => store(rows, state),
            Self::InPlace { clocks, log } => store(clocks, log.clock),
            Self::Packed { offsets, lengths, end, buffer } => {
                let (offset, shape) = (*end, shape_of(b, state));
                *buffer = for_each(b, &shape, &[*buffer], &|b, buffer, indices| {
                    let place = flat(b, offset, &shape, indices);
                    vec![b.update(buffer[0], &[place], element(b, state, indices)).unchecked()]
                })[0];
                *end = b.add(offset, size(b, &shape));
                store(offsets, offset);
                for (column, length) in lengths.iter_mut().zip(shape) {
                    store(column, length);
                }
            }
        }
    }

    /// The entry `at`. Of an array that is updated in place, that is only its clock.
    pub(super) fn entry(&self, b: Builder, at: Value) -> Value {
        let read = |column: &Value| element(b, *column, &[at]);
        match self {
            Self::Rows { rows } => read(rows),
            Self::InPlace { clocks, .. } => read(clocks),
            Self::Packed { offsets, lengths, buffer, .. } => {
                let offset = read(offsets);
                let shape: Vec<_> = lengths.iter().map(read).collect();
                tabulate(b, &shape, |b, indices| element(b, *buffer, &[flat(b, offset, &shape, indices)]))
            }
        }
    }

    pub(super) fn log(&mut self) -> Option<&mut Log> {
        if let Self::InPlace { log, .. } = self { Some(log) } else { None }
    }
}

impl LoopStates for Track {
    fn slots(&mut self) -> Vec<&mut Value> {
        match self {
            Self::Rows { rows } => vec![rows],
            Self::Packed { offsets, lengths, end, buffer } => {
                [offsets].into_iter().chain(lengths).chain([end, buffer]).collect()
            }
            Self::InPlace { clocks, log } => [clocks].into_iter().chain(log.slots()).collect(),
        }
    }
}

impl Tape {
    /// The positions of the states that are updated in place.
    pub(super) fn in_place(&self) -> Vec<usize> {
        self.positions(|track| matches!(track, Track::InPlace { .. }))
    }

    /// The positions of the others, whose entries are the states themselves.
    pub(super) fn stored(&self) -> Vec<usize> {
        self.positions(|track| !matches!(track, Track::InPlace { .. }))
    }

    fn positions(&self, is_wanted: impl Fn(&Track) -> bool) -> Vec<usize> {
        (0..self.tracks.len()).filter(|&at| is_wanted(&self.tracks[at])).collect()
    }

    /// Whether the values of the state at `position` are the rows of one array.
    pub(super) fn has_rows(&self, position: usize) -> bool {
        matches!(self.tracks[position], Track::Rows { .. })
    }
}

fn blank(b: Builder, count: Value, ty: Type) -> Value {
    tabulate(b, &[count], |b, _| b.zero(ty))
}

/// The number of scalars in an array of this shape.
pub(super) fn size(b: Builder, shape: &[Value]) -> Value {
    shape.iter().copied().reduce(|size, length| b.mul(size, length)).expect("an array has an axis")
}

/// The position of an element in a buffer that holds its array from `offset` on.
fn flat(b: Builder, offset: Value, shape: &[Value], indices: &[Value]) -> Value {
    let inner = shape.iter().zip(indices).skip(1);
    b.add(offset, inner.fold(indices[0], |flat, (&length, &index)| b.add(b.mul(flat, length), index)))
}
