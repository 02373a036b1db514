//! Asking the caller, ten times a second, whether a running call should stop.
//!
//! Compiled code only reads a flag. When it finds that set, it asks, clears the flag, and starts a thread that
//! sleeps and sets it again. So a short call pays for no clock and no lock, and an idle process keeps no thread.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

pub(super) const INTERVAL: Duration = Duration::from_millis(100);

const ALARM_STACK_BYTES: usize = 64 << 10;

thread_local! {
    /// Whether this thread's next poll should ask.
    static DUE: Arc<AtomicBool> = Arc::new(AtomicBool::new(true));
}

/// Has this thread's next poll ask.
pub(super) fn ring() {
    DUE.try_with(|due| due.store(true, Relaxed)).ok();
}

/// One call's link to its caller.
pub(super) struct Watch<'a> {
    should_stop: &'a dyn Fn() -> bool,
    /// The flag that the calling thread reads.
    pub(super) due: Arc<AtomicBool>,
    /// The flag that its helpers read.
    pub(super) stopped: AtomicBool,
    /// A panic cannot unwind through compiled code, so it waits here.
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

impl<'a> Watch<'a> {
    pub(super) fn new(should_stop: &'a dyn Fn() -> bool) -> Self {
        Self {
            should_stop,
            due: DUE.with(Arc::clone),
            stopped: AtomicBool::new(false),
            panic: Cell::new(None),
        }
    }

    /// Sets the alarm again, and asks.
    pub(super) fn poll(&self) -> bool {
        self.due.store(false, Relaxed);
        let due = Arc::clone(&self.due);
        let alarm = std::thread::Builder::new().stack_size(ALARM_STACK_BYTES).spawn(move || {
            std::thread::sleep(INTERVAL);
            due.store(true, Relaxed);
        });
        if alarm.is_err() {
            // Slow, but the call can still be stopped.
            self.due.store(true, Relaxed);
        }
        self.ask()
    }

    /// Whether the call must stop. Once it must, the caller is not asked again.
    pub(super) fn ask(&self) -> bool {
        if !self.is_stopped() {
            let answer = catch_unwind(AssertUnwindSafe(self.should_stop));
            self.stopped.store(*answer.as_ref().unwrap_or(&true), Relaxed);
            self.panic.set(answer.err());
        }
        self.is_stopped()
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }

    /// Goes on with a panic of the caller's, now that the compiled code has returned.
    pub(super) fn resume_panic(&self) {
        if let Some(panic) = self.panic.take() {
            resume_unwind(panic);
        }
    }
}
