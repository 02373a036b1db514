//! Between the machine's nested values and the flat leaves in which they cross the boundary.

use super::value::Value;
use crate::Diagnostic;
use crate::data::{DataType, Elements, ElementsView, Tensor, TensorView};

pub(super) fn from_leaves(types: &[DataType], leaves: &[TensorView<'_>]) -> Result<Vec<Value>, Diagnostic> {
    let whole = DataType::Tuple(types.to_vec());
    whole.admits(leaves).map_err(|reason| Diagnostic::error(None, format!("wrong arguments: {reason}")))?;
    Ok(read(&whole, leaves, 0, 0).parts().to_vec())
}

/// The value that is number `offset`, in row-major order, among those inside `depth` arrays.
fn read(data_type: &DataType, mut leaves: &[TensorView<'_>], depth: usize, offset: usize) -> Value {
    match data_type {
        DataType::Scalar(_) => match leaves[0].elements {
            ElementsView::Double(all) => Value::Double(all[offset].into()),
            ElementsView::Index(all) => Value::Integer(all[offset]),
            ElementsView::Bool(all) => all[offset].into(),
        },
        DataType::Array(element) => {
            let length = leaves.first().map_or(0, |leaf| leaf.shape[depth]);
            Value::array(
                (0..length).map(|at| read(element, leaves, depth + 1, offset * length + at)).collect(),
            )
        }
        DataType::Tuple(parts) => {
            let part = |part: &DataType| {
                let own;
                (own, leaves) = leaves.split_at(part.leaf_count());
                read(part, own, depth, offset)
            };
            Value::tuple(parts.iter().map(part).collect())
        }
    }
}

pub(super) fn to_leaves(types: &[DataType], values: &[Value]) -> Vec<Tensor> {
    let whole = DataType::Tuple(types.to_vec());
    let mut leaves = whole.empty_tensors();
    write(&whole, &Value::tuple(values.to_vec()), &mut leaves, 0);
    leaves
}

fn write(data_type: &DataType, value: &Value, mut leaves: &mut [Tensor], depth: usize) {
    match data_type {
        DataType::Scalar(_) => match &mut leaves[0].elements {
            Elements::Double(all) => all.push(value.double().real()),
            Elements::Index(all) => all.push(value.integer()),
            Elements::Bool(all) => all.push(value.is_true()),
        },
        DataType::Array(element) => {
            leaves.iter_mut().for_each(|leaf| leaf.shape[depth] = value.parts().len());
            value.parts().iter().for_each(|it| write(element, it, leaves, depth + 1));
        }
        DataType::Tuple(parts) => {
            for (part, value) in parts.iter().zip(value.parts()) {
                let own;
                (own, leaves) = leaves.split_at_mut(part.leaf_count());
                write(part, value, own, depth);
            }
        }
    }
}
