//! Rewrite rules, run as patterns on MLIR's greedy driver.

use super::erasures::{self, Pin};
use super::{Kind, Location, Op, context, glue};
use mlir_sys::{MlirFrozenRewritePatternSet, MlirRewriterBase};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

/// What a rule returns to say that it changed the IR.
#[derive(Clone, Copy, Debug)]
pub struct Rewritten;

/// A named rewrite.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    /// Its name, as traces and statistics show it.
    pub name: &'static str,
    /// The kinds of op that it is tried on.
    pub roots: &'static [Kind],
    /// Rewrites the op, or declines and leaves the IR as it was.
    pub apply: fn(Op) -> Option<Rewritten>,
}

/// What one run of the driver did.
#[derive(Debug, Default)]
pub struct Outcome {
    /// Each rule that fired, and where.
    pub fired: Vec<(&'static str, Location)>,
    /// Whether it stopped because its fuel ran out, rather than because no rule applies.
    pub exhausted: bool,
}

/// Rules that are ready to run. On an op, they are tried in the order given.
pub struct RuleSet {
    patterns: MlirFrozenRewritePatternSet,
    has_upstream: bool,
    run: Rc<RefCell<Run>>,
}

#[derive(Default)]
struct Run {
    outcome: Outcome,
    fuel: usize,
    /// A panic cannot unwind through the driver, so it waits here.
    panic: Option<Box<dyn Any + Send>>,
}

thread_local! {
    static LISTENER: Cell<Option<MlirRewriterBase>> = const { Cell::new(None) };
}

/// The driver that is running a rule on this thread.
pub(super) fn listener() -> Option<MlirRewriterBase> {
    LISTENER.get()
}

/// Has the running driver look at `op` again.
pub(super) fn changed(op: Op) {
    if let Some(driver) = listener() {
        ffi!(mlirRewriterBaseFinalizeOpModification(driver, op.raw()));
    }
}

impl RuleSet {
    /// These rules, with the folding and dead-code removal that the driver always does.
    pub fn new<'a>(rules: impl IntoIterator<Item = &'a Rule>) -> Self {
        Self::create(rules, false)
    }

    /// These rules, and the canonicalization patterns of every upstream op.
    pub fn with_upstream<'a>(rules: impl IntoIterator<Item = &'a Rule>) -> Self {
        Self::create(rules, true)
    }

    fn create<'a>(rules: impl IntoIterator<Item = &'a Rule>, upstream: bool) -> Self {
        let run = Rc::new(RefCell::new(Run::default()));
        let set = ffi!(mlirRewritePatternSetCreate(context::raw()));
        for &rule in rules {
            for root in rule.roots {
                let run = Rc::clone(&run);
                let attempt = move |_, op, rewriter| attempt(&rule, Op::from_raw(op), rewriter, &run);
                let pattern = context::with_context(|context| {
                    melior::create_op_rewrite_pattern(root.name(), 1, context, attempt, &[])
                });
                ffi!(mlirRewritePatternSetAdd(set, pattern.into_raw()));
            }
        }
        if upstream {
            glue::dsmoothAddUpstreamCanonicalizations(context::raw(), set);
        }
        let patterns = ffi!(mlirFreezeRewritePattern(set));
        ffi!(mlirRewritePatternSetDestroy(set));
        Self { patterns, has_upstream: upstream, run }
    }

    /// Rewrites what is inside `scope`, a function or a module, until no rule applies or `fuel` rules have fired.
    pub fn apply(&self, scope: Op, fuel: usize) -> Outcome {
        assert!(!Pin::is_inside(scope), "a pass is running on an op inside this one");
        let (raw, _pin) = (scope.raw(), Pin::new(scope));
        // A rule may run rules in its turn, even these.
        let outer = listener().unwrap_or(MlirRewriterBase { ptr: std::ptr::null_mut() });
        let outer_run = self.run.replace(Run { fuel, ..Run::default() });
        glue::dsmoothApplyPatterns(raw, self.patterns, self.has_upstream, outer, erasures::record);
        let run = self.run.replace(outer_run);
        run.panic.map_or(run.outcome, |panic| resume_unwind(panic))
    }
}

fn attempt(rule: &Rule, op: Op, rewriter: mlir_sys::MlirPatternRewriter, run: &RefCell<Run>) -> bool {
    if run.borrow().outcome.exhausted || run.borrow().panic.is_some() {
        return false;
    }
    let location = op.location();
    let outer = LISTENER.replace(Some(ffi!(mlirPatternRewriterAsBase(rewriter))));
    let result = catch_unwind(AssertUnwindSafe(|| {
        let result = (rule.apply)(op);
        // The driver would try its next rule on the op.
        assert!(
            result.is_some() || op.is_valid(),
            "the rule `{}` erased its op, and then declined",
            rule.name
        );
        result
    }));
    LISTENER.set(outer);
    let mut run = run.borrow_mut();
    match result {
        Ok(None) => return false,
        Ok(Some(Rewritten)) => run.outcome.fired.push((rule.name, location)),
        Err(panic) => run.panic = Some(panic),
    }
    run.outcome.exhausted = run.outcome.fired.len() >= run.fuel;
    true
}

impl Drop for RuleSet {
    fn drop(&mut self) {
        ffi!(mlirFrozenRewritePatternSetDestroy(self.patterns));
    }
}
