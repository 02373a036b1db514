//! Modules: owning, parsing and printing them.

use super::erasures::{self, Pin};
use super::{Block, Kind, Location, Op, context, glue, text};
use crate::Diagnostic;

crate::view! {
    /// A module, which passes change through this handle.
    Module: Kind::Module
}

impl Module {
    /// The block that holds its functions.
    pub fn body(self) -> Block {
        self.region(0)
    }

    /// Its MLIR text. Source locations and names are printed on request, here or by MLIR's own flag.
    pub fn text(self, with_locations: bool) -> String {
        let flags = ffi!(mlirOpPrintingFlagsCreate());
        if with_locations {
            ffi!(mlirOpPrintingFlagsEnableDebugInfo(flags, true, false));
        }
        let text = text::printed(|write, to| ffi!(mlirOperationPrintWithFlags(self.raw(), flags, write, to)));
        ffi!(mlirOpPrintingFlagsDestroy(flags));
        text
    }

    /// Its MLIR bytecode.
    pub fn bytecode(self) -> Vec<u8> {
        text::written(|write, to| ffi!(mlirOperationWriteBytecode(self.raw(), write, to)))
    }
}

/// A module that is freed when this is dropped.
#[derive(Debug)]
pub struct OwnedModule(Module);

impl OwnedModule {
    /// An empty module.
    pub fn new(location: Location) -> Self {
        let module = ffi!(mlirModuleCreateEmpty(location.0));
        Self(Module(Op::from_raw(ffi!(mlirModuleGetOperation(module)))))
    }

    /// Parses and verifies MLIR text or bytecode. Positions name `file`.
    pub fn parse(source: &[u8], file: &str) -> Result<Self, Diagnostic> {
        // MLIR's lexer reads the byte after the end.
        let terminated = [source, &[0]].concat();
        let source = text::lent(&terminated[..source.len()]);
        let raw = glue::dsmoothParseModule(context::raw(), source, text::lent(file));
        Op::present(raw).map(|op| Self(Module(op))).ok_or_else(context::take_error)
    }
}

impl Clone for OwnedModule {
    fn clone(&self) -> Self {
        Self(Module(Op::from_raw(ffi!(mlirOperationClone(self.raw())))))
    }
}

impl std::ops::Deref for OwnedModule {
    type Target = Module;

    fn deref(&self) -> &Module {
        &self.0
    }
}

impl Drop for OwnedModule {
    fn drop(&mut self) {
        if Pin::holds(self.op()) {
            // A pass is running on it, so it is leaked.
            assert!(std::thread::panicking(), "a module cannot be dropped while a pass runs on it");
        } else if self.is_inside_used_outside() {
            // A pass that fails may leave a half-built region that points into it, so it is leaked.
            glue::dsmoothNotifyParts(self.raw(), erasures::record);
        } else {
            self.free();
        }
    }
}
