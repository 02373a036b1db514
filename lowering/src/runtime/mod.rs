//! Calling compiled entries from Rust, through the same ABI as a C program would.

mod call;
mod code;
mod team;
mod workspace;

pub use call::Call;
pub(crate) use code::Code;

use crate::abi::Entry;
use code::Packed;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::data::{DataType, Leaf, Signature, Tensor, TensorView};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use team::Pool;
use workspace::{Workspace, Workspaces};

/// One entry in machine code. Many threads may call it at once.
#[derive(Debug)]
pub struct Executable {
    entry: Entry,
    /// The tuple of the parameters' types.
    arguments: DataType,
    results: Vec<Leaf>,
    run: Packed,
    shapes: Packed,
    memory_limit: usize,
    /// The workspaces of finished calls, for the next ones.
    idle: Mutex<Vec<Workspaces>>,
    pool: Pool,
}

impl Executable {
    /// The entries that `code` was compiled from.
    pub(crate) fn all(entries: Vec<Entry>, code: Code, threads: usize) -> Result<Vec<Self>, Diagnostic> {
        let code = Arc::new(code);
        let find = |entry: Entry| {
            Ok(Self {
                arguments: entry.signature.arguments(),
                results: entry.signature.result.leaves(),
                run: code.find(&entry.symbol)?,
                shapes: code.find(&entry.shapes_symbol())?,
                memory_limit: isize::MAX.unsigned_abs(),
                idle: Mutex::default(),
                pool: Pool::new(threads),
                entry,
            })
        };
        entries.into_iter().map(find).collect()
    }

    /// Makes a call fail if its results and its workspace together need more than this.
    pub fn with_memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    /// The entry's name in the source.
    pub fn name(&self) -> &str {
        &self.entry.name
    }

    /// What it takes and gives.
    pub fn signature(&self) -> &Signature {
        &self.entry.signature
    }

    /// Allocates the results for these leaves of the arguments, so that the call can be run many times.
    pub fn prepare<'a>(&'a self, arguments: &[TensorView<'a>]) -> Result<Call<'a>, Diagnostic> {
        Call::new(self, arguments)
    }

    /// The leaves of the result, from the leaves of the arguments.
    pub fn call(&self, arguments: &[TensorView<'_>]) -> Result<Vec<Tensor>, Diagnostic> {
        let mut call = self.prepare(arguments)?;
        call.run()?;
        Ok(call.into_results())
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Workspaces>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
