//! Links an object file into this process, with LLVM's ORC.
//!
//! inkwell wraps only the older MCJIT, which keeps the IR alive and ties the code to one thread.
#![allow(unsafe_code)]

use super::vector_maths;
use inkwell::llvm_sys::core::LLVMCreateMemoryBufferWithMemoryRangeCopy;
use inkwell::llvm_sys::error::{LLVMDisposeErrorMessage, LLVMErrorRef, LLVMGetErrorMessage};
use inkwell::llvm_sys::orc2::lljit::{
    LLVMOrcCreateLLJIT, LLVMOrcDisposeLLJIT, LLVMOrcLLJITAddObjectFile, LLVMOrcLLJITGetMainJITDylib,
    LLVMOrcLLJITLookup, LLVMOrcLLJITRef,
};
use inkwell::llvm_sys::orc2::{
    LLVMOrcCreateDynamicLibrarySearchGeneratorForPath, LLVMOrcJITDylibAddGenerator,
};
use std::ffi::{CStr, CString};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// How many JITs there are, and how many have been dropped since the heap was last trimmed.
static ALIVE: AtomicUsize = AtomicUsize::new(0);
static DROPPED: AtomicUsize = AtomicUsize::new(0);

/// Each holds about 200 kB in small blocks. Fewer than this are not worth a walk over the heap.
const WORTH_TRIMMING: usize = 16;

/// Machine code in memory, which is freed when this is dropped.
#[derive(Debug)]
pub(crate) struct Jit(LLVMOrcLLJITRef);

// SAFETY: ORC locks its own state.
unsafe impl Send for Jit {}
// SAFETY: as above.
unsafe impl Sync for Jit {}

impl Jit {
    /// Loads an object file made for this machine. It may call the C library and libmvec.
    pub(crate) fn load(object: &[u8]) -> Result<Self, String> {
        let mut raw = null_mut();
        // SAFETY: a null builder asks for the defaults.
        outcome(unsafe { LLVMOrcCreateLLJIT(&raw mut raw, null_mut()) })?;
        let jit = Self(raw);
        ALIVE.fetch_add(1, Relaxed);
        if vector_maths::is_installed() {
            jit.search(vector_maths::LIBRARY)?;
        }
        // SAFETY: the bytes are copied, and the JIT takes the copy.
        outcome(unsafe {
            let name = c"dsmooth".as_ptr();
            let copy = LLVMCreateMemoryBufferWithMemoryRangeCopy(object.as_ptr().cast(), object.len(), name);
            LLVMOrcLLJITAddObjectFile(raw, LLVMOrcLLJITGetMainJITDylib(raw), copy)
        })?;
        Ok(jit)
    }

    fn search(&self, library: &str) -> Result<(), String> {
        let (path, mut generator) = (terminated(library)?, null_mut());
        // SAFETY: the path outlives the call, and the JIT takes the generator.
        unsafe {
            let into = &raw mut generator;
            outcome(LLVMOrcCreateDynamicLibrarySearchGeneratorForPath(
                into,
                path.as_ptr(),
                0,
                None,
                null_mut(),
            ))?;
            LLVMOrcJITDylibAddGenerator(LLVMOrcLLJITGetMainJITDylib(self.0), generator);
        }
        Ok(())
    }

    /// The address of a symbol.
    pub(crate) fn address(&self, symbol: &str) -> Result<*const (), String> {
        let (symbol, mut address) = (terminated(symbol)?, 0);
        // SAFETY: the name outlives the call.
        outcome(unsafe { LLVMOrcLLJITLookup(self.0, &raw mut address, symbol.as_ptr()) })?;
        Ok(std::ptr::with_exposed_provenance(address as usize))
    }
}

impl Drop for Jit {
    fn drop(&mut self) {
        // SAFETY: this is the only handle. Memory that cannot be released is merely lost.
        outcome(unsafe { LLVMOrcDisposeLLJIT(self.0) }).ok();
        let alive = ALIVE.fetch_sub(1, Relaxed) - 1;
        if DROPPED.fetch_add(1, Relaxed) + 1 >= alive.max(WORTH_TRIMMING) {
            DROPPED.store(0, Relaxed);
            trim_heap();
        }
    }
}

/// glibc keeps the free pages in the middle of its heap unless it is asked for them.
fn trim_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it releases only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

fn terminated(text: &str) -> Result<CString, String> {
    CString::new(text).map_err(|error| error.to_string())
}

/// Consumes what an ORC function returned.
fn outcome(error: LLVMErrorRef) -> Result<(), String> {
    if error.is_null() {
        return Ok(());
    }
    // SAFETY: the error is consumed once, and its message freed after it is copied.
    unsafe {
        let message = LLVMGetErrorMessage(error);
        let copy = CStr::from_ptr(message).to_string_lossy().into_owned();
        LLVMDisposeErrorMessage(message);
        Err(copy)
    }
}
