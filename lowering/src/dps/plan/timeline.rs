//! Numbers the start and the end of each op in the order of the text, so that any two can be compared at once.

use dsmooth_dialects::ir::{Op, Value};
use rustc_hash::FxHashMap;

pub(super) type Time = u32;

#[derive(Default)]
pub(super) struct Timeline {
    spans: FxHashMap<Op, (Time, Time)>,
    now: Time,
}

impl Timeline {
    pub(super) fn add(&mut self, op: Op) {
        self.now += 1;
        let start = self.now;
        op.blocks().flat_map(|block| block.all_ops()).for_each(|inner| self.add(inner));
        self.now += 1;
        self.spans.insert(op, (start, self.now));
    }

    pub(super) fn start(&self, op: Op) -> Time {
        self.spans[&op].0
    }

    pub(super) fn end(&self, op: Op) -> Time {
        self.spans[&op].1
    }

    /// When `value` comes to be: a result at the end of its op, and an argument at the start.
    pub(super) fn birth(&self, value: Value) -> Time {
        match value.op() {
            Some(op) => self.end(op),
            None => value.block().parent().map_or(0, |parent| self.start(parent)),
        }
    }
}
