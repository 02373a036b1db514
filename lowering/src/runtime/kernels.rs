//! Running a kernel for compiled code, in the free part of its workspace and on the threads of its team.
#![allow(unsafe_code)]

use super::team::Extended;
use crate::shared::abi::Status;
use dsmooth_kernels::{KERNELS, Scratch, Stop, Threads};
use std::ffi::c_int;

/// Runs the kernel of this number on `words`.
pub(super) unsafe extern "C" fn run(
    caller: *mut Extended,
    number: usize,
    words: *const u64,
    may_share: bool,
) -> c_int {
    // SAFETY: generated code passes on the context that it was given, which only this thread is using.
    let caller = unsafe { &mut *caller };
    let ((start, length), mut wanted) = (caller.context.free_space(), 0);
    // SAFETY: no buffer lies above the top of the workspace.
    let scratch = Scratch::new(unsafe { std::slice::from_raw_parts_mut(start.cast(), length) }, &mut wanted);
    // SAFETY: the call is still running.
    let threads = unsafe { caller.team() }.filter(|_| may_share).map(|team| team as &mut dyn Threads);
    // SAFETY: the words are the arguments of a function that has this kernel's parameters.
    let outcome = unsafe { KERNELS[number].call(words, scratch, threads) };
    let context = &mut caller.context;
    context.peak = context.peak.max(context.top.saturating_add(wanted as u64));
    (match outcome {
        Ok(()) => Status::Ok,
        Err(Stop::Declined) => Status::Declined,
        Err(Stop::Interrupted) => Status::CheckFailed,
        Err(Stop::OutOfScratch) => Status::WorkspaceTooSmall,
    }) as c_int
}
