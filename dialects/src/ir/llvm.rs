//! The types and attributes of upstream's `llvm` dialect, and upstream's conversion of scalar ops to it.

use super::erasures::{self, Pin};
use super::{Attribute, Module, Op, Type, context, glue, rewrite, types};
use crate::Diagnostic;

/// `!llvm.ptr`
pub fn pointer() -> Type {
    Type(ffi!(mlirLLVMPointerTypeGet(context::raw(), 0)))
}

/// `!llvm.struct<(fields)>`
pub fn structure(fields: &[Type]) -> Type {
    let (raws, is_packed) = (types::raws(fields), false);
    Type(ffi!(mlirLLVMStructTypeLiteralGet(context::raw(), raws.len() as isize, raws.as_ptr(), is_packed)))
}

/// `!llvm.array<length x i8>`
pub fn bytes(length: u32) -> Type {
    Type(ffi!(mlirLLVMArrayTypeGet(Type::integer(8).0, length)))
}

/// `!llvm.func<result (parameters)>`, where no result is `void`.
pub fn function(parameters: &[Type], result: Option<Type>) -> Type {
    let result = result.map_or_else(|| ffi!(mlirLLVMVoidTypeGet(context::raw())), |ty| ty.0);
    let (raws, is_variadic) = (types::raws(parameters), false);
    Type(ffi!(mlirLLVMFunctionTypeGet(result, raws.len() as isize, raws.as_ptr(), is_variadic)))
}

/// Who may refer to a function or a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Linkage {
    /// Any module.
    External,
    /// Only its own module.
    Internal,
    /// That, and it is in no table of symbols.
    Private,
}

impl Linkage {
    /// The value of the `linkage` attribute.
    pub fn attribute(self) -> Attribute {
        let linkage = match self {
            Self::External => mlir_sys::MlirLLVMLinkage_MlirLLVMLinkageExternal,
            Self::Internal => mlir_sys::MlirLLVMLinkage_MlirLLVMLinkageInternal,
            Self::Private => mlir_sys::MlirLLVMLinkage_MlirLLVMLinkagePrivate,
        };
        Attribute(ffi!(mlirLLVMLinkageAttrGet(context::raw(), linkage)))
    }
}

/// The `memory_effects` of a function that reads and writes nothing, not even `errno`.
pub fn no_memory_effects() -> Attribute {
    Attribute(glue::dsmoothNoMemoryEffects(context::raw()))
}

/// Names a set of loads and stores.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AccessGroup(Attribute);

impl AccessGroup {
    /// A group that differs from every other.
    pub fn distinct() -> Self {
        Self(Attribute(glue::dsmoothNewAccessGroup(context::raw())))
    }

    /// Puts a load or a store in this group, and in no other.
    pub fn add(self, access: Op) {
        access.set_attribute("access_groups", Attribute::list(&[self.0]));
    }
}

/// What LLVM's vectoriser is told about a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoopHint {
    /// Leave it scalar.
    NoVectors,
    /// Take one vector at a time.
    NoInterleaving,
    /// No access of the group depends on one from another iteration.
    Independent(AccessGroup),
}

impl LoopHint {
    /// Gives the hint on the jump that closes a loop.
    pub fn attach(self, back_edge: Op) {
        let group = match self {
            Self::Independent(group) => group.0.0,
            _ => mlir_sys::MlirAttribute { ptr: std::ptr::null() },
        };
        let (no_vectors, no_interleaving) = (self == Self::NoVectors, self == Self::NoInterleaving);
        let annotation = glue::dsmoothLoopAnnotation(context::raw(), no_vectors, no_interleaving, group);
        back_edge.set_attribute("loop_annotation", Attribute(annotation));
    }
}

/// Promises that an `llvm.getelementptr` stays inside its allocation.
pub fn mark_in_bounds(address: Op) {
    assert!(glue::dsmoothMarkInBounds(address.raw()), "only an llvm.getelementptr can be in bounds");
}

/// Runs upstream's conversions of `arith` and `math`, which fold nothing here. Handles to those ops become stale.
///
/// Upstream has no conversion for some functions, such as `math.erf`, and an inaccurate one for `math.expm1` and
/// `math.log1p`. Replace those first.
pub fn convert_scalars(module: Module) -> Result<(), Diagnostic> {
    assert!(rewrite::listener().is_none(), "a rule cannot run another transformation");
    assert!(!Pin::is_inside(*module), "a pass is running on an op inside this one");
    // The conversions presume valid IR.
    module.verify()?;
    match glue::dsmoothConvertScalarsToLlvm(module.raw(), erasures::record) {
        true => Ok(()),
        false => Err(context::take_error()),
    }
}
