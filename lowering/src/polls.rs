//! `--add-polls`: the places where code that runs in this process looks whether its caller wants it stopped.
//!
//! A poll reads one flag, and calls the runtime if that is set. Every iteration of a `while` loop has one. Of counted
//! loops only the outermost do, so that those which are vectorised and unrolled stay as they are. Polls are added
//! after export, when the loops have their final shape.

use crate::shared::flow::Callers;
use crate::shared::loops::{has_unit_step, is_loop, spans_at_most};
use crate::shared::marks::{EXPORTED, FOR_RUNTIME, POLL, SPREAD};
use crate::shared::ranges::{iterations, restart};
use crate::shared::validate::is_dps;
use dsmooth_dialects::dps::Access;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Module, Op};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Pass;
use rustc_hash::FxHashSet;

pub(crate) const ADD_POLLS: Pass = Pass {
    name: "add-polls",
    summary: "Have long loops look whether the caller wants the call stopped",
    after: &["export-to-runtime"],
    applies_to: is_loop,
    run: |module, _| {
        let caller = module.attribute(EXPORTED).and_then(Attribute::as_string);
        if caller.as_deref() == Some(FOR_RUNTIME) && is_dps(module)? {
            insert(module);
        }
        Ok(())
    },
};

/// A loop that is known to make no more iterations than this may be unrolled, and is left alone.
const FEW_ITERATIONS: i64 = 64;

/// A loop whose iterations are all short polls once in this many.
const ITERATIONS_BETWEEN_POLLS: i64 = 1 << 16;

/// Adds the polls to a module whose entries have been exported.
fn insert(module: Module) {
    let mut search =
        Search { callers: Callers::new(module), visited: FxHashSet::default(), found: Vec::new() };
    for function in module.functions().into_iter().filter(|function| function.is_public()) {
        search.block(function.body());
    }
    for counted in search.found {
        if has_long_iterations(counted) {
            poll_at_start(counted.body());
        } else if is_worth_cutting(counted) {
            poll_between_runs(counted);
        }
    }
    for op in module.walk().into_iter().filter(|op| op.kind() == Kind::ScfWhile) {
        poll_at_start(op.region(1));
    }
}

/// Finds the counted loops that no other long counted loop is around, even in a caller.
struct Search {
    callers: Callers,
    visited: FxHashSet<Function>,
    found: Vec<For>,
}

impl Search {
    fn block(&mut self, block: Block) {
        for op in block.ops() {
            if op.kind() == Kind::Call {
                let callee = self.callers.callee(op);
                if self.visited.insert(callee) {
                    self.block(callee.body());
                }
            } else if op.kind() == Kind::For && is_long_loop(op) && op.attribute(SPREAD).is_none() {
                self.found.extend(op.cast::<For>());
            } else {
                op.blocks().for_each(|region| self.block(region));
            }
        }
    }
}

fn is_long_loop(op: Op) -> bool {
    is_loop(op) && !spans_at_most(op, FEW_ITERATIONS)
}

fn has_long_iterations(counted: For) -> bool {
    let is_long = |op: Op| is_long_loop(op) || matches!(op.kind(), Kind::Call | Kind::Copy);
    counted.body().nested_ops().into_iter().any(is_long)
}

/// Cutting a loop into runs adds a little to its start, which must not be repeated on each iteration of a `while` loop.
fn is_worth_cutting(counted: For) -> bool {
    has_unit_step(counted)
        && !walks_a_buffer(counted)
        && counted.ancestors().all(|op| op.kind() != Kind::ScfWhile)
}

/// Whether each iteration touches the next element of a buffer. Then it ends soon, as memory does.
fn walks_a_buffer(counted: For) -> bool {
    let is_at_index = |access: Access| {
        let offset = access.address().offset;
        offset == counted.index()
            || offset.operands_of::<2>(Kind::AddI).is_some_and(|it| it.contains(&counted.index()))
    };
    counted.body().ops().into_iter().filter_map(Op::cast).any(is_at_index)
}

fn poll_at_start(block: Block) {
    poll(Builder::before(block.first().expect("a block has a terminator")));
}

fn poll(b: Builder) {
    b.check(b.bool(true), "", &[]).set_attribute(POLL, Attribute::unit());
}

/// `for i in l .. u: e → for each run of l .. u: poll; for i in that run: e`
fn poll_between_runs(counted: For) {
    let (b, range) = (Builder::before(*counted), counted.range());
    let uses: Vec<_> = counted.results().into_iter().map(|result| result.uses()).collect();
    let length = b.int(ITERATIONS_BETWEEN_POLLS);
    let count = iterations(b, range);
    let runs = b.add(b.div(count, length), b.int(1));
    let outer = b.for_loop(b.up_to(runs), &counted.initial(), |b, run, states| {
        poll(b);
        let done = b.mul(run, length);
        let start = b.add(range.lower, done);
        let end = b.add(start, b.min(length, b.sub(count, done)));
        restart(counted, Range { lower: start, upper: end, ..range }, states);
        counted.results()
    });
    counted.move_before(outer.body().terminator());
    for (uses, result) in uses.into_iter().zip(outer.results()) {
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, result));
    }
}
