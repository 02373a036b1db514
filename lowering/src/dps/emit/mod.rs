//! Writes the lowered form of a function, as its [`Plan`] directs.
//!
//! Before a block is emitted, each array that it yields is *aimed* at its destination. The op that makes the home
//! of that array then uses the destination in place of workspace. Whatever did not get there is copied at the end.

mod branches;
mod builds;
mod calls;
mod elements;
mod layout;
mod states;

pub(super) use calls::function;

use super::plan::{Plan, Size, Term};
use dsmooth_dialects::fsmooth::Length;
use dsmooth_dialects::fsmooth::Recurrence;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use dsmooth_passes::Options;
use layout::Array;
use rustc_hash::FxHashMap;

/// Where an array is wanted.
#[derive(Clone, Debug)]
enum Target {
    Storage(Array),
    /// This leaf of the entry's result.
    Result(usize),
    /// This row of an array literal.
    Row(Value, usize),
}

struct Emitter<'a> {
    plan: &'a Plan,
    /// The functions lowered so far, by name.
    functions: &'a FxHashMap<String, Function>,
    options: &'a Options,
    scalars: Mapping,
    arrays: FxHashMap<Value, Array>,
    targets: FxHashMap<Value, Target>,
    /// Whether the scope being emitted has any workspace to release.
    allocates: bool,
}

/// How a scope ends.
#[derive(Default)]
struct Exit {
    values: Vec<Value>,
    /// The condition under which its workspace outlives it.
    retain: Option<Value>,
}

impl From<Vec<Value>> for Exit {
    fn from(values: Vec<Value>) -> Self {
        Self { values, retain: None }
    }
}

impl Emitter<'_> {
    fn block(&mut self, b: Builder, block: Block) {
        let ops = block.ops();
        ops.iter().filter(|op| op.kind() == Kind::Array).for_each(|&literal| self.aim_rows(literal));
        for op in ops {
            self.op(b.at(op.location().unnamed()), op);
        }
    }

    fn op(&mut self, b: Builder, op: Op) {
        match op.kind() {
            Kind::Get => self.get(b, op),
            Kind::Array => self.literal(b, op),
            Kind::If => self.branch(b, op),
            Kind::Length if let Some(length) = op.cast::<Length>() => {
                self.scalars.set(op.value(), self.arrays[&length.array()].length(b, length.axis()));
            }
            Kind::Update | Kind::Accumulate if let Some(write) = op.cast() => self.write(b, write),
            Kind::Build if let Some(build) = op.cast() => self.build(b, build),
            Kind::Sum if let Some(sum) = op.cast() => self.sum(b, sum),
            Kind::Argmax if let Some(argmax) = op.cast() => self.argmax(b, argmax),
            Kind::Call if let Some(call) = op.cast() => self.call(b, call),
            _ if let Some(recurrence) = op.cast::<Recurrence>() => self.iterate(b, recurrence),
            _ => _ = b.copy(op, &mut self.scalars),
        }
    }

    /// Emits code whose workspace is released at its end, in a `dps.scope` if it has any.
    fn scoped(&mut self, b: Builder, fill: impl FnOnce(&mut Self, Builder) -> Exit) -> Vec<Value> {
        let body = Block::new(&[], b.location());
        let inside = Builder::at_end(body, b.location());
        let outer_allocates = std::mem::take(&mut self.allocates);
        let exit = fill(self, inside);
        if let Some(condition) = exit.retain {
            inside.retain(condition);
        }
        let scope = b.scope(body, &exit.values);
        if std::mem::replace(&mut self.allocates, outer_allocates || exit.retain.is_some()) {
            return scope.results();
        }
        body.ops().into_iter().for_each(|op| op.move_before(scope));
        scope.erase();
        exit.values
    }

    fn size(&self, b: Builder, size: Size) -> Value {
        let part = |part| self.size(b, part);
        match self.plan.sizes.term(size) {
            Term::Constant(constant) => b.int(constant),
            Term::Scalar(scalar) => self.scalars.get(scalar),
            Term::Extent(array, axis) => self.arrays[&array].extents[axis],
            Term::Binary(kind, left, right) => b.binary(kind, part(left), part(right)).unchecked(),
            Term::Compare(predicate, left, right) => b.compare(predicate, part(left), part(right)),
            Term::Select(condition, then, otherwise) => {
                b.select(part(condition), part(then), part(otherwise))
            }
            Term::Inside(outer, inner) => layout::inside(b, part(outer), part(inner)),
        }
    }

    fn extents(&self, b: Builder, shape: &[Size]) -> Vec<Value> {
        shape.iter().map(|&size| self.size(b, size)).collect()
    }

    /// Asks that `array` be made in `target`, if `block` is what makes it.
    fn aim(&mut self, block: Block, array: Value, target: Target) {
        let home = self.plan.home(array).unwrap_or(array);
        if home.op().is_some_and(|op| op.block() == block) {
            self.targets.entry(home).or_insert(target);
        }
    }

    /// Storage for `array`, which is about to be made: its target, or else workspace.
    fn storage(&mut self, b: Builder, array: Value, extents: Vec<Value>) -> Array {
        match self.targets.get(&array).cloned() {
            None => self.workspace(b, array, extents),
            Some(Target::Storage(storage)) => storage,
            Some(Target::Result(leaf)) => {
                Array::destination(b.at(array.location()), leaf, array.ty(), extents)
            }
            Some(Target::Row(literal, row)) => {
                self.literal_storage(b, literal, extents).row(b, b.int(row as i64))
            }
        }
    }

    /// Storage for an array that is sized in advance.
    fn sized_storage(&mut self, b: Builder, array: Value) -> Array {
        match self.targets.get(&array) {
            Some(Target::Storage(storage)) => storage.clone(),
            _ => self.storage(b, array, self.extents(b, self.plan.shape(array))),
        }
    }

    /// Workspace with the type and the name of `array`.
    fn workspace(&mut self, b: Builder, array: Value, extents: Vec<Value>) -> Array {
        self.allocates = true;
        let named = array.name().map_or(b, |name| b.at(b.location().named(&name)));
        Array::whole(b, named.alloc(array.ty().innermost(), &layout::lengths(b, &extents)), extents)
    }

    /// A copy of `array` in new workspace.
    fn duplicate(&mut self, b: Builder, array: Value) -> Array {
        let original = self.arrays[&array].clone();
        let copy = self.workspace(b, array, original.extents.clone());
        original.copy_to(b, &copy);
        copy
    }

    /// Storage that holds an operand and that `op` may write: the operand's own, or a copy that `heir` will have.
    fn acquire(&mut self, b: Builder, op: Op, position: usize, heir: Option<Value>) -> Array {
        let original = self.arrays[&op.operand(position)].clone();
        match heir {
            _ if self.plan.consumes(op, position) => original,
            None => self.duplicate(b, op.operand(position)),
            Some(heir) => {
                let copy = self.storage(b, heir, original.extents.clone());
                original.copy_to(b, &copy);
                copy
            }
        }
    }

    /// The lowered scalars that stand for `value`: itself, or its buffer and then its extents.
    fn flatten(&self, b: Builder, value: Value) -> Vec<Value> {
        self.arrays.get(&value).map_or_else(|| vec![self.scalars.get(value)], |array| array.parts(b))
    }

    /// The inverse of [`Self::flatten`].
    fn bind(&mut self, b: Builder, value: Value, parts: &mut Parts) {
        if value.ty().is_array() {
            self.arrays.insert(value, parts.array(b, value.ty().rank()));
        } else {
            self.bind_scalar(value, parts.one());
        }
    }

    fn bind_scalar(&mut self, value: Value, lowered: Value) {
        if lowered.op().is_none_or(|op| op.result_count() == 1) {
            value.name().into_iter().for_each(|name| lowered.set_name(&name));
        }
        self.scalars.set(value, lowered);
    }
}

/// Lowered values, to be taken in the order in which they were flattened.
struct Parts(std::vec::IntoIter<Value>);

impl Parts {
    fn new(values: impl Into<Vec<Value>>) -> Self {
        Self(values.into().into_iter())
    }

    fn one(&mut self) -> Value {
        self.0.next().expect("as many values are taken as were given")
    }

    fn array(&mut self, b: Builder, rank: usize) -> Array {
        let buffer = self.one();
        Array::whole(b, buffer, (0..rank).map(|_| self.one()).collect())
    }
}
