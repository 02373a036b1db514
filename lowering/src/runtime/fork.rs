//! What keeps the runtime working in the child of a `fork`, which has only the thread that forked.
#![allow(unsafe_code)]

use super::resources::{self, Idle};
use super::watch;
use std::cell::Cell;
use std::sync::Once;

thread_local! {
    /// Held across the fork, so that no thread which the child lacks is holding it.
    static IDLE: Cell<Option<Idle>> = const { Cell::new(None) };
}

/// Registers the handlers, once.
pub(super) fn prepare() {
    static REGISTERED: Once = Once::new();
    // SAFETY: the handlers are functions of this library, and the C library forgets them if it is unloaded.
    REGISTERED.call_once(|| unsafe {
        libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child));
    });
}

extern "C" fn before() {
    IDLE.try_with(|idle| idle.set(Some(resources::idle()))).ok();
}

extern "C" fn in_parent() {
    IDLE.try_with(Cell::take).ok();
}

extern "C" fn in_child() {
    IDLE.try_with(Cell::take).ok();
    // The thread that would have rung is gone.
    watch::ring();
}
