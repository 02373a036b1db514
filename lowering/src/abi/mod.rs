//! The ABI that C and LLVM output share, which `docs/abi.md` describes.
//!
//! Each entry becomes three public functions: itself, `_shapes` and `_workspace`. They return nothing, and
//! write their results to parameters. The back ends add the context parameter and the status.

mod arguments;
mod companions;
mod names;
mod results;

pub(crate) use arguments::{is_argument, is_length};
pub(crate) use names::Names;
pub(crate) use results::{destinations, reported_shape};

use crate::prepare::{self, Reader};
use crate::threads;
use dsmooth_dialects::data::{Scalar, Signature};
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{self, Attribute, Builder, Module, Op, OwnedModule, Type, Value};
use dsmooth_dialects::{Diagnostic, Position, Severity, dps};
use dsmooth_passes::Options;
use rustc_hash::FxHashMap;
use std::ffi::c_char;
use std::path::Path;

/// How many numbers a failure can report.
pub(crate) const MAX_NUMBERS: usize = 4;

/// The message that goes with [`Status::WorkspaceTooSmall`].
pub(crate) const WORKSPACE_TOO_SMALL: &str = "the workspace has too little memory";

const SHAPES: &str = "_shapes";
const WORKSPACE: &str = "_workspace";
const PACKED: &str = "_packed";

/// What an exported function returns.
#[derive(Clone, Copy)]
pub(crate) enum Status {
    Ok = 0,
    CheckFailed = 1,
    WorkspaceTooSmall = 2,
}

/// The last parameter of every exported function. `c/context.h` and `llvm/support.mlir` have the same layout.
#[repr(C)]
pub(crate) struct Context {
    workspace: *mut u8,
    capacity: u64,
    pub(crate) top: u64,
    pub(crate) peak: u64,
    pub(crate) position: *const c_char,
    pub(crate) message: *const c_char,
    pub(crate) numbers: [i64; MAX_NUMBERS],
}

impl Context {
    pub(crate) fn new(workspace: *mut u8, capacity: usize) -> Self {
        let (capacity, empty, numbers) = (capacity as u64, c"".as_ptr(), [0; MAX_NUMBERS]);
        Self { workspace, capacity, top: 0, peak: 0, position: empty, message: empty, numbers }
    }

    /// Takes on the failure that `other` records.
    pub(crate) fn fail_as(&mut self, other: &Self) {
        (self.position, self.message, self.numbers) = (other.position, other.message, other.numbers);
    }
}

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

/// The name of the wrapper that takes the arguments of `symbol` as an array of words.
pub(crate) fn packed(symbol: &str) -> String {
    format!("{symbol}{PACKED}")
}

/// The bytes of one element in a buffer.
pub(crate) fn size_of(scalar: Scalar) -> usize {
    if scalar == Scalar::Bool { 1 } else { 8 }
}

/// The bytes of one element of `buffer`.
pub(crate) fn element_size(buffer: Value) -> usize {
    size_of(buffer.ty().buffer_element().and_then(Type::scalar).expect("a buffer holds scalars"))
}

/// Where `op` is, as a failure reports it.
pub(crate) fn position_text(op: Op) -> String {
    op.location().position().map(|position| position.to_string()).unwrap_or_default()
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
        (Caller::Runtime, Reader::Llvm) => threads::spread_loops(module, options.threads),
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
    Ok(entries)
}

fn lowered_entries(module: Module) -> Vec<dps::Entry> {
    module.functions().into_iter().filter(|function| function.is_public()).filter_map(|f| f.cast()).collect()
}

/// Gives every function a name that C allows, the entries first so that they get the ones they want.
fn name_functions(module: Module, caller: Caller<'_>) -> Vec<Entry> {
    let lowered = lowered_entries(module);
    let source = lowered.first().and_then(|entry| entry.location().position());
    let stem = source.as_ref().and_then(|position| Path::new(&position.file).file_stem()?.to_str());
    let prefix = match caller {
        Caller::Linker(Some(prefix)) => prefix,
        _ => stem.unwrap_or("program"),
    };
    let endings = ["", SHAPES, WORKSPACE].map(|ending| [ending.to_owned(), packed(ending)]).concat();
    let endings: Vec<_> = endings.iter().map(String::as_str).collect();
    let (mut functions, mut names) = (module.functions(), Names::default());
    functions.sort_by_key(|function| !function.is_public());
    let mut symbol = |name: &str| names.fresh_global(prefix, name, &endings);
    let symbols: FxHashMap<_, _> = functions.iter().map(|f| (f.name(), symbol(&f.name()))).collect();
    let describe = |entry: dps::Entry| Entry {
        name: entry.name(),
        symbol: symbols[&entry.name()].clone(),
        signature: entry.signature().expect("the entry is well formed"),
        position: entry.location().position(),
    };
    let entries = lowered.into_iter().map(describe).collect();
    rename(module, |name| symbols[name].clone());
    entries
}

fn rename(module: Module, new_name: impl Fn(&str) -> String) {
    for op in module.walk() {
        if let Some(function) = op.cast::<Function>() {
            op.set_attribute("sym_name", Attribute::string(&new_name(&function.name())));
        } else if let Some(call) = op.cast::<Call>() {
            op.set_attribute("callee", Attribute::symbol(&new_name(&call.callee())));
        }
    }
}

/// Moves the functions of `companion` into `module`, with `ending` on their names.
fn absorb(module: Module, companion: &OwnedModule, ending: &str) {
    rename(**companion, |name| format!("{name}{ending}"));
    let end = Builder::at_end(module.body(), module.location());
    companion.functions().into_iter().for_each(|function| end.adopt(*function));
}
