//! `dsmooth`: one module for each command.

mod arguments;
mod bench;
mod build;
mod check;
mod gradcheck;
mod invocation;
mod run;
mod show;

use crate::console;
use clap::{CommandFactory, Parser};
use dsmooth_api::{Error, Source, guarded};
use std::path::Path;
use std::process::ExitCode;

/// A compiler for differentiable array programs in F-smooth.
#[derive(Debug, Parser)]
#[command(name = "dsmooth", version, args_override_self = true)]
enum Command {
    /// Run a definition and print its result as JSON
    Run(run::Run),
    /// Time a definition
    Bench(bench::Bench),
    /// Print a definition as F-smooth source, differentiated and optimised
    Show(show::Show),
    /// Print the type of each definition, or the errors
    Check(check::Check),
    /// Compile definitions ahead of time, with a C header
    Build(build::Build),
    /// Compare a definition's forward, reverse and finite-difference derivatives
    Gradcheck(gradcheck::Gradcheck),
    /// Print a script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    console::shorten_panics();
    match Command::parse_from(std::env::args_os().map(arguments::shield_negative_number)) {
        Command::Run(run) => on_file(&run.invocation.file, |source| run.execute(source)),
        Command::Bench(bench) => on_file(&bench.invocation.file, |source| bench.execute(source)),
        Command::Show(show) => on_file(&show.file, |source| show.execute(source)),
        Command::Check(check) => on_file(&check.file, check::execute),
        Command::Build(build) => on_file(&build.file, |source| build.execute(source)),
        Command::Gradcheck(check) => on_file(&check.invocation.file, |source| check.execute(source)),
        Command::Completions { shell } => console::output(console::completions(shell, Command::command()))
            .map_or_else(failure, |()| ExitCode::SUCCESS),
    }
}

/// Runs a command on a program, and reports what goes wrong with the program's lines.
fn on_file(file: &Path, command: impl FnOnce(&Source) -> Result<(), Error>) -> ExitCode {
    let source = match Source::read(file) {
        Ok(source) => source,
        Err(error) => return failure(error),
    };
    let result = guarded(|| command(&source));
    console::report(&source, &dsmooth_dialects::ir::take_reports());
    result
        .inspect_err(|error| console::report(&source, &error.diagnostics))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn failure(error: impl std::fmt::Display) -> ExitCode {
    console::message(error);
    ExitCode::FAILURE
}
