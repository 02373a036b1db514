//! Settings of LLVM's optimiser that only its command line reaches. They hold for the copy of LLVM that is linked in.
#![allow(unsafe_code)]

use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use std::ffi::CStr;

const COMMAND_LINE: [&CStr; 2] = [
    c"dsmooth",
    // In a stencil, carrying `a[i + 1]` over to the next iteration turns a vector load into two shuffles.
    c"-enable-load-in-loop-pre=false",
];

/// Must run once, before any optimisation.
pub(super) fn apply() {
    let words = COMMAND_LINE.map(CStr::as_ptr);
    // SAFETY: the words are static C strings, and their count is right.
    unsafe { LLVMParseCommandLineOptions(words.len() as i32, words.as_ptr(), c"".as_ptr()) }
}
