//! SSA values and their uses.

use super::{Block, Location, Op, Type, View, rewrite};

checked_handle! {
    /// The result of an op, or the argument of a block.
    Value(MlirValue), called "value", printed by mlirValuePrint
}

/// One operand of one op.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Use {
    /// The op.
    pub user: Op,
    /// Which of its operands.
    pub position: usize,
}

impl Value {
    /// Its type.
    pub fn ty(self) -> Type {
        Type(ffi!(mlirValueGetType(self.raw())))
    }

    /// Changes its type. The op that defines it must be brought into line.
    pub fn set_type(self, ty: Type) {
        ffi!(mlirValueSetType(self.raw(), ty.0));
    }

    /// The op that defines it, unless it is an argument.
    pub fn op(self) -> Option<Op> {
        let raw = self.raw();
        if !ffi!(mlirValueIsAOpResult(raw)) {
            return None;
        }
        Some(Op::from_raw(ffi!(mlirOpResultGetOwner(raw))))
    }

    /// The op that defines it, if that is a `V`.
    pub fn def<V: View>(self) -> Option<V> {
        V::of(self.op()?)
    }

    /// The block in which it is defined.
    pub fn block(self) -> Block {
        self.op().map_or_else(|| Block::from_raw(ffi!(mlirBlockArgumentGetOwner(self.raw()))), Op::block)
    }

    /// Which result or argument it is.
    pub fn position(self) -> usize {
        match self.op() {
            Some(_) => ffi!(mlirOpResultGetResultNumber(self.raw())).unsigned_abs(),
            None => ffi!(mlirBlockArgumentGetArgNumber(self.raw())).unsigned_abs(),
        }
    }

    /// Where it comes from.
    pub fn location(self) -> Location {
        Location(ffi!(mlirValueGetLocation(self.raw())))
    }

    /// Says where it comes from. The results of one op share their location.
    pub fn set_location(self, location: Location) {
        match self.op() {
            Some(op) => op.set_location(location),
            None => ffi!(mlirBlockArgumentSetLocation(self.raw(), location.0)),
        }
    }

    /// The user's name for it.
    pub fn name(self) -> Option<String> {
        self.location().name()
    }

    /// Gives it a name.
    pub fn set_name(self, name: &str) {
        self.set_location(self.location().named(name));
    }

    /// Its uses now. Changing the IR afterwards does not disturb the list.
    pub fn uses(self) -> Vec<Use> {
        self.operands()
            .map(|operand| Use {
                user: Op::from_raw(ffi!(mlirOpOperandGetOwner(operand))),
                position: ffi!(mlirOpOperandGetOperandNumber(operand)) as usize,
            })
            .collect()
    }

    /// Whether anything uses it.
    pub fn is_used(self) -> bool {
        self.operands().next().is_some()
    }

    /// Whether exactly one operand is this value.
    pub fn is_used_once(self) -> bool {
        self.operands().take(2).count() == 1
    }

    fn operands(self) -> impl Iterator<Item = mlir_sys::MlirOpOperand> {
        let present =
            |operand: mlir_sys::MlirOpOperand| if operand.ptr.is_null() { None } else { Some(operand) };
        std::iter::successors(present(ffi!(mlirValueGetFirstUse(self.raw()))), move |&operand| {
            present(ffi!(mlirOpOperandGetNextUse(operand)))
        })
    }

    /// Makes everything that uses this value use `other`.
    pub fn replace_uses(self, other: Self) {
        if self.raw().ptr == other.raw().ptr {
            return;
        }
        match rewrite::listener() {
            Some(driver) => ffi!(mlirRewriterBaseReplaceAllUsesWith(driver, self.raw(), other.raw())),
            None => ffi!(mlirValueReplaceAllUsesOfWith(self.raw(), other.raw())),
        }
        self.op().into_iter().for_each(rewrite::changed);
    }

    /// Whether it is defined inside one of the regions of `op`.
    pub fn is_inside(self, op: Op) -> bool {
        self.block().parent().is_some_and(|parent| op.encloses(parent))
    }

    /// Whether an op placed just before `point` may use it.
    pub fn is_visible_at(self, point: Op) -> bool {
        point.ancestor_in(self.block()).is_some_and(|user| self.op().is_none_or(|op| op.is_before(user)))
    }
}

/// The type of each value.
pub fn types_of(values: &[Value]) -> Vec<Type> {
    values.iter().map(|value| value.ty()).collect()
}

pub(super) fn raws(values: &[Value]) -> Vec<mlir_sys::MlirValue> {
    values.iter().map(|value| value.raw()).collect()
}
