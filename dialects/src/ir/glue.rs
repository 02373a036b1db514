//! The functions of `glue/Dialects.cpp` and `glue/Opt.cpp`.

use mlir_sys::{
    MlirContext, MlirDiagnosticSeverity, MlirDialectRegistry, MlirOperation, MlirPassManager,
    MlirRewritePatternSet, MlirStringCallback, MlirStringRef, MlirType,
};
use std::ffi::{c_char, c_int, c_void};

#[repr(C)]
pub(super) struct DsmoothDiagnostic {
    pub(super) file: MlirStringRef,
    pub(super) line: u32,
    pub(super) column: u32,
    pub(super) severity: MlirDiagnosticSeverity,
    pub(super) message: MlirStringRef,
}

// SAFETY: the signatures are those of the glue, and each safe function accepts any valid handle.
unsafe extern "C" {
    pub(super) safe fn dsmoothRegisterDialects(registry: MlirDialectRegistry);
    pub(super) safe fn dsmoothKeepDiagnosticsShort(context: MlirContext);
    pub(super) safe fn dsmoothArrayType(element: MlirType) -> MlirType;
    pub(super) safe fn dsmoothShareCommonSubexpressions(op: MlirOperation) -> bool;
    pub(super) safe fn dsmoothArrayElement(array: MlirType) -> MlirType;
    pub(super) safe fn dsmoothAddUpstreamCanonicalizations(context: MlirContext, set: MlirRewritePatternSet);
    pub(super) safe fn dsmoothParseModule(
        context: MlirContext,
        source: MlirStringRef,
        file: MlirStringRef,
    ) -> MlirOperation;

    pub(super) safe fn dsmoothListDialects(context: MlirContext, write: MlirStringCallback, to: *mut c_void);
    pub(super) safe fn dsmoothRegisterPassName(name: MlirStringRef);
    pub(super) fn dsmoothSetFlags(count: c_int, words: *const *const c_char) -> bool;
    pub(super) safe fn dsmoothObeyFlags(manager: MlirPassManager) -> bool;
    pub(super) fn dsmoothVerifyDiagnostics(
        source: MlirStringRef,
        file: MlirStringRef,
        only_expected: bool,
        diagnostics: *const DsmoothDiagnostic,
        count: usize,
    ) -> bool;
}
