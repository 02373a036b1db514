//! The functions of `glue/Dialects.cpp`.

use mlir_sys::{
    MlirContext, MlirDialectRegistry, MlirOperation, MlirRewritePatternSet, MlirStringCallback,
    MlirStringRef, MlirType,
};
use std::ffi::c_void;

// SAFETY: the signatures are those of the glue, and each function accepts any valid handle.
unsafe extern "C" {
    pub(super) safe fn dsmoothRegisterDialects(registry: MlirDialectRegistry);
    pub(super) safe fn dsmoothListDialects(context: MlirContext, write: MlirStringCallback, to: *mut c_void);
    pub(super) safe fn dsmoothArrayType(element: MlirType) -> MlirType;
    pub(super) safe fn dsmoothShareCommonSubexpressions(op: MlirOperation) -> bool;
    pub(super) safe fn dsmoothArrayElement(array: MlirType) -> MlirType;
    pub(super) safe fn dsmoothAddUpstreamCanonicalizations(context: MlirContext, set: MlirRewritePatternSet);
    pub(super) safe fn dsmoothParseModule(
        context: MlirContext,
        source: MlirStringRef,
        file: MlirStringRef,
    ) -> MlirOperation;
}
