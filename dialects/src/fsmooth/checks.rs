//! Which ops can fail, and copies that do not.

use crate::ir::{Attribute, Block, Builder, Kind, Mapping, Op, Value};

/// The attribute of an op that relies on earlier checks, in place of its own.
pub const UNCHECKED: &str = "fsmooth.unchecked";

/// The message of a failed index check, whose numbers are the index and the length.
pub const INDEX_OUT_OF_RANGE: &str = "index {} is out of range for length {}";

/// The message of a row that does not fit, whose numbers are its length and the one expected.
pub const RAGGED: &str = "ragged array: a row has length {} where another has length {}";

impl Kind {
    /// Whether ops of this kind check themselves unless they are marked as unchecked.
    pub(crate) fn can_be_unchecked(self) -> bool {
        use Kind::{Accumulate, Build, Call, DivSI, Get, RemSI, Update};
        matches!(self, Get | Build | Update | Accumulate | DivSI | RemSI | Call)
    }
}

impl Op {
    /// Whether it makes a check of its own: of an index, a size or a divisor, or those of the function it calls.
    pub fn checks_itself(self) -> bool {
        self.kind().can_be_unchecked() && self.attribute(UNCHECKED).is_none()
    }

    /// Promises that its own check would pass.
    pub fn set_unchecked(self) {
        if self.kind().can_be_unchecked() {
            self.set_attribute(UNCHECKED, Attribute::unit());
        }
    }

    /// Whether it, or anything in it, is a check or makes one.
    pub fn may_fail(self) -> bool {
        let fails = |op: Self| matches!(op.kind(), Kind::Check | Kind::Apply) || op.checks_itself();
        if self.has_regions() { self.walk().into_iter().any(fails) } else { fails(self) }
    }

    /// Removes every check in it: for a copy of code that has already run on the same values.
    pub fn drop_checks(self) {
        let mut pending = vec![self];
        while let Some(op) = pending.pop() {
            // A derivative rule has not run with its function.
            let regions = op.blocks().take(if op.kind() == Kind::Custom { 1 } else { usize::MAX });
            pending.extend(regions.flat_map(Block::all_ops));
            if op.kind() == Kind::Check {
                op.erase();
            } else if op.checks_itself() {
                op.set_unchecked();
            }
        }
    }
}

impl Value {
    /// Promises that the check of the op that defines it would pass.
    pub fn unchecked(self) -> Self {
        self.op().into_iter().for_each(Op::set_unchecked);
        self
    }
}

impl Builder {
    /// Copies an op that has already run on the same values, without its checks.
    pub fn copy_unchecked(self, op: Op, mapping: &mut Mapping) {
        if op.kind() != Kind::Check {
            self.copy(op, mapping).drop_checks();
        }
    }
}
