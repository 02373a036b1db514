//! MLIR's pass manager, running Rust passes beside upstream's.

use super::erasures::{Census, Pin};
use super::{Module, Op, context, glue, rewrite, text};
use crate::Diagnostic;
use mlir_sys::{MlirExternalPass, MlirExternalPassCallbacks, MlirOperation, MlirPass};
use std::cell::Cell;
use std::ffi::c_void;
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
        let level = self.level();
        let pass = RustPass { name, run: Box::new(run), state: Rc::clone(&self.state) };
        ffi!(mlirOpPassManagerAddOwnedPass(level, pass.into_raw()));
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

struct RustPass {
    name: &'static str,
    run: Box<dyn Fn(Module) -> Result<(), Diagnostic>>,
    state: Rc<State>,
}

impl RustPass {
    /// melior's way to do this leaks a block for each pass, and those keep a long-lived heap from shrinking.
    fn into_raw(self) -> MlirPass {
        /// MLIR tells passes apart by the address of something aligned. Nothing here needs them told apart.
        static IDENTITY: u64 = 0;

        extern "C" fn construct(_: *mut c_void) {}
        unsafe extern "C" fn destruct(pass: *mut c_void) {
            // SAFETY: each of MLIR's copies holds one count of the `Rc` below, and is destroyed once.
            unsafe { Rc::decrement_strong_count(pass.cast::<RustPass>()) };
        }
        unsafe extern "C" fn clone(pass: *mut c_void) -> *mut c_void {
            // SAFETY: the copy that is being cloned holds a count.
            unsafe { Rc::increment_strong_count(pass.cast::<RustPass>()) };
            pass
        }
        unsafe extern "C" fn run(module: MlirOperation, handle: MlirExternalPass, pass: *mut c_void) {
            // SAFETY: the copy that is running holds a count.
            if !unsafe { &*pass.cast::<RustPass>() }.succeeds_on(Op::from_raw(module)) {
                ffi!(mlirExternalPassSignalFailure(handle));
            }
        }

        let callbacks = MlirExternalPassCallbacks {
            construct: Some(construct),
            destruct: Some(destruct),
            initialize: None,
            clone: Some(clone),
            run: Some(run),
        };
        let id = ffi!(mlirTypeIDCreate((&raw const IDENTITY).cast()));
        let [name, summary, anchor] = [self.name, "", MODULE].map(text::lent);
        let (dialects, pass) = (std::ptr::null_mut(), Rc::into_raw(Rc::new(self)).cast_mut().cast());
        ffi!(mlirCreateExternalPass(id, name, name, summary, anchor, 0, dialects, callbacks, pass))
    }

    fn succeeds_on(&self, op: Op) -> bool {
        self.state.enter_rust();
        let _pin = Pin::new(op);
        let module = op.cast().expect("the pass manager runs on a module");
        let outcome = run_and_verify(self.name, &self.run, module);
        self.state.leave_rust();
        outcome.map_err(|error| self.state.failure.set(Some(error))).is_ok()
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
