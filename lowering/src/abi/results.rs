//! The results of an exported function, which go to destinations that the caller gives with their shapes.

use super::arguments::{check_axis, is_length, name_leaves};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::data::Leaf;
use dsmooth_dialects::dps::{Address, Destination, Entry};
use dsmooth_dialects::ir::{Builder, Op, Type, Value};

pub(super) fn leaves(entry: Entry) -> Vec<Leaf> {
    entry.signature().expect("the entry is well formed").result.leaves()
}

/// The `dps.result` ops of an entry.
pub(crate) fn destinations(entry: Entry) -> Vec<Destination> {
    entry.body().ops().into_iter().filter_map(Op::cast).collect()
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

/// The shape that callers see: no length is negative, and those inside an empty axis are zero.
pub(crate) fn reported_shape(destination: Destination) -> Vec<Value> {
    let b = Builder::before(*destination);
    let mut shape: Vec<Value> = Vec::new();
    for extent in destination.operands() {
        let length = match extent.as_int() {
            Some(known) => b.int(known.max(0)),
            None if is_length(extent) => extent,
            None => b.max(extent, b.int(0)),
        };
        shape.push(match shape.last() {
            Some(&outer) if outer.as_int().is_none_or(|known| known == 0) => {
                b.select(b.compare(Predicate::Eq, outer, b.int(0)), b.int(0), length)
            }
            _ => length,
        });
    }
    shape
}
