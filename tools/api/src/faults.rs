//! Keeps a fault in the compiler from taking its caller down.

use crate::Error;
use dsmooth_dialects::{Diagnostic, Severity};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// MLIR recurses over the program's nesting and cannot grow its stack. Only the pages touched take memory.
const STACK_BYTES: usize = 256 << 20;

const PLEA: &str = "This is a fault in dsmooth, not in your program. Please report it to the project's issue \
                    tracker, with the program, the command and the output of `dsmooth --version`.";

/// Runs a stage of the compiler on a large stack. A panic becomes an internal error that asks to be reported.
pub fn guarded<T>(stage: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    caught(|| stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, stage))
}

/// The same, on the caller's stack.
pub(crate) fn caught<T>(stage: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let result =
        catch_unwind(AssertUnwindSafe(stage)).unwrap_or_else(|panic| Err(Diagnostic::panic(&*panic).into()));
    result.map_err(|mut error| {
        let is_bare_fault =
            |it: &&mut Diagnostic| it.severity == Severity::Internal && !it.message.ends_with(PLEA);
        error
            .diagnostics
            .iter_mut()
            .filter(is_bare_fault)
            .for_each(|fault| fault.message += &format!("\n{PLEA}"));
        error
    })
}
