//! `--simplify-dps`: leaves only ops that are plain to translate, so that each back end only spells them out.
//!
//! Afterwards no `argmax` remains, nor any `scale` but those at which machine code may guess. Integer division cannot
//! trap, a shift is by less than 64, small arrays are marked for the stack, and nothing is computed in vain.

mod scalars;
mod stack;

use crate::shared::argmax::scan;
use crate::shared::liveness::Liveness;
use crate::shared::products::expand_guards;
use crate::shared::prune::prune;
use crate::shared::validate::is_dps;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::dps::{SIMPLIFIED, is_simplified};
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Module};
use dsmooth_passes::{Options, Pass};

pub(crate) const SIMPLIFY_DPS: Pass = Pass {
    name: "simplify-dps",
    summary: "Expand the ops that machines lack, put small arrays on the stack, and remove dead code",
    after: &["lower-to-dps"],
    applies_to: |op| op.kind() == Kind::Func && !is_simplified(op),
    run,
};

pub(crate) const EXPAND_GUARDS: Pass = Pass {
    name: "expand-guards",
    summary: "Replace the guarded products that are left with comparisons and plain products",
    after: &["simplify-dps"],
    applies_to: |op| op.kind() == Kind::Scale,
    run: |module, options| {
        expand_guards(*module, options.float_mode);
        Ok(())
    },
};

fn run(module: Module, options: &Options) -> Result<(), Diagnostic> {
    if module.attribute(SIMPLIFIED).is_some() || !is_dps(module)? {
        return Ok(());
    }
    for op in module.walk().into_iter().rev() {
        match op.kind() {
            Kind::Argmax if let Some(argmax) = op.cast() => {
                _ = op.replace(&[scan(Builder::before(op), argmax)])
            }
            Kind::Scale if scalars::may_be_guessed(op, options) => {}
            _ => scalars::expand(op, options.float_mode),
        }
    }
    stack::place_small_arrays(module);
    remove_dead_code(module);
    module.set_attribute(SIMPLIFIED, Attribute::unit());
    Ok(())
}

/// Removes what neither fails nor reaches a result.
fn remove_dead_code(module: Module) {
    let mut liveness = Liveness::new(module);
    for op in module.walk() {
        match op.kind() {
            Kind::Check => liveness.keep_effect(op),
            Kind::Result => {
                liveness.keep_effect(op);
                liveness.need_contents(op.value());
            }
            _ => {}
        }
    }
    prune(module, &liveness);
}
