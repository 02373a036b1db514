//! Inlining under a budget.
//!
//! Rules cannot see through a call, so most are inlined; but inlining all can make a program exponentially large.
//! Every choice is made first, on sizes alone and callees first. Then only the functions that stay are expanded, so
//! the time taken is linear in the size of the result.

use super::call_graph::{Functions, calls_in};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Module, Op};
use rustc_hash::{FxHashMap, FxHashSet};

/// A function of at most this many ops is always inlined.
const SMALL: usize = 24;
/// Larger ones may add this many ops in all, plus the size of the program.
const GROWTH_ALLOWANCE: usize = 6000;
/// Of those, one function on scalars may add this many. It has no loops to fuse or one-hots to meet.
const SCALAR_GROWTH: usize = 150;
/// The analyses and reverse mode take far more than linear time in the depth of a nest of loops. So a program with
/// a nest this deep keeps a call after every [`NEST`] loops.
const TOO_DEEP: usize = 10;
const NEST: usize = 3;

/// Inlines what is worth it, removes the functions that are then unused, and marks the calls that cannot fail.
pub(crate) fn run(module: Module) -> Result<(), Diagnostic> {
    inline(module, GROWTH_ALLOWANCE + module.walk().len(), |_| true)?;
    mark_safe_calls(module)
}

/// Inlines those candidates that are small or called once, and removes the functions that are then unused.
pub(crate) fn shrink(module: Module, is_candidate: impl Fn(Function) -> bool) -> Result<(), Diagnostic> {
    inline(module, 0, is_candidate)
}

fn inline(module: Module, budget: usize, is_candidate: impl Fn(Function) -> bool) -> Result<(), Diagnostic> {
    let functions = Functions::of(module)?;
    let live = functions.callees_first()?;
    let cuts = cuts(&functions, &live);
    let inlined = choose(&functions, &live, budget, |it| is_candidate(it) && !cuts.contains(&it));
    let kept: Vec<_> = live.into_iter().filter(|it| it.is_public() || !inlined.contains(it)).collect();
    for function in &kept {
        let mut calls = calls_in(function.op());
        while let Some(call) = calls.pop() {
            let callee = functions.callee(call);
            if inlined.contains(&callee) {
                calls.extend(expand(call, callee));
            }
        }
    }
    let kept: FxHashSet<_> = kept.into_iter().collect();
    for unused in module.functions().into_iter().filter(|function| !kept.contains(function)) {
        unused.erase();
    }
    Ok(())
}

fn choose(
    functions: &Functions,
    callees_first: &[Function],
    mut budget: usize,
    is_candidate: impl Fn(Function) -> bool,
) -> FxHashSet<Function> {
    let mut call_counts = FxHashMap::<Function, usize>::default();
    for call in callees_first.iter().flat_map(|function| calls_in(function.op())) {
        *call_counts.entry(functions.callee(call)).or_default() += 1;
    }
    let mut inlined_sizes = FxHashMap::default();
    let is_allowed = |function: Function| function.attribute("no_inline").is_none();
    for &function in callees_first.iter().filter(|&&function| is_candidate(function) && is_allowed(function))
    {
        let ops = function.body().nested_ops();
        let size_of = |op: &Op| match op.cast::<Call>() {
            Some(call) => inlined_sizes.get(&functions.callee(call)).copied().unwrap_or(1),
            None => usize::from(!matches!(op.kind(), Kind::Constant | Kind::Return)),
        };
        let size: usize = ops.iter().map(size_of).sum();
        let copies = call_counts.get(&function).unwrap_or(&0) + usize::from(function.is_public());
        let growth = size * (copies - 1);
        let is_affordable = growth <= budget && (growth <= SCALAR_GROWTH || handles_arrays(function));
        if size > SMALL && is_affordable {
            budget -= growth;
        }
        if size <= SMALL || is_affordable {
            inlined_sizes.insert(function, size);
        }
    }
    inlined_sizes.into_keys().collect()
}

/// The functions that stay calls so that no nest is [`TOO_DEEP`].
fn cuts(functions: &Functions, callees_first: &[Function]) -> FxHashSet<Function> {
    let reaching = |limit: usize| {
        let (mut depths, mut cuts) = (FxHashMap::default(), FxHashSet::default());
        for &function in callees_first {
            let depth_at = |op: Op| {
                let inside = op.cast::<Call>().and_then(|call| depths.get(&functions.callee(call)));
                op.ancestors().filter(|it| it.cast::<Loop>().is_some()).count() + inside.unwrap_or(&0)
            };
            let ends = function.walk().into_iter().filter(|op| matches!(op.kind(), Kind::Call | Kind::Yield));
            let depth = ends.map(depth_at).max().unwrap_or(0);
            if depth < limit {
                depths.insert(function, depth);
            } else {
                cuts.insert(function);
            }
        }
        cuts
    };
    if reaching(TOO_DEEP).is_empty() { FxHashSet::default() } else { reaching(NEST) }
}

fn handles_arrays(function: Function) -> bool {
    function.body().arguments().into_iter().chain(function.body().yielded()).any(|it| it.ty().is_array())
}

/// Replaces a call with the body of its function, and gives the calls in that copy.
fn expand(call: Call, callee: Function) -> Vec<Call> {
    let (b, body) = (Builder::before(*call), callee.body());
    let mut mapping = Mapping::of(&body.arguments(), &call.operands());
    let mut calls = Vec::new();
    for op in body.ops().into_iter().filter(|op| call.checks_itself() || op.kind() != Kind::Check) {
        let copy = b.copy(op, &mut mapping);
        if !call.checks_itself() {
            copy.drop_checks();
        }
        calls.extend(calls_in(copy));
    }
    call.replace(&mapping.get_all(&body.yielded()));
    calls
}

fn mark_safe_calls(module: Module) -> Result<(), Diagnostic> {
    let (functions, mut safe) = (Functions::of(module)?, FxHashSet::default());
    for function in functions.callees_first()? {
        let calls = calls_in(*function).into_iter();
        calls.filter(|&call| safe.contains(&functions.callee(call))).for_each(|call| call.set_unchecked());
        if !function.may_fail() {
            safe.insert(function);
        }
    }
    Ok(())
}
