//! Where each array will live. Nothing here changes the IR.

mod conventions;
mod marks;
mod ownership;
mod shapes;
mod sizes;
mod states;
mod timeline;

pub(super) use conventions::{Convention, Return};
pub(super) use sizes::{Size, Term};
pub(super) use states::Keeping;

use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::Value;
use rustc_hash::FxHashMap;

/// What is known about the arrays of the functions added so far.
#[derive(Default)]
pub(super) struct Plan {
    timeline: timeline::Timeline,
    pub(super) sizes: sizes::Sizes,
    shapes: shapes::Shapes,
    ownership: ownership::Ownership,
    /// How each array state is kept, by the loop's result.
    keeping: FxHashMap<Value, Keeping>,
    conventions: FxHashMap<String, Convention>,
}

impl Plan {
    /// Plans a function whose callees have been added.
    pub(super) fn add(&mut self, function: Function) {
        self.timeline.add(*function);
        self.find_shapes(function);
        self.find_owners(function);
        if !function.is_public() {
            let convention = self.choose_convention(function);
            self.conventions.insert(function.name(), convention);
        }
    }

    /// How the private function of this name takes and gives arrays.
    pub(super) fn convention(&self, function: &str) -> &Convention {
        &self.conventions[function]
    }

    fn convention_of(&self, call: Call) -> Convention {
        self.convention(&call.callee()).clone()
    }
}

/// The arrays among `values`, with their positions.
pub(super) fn arrays(values: Vec<Value>) -> impl Iterator<Item = (usize, Value)> {
    values.into_iter().enumerate().filter(|(_, value)| value.ty().is_array())
}
