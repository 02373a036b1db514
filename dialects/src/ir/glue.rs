//! The functions of `glue/`.

use mlir_sys::{
    MlirAttribute, MlirBlock, MlirContext, MlirDiagnosticSeverity, MlirDialectRegistry,
    MlirFrozenRewritePatternSet, MlirOperation, MlirPassManager, MlirRewritePatternSet, MlirRewriterBase,
    MlirStringCallback, MlirStringRef, MlirType,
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

/// An op, a block or a value, with what tells it from a later one at the same address.
#[repr(C)]
#[derive(PartialEq, Eq, Hash)]
pub(super) struct DsmoothPart {
    pub(super) address: *const c_void,
    name: *const c_void,
    location: *const c_void,
    sort: c_int,
}

/// Takes the address of an op, a block or a value.
type Notify = extern "C" fn(*const c_void);

// SAFETY: the signatures are those of the glue, and each safe function accepts any valid handle.
unsafe extern "C" {
    pub(super) safe fn dsmoothRegisterDialects(registry: MlirDialectRegistry);
    pub(super) safe fn dsmoothKeepDiagnosticsShort(context: MlirContext);
    pub(super) safe fn dsmoothArrayType(element: MlirType) -> MlirType;
    pub(super) safe fn dsmoothIsDeclaredPure(op: MlirOperation) -> bool;
    pub(super) safe fn dsmoothArrayElement(array: MlirType) -> MlirType;
    pub(super) safe fn dsmoothAddUpstreamCanonicalizations(context: MlirContext, set: MlirRewritePatternSet);
    pub(super) safe fn dsmoothParseModule(
        context: MlirContext,
        source: MlirStringRef,
        file: MlirStringRef,
    ) -> MlirOperation;

    pub(super) safe fn dsmoothNotifyParts(op: MlirOperation, notify: Notify);
    pub(super) safe fn dsmoothListParts(
        op: MlirOperation,
        add: unsafe extern "C" fn(DsmoothPart, *mut c_void),
        to: *mut c_void,
    );
    pub(super) safe fn dsmoothIsInsideUsedOutside(op: MlirOperation) -> bool;
    pub(super) safe fn dsmoothIsJumpedTo(block: MlirBlock) -> bool;
    pub(super) safe fn dsmoothApplyPatterns(
        scope: MlirOperation,
        patterns: MlirFrozenRewritePatternSet,
        has_upstream: bool,
        outer: MlirRewriterBase,
        erased: Notify,
    );
    pub(super) safe fn dsmoothShareCommonSubexpressions(op: MlirOperation, erased: Notify) -> bool;

    pub(super) safe fn dsmoothArithFastMath(context: MlirContext, flags: u32) -> MlirAttribute;
    pub(super) safe fn dsmoothLlvmFastMath(context: MlirContext, flags: u32) -> MlirAttribute;
    pub(super) safe fn dsmoothNoSignedWrap(context: MlirContext) -> MlirAttribute;
    pub(super) safe fn dsmoothNoMemoryEffects(context: MlirContext) -> MlirAttribute;
    pub(super) safe fn dsmoothNewAccessGroup(context: MlirContext) -> MlirAttribute;
    pub(super) safe fn dsmoothLoopAnnotation(
        context: MlirContext,
        no_vectors: bool,
        no_interleaving: bool,
        independent: MlirAttribute,
    ) -> MlirAttribute;
    pub(super) safe fn dsmoothMarkInBounds(op: MlirOperation) -> bool;
    pub(super) safe fn dsmoothConvertScalarsToLlvm(scope: MlirOperation, erased: Notify) -> bool;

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
