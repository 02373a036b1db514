//! Python's signal handlers, run during a call so that Ctrl-C can stop it.

use pyo3::prelude::*;
use std::cell::{Cell, OnceCell};

/// What one call knows of signals.
#[derive(Default)]
pub(crate) struct Signals {
    /// Only the main thread runs handlers, so no other takes the GIL twice.
    is_main_thread: OnceCell<bool>,
    raised: Cell<Option<PyErr>>,
}

impl Signals {
    /// Runs the handlers of the signals that have arrived, and says whether one raised an exception.
    pub(crate) fn handle(&self) -> bool {
        if self.is_main_thread.get() == Some(&false) {
            return false;
        }
        let outcome = Python::try_attach(|py| {
            if self.is_main_thread.get().is_none() {
                // This runs Python code, which may run a handler itself.
                let answer = is_main_thread(py)?;
                self.is_main_thread.get_or_init(|| answer);
            }
            py.check_signals()
        });
        let Some(Err(exception)) = outcome else { return false };
        self.raised.set(Some(exception));
        true
    }

    /// The exception that stopped the call.
    pub(crate) fn into_raised(self) -> Option<PyErr> {
        self.raised.into_inner()
    }
}

fn is_main_thread(py: Python<'_>) -> PyResult<bool> {
    let threading = py.import("threading")?;
    threading.call_method0("main_thread")?.getattr("ident")?.eq(threading.call_method0("get_ident")?)
}
