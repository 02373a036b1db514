//! Calling compiled entries from Rust, through the same ABI as a C program would.

mod call;
mod code;
mod fork;
mod kernels;
mod resources;
mod team;
mod watch;
mod workspace;

pub use call::Call;
pub(crate) use code::Code;

use crate::shared::abi::Export;
use code::Packed;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::data::{DataType, Leaf, Signature, Tensor, TensorView};
use resources::Share;
use std::sync::Arc;
use watch::Watch;

/// One entry in machine code. Many threads may call it at once.
#[derive(Debug)]
pub struct Executable {
    entry: Export,
    /// The tuple of the parameters' types.
    arguments: DataType,
    results: Vec<Leaf>,
    run: Packed,
    shapes: Packed,
    memory_limit: usize,
    /// How many threads may help the calling one.
    helpers: usize,
    share: Share,
}

impl Executable {
    /// The entries that `code` was compiled from.
    pub(crate) fn all(entries: Vec<Export>, code: Code, threads: usize) -> Result<Vec<Self>, Diagnostic> {
        fork::prepare();
        let code = Arc::new(code);
        let find = |entry: Export| {
            Ok(Self {
                arguments: entry.signature.arguments(),
                results: entry.signature.result.leaves(),
                run: code.find(&entry.symbol)?,
                shapes: code.find(&entry.shapes_symbol())?,
                memory_limit: isize::MAX.unsigned_abs(),
                helpers: threads.saturating_sub(1),
                share: Share,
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
        Call::new(self, arguments, None)
    }

    /// The leaves of the result, from the leaves of the arguments.
    pub fn call(&self, arguments: &[TensorView<'_>]) -> Result<Vec<Tensor>, Diagnostic> {
        let mut call = self.prepare(arguments)?;
        call.run()?;
        Ok(call.into_results())
    }

    /// The same, but it fails as soon as `should_stop` says so. That is asked on this thread, about ten times a
    /// second, if the code was compiled as [`dsmooth_passes::Options::interruptible`].
    pub fn call_until(
        &self,
        arguments: &[TensorView<'_>],
        should_stop: &dyn Fn() -> bool,
    ) -> Result<Vec<Tensor>, Diagnostic> {
        let watch = Watch::new(should_stop);
        let mut call = Call::new(self, arguments, Some(&watch))?;
        call.invoke(&self.run, Some(&watch))?;
        Ok(call.into_results())
    }
}
