//! The ways from a lowered module to code that runs, or to files that can be linked. Each uses the module up.

use crate::abi::{self, Caller};
use crate::native::{self, Cpu, Jit, Unit};
use crate::prepare::Reader;
use crate::runtime::{Code, Executable};
use crate::{c, dps, llvm};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::Module;
use dsmooth_passes::Options;
use inkwell::context::Context;

/// Compiles each entry of a `dps` module for this machine, in memory.
pub fn jit(module: Module, options: &Options) -> Result<Vec<Executable>, Diagnostic> {
    dps::tune_loops(module, options);
    let entries = abi::export(module, options, Caller::Runtime, Reader::Llvm)?;
    llvm::lower(module, options)?;
    let (context, cpu) = (Context::create(), Cpu::host());
    let unit = Unit::translate(module, &context, &cpu, options)?;
    unit.add_packed_wrappers()?;
    unit.optimise(options)?;
    Executable::all(entries, Code::Jit(Jit::load(&unit.object()?).map_err(native::failure)?), options.threads)
}

/// Compiles each entry of a `dps` module through C, with `$CC` or `cc`, and loads the result.
pub fn through_c(module: Module, options: &Options) -> Result<Vec<Executable>, Diagnostic> {
    let entries = abi::export(module, options, Caller::Runtime, Reader::C)?;
    let source = c::source(module) + &c::packed_wrappers(module);
    Executable::all(entries, c::link_shared("program.c", source.as_bytes(), Code::open)?, 1)
}

/// The optimised LLVM IR of a module in the `llvm` dialect.
pub fn llvm_ir(module: Module, options: &Options, cpu: &Cpu) -> Result<String, Diagnostic> {
    optimised(module, options, cpu, |unit| Ok(unit.text()))
}

/// A kind of file that a program can link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Artifact {
    /// C99 source.
    C,
    /// Optimised LLVM IR, as text.
    Llvm,
    /// An object file.
    Object,
    /// A shared library, linked by `$CC` or `cc`.
    Shared,
}

/// What to make ahead of time.
#[derive(Clone, Debug)]
pub struct Build {
    /// The kind of file.
    pub artifact: Artifact,
    /// The processor that it is for. C leaves that to its compiler.
    pub cpu: Cpu,
    /// The start of each function's name. By default it is the source file's name.
    pub prefix: Option<String>,
}

/// The contents of the files of a [`Build`].
#[derive(Clone, Debug)]
pub struct Built {
    /// The artifact.
    pub code: Vec<u8>,
    /// Its header, for C and C++.
    pub header: String,
    /// The name of each entry, and that of its function in C.
    pub symbols: Vec<(String, String)>,
}

impl Built {
    /// Whether the text is a header that some build made, so that another may replace it.
    pub fn is_header(text: &str) -> bool {
        c::is_header(text)
    }
}

impl Build {
    /// Compiles the entries of a `dps` module.
    pub fn run(&self, module: Module, options: &Options) -> Result<Built, Diagnostic> {
        if self.artifact != Artifact::C {
            dps::tune_loops(module, options);
        }
        let reader = if self.artifact == Artifact::C { Reader::C } else { Reader::Llvm };
        let entries = abi::export(module, options, Caller::Linker(self.prefix.as_deref()), reader)?;
        let header = c::header(module, &entries);
        let symbols = entries.into_iter().map(|entry| (entry.name, entry.symbol)).collect();
        if self.artifact == Artifact::C {
            return Ok(Built { code: c::source(module).into_bytes(), header, symbols });
        }
        llvm::lower(module, options)?;
        let code = optimised(module, options, &self.cpu, |unit| match self.artifact {
            Artifact::Object => unit.object(),
            Artifact::Shared => c::link_shared("program.o", &unit.object()?, |library| {
                std::fs::read(library)
                    .map_err(|error| Diagnostic::error(None, format!("no library was made: {error}")))
            }),
            _ => Ok(unit.text().into_bytes()),
        })?;
        Ok(Built { code, header, symbols })
    }
}

fn optimised<T>(
    module: Module,
    options: &Options,
    cpu: &Cpu,
    take: impl FnOnce(&Unit<'_>) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let context = Context::create();
    let unit = Unit::translate(module, &context, cpu, options)?;
    unit.optimise(options)?;
    take(&unit)
}
