//! What the parameters and the destinations of a lowered entry carry.

use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::data::Scalar;
use dsmooth_dialects::dps::{Destination, Entry};
use dsmooth_dialects::ir::{Builder, Float, Op, Type, Value};

/// The bytes of one element in a buffer.
pub(crate) fn size_of(scalar: Scalar) -> usize {
    match scalar {
        Scalar::Double => Float::Double.bytes(),
        Scalar::Index => 8,
        Scalar::Bool => 1,
    }
}

/// The bytes of one element of `buffer`.
pub(crate) fn element_size(buffer: Value) -> usize {
    size_of(buffer.ty().buffer_element().and_then(Type::scalar).expect("a buffer holds scalars"))
}

/// Whether `value` is a parameter of an exported function that carries one of the entry's arguments.
pub(crate) fn is_argument(value: Value) -> bool {
    place_in_leaf(value).is_some()
}

/// Whether it is the length of one, which is checked before anything else.
pub(crate) fn is_length(value: Value) -> bool {
    place_in_leaf(value).is_some_and(|place| place > 0)
}

fn place_in_leaf(value: Value) -> Option<usize> {
    let entry: Entry = value.block().parent().filter(|_| value.op().is_none())?.cast()?;
    entry.leaves().0.into_iter().flat_map(|leaf| 0..=leaf.rank()).nth(value.position())
}

/// The `dps.result` ops of an entry.
pub(crate) fn destinations(entry: Entry) -> Vec<Destination> {
    entry.body().ops().into_iter().filter_map(Op::cast).collect()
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
