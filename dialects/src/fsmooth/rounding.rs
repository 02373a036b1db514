//! The marks that take liberties away from floating-point ops. `docs/rounding.md` says where they go, and why.

use crate::ir::{Attribute, Op};

/// On a sum or an addition: it takes its terms in order, and fuses no product. On a maths function: it is the C
/// library's. On a decision: all the sums and additions that lead to it must have this mark.
const AS_WRITTEN: &str = "fsmooth.as_written";

/// On a sum, or on the loop that it is lowered to: its values are compared with each other, so every run of it
/// must take its terms in the same order.
pub const COMPARED: &str = "fsmooth.compared";

impl Op {
    /// Whether it must round just as it is written.
    pub fn is_as_written(self) -> bool {
        self.attribute(AS_WRITTEN).is_some()
    }

    /// Makes it round just as it is written.
    pub fn set_as_written(self) {
        self.set_attribute(AS_WRITTEN, Attribute::unit());
    }
}
