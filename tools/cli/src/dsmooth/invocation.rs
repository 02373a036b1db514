//! What the commands that call an entry have in common: which entry, on what, and compiled how.

use super::arguments;
use crate::console;
use crate::options::PassFlags;
use clap::{Args, ValueEnum, ValueHint};
use dsmooth_api::data::Tensor;
use dsmooth_api::{Backend, CompiledCall, Compiler, Error, Function, Source};
use std::path::PathBuf;
use std::time::{Duration, Instant};

#[derive(Args, Debug)]
pub(super) struct Invocation {
    /// The program: F-smooth source, or MLIR if its name ends in .mlir
    #[arg(value_hint = ValueHint::FilePath)]
    pub(super) file: PathBuf,

    /// For each parameter: JSON text, a data file, or - for standard input. A .npz file or a JSON object gives several by name
    #[arg(value_name = "ARG", value_hint = ValueHint::FilePath)]
    arguments: Vec<String>,

    /// The definition to call
    #[arg(short, long, default_value = "main")]
    pub(super) entry: String,

    /// Fail rather than use more memory than this, such as 512M or 2G [default: the machine's]
    #[arg(long, value_name = "BYTES", value_parser = parse_bytes)]
    max_memory: Option<usize>,

    #[command(flatten)]
    compilation: CompilerFlags,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Compilation")]
pub(super) struct CompilerFlags {
    /// What runs the program
    #[arg(long, default_value = "jit")]
    backend: BackendName,

    /// Compile code for any sizes, and not for the small ones among the arguments'
    #[arg(long)]
    no_specialise: bool,

    #[command(flatten)]
    passes: PassFlags,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum BackendName {
    Jit,
    C,
    Interp,
}

impl CompilerFlags {
    pub(super) fn compiler(&self) -> Compiler {
        let backend = match self.backend {
            BackendName::Jit => Backend::Jit,
            BackendName::C => Backend::C,
            BackendName::Interp => Backend::Interpreter,
        };
        let mut options = self.passes.options();
        options.specialise = !self.no_specialise;
        Compiler { backend, options, ..Compiler::default() }
    }
}

impl Invocation {
    pub(super) fn compiler(&self) -> Compiler {
        let compiler = self.compilation.compiler();
        Compiler { memory_limit: self.max_memory.unwrap_or(compiler.memory_limit), ..compiler }
    }

    /// The command line of `dsopt` that runs the same passes on the entry.
    pub(super) fn as_dsopt_command(&self) -> Result<String, Error> {
        let compiler = self.compiler();
        if compiler.backend == Backend::Interpreter {
            return Err(Error::new("the interpreter runs the program as written, with no passes"));
        }
        let mut words =
            vec!["dsopt".into(), self.file.display().to_string(), "-e".into(), self.entry.clone()];
        words.extend(self.compilation.passes.words());
        words.extend(compiler.pipeline().into_iter().map(|pass| format!("--{pass}")));
        if compiler.backend == Backend::C {
            words.extend(["--emit".into(), "c".into()]);
        }
        shlex::try_join(words.iter().map(String::as_str)).map_err(|error| Error::new(error.to_string()))
    }

    /// Compiles the entry, and prints the warnings.
    pub(super) fn compile(&self, source: &Source) -> Result<Function, Error> {
        let function = self.compiler().compile(source, &self.entry)?;
        console::report(source, function.warnings());
        Ok(function)
    }

    /// Reads the arguments, compiles the entry for them, and prints the warnings. Also gives how long compiling took.
    pub(super) fn compile_call(&self, source: &Source) -> Result<(CompiledCall, Duration), Error> {
        let (start, mut reading) = (Instant::now(), Duration::ZERO);
        let call = self.compiler().compile_call(source, &self.entry, |signature| {
            let start = Instant::now();
            let leaves = arguments::read(&self.entry, signature, &self.arguments);
            reading = start.elapsed();
            leaves
        })?;
        let compiling = start.elapsed() - reading;
        console::report(source, call.warnings());
        Ok((call, compiling))
    }

    /// The leaves of the arguments for the compiled entry.
    pub(super) fn read_arguments(&self, function: &Function) -> Result<Vec<Tensor>, Error> {
        arguments::read(&self.entry, function.signature(), &self.arguments)
    }
}

/// A number of bytes, or of K, M, G or T, which are powers of 1024.
fn parse_bytes(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&it| it == unit);
    let number = number.trim().parse::<f64>().ok().filter(|&it| it > 0.0);
    let bytes = number.zip(power).map(|(number, power)| number * 1024f64.powi(power as i32));
    bytes.map(|bytes| bytes as usize).ok_or("expected a positive size, such as 1000000, 512M or 2G")
}
