//! How a private function takes and gives arrays.

use super::{Plan, Size, arrays};
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::Value;

/// How one result reaches the caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::dps) enum Return {
    /// It is a scalar, and is returned.
    Scalar,
    /// It is in the storage of this parameter.
    Parameter(usize),
    /// The caller works out its shape and passes a destination.
    Filled,
    /// Its buffer and extents are returned, and the function leaves its workspace for the caller to release.
    Allocated,
}

#[derive(Clone, Debug)]
pub(in crate::dps) struct Convention {
    pub(in crate::dps) parameters: Vec<Value>,
    /// The positions of the parameters that the caller must give up, or pass copies of.
    pub(in crate::dps) written: Vec<usize>,
    pub(in crate::dps) returns: Vec<Return>,
    /// The shape of each array result, if the parameters alone give it.
    pub(in crate::dps) shapes: Vec<Option<Vec<Size>>>,
}

impl Plan {
    pub(super) fn choose_convention(&mut self, function: Function) -> Convention {
        let body = function.body();
        let first_op = body.first().expect("a function has a terminator");
        let shape_of = |result: Value| {
            if !result.ty().is_array() {
                return None;
            }
            let shape = self.shape(result);
            self.is_ready_before(shape, first_op).then(|| shape.to_vec())
        };
        let shapes: Vec<_> = body.yielded().into_iter().map(shape_of).collect();
        let written = self.written_parameters(function).into_iter();
        let updated: Vec<_> =
            written.map(|position| self.ownership.sharers(body.argument(position))).collect();
        let mut returns = vec![Return::Scalar; shapes.len()];
        for (position, result) in arrays(body.yielded()) {
            let home = self.yielded_home(body, position);
            // Such a result is sometimes a parameter updated in place, which a destination would make a copy.
            let may_be_updated = home.is_some() && updated.iter().any(|sharers| sharers.contains(&result));
            returns[position] = match home {
                Some(parameter) if parameter.op().is_none() => Return::Parameter(parameter.position()),
                _ if shapes[position].is_some() && !may_be_updated => Return::Filled,
                _ => Return::Allocated,
            };
            // The caller will own it, and so may write to it.
            if returns[position] == Return::Allocated && home.is_some() {
                self.ownership.overwritten.insert(result);
            }
        }
        Convention {
            parameters: body.arguments(),
            written: self.written_parameters(function),
            returns,
            shapes,
        }
    }

    fn written_parameters(&self, function: Function) -> Vec<usize> {
        let is_written = |&(_, parameter): &(usize, Value)| {
            self.ownership.sharers(parameter).iter().any(|sharer| self.ownership.overwritten.contains(sharer))
        };
        arrays(function.body().arguments()).filter(is_written).map(|(position, _)| position).collect()
    }
}
