//! How a call gets its workspace and reports its failure.

use dsmooth_dialects::ir::Op;
use std::ffi::c_char;

/// How many numbers a failure can report.
pub(crate) const MAX_NUMBERS: usize = 4;

/// The message that goes with [`Status::WorkspaceTooSmall`].
pub(crate) const WORKSPACE_TOO_SMALL: &str = "the workspace has too little memory";

/// What an exported function returns.
#[derive(Clone, Copy)]
pub(crate) enum Status {
    Ok = 0,
    CheckFailed = 1,
    WorkspaceTooSmall = 2,
    /// A guess has met a NaN. The exported function then starts again, so no caller sees this.
    GivenUp = -1,
    /// A kernel has left the work to the function that called it.
    Declined = -2,
}

/// The last parameter of every exported function. `c/context.h` and `llvm/support.mlir` have the same layout.
#[repr(C)]
pub(crate) struct Context {
    workspace: *mut u8,
    capacity: u64,
    pub(crate) top: u64,
    pub(crate) peak: u64,
    pub(crate) position: *const c_char,
    pub(crate) message: *const c_char,
    pub(crate) numbers: [i64; MAX_NUMBERS],
}

impl Context {
    pub(crate) fn new(workspace: *mut u8, capacity: usize) -> Self {
        let (capacity, empty, numbers) = (capacity as u64, c"".as_ptr(), [0; MAX_NUMBERS]);
        Self { workspace, capacity, top: 0, peak: 0, position: empty, message: empty, numbers }
    }

    /// The address and the size of the workspace above the top.
    pub(crate) fn free_space(&self) -> (*mut u8, usize) {
        let start = self.top.min(self.capacity);
        (self.workspace.wrapping_add(start as usize), (self.capacity - start) as usize)
    }

    /// Takes on the failure that `other` records.
    pub(crate) fn fail_as(&mut self, other: &Self) {
        (self.position, self.message, self.numbers) = (other.position, other.message, other.numbers);
    }
}

/// Where `op` is, as a failure reports it.
pub(crate) fn position_text(op: Op) -> String {
    op.location().position().map(|position| position.to_string()).unwrap_or_default()
}
