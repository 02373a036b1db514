//! What a program is compiled from, and how its diagnostics become exceptions and warnings.

use dsmooth_api::{AdMode, Backend, Compiler, Diagnostic, Error, FloatMode, MOST_THREADS, Severity, Source};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::{PyTypeInfo, import_exception};

import_exception!(dsmooth._errors, CompileError);
import_exception!(dsmooth._errors, RunError);

/// The fields of `dsmooth._recipe.Recipe`.
#[derive(FromPyObject)]
pub(crate) struct Recipe {
    name: String,
    text: Vec<u8>,
    loaded: Vec<(String, String)>,
    backend: String,
    ad_mode: String,
    float_mode: String,
    optimise: bool,
    specialise: bool,
    threads: i64,
    memory_limit: Option<usize>,
}

impl Recipe {
    pub(crate) fn source(&self) -> Source {
        Source::new(&self.name, &*self.text).with_loaded(&self.loaded)
    }

    pub(crate) fn compiler(&self) -> PyResult<Compiler> {
        let backends = [("jit", Backend::Jit), ("c", Backend::C), ("interp", Backend::Interpreter)];
        let ad_modes = [("auto", AdMode::Auto), ("forward", AdMode::Forward), ("reverse", AdMode::Reverse)];
        let float_modes =
            [("default", FloatMode::Default), ("strict", FloatMode::Strict), ("fast", FloatMode::Fast)];
        let mut compiler = Compiler::default();
        compiler.options.ad_mode = choose("ad_mode", &self.ad_mode, ad_modes)?;
        compiler.options.float_mode = choose("float_mode", &self.float_mode, float_modes)?;
        compiler.options.optimise = self.optimise;
        compiler.options.specialise = self.specialise;
        compiler.options.interruptible = true;
        if !(1..=MOST_THREADS.into()).contains(&self.threads) {
            return Err(PyValueError::new_err(format!(
                "threads is from 1 to {MOST_THREADS}, not {}",
                self.threads
            )));
        }
        compiler.options.threads = self.threads as usize;
        compiler.backend = choose("backend", &self.backend, backends)?;
        compiler.memory_limit = self.memory_limit.unwrap_or(compiler.memory_limit);
        Ok(compiler)
    }
}

fn choose<T: Copy>(option: &str, given: &str, choices: [(&str, T); 3]) -> PyResult<T> {
    choices.iter().find(|(name, _)| *name == given).map(|&(_, choice)| choice).ok_or_else(|| {
        let [a, b, c] = choices.map(|(name, _)| name);
        PyValueError::new_err(format!("{option} is '{a}', '{b}' or '{c}', not '{given}'"))
    })
}

/// Runs a stage of the compiler without the GIL, on a thread that then ends. MLIR keeps every constant, name and
/// position that it has seen for as long as its thread lives.
pub(crate) fn on_own_thread<T: Send>(py: Python<'_>, stage: impl Fn() -> T + Sync) -> T {
    py.detach(|| {
        std::thread::scope(|scope| match std::thread::Builder::new().spawn_scoped(scope, &stage) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => stage(),
        })
    })
}

/// The names and types of a program's definitions, then the names and texts of the files that it loads.
type Checked = (Vec<(String, String)>, Vec<(String, String)>);

/// Checks a program and its options.
#[pyfunction]
pub(crate) fn check(py: Python<'_>, recipe: Recipe) -> PyResult<Checked> {
    recipe.compiler()?;
    let source = recipe.source();
    let checked = on_own_thread(py, || Ok((source.check()?, source.loaded()?)));
    let ((definitions, warnings), loaded) =
        checked.map_err(|error| exception::<CompileError>(&source, &error))?;
    warn(py, &source, &warnings, Severity::Warning)?;
    Ok((definitions.into_iter().map(|it| (it.name, it.ty)).collect(), loaded))
}

/// An entry as F-smooth source, differentiated and optimised.
#[pyfunction]
pub(crate) fn show(py: Python<'_>, recipe: Recipe, entry: &str) -> PyResult<String> {
    let (source, compiler) = (recipe.source(), recipe.compiler()?);
    on_own_thread(py, || compiler.show(&source, entry))
        .map_err(|error| exception::<CompileError>(&source, &error))
}

/// An exception of a subclass of `dsmooth.Error`, which shows every diagnostic and has the first one's fields.
pub(crate) fn exception<Class: PyTypeInfo>(source: &Source, error: &Error) -> PyErr {
    let rendered: Vec<_> = error.diagnostics.iter().map(|it| render(source, it)).collect();
    let first = error.diagnostics.first();
    let position = first.and_then(|it| it.position.clone()).map(|at| (at.file, at.line, at.column));
    PyErr::new::<Class, _>((rendered.join("\n"), first.map(|it| it.message.clone()), position))
}

/// Issues those of `diagnostics` that have this severity as Python's warnings.
pub(crate) fn warn(
    py: Python<'_>,
    source: &Source,
    diagnostics: &[Diagnostic],
    severity: Severity,
) -> PyResult<()> {
    let warn = py.import("dsmooth._errors")?.getattr("warn")?;
    for warning in diagnostics.iter().filter(|it| it.severity == severity) {
        warn.call1((render(source, warning),))?;
    }
    Ok(())
}

fn render(source: &Source, diagnostic: &Diagnostic) -> String {
    source.render(diagnostic, false).trim_end().to_owned()
}
