//! Records of values that go through a loop as its states, which are a flat list.

use dsmooth_dialects::ir::Value;

pub(super) trait LoopStates: Clone {
    /// Each of its values, always in the same order.
    fn slots(&mut self) -> Vec<&mut Value>;

    /// Its values, to give to a loop or to yield.
    fn values(&self) -> Vec<Value> {
        self.clone().slots().into_iter().map(|slot| *slot).collect()
    }

    /// Takes what stands for [`Self::values`] in a loop's body, or after the loop.
    fn set_values(&mut self, values: &[Value]) {
        for (slot, &value) in self.slots().into_iter().zip(values) {
            *slot = value;
        }
    }

    /// The same, on a copy.
    fn with_values(&self, values: &[Value]) -> Self {
        let mut copy = self.clone();
        copy.set_values(values);
        copy
    }
}

impl<T: LoopStates> LoopStates for Vec<T> {
    fn slots(&mut self) -> Vec<&mut Value> {
        self.iter_mut().flat_map(T::slots).collect()
    }
}
