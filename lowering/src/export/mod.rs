//! `--export`: replaces each entry with the functions of the ABI, which `docs/abi.md` describes.
//!
//! Those are itself, `_shapes` and `_workspace`. They return nothing, and write their results to parameters. The back
//! ends add the context parameter and the status.

mod arguments;
mod checks;
mod companions;
mod results;
mod symbols;

use crate::shared::abi::{SHAPES, WORKSPACE, lowered_entries};
use crate::shared::marks::{EXPORTED, FOR_LINKER, FOR_RUNTIME, PREFIX, SOURCE_NAME};
use crate::shared::validate::is_dps;
use dsmooth_dialects::ir::{self, Attribute, Kind, Module, Op};
use dsmooth_dialects::{Diagnostic, Severity};
use dsmooth_passes::{Options, Pass};

pub(crate) const EXPORT: Pass = Pass {
    name: "export",
    summary: "Replace each entry with the three functions of the C ABI",
    after: &["simplify-dps"],
    applies_to: is_yet_to_be_exported,
    run: |module, options| {
        warn_of_one_thread(options);
        export(module, FOR_LINKER)
    },
};

pub(crate) const EXPORT_TO_RUNTIME: Pass = Pass {
    name: "export-to-runtime",
    summary: "The same for a call from this process, which grows its workspace and so needs no `_workspace`",
    after: &["simplify-dps"],
    applies_to: is_yet_to_be_exported,
    run: |module, _| export(module, FOR_RUNTIME),
};

fn is_yet_to_be_exported(op: Op) -> bool {
    op.kind() == Kind::Func && op.parent().is_some_and(|module| module.attribute(EXPORTED).is_none())
}

/// Says that `--threads` has no effect, if it was given.
pub(crate) fn warn_of_one_thread(options: &Options) {
    if options.threads > 1 {
        let message = "this code runs on one thread: only the JIT uses more";
        ir::report(Diagnostic::new(Severity::Warning, None, message));
    }
}

fn export(module: Module, caller: &str) -> Result<(), Diagnostic> {
    if module.attribute(EXPORTED).is_some() || !is_dps(module)? {
        return Ok(());
    }
    let names = symbols::name_functions(module);
    let mut companions = vec![(companions::shapes(module), SHAPES)];
    if caller == FOR_LINKER {
        // Only the runtime has threads.
        companions::run_on_one_thread(module);
        companions.push((companions::workspace(module), WORKSPACE));
    }
    for (entry, name) in lowered_entries(module).into_iter().zip(names) {
        entry.set_attribute(SOURCE_NAME, Attribute::string(&name));
        results::write_to_parameters(entry);
    }
    for (companion, ending) in companions {
        symbols::absorb(module, &companion, ending);
    }
    lowered_entries(module).into_iter().for_each(arguments::check_and_name);
    module.remove_attribute(PREFIX);
    module.set_attribute(EXPORTED, Attribute::string(caller));
    Ok(())
}
