//! The last steps on `dps`, which LLVM and C share, so that each back end only spells out what is left.
//!
//! Afterwards no `argmax` remains, nor any `scale` but those at which machine code may guess. Integer division cannot
//! trap, small arrays are marked for the stack, and nothing is computed in vain.

mod argmax;
mod flow;
mod liveness;
mod outline;
mod prune;
mod scalars;
mod stack;
mod validate;

pub(crate) use argmax::{HEEDS_NAN, ORDERED};
pub(crate) use flow::{Buffers, Callers, function_of, functions_with, receivers_of, sent_to};
pub(crate) use liveness::Liveness;
pub(crate) use outline::{MAY_ALIAS, outline};
pub(crate) use prune::prune;
pub(crate) use scalars::guarded_product;
pub(crate) use stack::{place_on_stack, stack_length};

use crate::threads::SPREAD;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{Kind, Module, Op};
use dsmooth_passes::Options;
use rustc_hash::FxHashSet;

/// What reads the code next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reader {
    /// LLVM, for whose vectoriser it pays to make code longer.
    Llvm,
    /// A person, and then a C compiler.
    C,
}

/// Leaves only ops that are plain to translate, and only those that something needs.
pub(crate) fn simplify(module: Module, options: &Options, reader: Reader) -> Result<(), Diagnostic> {
    validate::validate(module)?;
    for op in module.walk().into_iter().rev() {
        match op.kind() {
            Kind::Argmax => argmax::expand(op, options, reader),
            Kind::Scale if reader == Reader::Llvm && scalars::may_be_guessed(op, options) => {}
            _ => scalars::expand(op, options.float_mode),
        }
    }
    stack::place_small_arrays(module);
    remove_dead_code(module);
    Ok(())
}

/// Removes what neither fails nor reaches a result.
fn remove_dead_code(module: Module) {
    let mut liveness = Liveness::new(module);
    for op in module.walk() {
        match op.kind() {
            Kind::Check => liveness.keep_effect(op),
            Kind::Result => {
                liveness.keep_effect(op);
                liveness.need_contents(op.value());
            }
            _ => {}
        }
    }
    prune(module, &liveness);
}

/// Whether it takes memory from the workspace.
pub(crate) fn takes_workspace(op: Op) -> bool {
    op.kind() == Kind::Alloc && stack_length(op).is_none()
}

/// The names of the functions that take the ABI's context and return a status.
pub(crate) fn functions_with_context(module: Module) -> FxHashSet<String> {
    let is_export = |op: Op| op.cast().is_some_and(dsmooth_dialects::func::Function::is_public);
    functions_with(module, |op| {
        op.kind() == Kind::Check || takes_workspace(op) || is_export(op) || op.attribute(SPREAD).is_some()
    })
}
