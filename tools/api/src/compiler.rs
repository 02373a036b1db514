//! From source to a function that can be called, to files that can be linked, or to source again.

use crate::function::Code;
use crate::variants::Variants;
use crate::{CompiledCall, Error, Function, Source, guarded, memory};
use dsmooth_dialects::data::{Signature, Tensor};
use dsmooth_dialects::interpreter::Interpreter;
use dsmooth_dialects::ir::{self, Module, OwnedModule};
use dsmooth_lowering::{Build, Built};
use dsmooth_passes::{Options, Registry, SizeParameters};

/// The most threads that the commands and the bindings let a user ask for.
pub const MOST_THREADS: u16 = 1024;

/// Every pass of the compiler.
pub fn registry() -> Registry {
    Registry::default().with(dsmooth_lowering::PASSES)
}

/// What runs a program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Backend {
    /// Machine code, made in memory by LLVM.
    #[default]
    Jit,
    /// Generated C, compiled by `$CC` or `cc`.
    C,
    /// The reference interpreter, on the program as written.
    Interpreter,
}

/// How programs are compiled.
#[derive(Clone, Debug)]
pub struct Compiler {
    /// What runs them.
    pub backend: Backend,
    /// The options of the passes.
    pub options: Options,
    /// A call fails if it needs more bytes than this. By default it is the machine's memory.
    pub memory_limit: usize,
    /// The passes, among which a downstream compiler may put its own.
    pub registry: Registry,
}

impl Default for Compiler {
    fn default() -> Self {
        Self {
            backend: Backend::default(),
            options: Options::default(),
            memory_limit: memory::installed_bytes(),
            registry: registry(),
        }
    }
}

impl Compiler {
    /// Compiles one definition of a program.
    pub fn compile(&self, source: &Source, entry: &str) -> Result<Function, Error> {
        guarded(|| self.compile_module(source.module(&[entry])?, entry))
    }

    /// Compiles some definitions of a program into one artifact, with its header.
    pub fn build(&self, source: &Source, entries: &[&str], build: &Build) -> Result<Built, Error> {
        guarded(|| {
            let module = source.module(entries)?;
            self.lower(*module)?;
            Ok(build.run(*module, &self.options)?)
        })
    }

    /// One definition as F-smooth source, differentiated and optimised.
    pub fn show(&self, source: &Source, entry: &str) -> Result<String, Error> {
        guarded(|| {
            let module = source.module(&[entry])?;
            self.registry.run(self.optimising_passes(), *module, &self.options)?;
            Ok(dsmooth_frontend::show(*module, entry)?)
        })
    }

    /// Leaves only first-order `fsmooth`, with every derivative taken and, but at `-O0`, the loops fused.
    pub fn optimise(&self, module: Module) -> Result<(), Error> {
        let passes = [self.optimising_passes(), &["lower-mtilde"]].concat();
        guarded(|| Ok(self.registry.run(&passes, module, &self.options)?))
    }

    /// Optimises the module and lowers it to `dps`, from which every back end but the interpreter starts.
    pub fn lower(&self, module: Module) -> Result<(), Error> {
        guarded(|| Ok(self.registry.run(&self.lowering_passes(), module, &self.options)?))
    }

    /// The names of the passes that [`Self::compile`] runs, in order, as `dsopt` takes them. Each brings its
    /// prerequisites.
    pub fn pipeline(&self) -> Vec<&'static str> {
        let back_end = match self.backend {
            Backend::Jit => dsmooth_lowering::jit_passes(&self.options),
            Backend::C => dsmooth_lowering::through_c_passes(&self.options),
            Backend::Interpreter => return Vec::new(),
        };
        self.lowering_passes().into_iter().chain(back_end.iter().map(|pass| pass.name)).collect()
    }

    fn optimising_passes(&self) -> &'static [&'static str] {
        if self.options.optimise { &["ad", "fuse"] } else { &["ad"] }
    }

    fn lowering_passes(&self) -> Vec<&'static str> {
        [self.optimising_passes(), &["lower-to-dps"]].concat()
    }

    /// Compiles one function of a verified module, which is trusted.
    pub fn compile_module(&self, module: OwnedModule, entry: &str) -> Result<Function, Error> {
        guarded(move || {
            let signature = make_only_entry(*module, entry)?;
            let variants =
                if self.flatten_to_specialise(*module)? { Variants::of(self, *module, entry) } else { None };
            let code = self.code(*module, entry)?;
            Ok(Function { signature, code, variants, warnings: ir::take_reports() })
        })
    }

    /// Compiles one definition only for the call whose leaves `arguments` gives, which saves making general code too.
    pub fn compile_call(
        &self,
        source: &Source,
        entry: &str,
        arguments: impl FnOnce(&Signature) -> Result<Vec<Tensor>, Error>,
    ) -> Result<CompiledCall, Error> {
        guarded(|| {
            let module = source.module(&[entry])?;
            let signature = make_only_entry(*module, entry)?;
            let arguments = arguments(&signature)?;
            let views: Vec<_> = arguments.iter().map(Tensor::view).collect();
            if self.flatten_to_specialise(*module)? {
                let function = module.function(entry).expect("an entry is kept");
                if let Some(sizes) = SizeParameters::of(*module, function).sizes(&views) {
                    sizes.fix(function);
                }
            }
            let code = self.code(*module, entry)?;
            let function = Function { signature, code, variants: None, warnings: ir::take_reports() };
            Ok(CompiledCall { function, arguments })
        })
    }

    /// Whether code is to be made for small sizes. If so, the entry's parameters are now the leaves of its arguments.
    fn flatten_to_specialise(&self, module: Module) -> Result<bool, Error> {
        let specialises = self.backend == Backend::Jit && self.options.optimise && self.options.specialise;
        if specialises {
            self.registry.run(&["aos-to-soa"], module, &self.options)?;
        }
        Ok(specialises)
    }

    /// The code of a module's only entry.
    pub(crate) fn code(&self, module: Module, entry: &str) -> Result<Code, Error> {
        let compile = match self.backend {
            Backend::Jit => dsmooth_lowering::jit,
            Backend::C => dsmooth_lowering::through_c,
            Backend::Interpreter => {
                dsmooth_frontend::define_mtilde(module)?;
                return Ok(Code::Interpreted(
                    Interpreter::new(module, entry)?.with_memory_limit(self.memory_limit),
                ));
            }
        };
        self.lower(module)?;
        let executable = compile(module, &self.options)?.pop().expect("the module has an entry");
        Ok(Code::Native(executable.with_memory_limit(self.memory_limit)))
    }
}

/// Makes every other function private, and gives the entry's signature.
fn make_only_entry(module: Module, entry: &str) -> Result<Signature, Error> {
    let function =
        module.function(entry).ok_or_else(|| Error::new(format!("there is no function `{entry}`")))?;
    let not_data = || function.error(format!("`{entry}` cannot be run, as it takes or gives a function"));
    let signature = function.signature().ok_or_else(not_data)?;
    module.functions().into_iter().for_each(|other| other.set_public(other == function));
    Ok(signature)
}
