//! A value as one rectangular array, which is all that `.npy` and `.csv` can hold.
//!
//! A tuple is one more axis, as it is in JSON: a vector of `n` pairs has the shape `[n, 2]`.

use crate::Error;
use crate::number::Number;
use crate::walk::{Step, check_length, walk};
use dsmooth_dialects::data::{DataType, Elements, Leaf, Scalar, Tensor};
use std::borrow::Cow;

/// The leaves of the value of this type that the array holds.
pub(crate) fn split(array: Tensor, data_type: &DataType) -> Result<Vec<Tensor>, Error> {
    let held = Leaf { scalar: array.elements.view().scalar(), rank: array.shape.len() };
    if DataType::from(held) == *data_type && array.elements.view().count() > 0 {
        return Ok(vec![array]);
    }
    let mut offsets = 0..;
    assemble(data_type, &array.shape, |elements| {
        let offset = offsets.next().unwrap_or_default();
        let wrong = |reason| Error::Invalid(format!("element {offset} in row-major order: {reason}"));
        Number::at(&array, offset).push_to(elements).map_err(wrong)
    })
}

/// The leaves of a value of this type and shape. `push_next` appends each number in row-major order.
pub(crate) fn assemble(
    data_type: &DataType,
    shape: &[usize],
    mut push_next: impl FnMut(&mut Elements) -> Result<(), Error>,
) -> Result<Vec<Tensor>, Error> {
    let (mut leaves, mut shapes) = (data_type.empty_tensors(), Vec::new());
    leaf_shapes(data_type, shape, &[], &mut shapes)
        .ok_or_else(|| Error::Shape(shape.to_vec(), data_type.clone()))?;
    leaves.iter_mut().zip(shapes).for_each(|(leaf, shape)| leaf.shape = shape);
    if !shape.contains(&0) {
        fill(data_type, shape, &mut leaves, &mut push_next)?;
    }
    Ok(leaves)
}

/// Finds the shape of each leaf, inside arrays of the lengths `outer`, if the shape suits the type.
fn leaf_shapes(
    data_type: &DataType,
    shape: &[usize],
    outer: &[usize],
    found: &mut Vec<Vec<usize>>,
) -> Option<()> {
    match (data_type, shape) {
        (DataType::Scalar(_), []) => found.push(outer.to_vec()),
        (DataType::Array(element), &[length, ref inner @ ..]) => {
            leaf_shapes(element, inner, &[outer, &[length]].concat(), found)?;
        }
        (DataType::Tuple(parts), &[length, ref inner @ ..]) if length == parts.len() => {
            parts.iter().try_for_each(|part| leaf_shapes(part, inner, outer, found))?;
        }
        // An empty array need not say what its elements would look like.
        (_, []) if outer.contains(&0) => {
            found.extend(data_type.empty_tensors().iter().map(|leaf| [outer, &leaf.shape].concat()));
        }
        _ => return None,
    }
    Some(())
}

fn fill(
    data_type: &DataType,
    shape: &[usize],
    mut leaves: &mut [Tensor],
    push_next: &mut impl FnMut(&mut Elements) -> Result<(), Error>,
) -> Result<(), Error> {
    match data_type {
        DataType::Scalar(_) => push_next(&mut leaves[0].elements),
        DataType::Array(element) => {
            (0..shape[0]).try_for_each(|_| fill(element, &shape[1..], leaves, push_next))
        }
        DataType::Tuple(parts) => {
            for part in parts {
                let own;
                (own, leaves) = leaves.split_at_mut(part.leaf_count());
                fill(part, &shape[1..], own, push_next)?;
            }
            Ok(())
        }
    }
}

/// The value as one array. Where doubles and integers mix, all become doubles.
pub(crate) fn join<'a>(data_type: &DataType, leaves: &'a [Tensor]) -> Result<Cow<'a, Tensor>, Error> {
    if let [leaf] = leaves {
        return Ok(Cow::Borrowed(leaf));
    }
    check_length(leaves)?;
    let scalars: Vec<_> = data_type.leaves().iter().map(|leaf| leaf.scalar).collect();
    let widest = [Scalar::Double, Scalar::Index].into_iter().find(|scalar| scalars.contains(scalar));
    let mut array = Tensor { shape: Vec::new(), elements: Elements::empty(widest.unwrap_or(Scalar::Bool)) };
    let (mut depth, mut rank, mut is_rectangular, mut pushed) = (0, None, true, Ok(()));
    walk(data_type, leaves, &mut |step| match step {
        Step::Open(length) => {
            if depth == array.shape.len() {
                array.shape.push(length);
            }
            is_rectangular &= array.shape[depth] == length;
            depth += 1;
        }
        Step::Number(number) => {
            is_rectangular &= *rank.get_or_insert(depth) == depth;
            pushed = pushed.clone().and_then(|()| number.push_to(&mut array.elements));
        }
        Step::Close => depth -= 1,
    });
    if !is_rectangular || rank.is_some_and(|rank| rank != array.shape.len()) {
        return Err(Error::NotRectangular(data_type.clone()));
    }
    pushed.map_err(|_| {
        Error::Invalid("one array cannot hold both numbers and truth values; write .json".into())
    })?;
    Ok(Cow::Owned(array))
}
