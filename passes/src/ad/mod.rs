//! Differentiation: replaces each request of the `diff` dialect with ordinary code.
//!
//! Requests are expanded innermost first, so the function being differentiated never holds another request, and
//! perturbations cannot be confused. A derivative fails exactly where its function does: the function's own values
//! are computed once with their checks, and all other code is unchecked.

mod activity;
mod algebra;
mod arrays;
mod custom;
mod forward;
mod mode;
mod partials;
mod primal;
mod request;
mod reverse;
mod rows;

pub use partials::DerivativeRule;

use crate::normalise::call_graph::Functions;
use crate::normalise::inline;
use crate::normalise::writes::arrange_writes;
use crate::optimise::{prepare_for_ad, remove_unused};
use crate::rounding::Watch;
use crate::{Options, Pass};
use activity::Activity;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::diff::Request;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Builder, Kind, Module, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

pub(crate) const AD: Pass = Pass {
    name: "ad",
    summary: "Replace each request for a derivative with code that computes it",
    after: &["inline"],
    applies_to: |op| op.kind().dialect() == "diff",
    run,
};

/// A function, and which of its parameters have tangents.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Pattern {
    function: Function,
    varies: Vec<bool>,
}

/// The functions of a module, with the derivatives that have been made of them.
struct Program {
    functions: Functions,
    /// If so, a derivative can fail where its function does not.
    has_custom_rules: bool,
    added_rules: Vec<DerivativeRule>,
    /// Whether reverse mode may do more than the plain transposition, to compute less.
    optimise: bool,
    /// Whether some request is left for later, and so may differentiate what is made now.
    is_nested: bool,
    /// Why a rule that reverse mode has met has no transpose.
    refusal: Option<Diagnostic>,
    activities: FxHashMap<Pattern, Rc<Activity>>,
    tangent_functions: FxHashMap<Pattern, Function>,
    cotangent_functions: FxHashMap<reverse::Transposition, Function>,
}

fn run(module: Module, options: &Options) -> Result<(), Diagnostic> {
    if !module.walk().into_iter().any(AD.applies_to) {
        return Ok(());
    }
    Watch::over(module, |watch| expand_requests(module, options, watch))
}

fn expand_requests(module: Module, options: &Options, watch: &Watch) -> Result<(), Diagnostic> {
    prepare_for_ad(module, options);
    while module.walk().into_iter().any(|op| op.cast::<Request>().is_some()) {
        arrange_writes(module);
        algebra::open_cholesky_cotangents(module);
        let functions = Functions::of(module)?;
        let innermost = innermost_requests(&functions)?;
        let mut program = Program {
            functions,
            has_custom_rules: module.walk().into_iter().any(|op| op.kind() == Kind::Custom),
            added_rules: options.derivative_rules.clone(),
            optimise: options.optimise,
            is_nested: module.walk().into_iter().filter_map(Op::cast::<Request>).count() > innermost.len(),
            refusal: None,
            activities: FxHashMap::default(),
            tangent_functions: FxHashMap::default(),
            cotangent_functions: FxHashMap::default(),
        };
        for request in innermost {
            request::expand(&mut program, request, options)?;
        }
        inline::shrink(module, |_| true)?;
        remove_unused(module, options);
        if module.walk().into_iter().any(|op| op.cast::<Request>().is_some()) {
            watch.settle();
            prepare_for_ad(module, options);
        }
    }
    remove_annotations(module);
    inline::shrink(module, |_| false)
}

/// With no request left, `stopGradient` is the identity, and a function with a rule is just the function.
fn remove_annotations(module: Module) {
    for op in module.walk().into_iter().rev() {
        match op.kind() {
            Kind::StopGradient => op.replace(&op.operands()),
            Kind::Custom => op.replace(&Builder::before(op).move_block(op.region(0), &op.operands())),
            _ => continue,
        };
    }
}

/// The requests that reach no other, in their own bodies or through calls.
fn innermost_requests(functions: &Functions) -> Result<Vec<Request>, Diagnostic> {
    let (mut requesting, mut innermost) = (FxHashSet::default(), Vec::new());
    for function in functions.callees_first()? {
        let requests = |op: Op| {
            op.cast::<Request>().is_some()
                || op.cast::<Call>().is_some_and(|call| requesting.contains(&functions.callee(call)))
        };
        let ops = function.walk();
        let here = ops.iter().filter_map(|op| op.cast::<Request>());
        innermost.extend(here.filter(|it| !it.body().nested_ops().into_iter().any(requests)));
        if ops.into_iter().any(requests) {
            requesting.insert(function);
        }
    }
    Ok(innermost)
}
