//! Loops with states: `ifold` and `while`. [`Keeping`] says how each array state is stored.

use super::layout::Array;
use super::{Emitter, Exit, Parts, Target};
use crate::dps::plan::Keeping;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{ACCUMULATION, PARALLEL};
use dsmooth_dialects::fsmooth::{Loop, Recurrence, While};
use dsmooth_dialects::ir::{Block, Builder, Value, types_of};

/// A state at one point of the lowered loop.
#[derive(Clone)]
enum State {
    Scalar(Value),
    /// It stays in one place, so the loop carries nothing for it.
    Fixed(Array),
    Swapped {
        current: Array,
        spare: Value,
    },
    Exchanged(Array),
    Resized {
        current: Array,
        capacity: Value,
    },
}

impl State {
    /// What the lowered loop carries.
    fn parts(&self, b: Builder) -> Vec<Value> {
        match self {
            Self::Scalar(scalar) => vec![*scalar],
            Self::Fixed(_) => Vec::new(),
            Self::Swapped { current, spare } => vec![b.view(current.start), *spare],
            Self::Exchanged(current) => current.parts(b),
            Self::Resized { current, capacity } => [current.parts(b), vec![*capacity]].concat(),
        }
    }

    /// The same state at another point, where the loop carries `parts`.
    fn carried_as(&self, b: Builder, parts: &mut Parts) -> Self {
        match self {
            Self::Scalar(_) => Self::Scalar(parts.one()),
            Self::Fixed(_) => self.clone(),
            Self::Swapped { current, .. } => Self::Swapped {
                current: Array::whole(b, parts.one(), current.extents.clone()),
                spare: parts.one(),
            },
            Self::Exchanged(current) => Self::Exchanged(parts.array(b, current.extents.len())),
            Self::Resized { current, .. } => {
                Self::Resized { current: parts.array(b, current.extents.len()), capacity: parts.one() }
            }
        }
    }

    /// Where the next value must end up, if that is known before it is.
    fn next_storage(&self, b: Builder) -> Option<Array> {
        match self {
            Self::Fixed(storage) => Some(storage.clone()),
            Self::Swapped { current, spare } => Some(Array::whole(b, *spare, current.extents.clone())),
            _ => None,
        }
    }
}

impl Emitter<'_> {
    pub(super) fn iterate(&mut self, b: Builder, recurrence: Recurrence) {
        let op = *recurrence;
        let first: Vec<_> =
            (0..op.result_count()).map(|state| self.start_state(b, recurrence, state)).collect();
        let initial: Vec<_> = first.iter().flat_map(|state| state.parts(b)).collect();
        let lowered = if let Some(ifold) = op.cast::<Loop>() {
            let iterations =
                b.for_loop(b.up_to(self.scalars.get(ifold.count())), &initial, |b, index, carried| {
                    self.bind_scalar(ifold.index(), index);
                    self.iteration(b, recurrence, &first, carried)
                });
            if self.plan.has_disjoint_iterations(ifold) {
                iterations.mark(PARALLEL);
            } else if self.plan.only_accumulates(ifold) {
                iterations.mark(ACCUMULATION);
            }
            *iterations
        } else {
            let types = types_of(&initial);
            let body = b.scf_region(&types, |b, carried| self.iteration(b, recurrence, &first, carried));
            let test = op.cast::<While>().expect("a recurrence with no count is a while").test();
            b.repeat(&initial, body, |b, carried| self.test(b, test, &first, carried))
        };
        self.bind_states(b, &op.results(), &first, &lowered.results());
    }

    fn start_state(&mut self, b: Builder, recurrence: Recurrence, state: usize) -> State {
        let result = recurrence.result(state);
        if !result.ty().is_array() {
            return State::Scalar(self.scalars.get(recurrence.initial()[state]));
        }
        let keeping = self.plan.keeping(result);
        let stays = matches!(keeping, Keeping::InPlace | Keeping::Copied);
        let current =
            self.acquire(b, *recurrence, recurrence.initial_operand(state), stays.then_some(result));
        match keeping {
            Keeping::InPlace | Keeping::Copied => State::Fixed(current),
            Keeping::Exchanged => State::Exchanged(current),
            Keeping::Resized => State::Resized { capacity: current.count(b), current },
            Keeping::Swapped => State::Swapped {
                spare: self.workspace(b, result, current.extents.clone()).start.buffer,
                current,
            },
        }
    }

    fn bind_states(
        &mut self,
        b: Builder,
        values: &[Value],
        first: &[State],
        carried: &[Value],
    ) -> Vec<State> {
        let mut parts = Parts::new(carried);
        let states: Vec<_> = first.iter().map(|state| state.carried_as(b, &mut parts)).collect();
        for (&value, state) in values.iter().zip(states.clone()) {
            match state {
                State::Scalar(scalar) => self.bind_scalar(value, scalar),
                State::Fixed(current)
                | State::Exchanged(current)
                | State::Swapped { current, .. }
                | State::Resized { current, .. } => drop(self.arrays.insert(value, current)),
            }
        }
        states
    }

    fn test(&mut self, b: Builder, test: Block, first: &[State], carried: &[Value]) -> Value {
        self.bind_states(b, &test.arguments(), first, carried);
        self.scoped(b, |this, b| {
            this.block(b, test);
            this.scalars.get_all(&test.yielded()).into()
        })[0]
    }

    fn iteration(
        &mut self,
        b: Builder,
        recurrence: Recurrence,
        first: &[State],
        carried: &[Value],
    ) -> Vec<Value> {
        let body = recurrence.step();
        let states = self.bind_states(b, &body.arguments(), first, carried);
        let storages: Vec<_> = states.iter().map(|state| state.next_storage(b)).collect();
        for (state, next) in body.yielded().into_iter().enumerate() {
            if let Some(storage) = storages[state].clone()
                && self.plan.keeping(recurrence.result(state)) != Keeping::Copied
            {
                self.aim(body, next, Target::Storage(storage));
            }
        }
        self.scoped(b, |this, b| {
            this.block(b, body);
            this.end_iteration(b, recurrence, &states, &storages)
        })
    }

    /// Gives all the states their next values at once.
    fn end_iteration(
        &mut self,
        b: Builder,
        recurrence: Recurrence,
        states: &[State],
        storages: &[Option<Array>],
    ) -> Exit {
        let (yielded, endangered) = (recurrence.step().yielded(), self.plan.endangered_states(recurrence));
        let safely = |(state, next): (usize, &Value)| match endangered.contains(&state) {
            true => Some(self.duplicate(b, *next)),
            false => self.arrays.get(next).cloned(),
        };
        let arrays: Vec<_> = yielded.iter().enumerate().map(safely).collect();
        let mut exit = Exit::default();
        for (position, (state, next)) in states.iter().zip(arrays).enumerate() {
            let Some(next) = next else {
                exit.values.push(self.scalars.get(yielded[position]));
                continue;
            };
            storages[position].iter().for_each(|storage| next.copy_to(b, storage));
            exit.values.extend(match state {
                State::Scalar(_) | State::Fixed(_) => Vec::new(),
                State::Swapped { current, spare } => vec![*spare, current.start.buffer],
                State::Exchanged(_) => next.parts(b),
                State::Resized { current, capacity } => {
                    let outgrows = b.compare(Predicate::Gt, next.count(b), *capacity);
                    exit.retain = Some(exit.retain.map_or(outgrows, |other| b.or(other, outgrows)));
                    self.allocates = true;
                    resize(b, [current.start.buffer, *capacity], &next, outgrows).parts(b)
                }
            });
        }
        exit
    }
}

/// Copies `next` to a state's buffer, or to a larger one. Capacities at least double, so that few iterations keep their
/// workspace, and the abandoned buffers together are smaller than the last.
fn resize(b: Builder, [buffer, capacity]: [Value; 2], next: &Array, outgrows: Value) -> State {
    let grow = b.scf_region(&[], |b, _| {
        let capacity = b.max(next.count(b), b.add(capacity, capacity));
        vec![b.alloc(buffer.ty().buffer_element().expect("a state has a buffer"), &[capacity]), capacity]
    });
    let chosen = b.branch(outgrows, [grow, b.scf_region(&[], |_, _| vec![buffer, capacity])]);
    let current = Array::whole(b, chosen.result(0), next.extents.clone());
    next.copy_to(b, &current);
    State::Resized { current, capacity: chosen.result(1) }
}
