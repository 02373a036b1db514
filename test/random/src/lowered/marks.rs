//! Whether the iterations of each marked loop are as independent as its mark says.
//!
//! A clock ticks at the start of each iteration of such a loop, and each element remembers when it was touched. That
//! tells whether a touch came before a running loop, in an earlier iteration of it, or in this one.

use super::Violation;
use dsmooth_dialects::dps::{ACCUMULATION, PARALLEL};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    /// No iteration touches an element that another writes or adds to.
    Parallel,
    /// The same, but that any iterations may add to one element.
    Accumulation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Touch {
    Read,
    Write,
    /// The load or the store of `a[i] = a[i] + x`.
    Add,
}

const TOUCHES: [Touch; 3] = [Touch::Read, Touch::Write, Touch::Add];

/// The time of each kind of touch of one element, or 0.
#[derive(Clone, Copy, Default)]
pub(super) struct History([u64; TOUCHES.len()]);

struct Running {
    mark: Mark,
    loop_start: u64,
    iteration_start: u64,
}

impl Running {
    fn is_in_earlier_iteration(&self, time: u64) -> bool {
        self.loop_start <= time && time < self.iteration_start
    }

    fn allows(&self, earlier: Touch, later: Touch) -> bool {
        match (earlier, later) {
            (Touch::Read, Touch::Read) => true,
            (Touch::Add, Touch::Add) => self.mark == Mark::Accumulation,
            _ => false,
        }
    }
}

/// The marked loops that are running, outermost first.
#[derive(Default)]
pub(super) struct MarkedLoops {
    running: Vec<Running>,
    clock: u64,
}

impl MarkedLoops {
    pub(super) fn enter(&mut self, mark: Mark) {
        self.clock += 1;
        self.running.push(Running { mark, loop_start: self.clock, iteration_start: self.clock });
    }

    pub(super) fn start_iteration(&mut self) {
        self.clock += 1;
        self.running.last_mut().expect("a loop has been entered").iteration_start = self.clock;
    }

    pub(super) fn leave(&mut self) {
        self.running.pop();
    }

    pub(super) fn record(&self, touch: Touch, history: &mut History) -> Result<(), Violation> {
        let mut is_repeated = false;
        for running in &self.running {
            for earlier in TOUCHES {
                if !running.is_in_earlier_iteration(history.0[earlier as usize]) {
                    continue;
                }
                if !running.allows(earlier, touch) {
                    let name = if running.mark == Mark::Parallel { PARALLEL } else { ACCUMULATION };
                    return Err(Violation::UntrueMark(name));
                }
                is_repeated |= earlier == touch;
            }
        }
        // A touch by an earlier iteration must not be forgotten, as this iteration may yet do what conflicts with it.
        if !is_repeated {
            history.0[touch as usize] = self.clock;
        }
        Ok(())
    }
}
