//! Moves a branch out of an innermost loop that does not change its condition, so that no lane needs a mask.
//!
//! ```text
//! for i { if c then f i else g i }  →  if c then for i { f i } else for i { g i }
//! ```
//!
//! That is legal for any loop. LLVM does it too, but only in small programs.

use crate::shared::loops::{has_at_most, has_loop};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op};
use dsmooth_dialects::scf::For;

/// The most ops in all the copies of one loop.
const MAX_OPS: usize = 240;

pub(super) fn fixed_branches(repeated: For) -> bool {
    has_at_most(*repeated, MAX_OPS) && !has_loop(*repeated) && unswitch(*repeated, MAX_OPS)
}

fn unswitch(repeated: Op, budget: usize) -> bool {
    let branches = repeated.walk().into_iter().filter(|op| op.kind() == Kind::ScfIf);
    let fixed = branches.map(|op| op.operand(0)).find(|it| !it.is_inside(repeated) && it.as_bool().is_none());
    let Some(condition) = fixed.filter(|_| has_at_most(repeated, budget / 2)) else { return false };
    let b = Builder::before(repeated);
    let mut copies = Vec::new();
    let regions = [true, false].map(|holds| {
        b.scf_region(&[], |b, _| {
            let copy = b.copy(repeated, &mut Mapping::of(&[condition], &[b.bool(holds)]));
            copies.push(copy);
            copy.results()
        })
    });
    repeated.replace(&b.branch(condition, regions).results());
    for copy in copies {
        unswitch(copy, budget / 2);
    }
    true
}
