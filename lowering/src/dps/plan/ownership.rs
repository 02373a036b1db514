//! Which ops may take over the storage of an operand.
//!
//! An array either *owns* writable storage or is a *view* of other arrays, as a row is. An op may *consume* an owner
//! if neither that nor any view of it is used afterwards, and no loop around the op could use it again. The op's
//! result is then the *heir* to the storage. The array that first had some storage is the *home* of all its heirs.

use super::timeline::Time;
use super::{Plan, Return, arrays};
use dsmooth_dialects::dps::KERNEL;
use dsmooth_dialects::fsmooth::{Get, Recurrence};
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Block, Kind, Op, Use, Value};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Ownership {
    /// Only owners have one.
    homes: FxHashMap<Value, Value>,
    views: FxHashMap<Value, Vec<Value>>,
    heirs: FxHashMap<Value, Vec<Value>>,
    consumed: FxHashSet<(Op, usize)>,
    /// The arrays whose storage is written by the op that consumes them.
    pub(super) overwritten: FxHashSet<Value>,
    /// The rows that are copied when they are read, to let the rest of their array be overwritten.
    detached: FxHashSet<Value>,
    /// For each map that is made over the array that it reads, that array.
    mapped_over: FxHashMap<Value, Value>,
}

impl Ownership {
    /// Records that `result` has storage of its own.
    pub(super) fn create(&mut self, result: Value) {
        self.homes.insert(result, result);
    }

    /// Records that `result` may have the storage of `operand`.
    pub(super) fn bequeath(&mut self, operand: Value, result: Value) {
        self.heirs.entry(operand).or_default().push(result);
    }

    /// Records that `result` does have the storage of `operand`.
    pub(super) fn inherit(&mut self, operand: Value, result: Value) {
        self.homes.insert(result, self.homes[&operand]);
        self.bequeath(operand, result);
    }

    fn lend(&mut self, array: Value, view: Value) {
        self.views.entry(array).or_default().push(view);
    }

    /// The views of `array` and its heirs, but not theirs in turn.
    pub(super) fn next_sharers(&self, array: Value) -> impl Iterator<Item = Value> {
        self.views.get(&array).into_iter().chain(self.heirs.get(&array)).flatten().copied()
    }

    /// Every array that may refer to the storage of `array`, from its birth on.
    pub(super) fn sharers(&self, array: Value) -> FxHashSet<Value> {
        reachable(array, |array| self.next_sharers(array))
    }

    fn with_views(&self, array: Value) -> FxHashSet<Value> {
        reachable(array, |array| self.views.get(&array).into_iter().flatten().copied())
    }
}

fn reachable<I: Iterator<Item = Value>>(start: Value, next: impl Fn(Value) -> I) -> FxHashSet<Value> {
    let (mut found, mut pending) = (FxHashSet::default(), vec![start]);
    while let Some(value) = pending.pop() {
        if found.insert(value) {
            pending.extend(next(value));
        }
    }
    found
}

/// The uses that need the elements of `array`. Its extents are kept apart from them.
pub(super) fn reads(array: Value) -> impl Iterator<Item = Use> {
    array.uses().into_iter().filter(|used| used.user.kind() != Kind::Length)
}

impl Plan {
    /// The array that first had the storage of `array`, unless that is a view.
    pub(in crate::dps) fn home(&self, array: Value) -> Option<Value> {
        self.ownership.homes.get(&array).copied()
    }

    /// Whether `op` takes over the storage of this operand.
    pub(in crate::dps) fn consumes(&self, op: Op, position: usize) -> bool {
        self.ownership.consumed.contains(&(op, position))
    }

    /// Whether `row` must be copied out of its array.
    pub(in crate::dps) fn is_detached(&self, row: Value) -> bool {
        self.ownership.detached.contains(&row)
    }

    /// The array whose storage the `build` of `result` takes over.
    pub(in crate::dps) fn mapped_over(&self, result: Value) -> Option<Value> {
        self.ownership.mapped_over.get(&result).copied()
    }

    /// The home of what `block` yields at `position`, if the yield consumes it.
    pub(in crate::dps) fn yielded_home(&self, block: Block, position: usize) -> Option<Value> {
        let end = block.terminator();
        self.home(end.operand(position)).filter(|_| self.consumes(end, position))
    }

    /// A private function owns its parameters: if it writes one, its callers make sure that it may. A kernel
    /// writes only its destinations.
    pub(super) fn find_owners(&mut self, function: Function) {
        if !function.is_public() && function.attribute(KERNEL).is_none() {
            arrays(function.body().arguments()).for_each(|(_, parameter)| self.ownership.create(parameter));
        }
        self.find_owners_in(function.body());
    }

    pub(super) fn find_owners_in(&mut self, block: Block) {
        for op in block.all_ops() {
            if let Some(recurrence) = op.cast::<Recurrence>() {
                self.plan_states(recurrence);
                continue;
            }
            op.blocks().for_each(|region| self.find_owners_in(region));
            if matches!(op.kind(), Kind::Array | Kind::Yield | Kind::Return) {
                for (position, _) in arrays(op.operands()) {
                    self.try_consume(Use { user: op, position });
                }
            }
            match op.kind() {
                Kind::Get if op.value().ty().is_array() => self.ownership.lend(op.operand(0), op.value()),
                Kind::Update | Kind::Accumulate if self.try_overwrite(Use { user: op, position: 0 }) => {
                    self.ownership.inherit(op.operand(0), op.value());
                }
                Kind::Build if let Some(source) = self.spent_source(op) => {
                    self.ownership.inherit(source, op.value());
                    self.ownership.mapped_over.insert(op.value(), source);
                }
                Kind::If => arrays(op.results()).for_each(|(_, result)| self.join_branches(op, result)),
                Kind::Call if let Some(call) = op.cast() => self.follow_call(call),
                _ => arrays(op.results()).for_each(|(_, result)| self.ownership.create(result)),
            }
        }
    }

    /// A temporary of the same shape that a map is the last to read, each element just before it is replaced.
    ///
    /// A loop's next state is better made over the state. An array of sums needs storage that it can add to freely.
    fn spent_source(&self, build: Op) -> Option<Value> {
        let [result] = build.results()[..] else { return None };
        let is_next_state = |used: Use| {
            used.user.kind() == Kind::Yield && used.user.parent().and_then(Op::cast::<Recurrence>).is_some()
        };
        let is_map = build
            .walk()
            .into_iter()
            .all(|op| !op.has_regions() || matches!(op.kind(), Kind::Build | Kind::If));
        let is_temporary = |home: Value| {
            home.op().is_some_and(|op| op.kind() == Kind::Build && op.block() == build.block())
                && self.is_sized_in_advance(home)
        };
        // One of which the map takes only the length may already be a row of a literal.
        let is_read_by_map = |source: Value| reads(source).any(|used| build.encloses(used.user));
        let is_spent = |&source: &Value| {
            source.ty() == result.ty()
                && is_read_by_map(source)
                && self.home(source).is_some_and(is_temporary)
                && self.shape(source) == self.shape(result)
                && self.can_overwrite(source, result)
        };
        if !is_map || reads(result).any(is_next_state) {
            return None;
        }
        build.inputs().into_iter().find(is_spent)
    }

    fn join_branches(&mut self, op: Op, result: Value) {
        let branches = [op.region(0), op.region(1)];
        let yielded = branches.map(|branch| branch.terminator().operand(result.position()));
        match branches.map(|branch| self.yielded_home(branch, result.position())) {
            [Some(first), Some(second)] => {
                self.ownership.homes.insert(result, if first == second { first } else { result });
                yielded.into_iter().for_each(|array| self.ownership.bequeath(array, result));
            }
            _ => yielded.into_iter().for_each(|array| self.ownership.lend(array, result)),
        }
    }

    fn follow_call(&mut self, call: Call) {
        let convention = self.convention_of(call);
        let argument = |position| Use { user: *call, position };
        let given: Vec<_> =
            convention.written.iter().copied().filter(|&it| self.try_overwrite(argument(it))).collect();
        for (position, result) in arrays(call.results()) {
            match convention.returns[position] {
                Return::Parameter(parameter) if !convention.written.contains(&parameter) => {
                    match self.try_consume(argument(parameter)) {
                        true => self.ownership.inherit(call.operand(parameter), result),
                        false => self.ownership.lend(call.operand(parameter), result),
                    }
                }
                Return::Parameter(parameter) if given.contains(&parameter) => {
                    self.ownership.inherit(call.operand(parameter), result);
                }
                Return::Allocated => {
                    self.ownership.create(result);
                    for &parameter in &given {
                        self.ownership.bequeath(call.operand(parameter), result);
                    }
                }
                _ => self.ownership.create(result),
            }
        }
    }

    /// Consumes an operand in order to write to it. Rows that are still needed are detached, which costs less
    /// than a copy of the whole.
    pub(super) fn try_overwrite(&mut self, used: Use) -> bool {
        let array = used.user.operand(used.position);
        let Some(later) = self.times_after(used) else { return false };
        let views = self.ownership.views.get(&array).cloned().unwrap_or_default();
        let (needed, done): (Vec<_>, Vec<_>) = views.into_iter().partition(|&view| {
            self.ownership.with_views(view).into_iter().any(|it| self.is_read(it, used, &later))
        });
        if self.is_read(array, used, &later) || needed.iter().any(|view| view.def::<Get>().is_none()) {
            return false;
        }
        self.ownership.detached.extend(needed);
        self.ownership.views.insert(array, done);
        self.ownership.overwritten.insert(array);
        self.ownership.consumed.insert((used.user, used.position));
        true
    }

    fn try_consume(&mut self, used: Use) -> bool {
        let Some(later) = self.times_after(used) else { return false };
        let sharers = self.ownership.with_views(used.user.operand(used.position));
        let is_last = !sharers.into_iter().any(|sharer| self.is_read(sharer, used, &later));
        if is_last {
            self.ownership.consumed.insert((used.user, used.position));
        }
        is_last
    }

    /// The spans in which another read would rule out consuming an operand. None if it is no owner, or is from
    /// outside a loop. The other branch of an `if` is not among them.
    fn times_after(&self, used: Use) -> Option<Vec<(Time, Time)>> {
        let array = used.user.operand(used.position);
        self.home(array)?;
        // A row that is written to its own array either is the part written or does not overlap it.
        let is_write = matches!(used.user.kind(), Kind::Update | Kind::Accumulate);
        let (mut op, mut from) = (used.user, self.timeline.start(used.user) + Time::from(is_write));
        let mut spans = Vec::new();
        loop {
            spans.push((from, self.timeline.end(op.block().terminator())));
            if op.block() == array.block() {
                return Some(spans);
            }
            op = op.parent().filter(|parent| parent.kind() == Kind::If)?;
            from = self.timeline.end(op);
        }
    }

    fn is_read(&self, array: Value, except: Use, spans: &[(Time, Time)]) -> bool {
        let mut times =
            reads(array).filter(|&used| used != except).map(|used| self.timeline.start(used.user));
        times.any(|time| spans.iter().any(|&(from, to)| (from..=to).contains(&time)))
    }
}
