//! The command line of `dsopt`, whose pass flags come from the registry.

use super::pipeline::{self, Step};
use crate::options::PassFlags;
use clap::{Arg, ArgAction, ArgMatches, Command, CommandFactory, FromArgMatches, Parser, ValueEnum};
use dsmooth_dialects::ir::opt::{self, Verified};
use dsmooth_passes::{Pass, Registry};
use std::ffi::OsString;
use std::path::PathBuf;

const SPLIT_MARKER: &str = "// -----";

/// The start of the flags that MLIR reads itself.
const MLIR_PREFIX: &str = "--mlir-";

const MLIR_FLAGS: &str = "\
MLIR's own flags work as in mlir-opt, among them:
  --mlir-print-ir-after-all, --mlir-print-ir-before-all, --mlir-print-ir-after=PASS, --mlir-print-ir-after-change,
  --mlir-print-debuginfo, --mlir-print-op-generic, --mlir-print-local-scope, --mlir-timing";

/// Runs passes on the dsmooth dialects and prints the result, as mlir-opt does.
///
/// Passes run in the order of their flags, each after whatever lowering it needs. Upstream's passes, such as
/// --cse, are flags too. One dash serves for two.
#[derive(Debug, Parser)]
#[command(name = "dsopt", version, args_override_self = true, after_help = MLIR_FLAGS)]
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

    /// Treat each part between lines of `// -----`, or of this marker, as a file of its own
    #[arg(long, value_name = "MARKER", num_args = 0..=1, require_equals = true, default_missing_value = SPLIT_MARKER)]
    pub(super) split_input_file: Option<String>,

    /// The line between the outputs of those parts
    #[arg(long, value_name = "MARKER", default_value = SPLIT_MARKER)]
    pub(super) output_split_marker: String,

    /// Check the diagnostics against comments such as `// expected-error @+1 {{text}}`
    #[arg(long, value_name = "WHICH", num_args = 0..=1, require_equals = true, default_missing_value = "all")]
    verify_diagnostics: Option<Verification>,

    /// Accept ops of unknown dialects, in the generic form
    #[arg(long)]
    pub(super) allow_unregistered_dialect: bool,

    /// Has no effect: the IR is always verified after each pass
    #[arg(long = "verify-each", value_name = "BOOL", num_args = 0..=1, require_equals = true)]
    _verify_each: Option<Option<String>>,

    /// Print each rewrite on standard error, with its source position
    #[arg(long)]
    pub(super) trace_rewrites: bool,

    /// Print how often each rule fired on standard error
    #[arg(long)]
    pub(super) rewrite_stats: bool,

    /// List the passes, but for upstream's
    #[arg(long)]
    pub(super) list_passes: bool,

    /// List the dialects
    #[arg(long)]
    pub(super) show_dialects: bool,

    /// Print a script that completes these flags in a shell
    #[arg(long, value_name = "SHELL")]
    pub(super) completions: Option<clap_complete::Shell>,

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

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Verification {
    /// Each diagnostic must be expected
    All,
    /// Those that are not expected are ignored
    OnlyExpected,
}

impl Flags {
    /// The command, with a flag for each pass of the registry.
    pub(super) fn command_for(registry: &Registry) -> Command {
        let flag = |pass: &Pass| match pipeline::is_upstream_pass(pass.name) {
            true => pass_flag(pass.name).help(pass.summary),
            false => pass_flag(pass.name).help(pass.summary).num_args(0).require_equals(false),
        };
        Self::command().args(registry.passes().iter().map(flag))
    }

    /// Reads the process's arguments, and exits if they are wrong or ask for help.
    pub(super) fn read(registry: &Registry) -> Self {
        let command = Self::command_for(registry);
        let (for_mlir, words): (Vec<_>, Vec<_>) = std::env::args_os()
            .map(|word| with_two_dashes(word, &command))
            .partition(|word| word.to_string_lossy().starts_with(MLIR_PREFIX));
        let flags = Self::from_words(command, words, registry);

        let for_mlir: Vec<_> = for_mlir.iter().map(|word| word.to_string_lossy().into_owned()).collect();
        let names: Vec<_> = registry.passes().iter().map(|pass| pass.name).collect();
        if !opt::set_flags("dsopt", &for_mlir, &names) {
            std::process::exit(2);
        }
        flags
    }

    /// Which diagnostics must match the input's comments, if any.
    pub(super) fn verified(&self) -> Option<Verified> {
        self.verify_diagnostics.map(|which| match which {
            Verification::All => Verified::All,
            Verification::OnlyExpected => Verified::OnlyExpected,
        })
    }

    fn from_words(command: Command, words: Vec<OsString>, registry: &Registry) -> Self {
        let upstream = upstream_passes_among(&words, &command);
        let matches =
            command.args(upstream.iter().map(|name| pass_flag(name).hide(true))).get_matches_from(words);
        let mut flags = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());

        let mut steps = Vec::new();
        for name in registry.passes().iter().map(|pass| pass.name).chain(upstream.iter().map(String::as_str))
        {
            steps.extend(
                occurrences(&matches, name).map(|(at, options)| (at, Step::of_flag(name, options, registry))),
            );
        }
        if let (Some(text), Some(at)) = (&flags.pass_pipeline, matches.index_of("pass_pipeline")) {
            steps.extend(pipeline::parse(text, registry).into_iter().map(|step| (at, step)));
        }
        steps.sort_by_key(|&(at, _)| at);
        flags.steps = steps.into_iter().map(|(_, step)| step).collect();
        flags
    }
}

/// `--name` or `--name=options`. It has a value each time it appears, because clap records the positions of values.
fn pass_flag(name: &str) -> Arg {
    let flag = Arg::new(format!("pass {name}")).long(name.to_owned()).help_heading("Passes");
    let with_options = flag.value_name("OPTIONS").num_args(0..=1).require_equals(true);
    with_options.action(ArgAction::Append).default_missing_value("")
}

/// The position and the value of each appearance of a pass's flag.
fn occurrences<'a>(
    matches: &'a ArgMatches,
    name: &str,
) -> impl Iterator<Item = (usize, &'a String)> + use<'a> {
    let id = format!("pass {name}");
    matches.indices_of(&id).into_iter().flatten().zip(matches.get_many(&id).into_iter().flatten())
}

/// The upstream passes that are named. MLIR cannot list its passes, only look one up.
fn upstream_passes_among(words: &[OsString], command: &Command) -> Vec<String> {
    let names = words.iter().filter_map(|word| flag_name(word, "--"));
    let mut names: Vec<_> = names
        .filter(|name| !has_flag(command, name) && pipeline::is_upstream_pass(name))
        .map(str::to_owned)
        .collect();
    names.sort();
    names.dedup();
    names
}

/// Tests of MLIR often write `-cse` for `--cse`, which clap would take for three short flags.
fn with_two_dashes(word: OsString, command: &Command) -> OsString {
    let is_long = |name: &str| {
        has_flag(command, name)
            || format!("--{name}").starts_with(MLIR_PREFIX)
            || pipeline::is_upstream_pass(name)
    };
    match flag_name(&word, "-") {
        Some(name) if is_long(name) => format!("-{}", word.display()).into(),
        _ => word,
    }
}

/// The name in `--name` or `--name=value`, after these dashes.
fn flag_name<'a>(word: &'a OsString, dashes: &str) -> Option<&'a str> {
    let name = word.to_str()?.strip_prefix(dashes)?.split('=').next()?;
    name.starts_with(char::is_alphabetic).then_some(name)
}

fn has_flag(command: &Command, name: &str) -> bool {
    ["help", "version"].contains(&name) || command.get_arguments().any(|flag| flag.get_long() == Some(name))
}
