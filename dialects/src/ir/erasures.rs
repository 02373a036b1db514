//! What has been erased, and when: how a handle knows that it is stale.
//!
//! A clock ticks at each erasure, and a handle carries the time at which it was made. It is valid unless its address
//! has been freed since, whatever has taken that address. Most handles are used before the next tick, and then the
//! check is one comparison.

use super::Op;
use super::glue::{self, DsmoothPart};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Shared, as that is quicker to read than a thread's own. Another thread's ticks only cost a look-up.
static CLOCK: AtomicU64 = AtomicU64::new(0);

thread_local! {
    /// When each address was last freed. Neither has a destructor, as another's may drop a module.
    static FREED: ManuallyDrop<RefCell<FxHashMap<usize, u64>>> =
        const { ManuallyDrop::new(RefCell::new(FxHashMap::with_hasher(FxBuildHasher))) };
    /// The ops that a driver or a pass manager is running on.
    static PINNED: ManuallyDrop<RefCell<Vec<Op>>> = const { ManuallyDrop::new(RefCell::new(Vec::new())) };
}

#[inline(always)]
pub(super) fn now() -> u64 {
    CLOCK.load(Relaxed)
}

/// The time at which this address was last freed, or 0.
#[cold]
pub(super) fn freed_at(address: usize) -> u64 {
    FREED.with(|freed| freed.borrow().get(&address).copied().unwrap_or(0))
}

/// Makes every handle to the op, block or value at this address stale.
pub(super) extern "C" fn record(address: *const c_void) {
    let time = CLOCK.fetch_add(1, Relaxed) + 1;
    FREED.with(|freed| freed.borrow_mut().insert(address.addr(), time));
}

/// Frees the tables, once the thread can use no handle again.
pub(super) fn forget_all() {
    FREED.with(|freed| freed.take());
    PINNED.with(|pinned| pinned.take());
}

#[cold]
#[track_caller]
pub(super) fn stale(what: &str) -> ! {
    panic!("this {what} has been erased, or its module dropped")
}

/// While this lives, its op may not be erased or moved, as C++ is working on it.
pub(super) struct Pin(());

impl Pin {
    pub(super) fn new(op: Op) -> Self {
        PINNED.with(|pinned| pinned.borrow_mut().push(op));
        Self(())
    }

    /// Whether `op` is pinned, or encloses an op that is.
    pub(super) fn holds(op: Op) -> bool {
        PINNED
            .with(|pinned| pinned.borrow().iter().any(|&it| it == op || op.has_regions() && op.encloses(it)))
    }

    /// Whether a pinned op is strictly inside `scope`, where C++ could erase it.
    pub(super) fn is_inside(scope: Op) -> bool {
        PINNED.with(|pinned| pinned.borrow().iter().any(|&it| it != scope && scope.encloses(it)))
    }
}

impl Drop for Pin {
    fn drop(&mut self) {
        PINNED.with(|pinned| pinned.borrow_mut().pop());
    }
}

/// Every op, block and value in an op. Upstream's passes do not say what they erase, so it is found by comparison.
pub(super) struct Census {
    root: Op,
    parts: FxHashSet<DsmoothPart>,
}

impl Census {
    pub(super) fn take(root: Op) -> Self {
        unsafe extern "C" fn add(part: DsmoothPart, parts: *mut c_void) {
            // SAFETY: this is the set below, which outlives the call.
            unsafe { &mut *parts.cast::<FxHashSet<DsmoothPart>>() }.insert(part);
        }
        let mut parts = FxHashSet::default();
        glue::dsmoothListParts(root.raw(), add, (&raw mut parts).cast());
        Self { root, parts }
    }

    /// Records as erased whatever is no longer there.
    pub(super) fn record_missing(self) {
        self.parts.difference(&Self::take(self.root).parts).for_each(|part| record(part.address));
    }
}
