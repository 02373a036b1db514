//! Blocks. Every region of structured code has one block, so a region is known by its block.

use super::{Location, Op, Type, Value, erasures, glue, types};

checked_handle! {
    /// A list of ops, with arguments.
    Block(MlirBlock), called "block", printed by mlirBlockPrint
}

impl Block {
    /// An empty block that belongs to no op yet. It leaks unless it becomes the region of one.
    pub fn new(arguments: &[Type], location: Location) -> Self {
        let (types, locations) = (types::raws(arguments), vec![location.0; arguments.len()]);
        Self::from_raw(ffi!(mlirBlockCreate(types.len() as isize, types.as_ptr(), locations.as_ptr())))
    }

    /// Puts `next`, which belongs to no op yet, after this block in its region. Walks do not visit it.
    pub fn follow_with(self, next: Self) {
        let region = ffi!(mlirBlockGetParentRegion(self.raw()));
        assert!(!region.ptr.is_null() && !next.is_in_region(), "only the first is in a region");
        assert!(!next.encloses(self), "a block cannot be put inside itself");
        ffi!(mlirRegionInsertOwnedBlockAfter(region, self.raw(), next.raw()));
    }

    /// Frees an empty block that belongs to no op.
    pub fn discard(self) {
        assert!(self.first().is_none() && !self.is_in_region(), "the block is in use");
        let (raw, arguments) = (self.raw(), self.arguments());
        assert!(!glue::dsmoothIsJumpedTo(raw), "the block is still jumped to");
        assert!(!arguments.iter().any(|it| it.is_used()), "an argument of the block is still used");
        arguments.into_iter().for_each(|argument| erasures::record(argument.raw().ptr));
        erasures::record(raw.ptr);
        ffi!(mlirBlockDestroy(raw));
    }

    /// Whether `other` is this block or inside it.
    pub(super) fn encloses(self, other: Self) -> bool {
        self == other || other.parent().is_some_and(|op| op.ancestor_in(self).is_some())
    }

    pub(super) fn is_in_region(self) -> bool {
        !ffi!(mlirBlockGetParentRegion(self.raw())).ptr.is_null()
    }

    /// The op whose region this is.
    pub fn parent(self) -> Option<Op> {
        Op::present(ffi!(mlirBlockGetParentOperation(self.raw())))
    }

    /// How many arguments it has.
    pub fn argument_count(self) -> usize {
        ffi!(mlirBlockGetNumArguments(self.raw())).unsigned_abs()
    }

    /// One argument.
    pub fn argument(self, position: usize) -> Value {
        assert!(position < self.argument_count(), "the block has no argument {position}");
        Value::from_raw(ffi!(mlirBlockGetArgument(self.raw(), position as isize)))
    }

    /// Its arguments.
    pub fn arguments(self) -> Vec<Value> {
        (0..self.argument_count()).map(|position| self.argument(position)).collect()
    }

    /// Adds an argument before the one now at `position`, or at the end.
    pub fn insert_argument(self, position: usize, ty: Type, location: Location) -> Value {
        assert!(position <= self.argument_count(), "the block has no argument {position}");
        Value::from_raw(ffi!(mlirBlockInsertArgument(self.raw(), position as isize, ty.0, location.0)))
    }

    /// Removes an argument that nothing uses.
    pub fn erase_argument(self, position: usize) {
        assert!(!self.argument(position).is_used(), "argument {position} is still used");
        erasures::record(self.argument(position).raw().ptr);
        ffi!(mlirBlockEraseArgument(self.raw(), position as u32));
    }

    /// Its first op.
    pub fn first(self) -> Option<Op> {
        Op::present(ffi!(mlirBlockGetFirstOperation(self.raw())))
    }

    /// Its ops now, the terminator included. Changing the block afterwards does not disturb the list.
    pub fn all_ops(self) -> Vec<Op> {
        std::iter::successors(self.first(), |op| op.next()).collect()
    }

    /// Its ops now, but for the terminator.
    pub fn ops(self) -> Vec<Op> {
        let mut ops = self.all_ops();
        if ops.last().is_some_and(|last| last.kind().is_terminator()) {
            ops.pop();
        }
        ops
    }

    /// The op that ends it.
    pub fn terminator(self) -> Op {
        assert!(self.first().is_some(), "the block is empty");
        Op::present(ffi!(mlirBlockGetTerminator(self.raw()))).expect("the block has a terminator")
    }

    /// The values that it yields or returns.
    pub fn yielded(self) -> Vec<Value> {
        self.terminator().operands()
    }

    /// Every op in it at any depth, each before those inside it.
    pub fn nested_ops(self) -> Vec<Op> {
        let mut ops = Vec::new();
        self.collect_ops(&mut ops);
        ops
    }

    pub(super) fn collect_ops(self, ops: &mut Vec<Op>) {
        // Nothing is erased meanwhile, so only the block is checked.
        let mut raw = ffi!(mlirBlockGetFirstOperation(self.raw()));
        while let Some(op) = Op::present(raw) {
            ops.push(op);
            if ffi!(mlirOperationGetNumRegions(raw)) > 0 {
                op.blocks().for_each(|block| block.collect_ops(ops));
            }
            raw = ffi!(mlirOperationGetNextInBlock(raw));
        }
    }
}
