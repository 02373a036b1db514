//! `soak` tries many random inputs on the compiler, and saves each that it fails on.

mod supervisor;
mod worker;

use clap::{Parser, ValueEnum};
use dsmooth_api::Backend;
use dsmooth_random::{Checked, Compiled, Library, MutatedMlir, MutatedSource, Trial};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

/// Tries many random inputs on the compiler. It goes on past a failure, a crash or a hang, and saves the input.
#[derive(Parser)]
struct Arguments {
    /// What to try
    kind: Kind,
    /// How many inputs, not counting those that are discarded
    #[arg(long, default_value_t = 100_000)]
    count: u64,
    /// Stop sooner, after this many minutes
    #[arg(long)]
    minutes: Option<f64>,
    /// The seed of the first input; the others follow it [default: a fresh one]
    #[arg(long)]
    seed: Option<u64>,
    /// Where to save the inputs that fail
    #[arg(long, default_value = "target/findings")]
    findings: PathBuf,
    /// Print the simplest input that fails as that of --seed does
    #[arg(long, requires = "seed")]
    shrink: bool,
    /// Try the inputs in this process, and print a line for each
    #[arg(long, hide = true, requires = "seed")]
    worker: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// Programs, through the interpreter, the passes, a check of every access, and the JIT with LLVM's optimiser
    #[value(alias = "optimised")]
    Programs,
    /// The same without the JIT, which is several times quicker
    Lowered,
    /// Programs, through the interpreter, the passes and generated C
    C,
    /// Kernels that call the library, through the interpreter, the passes, the JIT and `show`
    Library,
    /// Damaged source, through the front end
    Source,
    /// Damaged MLIR, through the verifiers and the passes
    Mlir,
}

fn main() -> io::Result<ExitCode> {
    let arguments = Arguments::parse();
    match arguments.kind {
        Kind::Programs => run(&Compiled { backend: Backend::Jit, log: None }, "fsm", &arguments),
        Kind::Lowered => run(&Checked::default(), "fsm", &arguments),
        Kind::Library => run(&Library { backend: Backend::Jit }, "fsm", &arguments),
        Kind::Source => run(&MutatedSource, "fsm", &arguments),
        Kind::Mlir => run(&MutatedMlir, "mlir", &arguments),
        Kind::C => run(&Compiled { backend: Backend::C, log: None }, "fsm", &arguments),
    }
}

fn run(trial: &impl Trial, extension: &str, arguments: &Arguments) -> io::Result<ExitCode> {
    // Half the range, so that counting up cannot overflow.
    let seed = arguments.seed.unwrap_or_else(|| RandomState::new().hash_one(()) >> 1);
    let has_passed = if arguments.worker {
        worker::work(trial, seed..seed + arguments.count)?;
        true
    } else if arguments.shrink {
        trial
            .shrunk(seed)
            .inspect(|(input, reason)| println!("{}", supervisor::finding(input, reason)))
            .is_none()
    } else {
        supervisor::supervise(trial, extension, seed, arguments)?
    };
    Ok(if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
