//! A record of the rules that fired, for traces and statistics.

use crate::Options;
use dsmooth_dialects::Position;
use dsmooth_dialects::ir::{Location, Outcome};
use std::sync::{Arc, Mutex, PoisonError};

/// One firing of a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Firing {
    /// The rule's name.
    pub rule: &'static str,
    /// The source of the op that it rewrote.
    pub position: Option<Position>,
}

/// The rules that fired, in order. Clones share one record.
#[derive(Clone, Debug, Default)]
pub struct RewriteLog(Arc<Mutex<Vec<Firing>>>);

impl RewriteLog {
    /// Empties the record.
    pub fn take(&self) -> Vec<Firing> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Options {
    /// Adds one firing to the rewrite log, if there is one.
    pub fn record_one(&self, name: &'static str, at: Location) {
        self.record(&Outcome { fired: vec![(name, at)], exhausted: false });
    }

    /// Adds a run of the driver to the rewrite log, if there is one.
    pub fn record(&self, outcome: &Outcome) {
        if let Some(log) = &self.rewrite_log {
            let firings = outcome.fired.iter().map(|&(rule, at)| Firing { rule, position: at.position() });
            log.0.lock().unwrap_or_else(PoisonError::into_inner).extend(firings);
        }
    }
}
