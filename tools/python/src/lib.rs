//! `dsmooth._native`: the part of the Python package that is Rust. `dsmooth/__init__.py` is its public face.

mod arguments;
mod entry;
mod recipe;
mod results;
mod signals;

/// The compiler, and calls of compiled code.
#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::entry::Entry;
    #[pymodule_export]
    use crate::recipe::{check, show};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
