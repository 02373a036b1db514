//! Making and copying ops. Each dialect's module adds its typed constructors to [`Builder`].

use super::{Attribute, Block, Kind, Location, Op, Type, Value, context, rewrite, text, types, value};
use rustc_hash::FxHashMap;

/// A place at which to insert ops, and the location that they get.
#[derive(Clone, Copy, Debug)]
pub struct Builder {
    block: Block,
    before: Option<Op>,
    location: Location,
}

/// The parts of an op that not every op has.
#[derive(Clone, Copy, Debug, Default)]
pub struct NewOp<'a> {
    /// Its operands.
    pub operands: &'a [Value],
    /// The types of its results.
    pub results: &'a [Type],
    /// Its attributes, by name.
    pub attributes: &'a [(&'a str, Attribute)],
    /// One block for each region. They must belong to no other op.
    pub regions: &'a [Block],
}

/// What stands for each value in a copy. A value that is not listed stands for itself.
#[derive(Clone, Debug, Default)]
pub struct Mapping(FxHashMap<Value, Value>);

impl Mapping {
    /// Each of `from` to the one of `to` in the same position.
    pub fn of(from: &[Value], to: &[Value]) -> Self {
        let mut mapping = Self::default();
        mapping.set_all(from, to);
        mapping
    }

    /// What stands for `value`.
    pub fn get(&self, value: Value) -> Value {
        self.0.get(&value).copied().unwrap_or(value)
    }

    /// What stands for each of `values`.
    pub fn get_all(&self, values: &[Value]) -> Vec<Value> {
        values.iter().map(|&value| self.get(value)).collect()
    }

    /// Whether `value` is listed.
    pub fn contains(&self, value: Value) -> bool {
        self.0.contains_key(&value)
    }

    /// Makes `to` stand for `from`.
    pub fn set(&mut self, from: Value, to: Value) {
        self.0.insert(from, to);
    }

    /// Makes each of `to` stand for the one of `from` in the same position.
    pub fn set_all(&mut self, from: &[Value], to: &[Value]) {
        assert_eq!(from.len(), to.len(), "one value for each");
        self.0.extend(from.iter().copied().zip(to.iter().copied()));
    }
}

impl Builder {
    /// Inserts just before `op`, at its position in the source.
    pub fn before(op: Op) -> Self {
        Self { block: op.block(), before: Some(op), location: op.location().unnamed() }
    }

    /// Inserts just after `op`, at its position in the source.
    pub fn after(op: Op) -> Self {
        Self { before: op.next(), ..Self::before(op) }
    }

    /// Appends to `block`.
    pub fn at_end(block: Block, location: Location) -> Self {
        Self { block, before: None, location }
    }

    /// The same place, with another location.
    pub fn at(self, location: Location) -> Self {
        Self { location, ..self }
    }

    /// The location that new ops get.
    pub fn location(self) -> Location {
        self.location
    }

    /// The block that new ops go in.
    pub fn insertion_block(self) -> Block {
        self.block
    }

    /// Makes an op of any kind.
    pub fn create(self, kind: Kind, new: NewOp<'_>) -> Op {
        self.create_jump(kind, new, &[])
    }

    /// Makes an op that goes on to one of `successors`, for code that is no longer structured.
    pub fn create_jump(self, kind: Kind, new: NewOp<'_>, successors: &[Block]) -> Op {
        self.create_padded(kind, new, successors, 0)
    }

    /// The same, with this many regions that have no block after those of `new`.
    fn create_padded(self, kind: Kind, new: NewOp<'_>, successors: &[Block], empty_regions: usize) -> Op {
        let named = |&(name, attribute): &(&str, Attribute)| mlir_sys::MlirNamedAttribute {
            name: ffi!(mlirIdentifierGet(context::raw(), text::lent(name))),
            attribute: attribute.0,
        };
        let region = |block: &Block| {
            assert!(!block.is_in_region(), "the block is already a region");
            assert!(!block.encloses(self.block), "an op cannot be made inside its own region");
            let region = ffi!(mlirRegionCreate());
            ffi!(mlirRegionAppendOwnedBlock(region, block.raw()));
            region
        };
        let place = self.place();
        let (operands, results) = (value::raws(new.operands), types::raws(new.results));
        let successors: Vec<_> = successors.iter().map(|block| block.raw()).collect();
        let attributes: Vec<_> = new.attributes.iter().map(named).collect();
        let mut regions: Vec<_> = new.regions.iter().map(region).collect();
        regions.extend((0..empty_regions).map(|_| ffi!(mlirRegionCreate())));
        let state = &mut ffi!(mlirOperationStateGet(text::lent(kind.name()), self.location.0));
        ffi!(mlirOperationStateAddOperands(state, operands.len() as isize, operands.as_ptr()));
        ffi!(mlirOperationStateAddResults(state, results.len() as isize, results.as_ptr()));
        ffi!(mlirOperationStateAddAttributes(state, attributes.len() as isize, attributes.as_ptr()));
        ffi!(mlirOperationStateAddOwnedRegions(state, regions.len() as isize, regions.as_ptr()));
        ffi!(mlirOperationStateAddSuccessors(state, successors.len() as isize, successors.as_ptr()));
        place.insert(Op::from_raw(ffi!(mlirOperationCreate(state))))
    }

    /// Makes an op with one result and nothing but operands.
    pub fn simple(self, kind: Kind, operands: &[Value], result: Type) -> Value {
        self.create(kind, NewOp { operands, results: &[result], ..NewOp::default() }).value()
    }

    /// Makes an op with nothing but operands.
    pub fn effect(self, kind: Kind, operands: &[Value]) -> Op {
        self.create(kind, NewOp { operands, ..NewOp::default() })
    }

    /// A block to become a region of some op. It ends in a `terminator` whose operands are what `fill` returns.
    pub fn region_ending_in(
        self,
        terminator: Kind,
        arguments: &[Type],
        fill: impl FnOnce(Self, &[Value]) -> Vec<Value>,
    ) -> Block {
        let location = self.location.unnamed();
        let block = Block::new(arguments, location);
        let inside = Self::at_end(block, location);
        inside.effect(terminator, &fill(inside, &block.arguments()));
        block
    }

    /// Makes an op with the kind, location and attributes of `model`, and the other parts of `new`.
    pub fn create_like(self, model: Op, new: NewOp<'_>) -> Op {
        let kept = model.attributes();
        let attributes: Vec<_> = kept.iter().map(|(name, attribute)| (name.as_str(), *attribute)).collect();
        // An `scf.if` may have no block for `else`, but must have the region.
        let lacks_else = model.kind() == Kind::ScfIf && new.regions.len() == 1;
        let new = NewOp { attributes: &attributes, ..new };
        self.at(model.location()).create_padded(model.kind(), new, &[], lacks_else.into())
    }

    fn place(self) -> Place {
        let block = self.block.raw();
        let Some(next) = self.before.map(Op::raw) else {
            return Place { block, before: None };
        };
        let has_moved = ffi!(mlirOperationGetBlock(next)).ptr != block.ptr;
        assert!(!has_moved, "the op that this builder inserts before has moved to another block");
        Place { block, before: Some(next) }
    }

    /// Moves `op` here.
    pub fn adopt(self, op: Op) {
        let place = self.place();
        op.assert_can_move_to(self.block);
        if self.before != Some(op) {
            ffi!(mlirOperationRemoveFromParent(op.raw()));
            place.insert(op);
        }
    }

    /// Copies `op` with everything in it, through `mapping`, to which it adds the results.
    pub fn copy(self, op: Op, mapping: &mut Mapping) -> Op {
        let place = self.place();
        let copy = Op::from_raw(ffi!(mlirOperationClone(op.raw())));
        for user in copy.walk() {
            for (position, operand) in user.operands().into_iter().enumerate() {
                if let Some(mapped) = mapping.0.get(&operand) {
                    ffi!(mlirOperationSetOperand(user.raw(), position as isize, mapped.raw()));
                }
            }
        }
        mapping.set_all(&op.results(), &copy.results());
        place.insert(copy)
    }

    /// Copies each of `ops` in turn.
    pub fn copy_all(self, ops: &[Op], mapping: &mut Mapping) {
        for &op in ops {
            self.copy(op, mapping);
        }
    }

    /// Copies the ops of `block` with these arguments, and gives what the copy yields.
    pub fn copy_block(self, block: Block, arguments: &[Value], mapping: &mut Mapping) -> Vec<Value> {
        mapping.set_all(&block.arguments(), arguments);
        self.copy_all(&block.ops(), mapping);
        mapping.get_all(&block.yielded())
    }

    /// Moves the ops of `block` here with these arguments, and gives what it yields. Its op must be erased.
    pub fn move_block(self, block: Block, arguments: &[Value]) -> Vec<Value> {
        assert_eq!(block.argument_count(), arguments.len(), "one value for each argument");
        block.ops().into_iter().for_each(|op| self.adopt(op));
        block.arguments().into_iter().zip(arguments).for_each(|(old, &new)| old.replace_uses(new));
        block.yielded()
    }
}

/// A builder's place, checked before anything is changed, so that a panic leaves no op outside a block.
struct Place {
    block: mlir_sys::MlirBlock,
    before: Option<mlir_sys::MlirOperation>,
}

impl Place {
    fn insert(self, op: Op) -> Op {
        match self.before {
            Some(next) => ffi!(mlirBlockInsertOwnedOperationBefore(self.block, next, op.raw())),
            None => ffi!(mlirBlockAppendOwnedOperation(self.block, op.raw())),
        }
        // A region that is still being made is announced once, with its op.
        if rewrite::listener().is_some() && op.parent().is_some() {
            // The driver's list is a stack, and should visit definitions before their uses.
            op.walk().into_iter().rev().for_each(rewrite::changed);
        }
        op
    }
}
