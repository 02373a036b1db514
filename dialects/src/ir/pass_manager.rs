//! MLIR's pass manager, running Rust passes beside upstream's.

use super::{Module, Op, context, glue, text};
use crate::Diagnostic;
use melior::ir::{OperationRef, r#type::TypeId};
use melior::pass::{ExternalPass, create_external};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

/// A pipeline of passes on a module, which is verified after each.
pub struct PassManager {
    outermost: Rc<Outermost>,
    /// Where passes are added: the outermost pipeline, or one nested in it.
    level: mlir_sys::MlirOpPassManager,
    /// Why a Rust pass failed.
    failure: Rc<Cell<Option<Diagnostic>>>,
}

struct Outermost(mlir_sys::MlirPassManager);

const MODULE: &str = "builtin.module";

/// MLIR tells passes apart by the address of something aligned. Nothing here needs them told apart.
static RUST_PASS: u64 = 0;

impl PassManager {
    /// An empty pipeline.
    pub fn new() -> Self {
        let raw = ffi!(mlirPassManagerCreateOnOperation(context::raw(), text::lent(MODULE)));
        // A Rust pass verifies its own result, so that invalid IR is blamed on it and on no other.
        ffi!(mlirPassManagerEnableVerifier(raw, false));
        let level = ffi!(mlirPassManagerGetAsOpPassManager(raw));
        Self { outermost: Rc::new(Outermost(raw)), level, failure: Rc::default() }
    }

    /// Appends a pipeline for each module directly inside this one's. It must be filled before anything is run.
    pub fn nested(&self) -> Self {
        let level = ffi!(mlirOpPassManagerGetNestedUnder(self.level, text::lent(MODULE)));
        Self { outermost: Rc::clone(&self.outermost), level, failure: Rc::clone(&self.failure) }
    }

    /// Appends a Rust pass. A panic in it, or a module that it leaves invalid, is an internal error.
    pub fn add(&self, name: &'static str, run: impl Fn(Module) -> Result<(), Diagnostic> + 'static) {
        let (run, failure) = (Rc::new(run), Rc::clone(&self.failure));
        let callback = move |op: OperationRef<'_, '_>, pass: ExternalPass<'_>| {
            let module = Op(op.to_raw()).cast().expect("the pass manager runs on a module");
            if let Err(error) = run_and_verify(name, &*run, module) {
                failure.set(Some(error));
                pass.signal_failure();
            }
        };
        // SAFETY: the identity is the address of a static that is aligned to 8 bytes.
        let id = unsafe { TypeId::from_raw(mlir_sys::mlirTypeIDCreate((&raw const RUST_PASS).cast())) };
        let pass = create_external(callback, id, name, name, "", MODULE, &[]);
        ffi!(mlirOpPassManagerAddOwnedPass(self.level, pass.to_raw()));
    }

    /// Appends upstream passes in MLIR's textual form, such as `func.func(cse)`. See [`super::opt::register_upstream`].
    pub fn add_pipeline(&self, pipeline: &str) -> Result<(), Diagnostic> {
        ffi!(mlirPassManagerEnableVerifier(self.outermost.0, true));
        let mut parsed = false;
        let message = text::printed(|write, to| {
            parsed =
                ffi!(mlirOpPassManagerAddPipeline(self.level, text::lent(pipeline), write, to)).value != 0;
        });
        if parsed { Ok(()) } else { Err(Diagnostic::error(None, message.trim())) }
    }

    /// Prints IR, times and statistics on standard error, as the flags given to [`super::opt::set_flags`] ask.
    pub fn obey_flags(&self) -> Result<(), Diagnostic> {
        if glue::dsmoothObeyFlags(self.outermost.0) { Ok(()) } else { Err(context::take_error()) }
    }

    /// Runs the outermost pipeline, up to the first pass that fails.
    pub fn run(&self, module: Module) -> Result<(), Diagnostic> {
        match ffi!(mlirPassManagerRunOnOp(self.outermost.0, module.to_raw())).value {
            0 => Err(self.failure.take().unwrap_or_else(context::take_error)),
            _ => Ok(()),
        }
    }
}

fn run_and_verify(
    name: &str,
    run: impl Fn(Module) -> Result<(), Diagnostic>,
    module: Module,
) -> Result<(), Diagnostic> {
    let blamed = |when: &str, fault: Diagnostic| {
        Diagnostic::internal(fault.position, format!("{when} --{name}: {}", fault.message))
    };
    catch_unwind(AssertUnwindSafe(|| run(module)))
        .map_err(|panic| blamed("in", Diagnostic::panic(&*panic)))??;
    module.verify().map_err(|invalid| blamed("after", invalid))
}

impl Default for PassManager {
    fn default() -> Self {
        Self::new()
    }
}

impl Drop for Outermost {
    fn drop(&mut self) {
        ffi!(mlirPassManagerDestroy(self.0));
    }
}
