//! Ops: reading them, and changing them in place.

use super::{Attribute, Block, Kind, Location, Rewritten, Type, Value, View, context, rewrite, text, value};
use crate::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

handle! {
    /// An MLIR operation.
    Op(MlirOperation), printed by mlirOperationPrint
}

thread_local! {
    /// By the address of the op's name, which the context makes unique.
    static KINDS: RefCell<FxHashMap<usize, Kind>> = RefCell::default();
}

impl Op {
    pub(super) fn present(raw: mlir_sys::MlirOperation) -> Option<Self> {
        (!raw.ptr.is_null()).then_some(Self(raw))
    }

    /// The handle of MLIR's C API, for what this layer does not wrap.
    pub fn to_raw(self) -> mlir_sys::MlirOperation {
        self.0
    }

    /// Which op it is.
    pub fn kind(self) -> Kind {
        let name = ffi!(mlirOperationGetName(self.0));
        let look_up = || Kind::named(text::copied(ffi!(mlirIdentifierStr(name))));
        KINDS.with_borrow_mut(|kinds| *kinds.entry(name.ptr.addr()).or_insert_with(look_up))
    }

    /// Its typed view, if it is a `V`.
    pub fn cast<V: View>(self) -> Option<V> {
        V::of(self)
    }

    /// Where it comes from.
    pub fn location(self) -> Location {
        Location(ffi!(mlirOperationGetLocation(self.0)))
    }

    /// Says where it comes from.
    pub fn set_location(self, location: Location) {
        ffi!(mlirOperationSetLocation(self.0, location.0));
    }

    /// An error at its position.
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.location().position(), message)
    }

    /// How many operands it has.
    pub fn operand_count(self) -> usize {
        ffi!(mlirOperationGetNumOperands(self.0)).unsigned_abs()
    }

    /// One operand.
    pub fn operand(self, position: usize) -> Value {
        assert!(position < self.operand_count(), "{} has no operand {position}", self.kind().name());
        Value(ffi!(mlirOperationGetOperand(self.0, position as isize)))
    }

    /// Its operands.
    pub fn operands(self) -> Vec<Value> {
        (0..self.operand_count())
            .map(|at| Value(ffi!(mlirOperationGetOperand(self.0, at as isize))))
            .collect()
    }

    /// How many results it has.
    pub fn result_count(self) -> usize {
        ffi!(mlirOperationGetNumResults(self.0)).unsigned_abs()
    }

    /// One result.
    pub fn result(self, position: usize) -> Value {
        assert!(position < self.result_count(), "{} has no result {position}", self.kind().name());
        Value(ffi!(mlirOperationGetResult(self.0, position as isize)))
    }

    /// Its first result.
    pub fn value(self) -> Value {
        self.result(0)
    }

    /// Its results.
    pub fn results(self) -> Vec<Value> {
        (0..self.result_count()).map(|position| self.result(position)).collect()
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
        let raw = ffi!(mlirOperationGetAttributeByName(self.0, text::lent(name)));
        (!raw.ptr.is_null()).then_some(Attribute(raw))
    }

    /// All its attributes, by name.
    pub fn attributes(self) -> Vec<(String, Attribute)> {
        (0..ffi!(mlirOperationGetNumAttributes(self.0)))
            .map(|position| ffi!(mlirOperationGetAttribute(self.0, position)))
            .map(|named| (text::copied(ffi!(mlirIdentifierStr(named.name))), Attribute(named.attribute)))
            .collect()
    }

    /// The first block of each of its regions that has one.
    pub fn blocks(self) -> impl Iterator<Item = Block> {
        (0..ffi!(mlirOperationGetNumRegions(self.0)))
            .map(move |position| {
                ffi!(mlirRegionGetFirstBlock(mlir_sys::mlirOperationGetRegion(self.0, position)))
            })
            .filter(|block| !block.ptr.is_null())
            .map(Block)
    }

    /// The block of one region.
    pub fn region(self, position: usize) -> Block {
        self.blocks().nth(position).expect("the op has that region")
    }

    /// Whether it has a region.
    pub fn has_regions(self) -> bool {
        ffi!(mlirOperationGetNumRegions(self.0)) > 0
    }

    /// The block that it is in.
    pub fn block(self) -> Block {
        let raw = ffi!(mlirOperationGetBlock(self.0));
        assert!(!raw.ptr.is_null(), "{} is in no block", self.kind().name());
        Block(raw)
    }

    /// The op that it is in.
    pub fn parent(self) -> Option<Self> {
        Self::present(ffi!(mlirOperationGetParentOperation(self.0)))
    }

    /// This op, then each op that encloses it.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |op| op.parent())
    }

    /// This op, or the one enclosing it, that is directly in `block`.
    pub fn ancestor_in(self, block: Block) -> Option<Self> {
        self.ancestors().find(|op| ffi!(mlirOperationGetBlock(op.0)).ptr == block.0.ptr)
    }

    /// Whether `other` is this op or inside it.
    pub fn encloses(self, other: Self) -> bool {
        other.ancestors().any(|ancestor| ancestor == self)
    }

    /// The op after it in its block.
    pub fn next(self) -> Option<Self> {
        Self::present(ffi!(mlirOperationGetNextInBlock(self.0)))
    }

    /// Whether `other` comes later in the same block.
    pub fn is_before(self, other: Self) -> bool {
        self.block() == other.block() && ffi!(mlirOperationIsBeforeInBlock(self.0, other.0))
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

    /// Runs the verifiers on it and on everything in it.
    pub fn verify(self) -> Result<(), Diagnostic> {
        if ffi!(mlirOperationVerify(self.0)) { Ok(()) } else { Err(context::take_error()) }
    }
}

impl Op {
    /// Changes one operand.
    pub fn set_operand(self, position: usize, value: Value) {
        let old = self.operand(position);
        ffi!(mlirOperationSetOperand(self.0, position as isize, value.0));
        old.op().into_iter().chain([self]).for_each(rewrite::changed);
    }

    /// Changes all its operands.
    pub fn set_operands(self, values: &[Value]) {
        let old = self.operands();
        ffi!(mlirOperationSetOperands(self.0, values.len() as isize, value::raws(values).as_ptr()));
        old.into_iter().filter_map(Value::op).chain([self]).for_each(rewrite::changed);
    }

    /// Adds or changes an attribute.
    pub fn set_attribute(self, name: &str, attribute: Attribute) {
        ffi!(mlirOperationSetAttributeByName(self.0, text::lent(name), attribute.0));
        rewrite::changed(self);
    }

    /// Removes an attribute, if it has it.
    pub fn remove_attribute(self, name: &str) {
        ffi!(mlirOperationRemoveAttributeByName(self.0, text::lent(name)));
        rewrite::changed(self);
    }

    /// Moves it to just before `other`.
    pub fn move_before(self, other: Self) {
        ffi!(mlirOperationMoveBefore(self.0, other.0));
        rewrite::changed(self);
    }

    /// Takes the block out of one of its regions, for a new op to use. The op must then be erased.
    pub fn take_region(self, position: usize) -> Block {
        assert!((position as isize) < ffi!(mlirOperationGetNumRegions(self.0)), "no region {position}");
        let block =
            ffi!(mlirRegionGetFirstBlock(mlir_sys::mlirOperationGetRegion(self.0, position as isize)));
        assert!(!block.ptr.is_null(), "region {position} is empty");
        ffi!(mlirBlockDetach(block));
        Block(block)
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

    /// Erases it, with everything in it. Nothing may use its results.
    pub fn erase(self) -> Rewritten {
        assert!(!self.is_used(), "{} is still used", self.kind().name());
        match rewrite::listener() {
            Some(driver) => ffi!(mlirRewriterBaseEraseOp(driver, self.0)),
            None => ffi!(mlirOperationDestroy(self.0)),
        }
        Rewritten
    }
}
