//! The results of an exported function, which go to destinations that the caller gives with their shapes.

use super::arguments::{check_axis, name_leaves};
use crate::shared::abi::{destinations, reported_shape};
use dsmooth_dialects::data::Leaf;
use dsmooth_dialects::dps::{Address, Entry};
use dsmooth_dialects::ir::{Builder, Type, Value};

pub(super) fn leaves(entry: Entry) -> Vec<Leaf> {
    entry.signature().expect("the entry is well formed").result.leaves()
}

/// Appends a parameter.
pub(super) fn add_parameter(entry: Entry, ty: Type) -> Value {
    entry.body().insert_argument(entry.body().argument_count(), ty, entry.location().unnamed())
}

/// Gives the entry a destination for each leaf of its result, in place of `dps.result` and returned values.
pub(super) fn write_to_parameters(entry: Entry) {
    let add_leaf = |leaf: Leaf| {
        let types = std::iter::once(Type::from(leaf.scalar).buffer()).chain(vec![Type::i64(); leaf.rank]);
        types.map(|ty| add_parameter(entry, ty)).collect()
    };
    let parameters: Vec<Vec<_>> = leaves(entry).into_iter().map(add_leaf).collect();
    name_leaves("result", &parameters);
    for destination in destinations(entry) {
        let (b, given) = (Builder::before(*destination), &parameters[destination.leaf()]);
        let shape = reported_shape(destination);
        for axis in 0..shape.len() {
            check_axis(
                b,
                [&shape, &given[1..]],
                axis,
                "a result of length {} has a destination of length {}",
            );
        }
        destination.replace(&given[..1]);
    }
    let end = entry.body().terminator();
    let b = Builder::before(end);
    for (value, leaf) in end.operands().into_iter().zip(parameters.iter().filter(|leaf| leaf.len() == 1)) {
        b.store(value, Address { buffer: leaf[0], offset: b.int(0) });
    }
    end.set_operands(&[]);
    entry.update_type();
}
