//! Ops: reading them, and changing them in place.

use super::erasures::{self, Pin};
use super::{
    Attribute, Block, Kind, Location, Rewritten, Type, Value, View, context, glue, rewrite, text, value,
};
use crate::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

checked_handle! {
    /// An MLIR operation.
    Op(MlirOperation), called "op", printed by mlirOperationPrint
}

thread_local! {
    /// By the address of the op's name, which the context makes unique.
    static KINDS: RefCell<FxHashMap<usize, Kind>> = RefCell::default();
}

impl Op {
    /// The handle of MLIR's C API, for what this layer does not wrap. The layer does not see what is erased through it.
    pub fn to_raw(self) -> mlir_sys::MlirOperation {
        self.raw()
    }

    /// Which op it is.
    pub fn kind(self) -> Kind {
        let name = ffi!(mlirOperationGetName(self.raw()));
        let look_up = || Kind::named(text::copied(ffi!(mlirIdentifierStr(name))));
        KINDS.with_borrow_mut(|kinds| *kinds.entry(name.ptr.addr()).or_insert_with(look_up))
    }

    /// Its typed view, if it is a `V`.
    pub fn cast<V: View>(self) -> Option<V> {
        V::of(self)
    }

    /// The op behind a view. Every view dereferences to its op, so `view.op()` undoes [`Self::cast`].
    pub fn op(self) -> Self {
        self
    }

    /// Where it comes from.
    pub fn location(self) -> Location {
        Location(ffi!(mlirOperationGetLocation(self.raw())))
    }

    /// Says where it comes from.
    pub fn set_location(self, location: Location) {
        ffi!(mlirOperationSetLocation(self.raw(), location.0));
    }

    /// An error at its position.
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.location().position(), message)
    }

    /// How many operands it has.
    pub fn operand_count(self) -> usize {
        ffi!(mlirOperationGetNumOperands(self.raw())).unsigned_abs()
    }

    /// One operand.
    pub fn operand(self, position: usize) -> Value {
        assert!(position < self.operand_count(), "{} has no operand {position}", self.kind().name());
        Value::from_raw(ffi!(mlirOperationGetOperand(self.raw(), position as isize)))
    }

    /// Its operands.
    pub fn operands(self) -> Vec<Value> {
        let raw = self.raw();
        (0..ffi!(mlirOperationGetNumOperands(raw)))
            .map(|at| Value::from_raw(ffi!(mlirOperationGetOperand(raw, at))))
            .collect()
    }

    /// How many results it has.
    pub fn result_count(self) -> usize {
        ffi!(mlirOperationGetNumResults(self.raw())).unsigned_abs()
    }

    /// One result.
    pub fn result(self, position: usize) -> Value {
        assert!(position < self.result_count(), "{} has no result {position}", self.kind().name());
        Value::from_raw(ffi!(mlirOperationGetResult(self.raw(), position as isize)))
    }

    /// Its first result.
    pub fn value(self) -> Value {
        self.result(0)
    }

    /// Its results.
    pub fn results(self) -> Vec<Value> {
        let raw = self.raw();
        (0..ffi!(mlirOperationGetNumResults(raw)))
            .map(|at| Value::from_raw(ffi!(mlirOperationGetResult(raw, at))))
            .collect()
    }

    /// The types of its results.
    pub fn result_types(self) -> Vec<Type> {
        value::types_of(&self.results())
    }

    /// Whether anything uses one of its results.
    pub fn is_used(self) -> bool {
        (0..self.result_count()).any(|position| self.result(position).is_used())
    }

    /// The attribute of this name.
    pub fn attribute(self, name: &str) -> Option<Attribute> {
        let raw = ffi!(mlirOperationGetAttributeByName(self.raw(), text::lent(name)));
        if raw.ptr.is_null() { None } else { Some(Attribute(raw)) }
    }

    /// All its attributes, by name.
    pub fn attributes(self) -> Vec<(String, Attribute)> {
        (0..ffi!(mlirOperationGetNumAttributes(self.raw())))
            .map(|position| ffi!(mlirOperationGetAttribute(self.raw(), position)))
            .map(|named| (text::copied(ffi!(mlirIdentifierStr(named.name))), Attribute(named.attribute)))
            .collect()
    }

    /// The first block of each of its regions that has one.
    pub fn blocks(self) -> impl Iterator<Item = Block> {
        (0..ffi!(mlirOperationGetNumRegions(self.raw()))).filter_map(move |position| {
            Block::present(ffi!(mlirRegionGetFirstBlock(mlir_sys::mlirOperationGetRegion(
                self.raw(),
                position
            ))))
        })
    }

    /// The block of one region.
    pub fn region(self, position: usize) -> Block {
        self.blocks().nth(position).expect("the op has that region")
    }

    /// Whether it has a region.
    pub fn has_regions(self) -> bool {
        ffi!(mlirOperationGetNumRegions(self.raw())) > 0
    }

    /// The block that it is in.
    pub fn block(self) -> Block {
        let block = Block::present(ffi!(mlirOperationGetBlock(self.raw())));
        block.unwrap_or_else(|| panic!("{} is in no block", self.kind().name()))
    }

    /// The op that it is in.
    pub fn parent(self) -> Option<Self> {
        Self::present(ffi!(mlirOperationGetParentOperation(self.raw())))
    }

    /// This op, then each op that encloses it.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |op| op.parent())
    }

    /// This op, or the one enclosing it, that is directly in `block`.
    pub fn ancestor_in(self, block: Block) -> Option<Self> {
        let block = block.raw();
        self.ancestors().find(|op| ffi!(mlirOperationGetBlock(op.raw())).ptr == block.ptr)
    }

    /// Whether `other` is this op or inside it.
    pub fn encloses(self, other: Self) -> bool {
        let this = self.raw();
        other.ancestors().any(|ancestor| ancestor.raw().ptr == this.ptr)
    }

    /// The op after it in its block.
    pub fn next(self) -> Option<Self> {
        Self::present(ffi!(mlirOperationGetNextInBlock(self.raw())))
    }

    /// Whether `other` comes later in the same block.
    pub fn is_before(self, other: Self) -> bool {
        self.block() == other.block() && ffi!(mlirOperationIsBeforeInBlock(self.raw(), other.raw()))
    }

    /// This op and every op in it, each before those inside it.
    pub fn walk(self) -> Vec<Self> {
        let mut ops = vec![self];
        self.blocks().for_each(|block| block.collect_ops(&mut ops));
        ops
    }

    /// Its operands and the values from outside that its regions use, each once, in order of first use.
    pub fn inputs(self) -> Vec<Value> {
        let (mut inputs, mut seen) = (Vec::new(), FxHashSet::default());
        for op in self.walk() {
            inputs.extend(op.operands().into_iter().filter(|&operand| seen.insert(operand)));
            seen.extend(op.blocks().flat_map(Block::arguments).chain(op.results()));
        }
        inputs
    }

    /// Whether its dialect declares it `Pure`: free of effects, and defined on all operands.
    pub fn is_declared_pure(self) -> bool {
        glue::dsmoothIsDeclaredPure(self.raw())
    }

    /// Runs the verifiers on it and on everything in it.
    pub fn verify(self) -> Result<(), Diagnostic> {
        if ffi!(mlirOperationVerify(self.raw())) { Ok(()) } else { Err(context::take_error()) }
    }
}

impl Op {
    /// Changes one operand.
    pub fn set_operand(self, position: usize, value: Value) {
        let old = self.operand(position);
        ffi!(mlirOperationSetOperand(self.raw(), position as isize, value.raw()));
        old.op().into_iter().chain([self]).for_each(rewrite::changed);
    }

    /// Changes all its operands.
    pub fn set_operands(self, values: &[Value]) {
        let old = self.operands();
        ffi!(mlirOperationSetOperands(self.raw(), values.len() as isize, value::raws(values).as_ptr()));
        old.into_iter().filter_map(Value::op).chain([self]).for_each(rewrite::changed);
    }

    /// Adds or changes an attribute.
    pub fn set_attribute(self, name: &str, attribute: Attribute) {
        ffi!(mlirOperationSetAttributeByName(self.raw(), text::lent(name), attribute.0));
        rewrite::changed(self);
    }

    /// Removes an attribute, if it has it.
    pub fn remove_attribute(self, name: &str) {
        ffi!(mlirOperationRemoveAttributeByName(self.raw(), text::lent(name)));
        rewrite::changed(self);
    }

    /// Moves it to just before `other`.
    pub fn move_before(self, other: Self) {
        self.assert_can_move_to(other.block());
        ffi!(mlirOperationMoveBefore(self.raw(), other.raw()));
        rewrite::changed(self);
    }

    pub(super) fn assert_can_move_to(self, block: Block) {
        self.assert_can_leave();
        let is_cycle = self.has_regions() && block.parent().is_some_and(|parent| self.encloses(parent));
        assert!(!is_cycle, "{} cannot be moved into itself", self.kind().name());
    }

    fn assert_can_leave(self) {
        let is_owned = ffi!(mlirOperationGetBlock(self.raw())).ptr.is_null();
        assert!(!is_owned, "the module belongs to its `OwnedModule`, and cannot be erased or moved");
        assert!(
            !Pin::holds(self),
            "{} cannot be erased or moved while a pass runs on it",
            self.kind().name()
        );
    }

    /// Takes the block out of one of its regions, for a new op to use. The op must then be erased.
    pub fn take_region(self, position: usize) -> Block {
        assert!(
            position < ffi!(mlirOperationGetNumRegions(self.raw())).unsigned_abs(),
            "no region {position}"
        );
        let block =
            ffi!(mlirRegionGetFirstBlock(mlir_sys::mlirOperationGetRegion(self.raw(), position as isize)));
        assert!(!block.ptr.is_null(), "region {position} is empty");
        assert!(!Pin::holds(self), "{} cannot lose a region while a pass runs on it", self.kind().name());
        ffi!(mlirBlockDetach(block));
        Block::from_raw(block)
    }

    /// Replaces its results with `values`, and erases it. A value with no name takes the result's.
    pub fn replace(self, values: &[Value]) -> Rewritten {
        assert_eq!(values.len(), self.result_count(), "one value for each result of {}", self.kind().name());
        if let ([value], Some(name)) = (values, self.location().name())
            && value.op().is_some_and(|op| op.kind() != Kind::Constant && op.location().name().is_none())
        {
            value.set_name(&name);
        }
        self.results().into_iter().zip(values).for_each(|(result, &value)| result.replace_uses(value));
        self.erase()
    }

    /// Erases it, with everything in it. Nothing outside it may use its results, or a value inside it.
    pub fn erase(self) -> Rewritten {
        assert!(!self.is_used(), "{} is still used", self.kind().name());
        assert!(!self.is_inside_used_outside(), "a value inside {} is still used", self.kind().name());
        self.assert_can_leave();
        self.free();
        Rewritten
    }

    pub(super) fn is_inside_used_outside(self) -> bool {
        glue::dsmoothIsInsideUsedOutside(self.raw())
    }

    /// Nothing may point into it.
    pub(super) fn free(self) {
        let raw = self.raw();
        match rewrite::listener() {
            // The driver records what it erases.
            Some(driver) => ffi!(mlirRewriterBaseEraseOp(driver, raw)),
            None => {
                glue::dsmoothNotifyParts(raw, erasures::record);
                ffi!(mlirOperationDestroy(raw));
            }
        }
    }
}
