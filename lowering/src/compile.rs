//! The ways from a lowered module to code that runs, or to files that can be linked. Each uses the module up.

use crate::c;
use crate::export::{EXPORT, EXPORT_TO_RUNTIME, warn_of_one_thread};
use crate::guess::GUESS_PRODUCTS;
use crate::kernels::CALL_KERNELS;
use crate::llvm::LOWER_TO_LLVM;
use crate::native::{self, Cpu, Jit, Unit};
use crate::polls::ADD_POLLS;
use crate::products::{FIND_PRODUCTS, FIND_PRODUCTS_FOR_C};
use crate::runtime::{Code, Executable};
use crate::sections::CUT_SECTIONS;
use crate::shared::abi::exports;
use crate::shared::marks::PREFIX;
use crate::simplify::{EXPAND_GUARDS, SIMPLIFY_DPS};
use crate::threads::SHARE_LOOPS;
use crate::tune::TUNE_LOOPS;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{Attribute, Module, PassManager};
use dsmooth_passes::{Options, Pass};
use inkwell::context::Context;

/// The passes from exported `dps` to the `llvm` dialect.
const TO_LLVM: [Pass; 3] = [CUT_SECTIONS, GUESS_PRODUCTS, LOWER_TO_LLVM];

/// The passes that [`jit`] runs, in order. LLVM does the rest.
pub fn jit_passes(options: &Options) -> Vec<Pass> {
    [export_for_jit(options), TO_LLVM.to_vec()].concat()
}

fn export_for_jit(options: &Options) -> Vec<Pass> {
    let mut passes = vec![CALL_KERNELS, FIND_PRODUCTS, TUNE_LOOPS, SIMPLIFY_DPS];
    passes.extend((options.threads > 1).then_some(SHARE_LOOPS));
    passes.push(EXPORT_TO_RUNTIME);
    passes.extend(options.interruptible.then_some(ADD_POLLS));
    passes
}

/// The passes that [`through_c`] runs, in order, before it prints C.
pub fn through_c_passes(options: &Options) -> Vec<Pass> {
    let mut passes = vec![FIND_PRODUCTS_FOR_C, SIMPLIFY_DPS, EXPAND_GUARDS, EXPORT_TO_RUNTIME];
    passes.extend(options.interruptible.then_some(ADD_POLLS));
    passes
}

/// Runs just these passes, with no prerequisites.
fn run(passes: &[Pass], module: Module, options: &Options) -> Result<(), Diagnostic> {
    let manager = PassManager::new();
    for &pass in passes {
        let options = options.clone();
        manager.add(pass.name, move |module| (pass.run)(module, &options));
    }
    manager.run(module)
}

/// Compiles each entry of a `dps` module for this machine, in memory.
pub fn jit(module: Module, options: &Options) -> Result<Vec<Executable>, Diagnostic> {
    run(&export_for_jit(options), module, options)?;
    let entries = exports(module);
    run(&TO_LLVM, module, options)?;
    let (context, cpu) = (Context::create(), Cpu::host());
    let unit = Unit::translate(module, &context, &cpu, options)?;
    unit.add_packed_wrappers()?;
    unit.optimise(options)?;
    Executable::all(entries, Code::Jit(Jit::load(&unit.object()?).map_err(native::failure)?), options.threads)
}

/// Compiles each entry of a `dps` module through C, with `$CC` or `cc`, and loads the result.
pub fn through_c(module: Module, options: &Options) -> Result<Vec<Executable>, Diagnostic> {
    warn_of_one_thread(options);
    run(&through_c_passes(options), module, options)?;
    c::admit(module)?;
    let source = c::source(module) + &c::packed_wrappers(module);
    Executable::all(exports(module), c::link_shared("program.c", source.as_bytes(), Code::open)?, 1)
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
        if let Some(prefix) = &self.prefix {
            module.set_attribute(PREFIX, Attribute::string(prefix));
        }
        // C is left as plain loops, to be read.
        match self.artifact {
            Artifact::C => run(&[FIND_PRODUCTS_FOR_C, SIMPLIFY_DPS, EXPAND_GUARDS, EXPORT], module, options)?,
            _ => run(&[FIND_PRODUCTS, TUNE_LOOPS, SIMPLIFY_DPS, EXPORT], module, options)?,
        }
        if self.artifact == Artifact::C {
            c::admit(module)?;
        }
        let entries = exports(module);
        let header = c::header(module, &entries);
        let symbols = entries.into_iter().map(|entry| (entry.name, entry.symbol)).collect();
        if self.artifact == Artifact::C {
            return Ok(Built { code: c::source(module).into_bytes(), header, symbols });
        }
        run(&TO_LLVM, module, options)?;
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
