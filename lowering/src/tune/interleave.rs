//! Jams a loop whose iterations have workspace of their own, such as a tape, by interleaving that of a group of
//! iterations.
//!
//! ```text
//! for i { t = alloc [n]; ... t[k] ... }  →  for i step 8 { t = alloc [n, 8]; ... t[8 k + lane] ... }
//! ```
//!
//! One vector then holds an element for every iteration. It is legal when each allocation has the same extents in all
//! iterations and is only read and written, and jamming is legal otherwise.

use super::jam;
use super::strides::Varying;
use crate::shared::access::Footprint;
use crate::shared::ranges::{copy_over, restart};
use dsmooth_dialects::dps::{Access, Address, CopyRun, SEQUENTIAL};
use dsmooth_dialects::ir::{Builder, Kind, Op, Use};
use dsmooth_dialects::scf::For;

pub(super) fn is_legal(outer: For) -> bool {
    let footprint = Footprint::of(*outer);
    if footprint.allocations().is_empty() || !jam::can_run_side_by_side(outer, &footprint) {
        return false;
    }
    let varying = Varying::with_memory(outer, None);
    let is_access = |used: Use| matches!(used.user.kind(), Kind::Load | Kind::Store | Kind::Copy);
    footprint.allocations().iter().all(|allocation| {
        let has_one_size = !allocation.operands().into_iter().any(|extent| varying.includes(extent));
        has_one_size && allocation.value().uses().into_iter().all(is_access)
    })
}

/// Puts a loop that runs whole groups of `width` iterations before `outer`, which is left with the rest.
pub(super) fn jam(outer: For, width: i64) {
    let b = Builder::before(*outer);
    let (lane, stride) = (b.int(0), b.int(width));
    let model = copy_over(b, outer, outer.range(), &outer.initial());
    for &allocation in Footprint::of(*model).allocations() {
        let users = || allocation.value().uses().into_iter().map(|used| used.user);
        while let Some(copy) = users().find_map(Op::cast) {
            expand(copy);
        }
        for access in users().filter_map(Op::cast::<Access>) {
            let b = Builder::before(*access);
            access
                .set_operand(access.operand_count() - 1, b.add(b.mul(access.address().offset, stride), lane));
            if let Some(around) = access.ancestors().find_map(Op::cast::<For>).filter(|&it| it != model) {
                around.mark(SEQUENTIAL);
            }
        }
        allocation.set_operands(&[allocation.operands(), vec![stride]].concat());
    }
    jam::jam_with_lane(model, width, Some(lane));
    restart(outer, model.range(), &model.initial());
    model.erase();
}

/// Two runs in one array are rows, which are the same or do not overlap.
fn expand(copy: CopyRun) {
    let b = Builder::before(*copy);
    b.for_loop(b.up_to(copy.count()), &[], |b, index, _| {
        let at = |start: Address| Address { offset: b.add(start.offset, index), ..start };
        b.store(b.load(at(copy.source())), at(copy.target()));
        Vec::new()
    });
    copy.erase();
}
