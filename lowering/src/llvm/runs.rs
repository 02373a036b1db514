//! Loops that only zero or copy a run of elements. They become calls, which bypass the cache if the run is long.

use super::function::Emitter;
use crate::shared::fills::is_cleared;
use crate::shared::loops::{counts_from_zero, is_loop};
use dsmooth_dialects::dps::{Access, PARALLEL};
use dsmooth_dialects::ir::{Kind, Op, Type, Value};
use dsmooth_dialects::scf::For;

/// `for i in 0..length: target[i] = source[i]`, or `= 0` if there is no source.
pub(super) struct WholeRun {
    target: Value,
    source: Option<Value>,
    length: Value,
}

impl WholeRun {
    /// What the loop does, if it is of that form and may be long.
    pub(super) fn of(repeated: For) -> Option<Self> {
        let length = repeated.range().upper;
        let may_be_long = length.as_int().is_none() && !repeated.ancestors().skip(1).any(is_loop);
        let has_no_order = repeated.is(PARALLEL) && repeated.result_count() == 0;
        if !(counts_from_zero(repeated) && may_be_long && has_no_order) {
            return None;
        }
        let buffer_at_index = |op: Op, kind: Kind| {
            let address = op.cast::<Access>().filter(|_| op.kind() == kind)?.address();
            (address.offset == repeated.index()).then_some(address.buffer)
        };
        let ops = repeated.body().ops();
        let (&store, before) = ops.split_last()?;
        let target = buffer_at_index(store, Kind::Store)?;
        let stored = store.operand(0);
        let source = match *before {
            [] if is_cleared(stored) => None,
            [load] if stored.op() == Some(load) => Some(buffer_at_index(load, Kind::Load)?),
            _ => return None,
        };
        Some(Self { target, source, length })
    }
}

impl Emitter<'_> {
    pub(super) fn whole_run(&mut self, run: WholeRun) {
        let factors = [self.element_size(run.target), self.values.get(run.length)];
        let bytes = self.helper("dsmooth.times", &factors, &[Type::i64()])[0];
        let target = self.values.get(run.target);
        match run.source {
            Some(source) => self.helper("dsmooth.copy", &[target, self.values.get(source), bytes], &[]),
            None => self.helper("dsmooth.clear", &[target, bytes], &[]),
        };
    }
}
