//! A value's leaves seen as nested lists, in which tuples and arrays look alike.

use crate::Error;
use crate::number::Number;
use dsmooth_dialects::data::{DataType, Tensor};

pub(crate) enum Step {
    /// The start of a list of this many items.
    Open(usize),
    Number(Number),
    Close,
}

/// Empty rows take no memory, so nothing else bounds how many a value has. As JSON these are 400 MB.
const MOST_EMPTY_ROWS: usize = 100_000_000;

/// Refuses a value whose walk would take far longer than its size in memory suggests.
pub(crate) fn check_length(leaves: &[Tensor]) -> Result<(), Error> {
    for leaf in leaves {
        let Some(empty_axis) = leaf.shape.iter().position(|&length| length == 0) else { continue };
        let rows = leaf.shape[..empty_axis].iter().fold(1usize, |rows, &length| rows.saturating_mul(length));
        if rows > MOST_EMPTY_ROWS {
            return Err(Error::Invalid(format!(
                "an array of shape {:?} has too many empty rows to spell out in memory; the most is {MOST_EMPTY_ROWS}",
                leaf.shape
            )));
        }
    }
    Ok(())
}

pub(crate) fn walk(data_type: &DataType, leaves: &[Tensor], visit: &mut impl FnMut(Step)) {
    walk_at(data_type, leaves, 0, 0, visit);
}

/// Walks the value that is number `offset`, in row-major order, among those inside `depth` arrays.
fn walk_at(
    data_type: &DataType,
    mut leaves: &[Tensor],
    depth: usize,
    offset: usize,
    visit: &mut impl FnMut(Step),
) {
    match data_type {
        DataType::Scalar(_) => return visit(Step::Number(Number::at(&leaves[0], offset))),
        DataType::Array(element) => {
            let length = leaves.first().map_or(0, |leaf| leaf.shape[depth]);
            visit(Step::Open(length));
            (0..length).for_each(|at| walk_at(element, leaves, depth + 1, offset * length + at, visit));
        }
        DataType::Tuple(parts) => {
            visit(Step::Open(parts.len()));
            for part in parts {
                let own;
                (own, leaves) = leaves.split_at(part.leaf_count());
                walk_at(part, own, depth, offset, visit);
            }
        }
    }
    visit(Step::Close);
}
