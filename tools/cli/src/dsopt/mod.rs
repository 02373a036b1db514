//! `dsopt`: reads a module, runs passes on it and prints it, with the conventions of `mlir-opt`.

mod flags;
mod pipeline;

use crate::console;
use dsmooth_api::{Artifact, Build, Error, Source, guarded};
use dsmooth_dialects::ir::{self, Module, opt};
use dsmooth_dialects::{Diagnostic, Severity, dps};
use dsmooth_passes::{Firing, Registry, RewriteLog, admit};
use flags::{Flags, Format};
use std::collections::BTreeMap;
use std::io::Read;
use std::process::ExitCode;

/// Runs the command with these passes. A downstream compiler passes a registry that has its own too.
pub fn main(registry: Registry) -> ExitCode {
    console::shorten_panics();
    opt::register_upstream();
    let driver = Driver { flags: Flags::read(&registry), registry };
    match guarded(|| driver.run()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            console::message(error);
            ExitCode::FAILURE
        }
    }
}

struct Driver {
    flags: Flags,
    registry: Registry,
}

impl Driver {
    /// Whether every part of the input went well.
    fn run(&self) -> Result<bool, Error> {
        ir::with_context(|context| {
            context.set_allow_unregistered_dialects(self.flags.allow_unregistered_dialect)
        });
        if let Some(listing) = self.listing() {
            console::output(listing)?;
            return Ok(true);
        }
        let input = self.read_input()?;
        let parts = match &self.flags.split_input_file {
            Some(marker) => split(&input, marker),
            None => vec![input],
        };
        let (outputs, verdicts): (Vec<_>, Vec<_>) = parts.iter().map(|part| self.run_on(part)).unzip();
        let output = outputs.join(format!("{}\n", self.flags.output_split_marker).as_bytes());
        let succeeded = !verdicts.contains(&false);
        match self.flags.output.as_ref().filter(|path| path.as_os_str() != "-") {
            Some(path) if succeeded => console::write_file(path, &output)?,
            Some(_) => {}
            None => console::output(output)?,
        }
        Ok(succeeded)
    }

    /// Reports the diagnostics of one part, and gives its output and whether it went well.
    fn run_on(&self, part: &Source) -> (Vec<u8>, bool) {
        let result = guarded(|| self.process(part));
        let mut diagnostics = ir::take_reports();
        let output = result.map_err(|error| diagnostics.extend(error.diagnostics)).unwrap_or_default();
        let has = |severity| diagnostics.iter().any(|it| it.severity == severity);
        match self.flags.verified() {
            Some(which) if !has(Severity::Internal) => {
                (output, opt::verify_diagnostics(part.bytes(), part.name(), &diagnostics, which))
            }
            _ => {
                console::report(part, &diagnostics);
                (output, !has(Severity::Internal) && !has(Severity::Error))
            }
        }
    }

    fn listing(&self) -> Option<Vec<u8>> {
        if let Some(shell) = self.flags.completions {
            return Some(console::completions(shell, Flags::command_for(&self.registry)));
        }
        if self.flags.show_dialects {
            return Some(format!("Available Dialects: {}\n", opt::dialect_names().join(",")).into_bytes());
        }
        let lines =
            self.registry.passes().iter().map(|pass| format!("--{:<20}{}\n", pass.name, pass.summary));
        self.flags.list_passes.then(|| lines.collect::<String>().into_bytes())
    }

    fn read_input(&self) -> Result<Source, Error> {
        if self.flags.input.as_os_str() != "-" {
            return Source::read(&self.flags.input);
        }
        let mut bytes = Vec::new();
        std::io::stdin()
            .read_to_end(&mut bytes)
            .map_err(|error| Error::new(format!("cannot read the input: {error}")))?;
        Ok(Source::new("<stdin>", bytes))
    }

    fn process(&self, input: &Source) -> Result<Vec<u8>, Error> {
        let module =
            input.module_as_written(&self.flags.entries.iter().map(String::as_str).collect::<Vec<_>>())?;
        self.transform(*module)?;
        Ok(match if self.flags.emit_bytecode { Format::Bytecode } else { self.flags.emit } {
            Format::Mlir => (module.text(false) + "\n").into_bytes(),
            Format::Bytecode => module.bytecode(),
            Format::Llvm => self.compile(*module, Artifact::Llvm)?,
            Format::C => self.compile(*module, Artifact::C)?,
        })
    }

    /// Lowers what the passes have left. If none was named, that is done as `dsmooth build` would.
    fn compile(&self, module: Module, artifact: Artifact) -> Result<Vec<u8>, Diagnostic> {
        let (options, cpu) = (self.flags.passes.options(), self.flags.target_cpu.clone());
        let ops = module.body().all_ops();
        if ops.iter().any(|op| op.kind().dialect() == "llvm") {
            return match artifact {
                Artifact::C => Err(Diagnostic::error(None, "C is made from dps: leave out --lower-to-llvm")),
                _ => dsmooth_lowering::llvm_ir(module, &options, &cpu).map(String::into_bytes),
            };
        }
        admit(module)?;
        let is_lowered = ops.iter().any(|op| op.cast::<dps::Entry>().is_some());
        if options.optimise && self.flags.steps.is_empty() && !is_lowered {
            self.registry.run(&["ad", "fuse"], module, &options)?;
        }
        self.registry.run(&["lower-to-dps"], module, &options)?;
        Ok(Build { artifact, cpu, prefix: None }.run(module, &options)?.code)
    }

    fn transform(&self, module: Module) -> Result<(), Diagnostic> {
        let (flags, log) = (&self.flags, RewriteLog::default());
        let mut options = flags.passes.options();
        options.rewrite_log = (flags.trace_rewrites || flags.rewrite_stats).then(|| log.clone());
        let mut pipeline = self.registry.pipeline(&options).admitting(admit);
        flags.steps.iter().try_for_each(|step| step.append_to(&mut pipeline, &self.registry, &options))?;
        pipeline.manager().obey_flags()?;
        let result = pipeline.manager().run(module);
        self.report_rewrites(&log.take());
        result
    }

    fn report_rewrites(&self, firings: &[Firing]) {
        let mut counts = BTreeMap::<_, usize>::new();
        for Firing { rule, position } in firings {
            *counts.entry(rule).or_default() += 1;
            if self.flags.trace_rewrites {
                let place = position.as_ref().map(|at| format!("{at}: ")).unwrap_or_default();
                console::message(format_args!("{place}{rule}"));
            }
        }
        if self.flags.rewrite_stats {
            counts.iter().for_each(|(rule, count)| console::message(format_args!("{count:>8} {rule}")));
        }
    }
}

/// The parts between markers, each after enough blank lines to keep its line numbers.
fn split(input: &Source, marker: &str) -> Vec<Source> {
    let (mut parts, mut part) = (Vec::new(), Vec::new());
    for (index, line) in input.bytes().split_inclusive(|&byte| byte == b'\n').enumerate() {
        if line.trim_ascii() == marker.as_bytes() {
            parts.push(std::mem::replace(&mut part, vec![b'\n'; index + 1]));
        } else {
            part.extend_from_slice(line);
        }
    }
    parts.push(part);
    parts.into_iter().map(|part| Source::new(input.name(), part)).collect()
}
