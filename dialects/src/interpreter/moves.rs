//! Finds the last use of each slot, where the machine moves the value out instead of sharing it.
//!
//! An array that is not shared is updated in place. Nothing else depends on this, except that a slot must
//! not be emptied while something can still read it.

use super::program::{Instruction, Operand, Region, Slot};
use crate::ir::Kind;
use crate::with_stack;
use rustc_hash::FxHashSet;

type Live = FxHashSet<Slot>;

pub(super) fn mark_last_uses(body: &mut Region) {
    mark_region(body, &mut Live::default());
}

/// Walks backwards, with `live` holding the slots that are read later.
fn mark_region(region: &mut Region, live: &mut Live) {
    mark_operands(&mut region.yielded, live);
    for instruction in region.instructions.iter_mut().rev() {
        with_stack(|| mark_regions_of(instruction, live));
        mark_operands(&mut instruction.operands, live);
    }
}

fn mark_operands(operands: &mut [Operand], live: &mut Live) {
    operands.iter_mut().rev().for_each(|operand| operand.is_last = live.insert(operand.slot));
}

fn mark_regions_of(instruction: &mut Instruction, live: &mut Live) {
    let mut captured = Live::default();
    instruction.regions.iter().for_each(|region| collect_captured(region, &mut captured));
    instruction.released = captured.difference(live).copied().collect();
    for region in &mut instruction.regions {
        // Only one branch runs, once, so it may take what it captures. Any other region may run again.
        let mut live_after = captured.clone();
        if instruction.kind == Kind::If {
            live_after.retain(|slot| live.contains(slot));
        }
        mark_region(region, &mut live_after);
    }
    live.extend(captured);
}

/// Adds the slots from outside that the region reads.
fn collect_captured(region: &Region, captured: &mut Live) {
    captured.extend(region.yielded.iter().map(|operand| operand.slot));
    for instruction in &region.instructions {
        captured.extend(instruction.operands.iter().map(|operand| operand.slot));
        instruction.regions.iter().for_each(|inner| with_stack(|| collect_captured(inner, captured)));
    }
    for defined in region.instructions.iter().flat_map(|it| &it.results).chain(&region.arguments) {
        captured.remove(defined);
    }
}
