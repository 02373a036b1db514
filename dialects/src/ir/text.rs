//! Strings across the C API.

use mlir_sys::{MlirStringCallback, MlirStringRef};
use std::ffi::c_void;

/// Valid for as long as `bytes` is.
pub(super) fn lent(bytes: &(impl AsRef<[u8]> + ?Sized)) -> MlirStringRef {
    let bytes = bytes.as_ref();
    MlirStringRef { data: bytes.as_ptr().cast(), length: bytes.len() }
}

fn bytes<'a>(text: MlirStringRef) -> &'a [u8] {
    if text.length == 0 {
        return &[];
    }
    // SAFETY: MLIR returned this pointer and length, and callers copy the bytes at once.
    unsafe { std::slice::from_raw_parts(text.data.cast(), text.length) }
}

pub(super) fn copied(text: MlirStringRef) -> String {
    String::from_utf8_lossy(bytes(text)).into_owned()
}

/// What `print` writes through the callback that it is given.
pub(super) fn written(print: impl FnOnce(MlirStringCallback, *mut c_void)) -> Vec<u8> {
    unsafe extern "C" fn append(text: MlirStringRef, buffer: *mut c_void) {
        // SAFETY: this is the vector below, which outlives the call.
        unsafe { &mut *buffer.cast::<Vec<u8>>() }.extend_from_slice(bytes(text));
    }
    let mut buffer = Vec::new();
    print(Some(append), (&raw mut buffer).cast());
    buffer
}

pub(super) fn printed(print: impl FnOnce(MlirStringCallback, *mut c_void)) -> String {
    String::from_utf8_lossy(&written(print)).into_owned()
}
