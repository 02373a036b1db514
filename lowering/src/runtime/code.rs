//! Machine code in this process, from the JIT or from a shared library.
#![allow(unsafe_code)]

use crate::native::Jit;
use crate::shared::abi;
use dsmooth_dialects::Diagnostic;
use libloading::Library;
use std::ffi::c_int;
use std::path::Path;
use std::sync::Arc;

/// Code made by this crate, with a packed wrapper for each exported function.
#[derive(Debug)]
pub(crate) enum Code {
    Jit(Jit),
    Shared(Library),
}

type Wrapper = unsafe extern "C" fn(words: *const u64) -> c_int;

/// A packed wrapper, which keeps its code loaded.
#[derive(Debug)]
pub(super) struct Packed {
    pub(super) function: Wrapper,
    _code: Arc<Code>,
}

impl Code {
    /// Loads a shared library that this crate has just built.
    pub(crate) fn open(library: &Path) -> Result<Self, Diagnostic> {
        // SAFETY: generated code has no initialisers.
        let library = unsafe { Library::new(library) };
        library.map(Self::Shared).map_err(|error| unloadable(&error))
    }

    /// The wrapper of an exported function.
    pub(super) fn find(self: &Arc<Self>, symbol: &str) -> Result<Packed, Diagnostic> {
        let name = abi::packed(symbol);
        let address = match &**self {
            Self::Jit(jit) => jit.address(&name).map_err(crate::native::failure)?,
            // SAFETY: any symbol has an address.
            Self::Shared(library) => *unsafe { library.get(name.as_str()) }.map_err(|e| unloadable(&e))?,
        };
        // SAFETY: every function with such a name has this type.
        let function = unsafe { std::mem::transmute::<*const (), Wrapper>(address) };
        Ok(Packed { function, _code: Arc::clone(self) })
    }
}

fn unloadable(error: &libloading::Error) -> Diagnostic {
    let cause = std::error::Error::source(error).map_or_else(|| error.to_string(), ToString::to_string);
    Diagnostic::error(None, format!("cannot load the compiled code: {cause}"))
}
