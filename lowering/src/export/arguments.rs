//! The arguments of an exported function: their names, and the checks that their sizes make sense.

use crate::shared::abi::is_length;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::data::{DataType, MAX_LENGTH};
use dsmooth_dialects::dps::Entry;
use dsmooth_dialects::ir::{Builder, Value};

/// Names each leaf after its parameter, and starts the function with the checks.
pub(super) fn check_and_name(entry: Entry) {
    let first = entry.body().first().expect("a body has a terminator");
    let b = Builder::before(first).at(entry.location().unnamed());
    let mut arguments = entry.body().arguments().into_iter();
    check_lengths(b, arguments.clone().filter(|&argument| is_length(argument)));
    for parameter in entry.signature().expect("the entry is well formed").parameters {
        let leaves: Vec<Vec<_>> = parameter
            .data_type
            .leaves()
            .iter()
            .map(|leaf| arguments.by_ref().take(1 + leaf.rank).collect())
            .collect();
        name_leaves(&parameter.name, &leaves);
        let shapes: Vec<_> = leaves.iter().map(|leaf| &leaf[1..]).collect();
        check_tuples(b, &parameter.data_type, 0, &shapes);
    }
}

/// One test does for all, on their bits together.
fn check_lengths(b: Builder, lengths: impl Iterator<Item = Value>) {
    if let Some(bits) = lengths.reduce(|bits, length| b.or(bits, length)) {
        b.check(
            b.compare(Predicate::Below, bits, b.int(MAX_LENGTH)),
            "a length is negative or too large",
            &[],
        );
    }
}

/// Names the parameters that carry one value. Each leaf is its scalar or buffer, and then its lengths.
pub(super) fn name_leaves(name: &str, leaves: &[Vec<Value>]) {
    for (position, leaf) in leaves.iter().enumerate() {
        let name = if leaves.len() == 1 { name.to_owned() } else { format!("{name}_{position}") };
        leaf[0].set_name(&name);
        for (axis, length) in leaf[1..].iter().enumerate() {
            length.set_name(&match (leaf.len() - 1, axis) {
                (1, _) => format!("{name}_length"),
                (2, 0) => format!("{name}_rows"),
                (2, _) => format!("{name}_columns"),
                _ => format!("{name}_length{axis}"),
            });
        }
    }
}

/// The leaves of an array of tuples must agree on its length. `depth` arrays enclose `data_type`.
fn check_tuples(b: Builder, data_type: &DataType, depth: usize, mut shapes: &[&[Value]]) {
    match data_type {
        DataType::Scalar(_) => {}
        DataType::Array(element) => {
            for other in shapes.iter().skip(1) {
                let message = "the parts of an array of tuples have the lengths {} and {}";
                check_axis(b, [shapes[0], other], depth, message);
            }
            check_tuples(b, element, depth + 1, shapes);
        }
        DataType::Tuple(parts) => {
            for part in parts {
                let own;
                (own, shapes) = shapes.split_at(part.leaf_count());
                check_tuples(b, part, depth, own);
            }
        }
    }
}

/// Checks that two shapes agree on an axis, unless it is inside an empty one.
pub(super) fn check_axis(b: Builder, [first, second]: [&[Value]; 2], axis: usize, message: &str) {
    let lengths = [first[axis], second[axis]];
    let agree = b.compare(Predicate::Eq, lengths[0], lengths[1]);
    let or_empty = |holds, &outer| b.or(holds, b.compare(Predicate::Eq, outer, b.int(0)));
    b.check(first[..axis].iter().fold(agree, or_empty), message, &lengths);
}
