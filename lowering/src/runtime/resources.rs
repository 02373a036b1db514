//! The workspaces and the threads of calls, which all the code in the process shares.
//!
//! A call takes one set and puts it back, so there are as many sets as there have been calls at once.

use super::team::Pool;
use super::workspace::Workspace;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// What one call works with.
#[derive(Debug, Default)]
pub(super) struct Resources {
    /// The workspace of the calling thread.
    pub(super) own: Workspace,
    /// Those of the threads that help it.
    pub(super) helpers: Vec<Workspace>,
    pub(super) pool: Pool,
}

/// The sets that no call is using.
pub(super) type Idle = MutexGuard<'static, Vec<Resources>>;

pub(super) fn idle() -> Idle {
    static IDLE: Mutex<Vec<Resources>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Compiled code's share in the sets. Dropping it frees those that are idle, as they may have grown for that code.
#[derive(Debug)]
pub(super) struct Share;

impl Share {
    pub(super) fn take(&self) -> Resources {
        idle().pop().unwrap_or_default()
    }

    pub(super) fn put_back(&self, resources: Resources) {
        idle().push(resources);
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        let unused = std::mem::take(&mut *idle());
        // After the lock is released, as it may take a while.
        drop(unused);
    }
}
