//! The command line of `dsopt`, whose pass flags come from the registry.

use super::pipeline::{self, Step};
use crate::options::PassFlags;
use clap::{Arg, ArgAction, ArgMatches, Command, CommandFactory, FromArgMatches, Parser, ValueEnum};
use dsmooth_passes::Registry;
use std::path::PathBuf;

/// Runs passes on the dsmooth dialects and prints the result, as mlir-opt does.
///
/// Passes run in the order of their flags, each after whatever lowering it needs. Upstream's passes, such as
/// --cse, are flags too.
#[derive(Debug, Parser)]
#[command(name = "dsopt", version)]
pub(super) struct Flags {
    /// MLIR text or bytecode, or F-smooth source (.fsm); `-` is standard input
    #[arg(default_value = "-")]
    pub(super) input: PathBuf,

    /// Write to this file instead of standard output
    #[arg(short, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,

    /// Make only this definition public; may be repeated
    #[arg(short, long = "entry", value_name = "ENTRY")]
    pub(super) entries: Vec<String>,

    /// What to print
    #[arg(long, value_name = "FORMAT", default_value = "mlir")]
    pub(super) emit: Format,

    /// The processor that LLVM IR is optimised for: portable, native, or a name such as x86-64-v3
    #[arg(long, value_name = "CPU", default_value = "portable")]
    pub(super) target_cpu: dsmooth_api::Cpu,

    /// The same as `--emit bytecode`
    #[arg(long, conflicts_with = "emit")]
    pub(super) emit_bytecode: bool,

    /// Passes in MLIR's textual form, such as 'builtin.module(ad,func.func(cse),fuse)'
    #[arg(short, long, value_name = "PIPELINE")]
    pass_pipeline: Option<String>,

    /// Treat each part between lines of `// -----` as a file of its own
    #[arg(long)]
    pub(super) split_input_file: bool,

    /// Check the diagnostics against comments such as `// expected-error @+1 {{text}}`
    #[arg(long)]
    pub(super) verify_diagnostics: bool,

    /// Print the IR on standard error after each pass
    #[arg(long)]
    pub(super) mlir_print_ir_after_all: bool,

    /// Print source locations and names
    #[arg(long)]
    pub(super) mlir_print_debuginfo: bool,

    /// Print the time of each pass on standard error
    #[arg(long)]
    pub(super) mlir_timing: bool,

    /// Print each rewrite on standard error, with its source position
    #[arg(long)]
    pub(super) trace_rewrites: bool,

    /// Print how often each rule fired on standard error
    #[arg(long)]
    pub(super) rewrite_stats: bool,

    /// List the passes
    #[arg(long)]
    pub(super) list_passes: bool,

    /// List the dialects
    #[arg(long)]
    pub(super) show_dialects: bool,

    #[command(flatten)]
    pub(super) passes: PassFlags,

    /// The passes to run, in order.
    #[arg(skip)]
    pub(super) steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    /// MLIR text
    Mlir,
    /// MLIR bytecode
    Bytecode,
    /// Optimised LLVM IR, after whatever lowering is left
    Llvm,
    /// C99, after whatever lowering is left
    C,
}

impl Flags {
    /// Reads the process's arguments, and exits if they are wrong or ask for help.
    pub(super) fn read(registry: &Registry) -> Self {
        let ours = registry.passes().iter().map(|pass| pass_flag(pass.name).help(pass.summary).num_args(0));
        let command = Self::command().args(ours);
        let upstream = upstream_passes_named(&command);
        let with_options = |name: &String| pass_flag(name).hide(true).num_args(0..=1).require_equals(true);
        let mut command = command.args(upstream.iter().map(with_options));
        let matches = command.get_matches_mut();
        let mut flags = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());

        let mut steps = Vec::new();
        for pass in registry.passes() {
            steps.extend(occurrences(&matches, pass.name).map(|(at, _)| (at, Step::Ours(pass.name))));
        }
        for name in &upstream {
            steps
                .extend(occurrences(&matches, name).map(|(at, options)| (at, Step::upstream(name, options))));
        }
        if let (Some(text), Some(at)) = (&flags.pass_pipeline, matches.index_of("pass_pipeline")) {
            steps.extend(pipeline::parse(text, registry).into_iter().map(|step| (at, step)));
        }
        steps.sort_by_key(|&(at, _)| at);
        flags.steps = steps.into_iter().map(|(_, step)| step).collect();
        flags
    }
}

/// A flag that has a value each time it appears, because clap records the positions of values.
fn pass_flag(name: &str) -> Arg {
    let flag = Arg::new(format!("pass {name}")).long(name.to_owned());
    flag.action(ArgAction::Append).default_missing_value("").help_heading("Passes")
}

/// The position and the value of each appearance of a pass's flag.
fn occurrences<'a>(
    matches: &'a ArgMatches,
    name: &str,
) -> impl Iterator<Item = (usize, &'a String)> + use<'a> {
    let id = format!("pass {name}");
    matches.indices_of(&id).into_iter().flatten().zip(matches.get_many(&id).into_iter().flatten())
}

/// The upstream passes among the process's arguments. MLIR cannot list its passes, only look one up.
fn upstream_passes_named(command: &Command) -> Vec<String> {
    let is_taken = |name: &str| command.get_arguments().any(|flag| flag.get_long() == Some(name));
    let mut names: Vec<_> = std::env::args_os()
        .filter_map(|word| Some(word.to_str()?.strip_prefix("--")?.split('=').next()?.to_owned()))
        .filter(|name| !is_taken(name) && !["", "help", "version"].contains(&name.as_str()))
        .filter(|name| pipeline::is_upstream_pass(name))
        .collect();
    names.sort();
    names.dedup();
    names
}
