//! Lowering of the dsmooth dialects to machine code and C.

mod dps;
mod mtilde;

use dsmooth_passes::Pass;

/// The passes of this crate, in the order in which a compilation runs them.
pub const PASSES: &[Pass] = &[mtilde::LOWER_MTILDE, dps::LOWER_TO_DPS];
