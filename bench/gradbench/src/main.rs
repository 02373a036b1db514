//! Answers a GradBench eval: one JSON message a line on stdin, one response a line on stdout.

use clap::Parser;
use dsmooth_api::Compiler;
use dsmooth_gradbench::Tool;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::process::ExitCode;

/// dsmooth as a GradBench tool
#[derive(Parser)]
struct Flags {
    /// How many threads the compiled code may use
    #[arg(long, default_value = "1")]
    threads: NonZeroUsize,
}

fn main() -> ExitCode {
    let mut compiler = Compiler::default();
    compiler.options.threads = Flags::parse().threads.get();
    match serve(Tool::new(compiler)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn serve(mut tool: Tool) -> io::Result<()> {
    for line in io::stdin().lines() {
        let response = tool.respond(&serde_json::from_str(&line?)?);
        writeln!(io::stdout(), "{}", serde_json::to_string(&response)?)?;
    }
    Ok(())
}
