//! The ABI that C and LLVM output share, which `docs/abi.md` describes.
//!
//! Each entry becomes three public functions: itself, `_shapes` and `_workspace`. They return nothing, and
//! write their results to parameters. The back ends add the context parameter and the status.

mod arguments;
mod companions;
mod context;
mod guards;
mod names;
mod results;
mod symbols;

pub(crate) use arguments::{is_argument, is_length};
pub(crate) use context::{Context, MAX_NUMBERS, Status, WORKSPACE_TOO_SMALL, position_text};
pub(crate) use names::Names;
pub(crate) use results::{destinations, reported_shape};
pub(crate) use symbols::packed;

use crate::prepare::{self, Reader};
use crate::{polls, threads};
use dsmooth_dialects::data::{Scalar, Signature};
use dsmooth_dialects::ir::{self, Module, Type, Value};
use dsmooth_dialects::{Diagnostic, Position, Severity, dps};
use dsmooth_passes::Options;
use symbols::{SHAPES, WORKSPACE, absorb, name_functions};

/// An entry as its callers know it.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) symbol: String,
    pub(crate) signature: Signature,
    pub(crate) position: Option<Position>,
}

impl Entry {
    pub(crate) fn shapes_symbol(&self) -> String {
        format!("{}{SHAPES}", self.symbol)
    }

    pub(crate) fn workspace_symbol(&self) -> String {
        format!("{}{WORKSPACE}", self.symbol)
    }
}

/// Who will call the code.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Caller<'a> {
    /// This process, which grows its workspace on demand and so needs no `_workspace` functions.
    Runtime,
    /// A program that links it. Symbols start with this prefix, or else with the source file's name.
    Linker(Option<&'a str>),
}

/// The bytes of one element in a buffer.
pub(crate) fn size_of(scalar: Scalar) -> usize {
    if scalar == Scalar::Bool { 1 } else { 8 }
}

/// The bytes of one element of `buffer`.
pub(crate) fn element_size(buffer: Value) -> usize {
    size_of(buffer.ty().buffer_element().and_then(Type::scalar).expect("a buffer holds scalars"))
}

/// Replaces the entries of a `dps` module with the functions of the ABI.
pub(crate) fn export(
    module: Module,
    options: &Options,
    caller: Caller<'_>,
    reader: Reader,
) -> Result<Vec<Entry>, Diagnostic> {
    prepare::simplify(module, options, reader)?;
    let entries = name_functions(module, caller);
    let mut companions = vec![(companions::shapes(module), SHAPES)];
    if matches!(caller, Caller::Linker(_)) {
        companions.push((companions::workspace(module), WORKSPACE));
    }
    match (caller, reader) {
        _ if options.threads <= 1 => {}
        (Caller::Runtime, Reader::Llvm) => threads::spread_loops(module, options),
        _ => {
            let message = "this code runs on one thread: only the JIT uses more";
            ir::report(Diagnostic::new(Severity::Warning, None, message));
        }
    }
    lowered_entries(module).into_iter().for_each(results::write_to_parameters);
    for (companion, ending) in companions {
        absorb(module, &companion, ending);
    }
    lowered_entries(module).into_iter().for_each(arguments::check_and_name);
    if options.interruptible && matches!(caller, Caller::Runtime) {
        polls::insert(module);
    }
    Ok(entries)
}

fn lowered_entries(module: Module) -> Vec<dps::Entry> {
    module.functions().into_iter().filter(|function| function.is_public()).filter_map(|f| f.cast()).collect()
}
