//! MLIR's pass manager, running Rust passes beside upstream's.

use super::{Module, Op, context, text};
use crate::{Diagnostic, Severity};
use melior::ir::{OperationRef, r#type::TypeId};
use melior::pass::{ExternalPass, create_external};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

/// A pipeline of passes on a module, which is verified after each.
pub struct PassManager {
    raw: mlir_sys::MlirPassManager,
    progress: Rc<RefCell<Progress>>,
}

#[derive(Default)]
struct Progress {
    /// The Rust pass that ran last.
    pass: Option<&'static str>,
    failure: Option<Diagnostic>,
}

/// MLIR tells passes apart by the address of something aligned. Nothing here needs them told apart.
static RUST_PASS: u64 = 0;

impl PassManager {
    /// An empty pipeline.
    pub fn new() -> Self {
        let raw = ffi!(mlirPassManagerCreateOnOperation(context::raw(), text::lent("builtin.module")));
        Self { raw, progress: Rc::default() }
    }

    /// Appends a Rust pass. A panic in it becomes an internal error.
    pub fn add(&self, name: &'static str, run: impl Fn(Module) -> Result<(), Diagnostic> + 'static) {
        let (run, progress) = (Rc::new(run), Rc::clone(&self.progress));
        let callback = move |op: OperationRef<'_, '_>, pass: ExternalPass<'_>| {
            let module = Op(op.to_raw()).cast().expect("the pass manager runs on a module");
            let failure = match catch_unwind(AssertUnwindSafe(|| run(module))) {
                Ok(result) => result.err(),
                Err(panic) => {
                    let literal = panic.downcast_ref::<&str>().copied();
                    let cause = literal.or(panic.downcast_ref::<String>().map(String::as_str));
                    Some(Diagnostic::internal(None, format!("in --{name}: {}", cause.unwrap_or("a panic"))))
                }
            };
            if failure.is_some() {
                pass.signal_failure();
            }
            *progress.borrow_mut() = Progress { pass: Some(name), failure };
        };
        // SAFETY: the identity is the address of a static that is aligned to 8 bytes.
        let id = unsafe { TypeId::from_raw(mlir_sys::mlirTypeIDCreate((&raw const RUST_PASS).cast())) };
        self.add_upstream(create_external(callback, id, name, name, "", "builtin.module", &[]));
    }

    /// Appends one of upstream's passes on modules.
    pub fn add_upstream(&self, pass: melior::pass::Pass) {
        ffi!(mlirPassManagerAddOwnedPass(self.raw, pass.to_raw()));
    }

    /// Appends upstream passes in MLIR's textual form, such as `func.func(cse)`. See [`super::register_upstream`].
    pub fn add_pipeline(&self, pipeline: &str) -> Result<(), Diagnostic> {
        let manager = ffi!(mlirPassManagerGetAsOpPassManager(self.raw));
        let mut parsed = false;
        let message = text::printed(|write, to| {
            parsed = ffi!(mlirOpPassManagerAddPipeline(manager, text::lent(pipeline), write, to)).value != 0;
        });
        if parsed { Ok(()) } else { Err(Diagnostic::error(None, message.trim())) }
    }

    /// Prints the module on stderr after each pass.
    pub fn print_after_all(&self, with_locations: bool) {
        let flags = ffi!(mlirOpPrintingFlagsCreate());
        ffi!(mlirOpPrintingFlagsEnableDebugInfo(flags, with_locations, false));
        ffi!(mlirPassManagerEnableIRPrinting(
            self.raw,
            false,
            true,
            false,
            false,
            false,
            flags,
            text::lent("")
        ));
        ffi!(mlirOpPrintingFlagsDestroy(flags));
    }

    /// Prints the time of each pass on stderr when the pipeline is dropped.
    pub fn print_timing(&self) {
        ffi!(mlirPassManagerEnableTiming(self.raw));
    }

    /// Runs the passes in order, up to the first that fails.
    pub fn run(&self, module: Module) -> Result<(), Diagnostic> {
        if ffi!(mlirPassManagerRunOnOp(self.raw, module.to_raw())).value != 0 {
            return Ok(());
        }
        Err(match self.progress.take() {
            Progress { failure: Some(failure), .. } => failure,
            Progress { pass: Some(pass), .. } => {
                let Diagnostic { message, position, .. } = context::take_error();
                Diagnostic {
                    severity: Severity::Internal,
                    message: format!("after --{pass}: {message}"),
                    position,
                }
            }
            Progress { pass: None, .. } => context::take_error(),
        })
    }
}

impl Default for PassManager {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for PassManager {
    fn drop(&mut self) {
        ffi!(mlirPassManagerDestroy(self.raw));
    }
}
