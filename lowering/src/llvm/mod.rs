//! `--lower-to-llvm`: from `dps` to the `llvm` dialect.
//!
//! Buffers become pointers, structured ops become blocks, and a failure becomes an early return of a status.
//! Each function is written anew beside the old one, with one file here for each family of ops. Upstream then
//! converts the scalar ops. Its conversions of `scf` and `memref` do not serve: the first has no early return, and
//! the second carries a descriptor with each pointer.

mod control;
mod function;
mod kernels;
mod memory;
mod ops;
mod runs;
mod scalars;
mod spread;
mod support;
mod types;

use crate::export::EXPORT;
use crate::shared::marks::EXPORTED;
use crate::shared::validate::is_dps;
use crate::simplify::{EXPAND_GUARDS, SIMPLIFY_DPS};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{Kind, Module, llvm};
use dsmooth_passes::{Options, Pass};
use support::Support;

pub(crate) const LOWER_TO_LLVM: Pass = Pass {
    name: "lower-to-llvm",
    summary: "Lower dps to the llvm dialect, with the functions of the C ABI for each entry",
    after: &["find-products", "tune-loops", "export", "cut-sections", "guess-products"],
    applies_to: |op| op.kind() == Kind::Func,
    run,
};

fn run(module: Module, options: &Options) -> Result<(), Diagnostic> {
    // These have nothing left to do, unless the pass is run from a registry that lacks them.
    if module.attribute(EXPORTED).is_none() {
        [SIMPLIFY_DPS, EXPAND_GUARDS, EXPORT].iter().try_for_each(|pass| (pass.run)(module, options))?;
    }
    if !is_dps(module)? {
        return Ok(());
    }
    let mut support = Support::new(module, options)?;
    for function in module.functions() {
        function::lower(function, &mut support);
        function.erase();
    }
    llvm::convert_scalars(module)
}
