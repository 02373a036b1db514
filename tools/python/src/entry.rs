//! A compiled entry as a Python callable.

use crate::arguments::{self, Leaf};
use crate::recipe::{CompileError, Recipe, RunError, exception, on_own_thread, warn};
use crate::results;
use crate::signals::Signals;
use dsmooth_api::{Function, Severity, Source};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

/// A compiled entry.
#[pyclass(frozen, subclass, module = "dsmooth._native")]
pub(crate) struct Entry {
    name: String,
    source: Source,
    function: Function,
}

#[pymethods]
impl Entry {
    #[new]
    fn compile(py: Python<'_>, recipe: Recipe, name: String) -> PyResult<Self> {
        let (source, compiler) = (recipe.source(), recipe.compiler()?);
        match on_own_thread(py, || compiler.compile(&source, &name)) {
            Ok(function) => {
                warn(py, &source, function.warnings(), Severity::Remark)?;
                Ok(Self { name, source, function })
            }
            Err(error) => Err(exception::<CompileError>(&source, &error)),
        }
    }

    /// The name and the F-smooth type of each parameter.
    #[getter]
    fn parameters(&self) -> Vec<(&str, String)> {
        let parameters = &self.function.signature().parameters;
        parameters.iter().map(|it| (it.name.as_str(), it.data_type.to_string())).collect()
    }

    /// The F-smooth type of the result.
    #[getter]
    fn result(&self) -> String {
        self.function.signature().result.to_string()
    }

    #[pyo3(signature = (*positional, **named))]
    fn __call__<'py>(
        &self,
        positional: &Bound<'py, PyTuple>,
        named: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, leaves) = (positional.py(), self.leaves(positional, named)?);
        let arguments = leaves.iter().map(Leaf::argument).collect::<PyResult<Vec<_>>>()?;
        let outcome = py.detach(|| {
            let signals = Signals::default();
            let outcome = self.function.call_until(&arguments, &|| signals.handle());
            signals.into_raised().map_or(Ok(outcome), Err)
        })?;
        match outcome {
            Ok(tensors) => results::value(py, &self.function.signature().result, &mut tensors.into_iter()),
            Err(error) => Err(exception::<RunError>(&self.source, &error)),
        }
    }
}

impl Entry {
    fn leaves<'py>(
        &self,
        positional: &Bound<'py, PyTuple>,
        named: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Vec<Leaf<'py>>> {
        let (py, parameters) = (positional.py(), &self.function.signature().parameters);
        let count = positional.len() + named.map_or(0, |named| named.len());
        if count != parameters.len() {
            return Err(
                self.misuse(&format!("was given {count} argument{}", if count == 1 { "" } else { "s" }))
            );
        }
        let (mut leaves, mut positional) = (Vec::with_capacity(count), positional.iter());
        for parameter in parameters {
            let value = match (positional.next(), named) {
                (None, Some(named)) => named.get_item(&parameter.name)?,
                (value, _) => value,
            };
            let value = value.ok_or_else(|| self.misuse(&format!("was not given `{}`", parameter.name)))?;
            arguments::flatten(&value, &parameter.data_type, 0, &mut leaves).map_err(|error| {
                if !error.is_instance_of::<PyTypeError>(py) {
                    return error;
                }
                self.misuse(&format!("cannot take this `{}`: {}", parameter.name, error.value(py)))
            })?;
        }
        Ok(leaves)
    }

    fn misuse(&self, problem: &str) -> PyErr {
        let parameters: Vec<_> =
            self.function.signature().parameters.iter().map(ToString::to_string).collect();
        PyTypeError::new_err(format!("{}({}) {problem}", self.name, parameters.join(", ")))
    }
}
