//! From the `llvm` dialect to machine code, with inkwell.
#![allow(unsafe_code)]

mod cpu;
mod jit;
mod packed;
mod settings;
mod vector_maths;

pub use cpu::{Cpu, UnknownCpu};
pub(crate) use jit::Jit;

use dsmooth_dialects::{Diagnostic, Severity, ir};
use dsmooth_passes::{FloatMode, Options};
use inkwell::OptimizationLevel;
use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{FileType, TargetMachine};
use inkwell::values::FunctionValue;

/// The size, in instructions, beyond which optimising would take many seconds. A block counts as several.
const LARGEST_OPTIMISED: usize = 40_000;
const BLOCK_SIZE: usize = 8;

/// Past this size, the copies that `O3` makes of tiled loops cost half as much time again, and gain nothing measured.
const LARGEST_AT_O3: usize = 2000;

/// A module of LLVM IR, with the machine that it is for.
pub(crate) struct Unit<'a> {
    module: Module<'a>,
    machine: TargetMachine,
    cpu: &'a Cpu,
    /// In instructions, roughly.
    size: usize,
    level: OptimizationLevel,
}

impl<'a> Unit<'a> {
    /// Translates a module of the `llvm` dialect.
    pub(crate) fn translate(
        source: ir::Module,
        context: &'a Context,
        cpu: &'a Cpu,
        options: &Options,
    ) -> Result<Self, Diagnostic> {
        ir::with_context(melior::utility::register_all_llvm_translations);
        // SAFETY: both handles are valid. The two crates name LLVM's opaque types differently.
        let raw = unsafe { mlir_sys::mlirTranslateModuleToLLVMIR(source.to_raw(), context.raw().cast()) };
        if raw.is_null() {
            let reason = ir::take_reports().pop();
            return Err(reason.unwrap_or_else(|| failure("the module has no translation")));
        }
        // SAFETY: the new module belongs to `context`, and nothing else owns it.
        let module = unsafe { Module::new(raw.cast()) };
        let blocks = module
            .get_functions()
            .filter(may_be_optimised)
            .flat_map(|function| function.get_basic_block_iter());
        let size: usize = blocks.map(|block| BLOCK_SIZE + block.get_instructions().count()).sum();
        let is_optimised = options.optimise_machine_code && size <= LARGEST_OPTIMISED;
        let level = if is_optimised { OptimizationLevel::Default } else { OptimizationLevel::None };
        let machine = cpu.machine(level).map_err(failure)?;
        module.set_triple(&machine.get_triple());
        module.set_data_layout(&machine.get_target_data().get_data_layout());
        Ok(Self { module, machine, cpu, size, level })
    }

    /// Adds the wrappers that [`crate::Executable`] calls.
    pub(crate) fn add_packed_wrappers(&self) -> Result<(), Diagnostic> {
        packed::wrap_exports(&self.module).map_err(failure)
    }

    /// Runs LLVM's optimiser.
    pub(crate) fn optimise(&self, options: &Options) -> Result<(), Diagnostic> {
        self.name_cpu();
        if self.size > LARGEST_OPTIMISED {
            let message = "the program is so large that its machine code is not optimised";
            ir::report(Diagnostic::new(Severity::Remark, None, message));
        }
        if self.level == OptimizationLevel::None {
            return Ok(());
        }
        let offers = match options.float_mode {
            FloatMode::Strict => Vec::new(),
            _ => vector_maths::offer(&self.module, self.cpu.lanes),
        };
        self.run(if self.size > LARGEST_AT_O3 { "default<O2>" } else { "default<O3>" })?;
        vector_maths::settle(&self.module, &offers).map_err(failure)?;
        self.run("always-inline,function(instsimplify),globaldce,strip-dead-prototypes")
    }

    fn name_cpu(&self) {
        let context = self.module.get_context();
        for function in self.module.get_functions().filter(|function| function.count_basic_blocks() > 0) {
            for (key, value) in [("target-cpu", &self.cpu.name), ("target-features", &self.cpu.features)] {
                function.add_attribute(AttributeLoc::Function, context.create_string_attribute(key, value));
            }
        }
    }

    fn run(&self, pipeline: &str) -> Result<(), Diagnostic> {
        let tuning = PassBuilderOptions::create();
        tuning.set_loop_slp_vectorization(true);
        self.module.run_passes(pipeline, &self.machine, tuning).map_err(failure)
    }

    /// Its textual IR.
    pub(crate) fn text(&self) -> String {
        self.module.print_to_string().to_string()
    }

    /// Its position-independent object file.
    pub(crate) fn object(&self) -> Result<Vec<u8>, Diagnostic> {
        let buffer = self.machine.write_to_memory_buffer(&self.module, FileType::Object).map_err(failure)?;
        Ok(buffer.as_slice().to_vec())
    }
}

fn may_be_optimised(function: &FunctionValue<'_>) -> bool {
    function
        .get_enum_attribute(AttributeLoc::Function, Attribute::get_named_enum_kind_id("optnone"))
        .is_none()
}

/// Something that went wrong inside LLVM.
pub(crate) fn failure(reason: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::internal(None, format!("in LLVM: {reason}"))
}
