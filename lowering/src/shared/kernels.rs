//! Which kernel of [`dsmooth_kernels`] stands for a function.

use crate::shared::marks::{CALLS_KERNEL, EXPORTED, FOR_LINKER, MAY_ALIAS};
use dsmooth_dialects::dps::KERNEL;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Attribute, Op, Type, Value, types_of};
use dsmooth_kernels::{KERNELS, Kernel, Parameter};
use dsmooth_passes::Options;

/// A kernel, by its place in [`KERNELS`].
#[derive(Clone, Copy)]
pub(crate) struct KernelNumber(pub(crate) usize);

impl KernelNumber {
    /// The kernel that `function` names, if it has just the parameters that the kernel lists.
    pub(crate) fn named_by(function: Function) -> Option<Self> {
        let name = function.attribute(KERNEL)?.as_string()?;
        let number = Self(KERNELS.iter().position(|kernel| kernel.name == name)?);
        let listed: Vec<_> = number.kernel().parameters.iter().copied().map(type_of).collect();
        let fits = types_of(&function.blocks().next()?.arguments()) == listed
            && function.returned_types().is_empty()
            && !function.is_public()
            && function.attribute(MAY_ALIAS).is_none();
        fits.then_some(number)
    }

    /// The kernel that `op` calls before its body, if it is such a function. Only the runtime has kernels.
    pub(crate) fn called_by(op: Op) -> Option<Self> {
        op.attribute(CALLS_KERNEL)?;
        let caller = op.parent()?.attribute(EXPORTED).and_then(Attribute::as_string);
        Self::named_by(op.cast()?).filter(|_| caller.as_deref() != Some(FOR_LINKER))
    }

    fn kernel(self) -> &'static Kernel {
        &KERNELS[self.0]
    }

    /// The kernel is called if some extent is at least this.
    pub(crate) fn least_size(self, options: &Options) -> i64 {
        let usual = self.kernel().least_size;
        options.threshold(usual, usual.min(2))
    }

    /// Those of a call's arguments that are extents.
    pub(crate) fn extents(self, arguments: &[Value]) -> impl Iterator<Item = Value> {
        let roles = arguments.iter().zip(self.kernel().parameters);
        roles.filter(|&(_, &role)| role == Parameter::Extent).map(|(&argument, _)| argument)
    }
}

/// Whether `op` is in the body of a function that calls a kernel, which is seldom run on much.
pub(crate) fn is_behind_kernel(op: Op) -> bool {
    op.ancestors().any(|around| KernelNumber::called_by(around).is_some())
}

fn type_of(parameter: Parameter) -> Type {
    match parameter {
        Parameter::Doubles | Parameter::DoublesOut => Type::f64().buffer(),
        Parameter::Indices | Parameter::IndicesOut => Type::i64().buffer(),
        Parameter::Extent | Parameter::Integer => Type::i64(),
    }
}
