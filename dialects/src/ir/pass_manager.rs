//! MLIR's pass manager, running Rust passes beside upstream's.

use super::erasures::{Census, Pin};
use super::{Module, Op, context, glue, rewrite, text};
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
    is_nested: bool,
    state: Rc<State>,
}

/// What the pipelines of one manager share with their Rust passes.
#[derive(Default)]
struct State {
    /// Why a Rust pass failed.
    failure: Cell<Option<Diagnostic>>,
    has_upstream: Cell<bool>,
    /// The first run merges the nested pipelines, and frees some.
    has_run: Cell<bool>,
    /// The module that it is running on.
    running: Cell<Option<Op>>,
    /// That module, as it was when upstream's passes last took over.
    census: Cell<Option<Census>>,
}

impl State {
    fn leave_rust(&self) {
        if self.has_upstream.get() {
            self.census.set(self.running.get().map(Census::take));
        }
    }

    fn enter_rust(&self) {
        if let Some(census) = self.census.take() {
            census.record_missing();
        }
    }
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
        Self { outermost: Rc::new(Outermost(raw)), level, is_nested: false, state: Rc::default() }
    }

    /// Appends a pipeline for each module directly inside this one's. It must be filled before anything is run.
    pub fn nested(&self) -> Self {
        let level = ffi!(mlirOpPassManagerGetNestedUnder(self.level(), text::lent(MODULE)));
        Self { outermost: Rc::clone(&self.outermost), level, is_nested: true, state: Rc::clone(&self.state) }
    }

    /// The pipeline that passes are added to.
    fn level(&self) -> mlir_sys::MlirOpPassManager {
        self.assert_idle();
        assert!(
            !(self.is_nested && self.state.has_run.get()),
            "a nested pipeline must be filled before any run"
        );
        self.level
    }

    fn assert_idle(&self) {
        assert!(self.state.running.get().is_none(), "the pass manager is running");
    }

    /// Appends a Rust pass. A panic in it, or a module that it leaves invalid, is an internal error.
    pub fn add(&self, name: &'static str, run: impl Fn(Module) -> Result<(), Diagnostic> + 'static) {
        let (run, state) = (Rc::new(run), Rc::clone(&self.state));
        let callback = move |op: OperationRef<'_, '_>, pass: ExternalPass<'_>| {
            state.enter_rust();
            let module: Module = Op::from_raw(op.to_raw()).cast().expect("the pass manager runs on a module");
            let _pin = Pin::new(*module);
            if let Err(error) = run_and_verify(name, &*run, module) {
                state.failure.set(Some(error));
                pass.signal_failure();
            }
            state.leave_rust();
        };
        // SAFETY: the identity is the address of a static that is aligned to 8 bytes.
        let id = unsafe { TypeId::from_raw(mlir_sys::mlirTypeIDCreate((&raw const RUST_PASS).cast())) };
        let pass = create_external(callback, id, name, name, "", MODULE, &[]);
        ffi!(mlirOpPassManagerAddOwnedPass(self.level(), pass.to_raw()));
    }

    /// Appends upstream passes in MLIR's textual form, such as `func.func(cse)`. See [`super::opt::register_upstream`].
    pub fn add_pipeline(&self, pipeline: &str) -> Result<(), Diagnostic> {
        let level = self.level();
        self.state.has_upstream.set(true);
        ffi!(mlirPassManagerEnableVerifier(self.outermost.0, true));
        let mut parsed = false;
        let message = text::printed(|write, to| {
            parsed = ffi!(mlirOpPassManagerAddPipeline(level, text::lent(pipeline), write, to)).value != 0;
        });
        if parsed { Ok(()) } else { Err(Diagnostic::error(None, message.trim())) }
    }

    /// Prints IR, times and statistics on standard error, as the flags given to [`super::opt::set_flags`] ask.
    pub fn obey_flags(&self) -> Result<(), Diagnostic> {
        self.assert_idle();
        if glue::dsmoothObeyFlags(self.outermost.0) { Ok(()) } else { Err(context::take_error()) }
    }

    /// Runs the outermost pipeline, up to the first pass that fails.
    pub fn run(&self, module: Module) -> Result<(), Diagnostic> {
        self.assert_idle();
        let raw = module.raw();
        if self.state.has_upstream.get() {
            assert!(rewrite::listener().is_none(), "a rule cannot run upstream's passes");
            assert!(!Pin::is_inside(*module), "a pass is running on an op inside this one");
            // They presume valid IR.
            module.verify()?;
        }
        let _pin = Pin::new(*module);
        self.state.has_run.set(true);
        self.state.running.set(Some(*module));
        self.state.leave_rust();
        let outcome = ffi!(mlirPassManagerRunOnOp(self.outermost.0, raw));
        self.state.enter_rust();
        self.state.running.set(None);
        match outcome.value {
            0 => Err(self.state.failure.take().unwrap_or_else(context::take_error)),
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
