//! The optimiser: the paper's rules and those that they need, and the passes that run them.

mod quadratic;
mod ranges;
pub(crate) mod rules;
mod scalarise;
mod strategy;
mod strips;

use crate::normalise::{explicit_checks, inline};
use crate::rounding::{Watch, deciding_ops};
use crate::{FloatMode, Options, Pass};
use dsmooth_dialects::arith::FastMath;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Builder, Kind, Module, Op};
pub use rules::products::open_products;
use rules::{fission, fusion, hoist, iteration, lambda};
pub use scalarise::scalarise;
use strategy::Phase;
pub use strategy::rule_names;
pub use strips::{work_in_strips, work_in_strips_with};

/// The attribute of a `build` over the seeds of a forward-mode derivative.
pub(crate) const SEEDS: &str = "fsmooth.seeds";

pub(crate) const CANONICALIZE: Pass = Pass {
    name: "canonicalize",
    summary: "Apply the paper's rewrite rules, and upstream's canonicalizations",
    after: &[],
    applies_to: |_| true,
    run: |module, options| {
        ready(module, options);
        Watch::over(module, |_| Phase::canonicalize(options).run(module, options));
        restore_selects(module);
        Ok(())
    },
};

pub(crate) const FUSE: Pass = Pass {
    name: "fuse",
    summary: "Optimise with the full strategy: fusion, one-hot solving, hoisting and merging",
    after: &["explicit-checks", "inline", "ad"],
    applies_to: |_| true,
    run: |module, options| {
        ready(module, options);
        if options.float_mode == FloatMode::Strict {
            keep_order_of_sums(module);
        }
        Watch::over(module, |_| Phase::run_all(&Phase::fuse(options), module, options));
        inline::shrink(module, |_| false)?;
        quadratic::remark(module);
        Ok(())
    },
};

pub(crate) const FISSION: Pass = Pass {
    name: "fission",
    summary: "Split loops whose results are independent",
    after: &["aos-to-soa", "explicit-checks"],
    applies_to: |op| op.cast::<Loop>().is_some(),
    run: |module, options| {
        Watch::over(module, |_| Phase::only(&[fission::FISSION]).run(module, options));
        Ok(())
    },
};

pub(crate) const LICM: Pass = Pass {
    name: "licm",
    summary: "Hoist invariant scalars, loops and arrays out of loops",
    after: &["aos-to-soa", "explicit-checks"],
    applies_to: |op| op.cast::<Loop>().is_some(),
    run: |module, options| {
        let phase =
            Phase::only(&[hoist::HOIST_SCALAR, hoist::HOIST_INDEX, hoist::HOIST_WORK, hoist::TABULATE]);
        Watch::over(module, |_| phase.run(module, options));
        Ok(())
    },
};

pub(crate) const CSE: Pass = Pass {
    name: "cse",
    summary: "Share common subexpressions, loops and calls among them",
    after: &[],
    applies_to: |op| op.kind() == Kind::Func,
    run: |module, options| {
        module.share_common_subexpressions();
        Phase::only(&[lambda::REPEATED_CALL]).run(module, options);
        Ok(())
    },
};

/// Gives the rules what they presume: explicit checks, and `--fast-math` as flags on the ops.
fn ready(module: Module, options: &Options) {
    explicit_checks::run(module);
    if options.float_mode == FloatMode::Fast {
        let deciding = deciding_ops(module);
        for op in module.walk() {
            let is_arithmetic =
                matches!(op.kind(), Kind::AddF | Kind::SubF | Kind::MulF | Kind::DivF | Kind::NegF);
            if is_arithmetic && !deciding.contains(&op) {
                op.set_attribute("fastmath", FastMath::Fast.attribute());
            }
        }
    }
}

/// The rules for tangents also match a sum of the user's that chooses its terms, which `--strict-fp` keeps in order.
fn keep_order_of_sums(module: Module) {
    let is_seeded = |op: Op| op.ancestors().any(|around| around.attribute(SEEDS).is_some());
    for op in module.walk() {
        if op.kind() == Kind::Sum && !is_seeded(op) {
            op.set_as_written();
        }
    }
}

/// Upstream writes `select c 1 0` as `arith.extui c`, an op that F-smooth lacks.
fn restore_selects(module: Module) {
    let widens_truth = |op: &Op| op.kind() == Kind::Other("arith.extui") && op.operand(0).ty().is_i1();
    for op in module.walk().into_iter().filter(widens_truth) {
        let (b, ty) = (Builder::before(op), op.value().ty());
        op.replace(&[b.select(op.operand(0), b.integer(ty, 1), b.zero(ty))]);
    }
}

/// Simplifies code that is about to be differentiated. At `-O0` that is only folding and removing what is unused.
pub(crate) fn prepare_for_ad(module: Module, options: &Options) {
    let phase = if options.optimise { Phase::prepare(options) } else { Phase::only(&[]) };
    phase.run(module, options);
}

/// Removes the ops, results and states that nothing needs, such as the tapes that no partial derivative reads.
pub(crate) fn remove_unused(module: Module, options: &Options) {
    Phase::only(&[fusion::LENGTH_KNOWN, iteration::UNUSED_RESULTS, lambda::UNUSED_CALL]).run(module, options);
}
