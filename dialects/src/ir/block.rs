//! Blocks. Every region of structured code has one block, so a region is known by its block.

use super::{Location, Op, Type, Value, types};

handle! {
    /// A list of ops, with arguments.
    Block(MlirBlock), printed by mlirBlockPrint
}

impl Block {
    /// An empty block that belongs to no op yet. It leaks unless it becomes the region of one.
    pub fn new(arguments: &[Type], location: Location) -> Self {
        let (types, locations) = (types::raws(arguments), vec![location.0; arguments.len()]);
        Self(ffi!(mlirBlockCreate(types.len() as isize, types.as_ptr(), locations.as_ptr())))
    }

    /// Puts `next`, which belongs to no op yet, after this block in its region. Walks do not visit it.
    pub fn follow_with(self, next: Self) {
        let region = ffi!(mlirBlockGetParentRegion(self.0));
        assert!(!region.ptr.is_null() && !next.is_in_region(), "only the first is in a region");
        ffi!(mlirRegionInsertOwnedBlockAfter(region, self.0, next.0));
    }

    /// Frees an empty block that belongs to no op.
    pub fn discard(self) {
        assert!(self.first().is_none() && !self.is_in_region(), "the block is in use");
        ffi!(mlirBlockDestroy(self.0));
    }

    fn is_in_region(self) -> bool {
        !ffi!(mlirBlockGetParentRegion(self.0)).ptr.is_null()
    }

    /// The op whose region this is.
    pub fn parent(self) -> Option<Op> {
        Op::present(ffi!(mlirBlockGetParentOperation(self.0)))
    }

    /// How many arguments it has.
    pub fn argument_count(self) -> usize {
        ffi!(mlirBlockGetNumArguments(self.0)).unsigned_abs()
    }

    /// One argument.
    pub fn argument(self, position: usize) -> Value {
        assert!(position < self.argument_count(), "the block has no argument {position}");
        Value(ffi!(mlirBlockGetArgument(self.0, position as isize)))
    }

    /// Its arguments.
    pub fn arguments(self) -> Vec<Value> {
        (0..self.argument_count()).map(|position| self.argument(position)).collect()
    }

    /// Adds an argument before the one now at `position`, or at the end.
    pub fn insert_argument(self, position: usize, ty: Type, location: Location) -> Value {
        assert!(position <= self.argument_count(), "the block has no argument {position}");
        Value(ffi!(mlirBlockInsertArgument(self.0, position as isize, ty.0, location.0)))
    }

    /// Removes an argument that nothing uses.
    pub fn erase_argument(self, position: usize) {
        assert!(!self.argument(position).is_used(), "argument {position} is still used");
        ffi!(mlirBlockEraseArgument(self.0, position as u32));
    }

    /// Its first op.
    pub fn first(self) -> Option<Op> {
        Op::present(ffi!(mlirBlockGetFirstOperation(self.0)))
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
        Op::present(ffi!(mlirBlockGetTerminator(self.0))).expect("the block has a terminator")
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
        for op in std::iter::successors(self.first(), |op| op.next()) {
            ops.push(op);
            op.blocks().for_each(|block| block.collect_ops(ops));
        }
    }
}
