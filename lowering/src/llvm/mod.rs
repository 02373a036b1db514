//! `--lower-to-llvm`: from `dps` to the `llvm` dialect.
//!
//! Buffers become pointers, structured ops become blocks, and a failure becomes an early return of a status.
//! Each function is written anew beside the old one, with one file here for each family of ops.

mod control;
mod function;
mod guess;
mod memory;
mod partition;
mod scalars;
mod spread;
mod support;
mod syntax;

use crate::abi::{self, Caller};
use crate::prepare::Reader;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{Kind, Module};
use dsmooth_passes::{Options, Pass};
use support::Support;

pub(crate) const LOWER_TO_LLVM: Pass = Pass {
    name: "lower-to-llvm",
    summary: "Lower dps to the llvm dialect, with the functions of the C ABI for each entry",
    after: &["lower-to-dps", "tune-loops"],
    applies_to: |op| op.kind() == Kind::Func,
    run: |module, options| {
        if module.functions().is_empty() {
            return Ok(());
        }
        abi::export(module, options, Caller::Linker(None), Reader::Llvm)?;
        lower(module, options)
    },
};

/// Lowers a module whose entries have been exported.
pub(crate) fn lower(module: Module, options: &Options) -> Result<(), Diagnostic> {
    partition::partition(module, options);
    guess::guess(module, options);
    let mut support = Support::new(module, options)?;
    for function in module.functions() {
        function::lower(function, &mut support);
        function.erase();
    }
    Ok(())
}
