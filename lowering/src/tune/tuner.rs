//! What each transformation is given: the options, and a way to say that it has applied.

use crate::shared::loops::inner_first;
use dsmooth_dialects::ir::Module;
use dsmooth_dialects::scf::For;
use dsmooth_passes::{FloatMode, Options};

pub(super) struct Tuner<'a> {
    pub(super) options: &'a Options,
}

impl Tuner<'_> {
    pub(super) fn may_reorder(&self) -> bool {
        self.options.float_mode != FloatMode::Strict
    }

    /// Notes in the rewrite log that a transformation is about to change a loop.
    pub(super) fn record(&self, name: &'static str, changed: For) {
        self.options.record_one(name, changed.location());
    }

    /// Tries a transformation, which says whether it applied, on every loop.
    pub(super) fn each_loop(&self, module: Module, name: &'static str, transform: impl Fn(For) -> bool) {
        for repeated in inner_first(module) {
            let location = repeated.location();
            if transform(repeated) {
                self.options.record_one(name, location);
            }
        }
    }
}
