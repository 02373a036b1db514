//! The last rewrites of `fsmooth`, which suit it to flat buffers. They would only make the source harder to read, so
//! they are not the optimiser's.

mod fills;
mod one_hots;
mod states;

use crate::shared::validate::is_fsmooth;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Kind, Op};
use dsmooth_passes::{FloatMode, Pass, arrange_writes, work_in_strips_with};

const FIRST_ORDER: &[&str] =
    &["expand-library", "specialise", "aos-to-soa", "explicit-checks", "ad", "lower-mtilde"];

pub(crate) const STRIPS: Pass = Pass {
    name: "strips",
    summary: "Run a reduction over rows, and the arrays that only it reads, a strip of rows at a time",
    after: FIRST_ORDER,
    applies_to: |op| op.cast::<Loop>().is_some(),
    run: |module, options| {
        if options.optimise && options.float_mode != FloatMode::Strict && is_fsmooth(module)? {
            work_in_strips_with(module, options);
        }
        Ok(())
    },
};

pub(crate) const ARRANGE_ARRAYS: Pass = Pass {
    name: "arrange-arrays",
    summary: "Order updates so that they work in place, and make sparse arrays by a fill and a few stores",
    after: FIRST_ORDER,
    applies_to: |op| {
        op.kind().dialect() == "fsmooth" && op.results().iter().any(|result| result.ty().is_array())
    },
    run: |module, options| {
        if !is_fsmooth(module)? {
            return Ok(());
        }
        let has_states = |op: &Op| matches!(op.kind(), Kind::Ifold | Kind::While);
        module.walk().into_iter().rev().filter(has_states).for_each(states::drop_unchanged_states);
        arrange_writes(module);
        fills::remake(module);
        if options.optimise {
            one_hots::fill_and_patch(module, options);
        }
        Ok(())
    },
};
