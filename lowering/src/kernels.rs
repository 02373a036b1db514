//! `--call-kernels`: has each function that names a kernel call it first, and run its body only if that declines.
//!
//! This only marks the functions, which mean what they did. Later stages then keep their parameters, spend little on
//! their bodies, and `--lower-to-llvm` makes the call.

use crate::shared::flow::Callers;
use crate::shared::kernels::KernelNumber;
use crate::shared::marks::CALLS_KERNEL;
use crate::shared::validate::is_dps;
use dsmooth_dialects::dps::{KERNEL, SIMPLIFIED};
use dsmooth_dialects::ir::{Attribute, Module, Op};
use dsmooth_passes::{FloatMode, Options, Pass};

pub(crate) const CALL_KERNELS: Pass = Pass {
    name: "call-kernels",
    summary: "Have the functions that name a kernel of linear algebra call it, in code that runs in this process",
    after: &["lower-to-dps"],
    applies_to: |op| op.attribute(KERNEL).is_some(),
    run: |module, options| {
        // Simplifying may have dropped the making of an input that only the kernel would read.
        let is_too_late = module.attribute(SIMPLIFIED).is_some();
        if options.float_mode != FloatMode::Strict && !is_too_late && is_dps(module)? {
            mark_functions(module, options);
        }
        Ok(())
    },
};

fn mark_functions(module: Module, options: &Options) {
    module.set_attribute(CALLS_KERNEL, Attribute::unit());
    let callers = Callers::new(module);
    for function in module.functions() {
        let Some(kernel) = KernelNumber::named_by(function) else { continue };
        let may_be_large = |call: &Op| {
            let least = kernel.least_size(options);
            kernel.extents(&call.operands()).any(|extent| extent.as_int().is_none_or(|size| size >= least))
        };
        if callers.calls_of(*function).iter().any(may_be_large) {
            options.record_one("kernel", function.location());
            function.set_attribute(CALLS_KERNEL, Attribute::unit());
        }
    }
}
