//! Differentiation and optimisation passes over the dsmooth dialects.

mod ad;
mod analysis;
mod domain;
mod normalise;
mod optimise;
mod options;
mod registry;
mod rewrite_log;
mod rounding;
mod sizes;

pub use ad::DerivativeRule;
pub use analysis::affine::Affine;
pub use analysis::shape::constant_shape;
pub use domain::admit;
pub use normalise::call_graph::callees_first;
pub use normalise::explicit_checks::run as make_checks_explicit;
pub use normalise::writes::arrange_writes;
pub use optimise::{open_products, rule_names, scalarise, work_in_strips, work_in_strips_with};
pub use options::{AdMode, FloatMode, Options};
pub use registry::{Pass, Pipeline, Registry};
pub use rewrite_log::{Firing, RewriteLog};
pub use rounding::keep_ties;
pub use sizes::{SizeParameters, Sizes};

use dsmooth_dialects::with_stack;

/// The passes of this crate, in the order in which a compilation runs them.
const PASSES: &[Pass] = &[
    normalise::SPECIALISE,
    normalise::AOS_TO_SOA,
    normalise::EXPLICIT_CHECKS,
    normalise::INLINE,
    ad::AD,
    optimise::CANONICALIZE,
    optimise::FISSION,
    optimise::LICM,
    optimise::CSE,
    optimise::FUSE,
];
