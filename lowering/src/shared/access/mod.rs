//! What lowered code reads, writes and checks. Every transformation that reorders, repeats, moves or shares out
//! accesses asks here whether it may.
//!
//! | question | answer |
//! |---|---|
//! | May these ops touch that buffer? May they fail? Can they swap places with those? | [`Footprint`] |
//! | In what order may the iterations of this loop run? | [`Iterations`] |
//! | Is all that they share sums that can be regrouped? | [`shared_sums`] |

mod aliasing;
mod calls;
mod footprint;
mod iterations;
mod sums;

pub(crate) use calls::call_effects;
pub(crate) use footprint::{CallEffects, Footprint, accesses, stores};
pub(crate) use iterations::Iterations;
pub(crate) use sums::{Addition, can_be_regrouped, is_only_added_to, shared_sums};
