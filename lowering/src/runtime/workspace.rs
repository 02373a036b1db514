//! Memory for a call's intermediate arrays.
#![allow(unsafe_code)]

use std::alloc::{Layout, alloc, dealloc};
use std::ptr::NonNull;

/// A cache line.
const ALIGNMENT: usize = 64;

/// A call that runs out starts again, while pages that are never touched cost nothing. So be generous.
const FIRST_CAPACITY: usize = 1 << 26;
const GROWTH: usize = 8;

/// A block of uninitialised memory that grows on request.
#[derive(Debug, Default)]
pub(super) struct Workspace(Option<(NonNull<u8>, Layout)>);

// SAFETY: it owns its block, as a `Vec` does.
unsafe impl Send for Workspace {}

impl Workspace {
    /// Its address and its size in bytes.
    pub(super) fn block(&mut self) -> (*mut u8, usize) {
        self.0.map_or((NonNull::<u64>::dangling().as_ptr().cast(), 0), |(at, layout)| {
            (at.as_ptr(), layout.size())
        })
    }

    /// Makes room for `bytes`, unless that is over `limit` or cannot be had. The contents are lost.
    pub(super) fn grow(&mut self, bytes: usize, limit: usize) -> bool {
        if bytes > limit || bytes <= self.block().1 {
            return bytes <= limit;
        }
        *self = Self::default();
        let generous = bytes.saturating_mul(GROWTH).max(FIRST_CAPACITY).min(limit);
        self.0 = [generous, generous.min(bytes.saturating_mul(2)), bytes].into_iter().find_map(|size| {
            let layout = Layout::from_size_align(size.max(1), ALIGNMENT).ok()?;
            // SAFETY: the size is not zero.
            Some((NonNull::new(unsafe { alloc(layout) })?, layout))
        });
        self.0.is_some()
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        if let Some((address, layout)) = self.0 {
            // SAFETY: `grow` allocated it with this layout.
            unsafe { dealloc(address.as_ptr(), layout) };
        }
    }
}
