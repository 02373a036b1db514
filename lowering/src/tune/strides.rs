//! How the values and addresses in a loop follow its index.

use crate::shared::access::{Footprint, accesses};
use dsmooth_dialects::dps::Access;
use dsmooth_dialects::ir::{Block, Kind, Op, Value};
use dsmooth_dialects::scf::{For, Range};
use dsmooth_passes::Affine;
use rustc_hash::FxHashSet;

/// How far an address moves from one iteration to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stride {
    Zero,
    /// One element, either way.
    Unit,
    /// Further, or not known.
    Other,
}

/// The values in a loop that may differ between its iterations, given that no iteration reads what another wrote.
pub(super) struct Varying {
    index: Value,
    values: FxHashSet<Value>,
}

impl Varying {
    pub(super) fn of(repeated: For) -> Self {
        Self::following(repeated, repeated.body().arguments())
    }

    /// Those, and whatever depends on `more` or on a buffer that the loop writes.
    pub(super) fn with_memory(repeated: For, more: Option<Value>) -> Self {
        let footprint = Footprint::of(*repeated);
        let read = accesses(*repeated).into_iter().map(|access| access.address().buffer);
        let written = footprint.written().chain(read.filter(|&buffer| footprint.may_write(buffer)));
        Self::following(
            repeated,
            repeated.body().arguments().into_iter().chain(written).chain(more).collect(),
        )
    }

    /// Only those that depend on its states.
    pub(super) fn with_states(repeated: For) -> Self {
        Self::following(repeated, repeated.states())
    }

    fn following(repeated: For, sources: Vec<Value>) -> Self {
        let mut varying = Self { index: repeated.index(), values: sources.into_iter().collect() };
        varying.spread(repeated.body());
        varying
    }

    fn spread(&mut self, block: Block) {
        for op in block.ops() {
            if self.reaches(op) {
                self.values.extend(op.results());
                let arguments = match op.cast::<For>() {
                    Some(inner) if !self.controls(op) => inner.states(),
                    _ => op.blocks().flat_map(Block::arguments).collect(),
                };
                self.values.extend(arguments);
                op.blocks().for_each(|region| self.spread(region));
            }
        }
    }

    pub(super) fn includes(&self, value: Value) -> bool {
        self.values.contains(&value)
    }

    /// Whether `op`, or anything in it, uses such a value.
    pub(super) fn reaches(&self, op: Op) -> bool {
        op.walk().into_iter().flat_map(Op::operands).any(|operand| self.includes(operand))
    }

    /// Whether the iterations may take different ways through `op`.
    pub(super) fn controls(&self, op: Op) -> bool {
        if let Some(Range { lower, upper, step }) = op.cast().map(For::range) {
            return [lower, upper, step].into_iter().any(|bound| self.includes(bound));
        }
        match op.kind() {
            Kind::ScfIf => self.includes(op.operand(0)),
            Kind::Scope => false,
            _ => op.has_regions(),
        }
    }

    pub(super) fn stride(&self, access: Access) -> Stride {
        let address = access.address();
        let offset = Affine::of(address.offset);
        if self.includes(address.buffer)
            || offset.atoms().any(|atom| atom != self.index && self.includes(atom))
        {
            return Stride::Other;
        }
        match offset.coefficient(self.index) {
            0 => Stride::Zero,
            1 | -1 => Stride::Unit,
            _ => Stride::Other,
        }
    }
}
