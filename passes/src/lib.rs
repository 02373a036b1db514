//! Differentiation and optimisation passes over the dsmooth dialects.

mod analysis;
mod optimise;
mod options;
mod registry;
mod rewrite_log;

pub use options::{AdMode, FloatMode, Options};
pub use registry::{Pass, Pipeline, Registry};
pub use rewrite_log::{Firing, RewriteLog};

/// The passes of this crate, in the order in which a compilation runs them.
const PASSES: &[Pass] =
    &[optimise::CANONICALIZE, optimise::FISSION, optimise::LICM, optimise::CSE, optimise::FUSE];
