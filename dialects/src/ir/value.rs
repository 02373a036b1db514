//! SSA values and their uses.

use super::{Block, Location, Op, Type, View, rewrite};

handle! {
    /// The result of an op, or the argument of a block.
    Value(MlirValue), printed by mlirValuePrint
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
        Type(ffi!(mlirValueGetType(self.0)))
    }

    /// Changes its type. The op that defines it must be brought into line.
    pub fn set_type(self, ty: Type) {
        ffi!(mlirValueSetType(self.0, ty.0));
    }

    /// The op that defines it, unless it is an argument.
    pub fn op(self) -> Option<Op> {
        ffi!(mlirValueIsAOpResult(self.0)).then(|| Op(ffi!(mlirOpResultGetOwner(self.0))))
    }

    /// The op that defines it, if that is a `V`.
    pub fn def<V: View>(self) -> Option<V> {
        V::of(self.op()?)
    }

    /// The block in which it is defined.
    pub fn block(self) -> Block {
        self.op().map_or_else(|| Block(ffi!(mlirBlockArgumentGetOwner(self.0))), Op::block)
    }

    /// Which result or argument it is.
    pub fn position(self) -> usize {
        match self.op() {
            Some(_) => ffi!(mlirOpResultGetResultNumber(self.0)).unsigned_abs(),
            None => ffi!(mlirBlockArgumentGetArgNumber(self.0)).unsigned_abs(),
        }
    }

    /// Where it comes from.
    pub fn location(self) -> Location {
        Location(ffi!(mlirValueGetLocation(self.0)))
    }

    /// Says where it comes from. The results of one op share their location.
    pub fn set_location(self, location: Location) {
        match self.op() {
            Some(op) => op.set_location(location),
            None => ffi!(mlirBlockArgumentSetLocation(self.0, location.0)),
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
                user: Op(ffi!(mlirOpOperandGetOwner(operand))),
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
        let present = |operand: mlir_sys::MlirOpOperand| (!operand.ptr.is_null()).then_some(operand);
        std::iter::successors(present(ffi!(mlirValueGetFirstUse(self.0))), move |&operand| {
            present(ffi!(mlirOpOperandGetNextUse(operand)))
        })
    }

    /// Makes everything that uses this value use `other`.
    pub fn replace_uses(self, other: Self) {
        if self == other {
            return;
        }
        match rewrite::listener() {
            Some(driver) => ffi!(mlirRewriterBaseReplaceAllUsesWith(driver, self.0, other.0)),
            None => ffi!(mlirValueReplaceAllUsesOfWith(self.0, other.0)),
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
    values.iter().map(|value| value.0).collect()
}
