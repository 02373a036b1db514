//! The normal form that differentiation, the optimiser and lowering expect: first-order, free of tuples, with
//! explicit checks, and with only the calls that keep the code small. Each pass is idempotent.

pub(crate) mod call_graph;
mod closure;
pub(crate) mod explicit_checks;
pub(crate) mod inline;
mod specialise;
mod struct_of_arrays;
pub(crate) mod writes;

use crate::Pass;
use dsmooth_dialects::dps::is_simplified;
use dsmooth_dialects::ir::{Block, Kind, Op, Value};

pub(crate) const SPECIALISE: Pass = Pass {
    name: "specialise",
    summary: "Evaluate closures at compile time, so that no function values are left",
    after: &["expand-library"],
    applies_to: |op| defined_values(op).any(closure::is_function),
    run: |module, _| specialise::run(module),
};

pub(crate) const AOS_TO_SOA: Pass = Pass {
    name: "aos-to-soa",
    summary: "Turn tuples into several values, and arrays of tuples into several arrays",
    after: &["specialise"],
    applies_to: |op| defined_values(op).any(struct_of_arrays::holds_tuples),
    run: |module, _| struct_of_arrays::run(module),
};

pub(crate) const EXPLICIT_CHECKS: Pass = Pass {
    name: "explicit-checks",
    summary: "Split each check of an index, a size or a divisor from the op that makes it",
    after: &["aos-to-soa"],
    applies_to: |op| explicit_checks::has_implicit_check(op) && !is_simplified(op),
    run: |module, _| {
        explicit_checks::run(module);
        Ok(())
    },
};

pub(crate) const INLINE: Pass = Pass {
    name: "inline",
    summary: "Inline the functions that are small, called once, or worth a bounded growth",
    after: &["explicit-checks"],
    applies_to: |op| op.kind() == Kind::Call && !is_simplified(op),
    run: |module, _| inline::run(module),
};

/// The results of `op`, and the arguments of its regions.
fn defined_values(op: Op) -> impl Iterator<Item = Value> {
    op.results().into_iter().chain(op.blocks().flat_map(Block::arguments))
}
