//! Between nested JSON arrays and tensors.

use crate::Error;
use dsmooth_api::data::{Elements, Leaf, Parameter, Scalar, Signature, Tensor};
use serde_json::Value;

/// For each parameter, the input's field of that name. An input that is no object is the argument itself.
pub(crate) fn arguments(signature: &Signature, input: &Value) -> Result<Vec<Tensor>, Error> {
    let argument = |Parameter { name, data_type }: &Parameter| {
        let value = if input.is_object() { field(input, name) } else { Some(input) };
        let tensor = value.and_then(|value| tensor(value, *data_type.leaves().first()?));
        tensor.ok_or_else(|| Error::Input { name: name.clone(), data_type: data_type.to_string() })
    };
    signature.parameters.iter().map(argument).collect()
}

/// The field of this object or of one inside it.
fn field<'a>(value: &'a Value, name: &str) -> Option<&'a Value> {
    let object = value.as_object()?;
    object.get(name).or_else(|| object.values().find_map(|inner| field(inner, name)))
}

/// Nothing, unless the value is rectangular and of this type.
fn tensor(value: &Value, leaf: Leaf) -> Option<Tensor> {
    let mut shape = Vec::new();
    let mut items = vec![value];
    for _ in 0..leaf.rank {
        let rows: Vec<_> = items.into_iter().map(Value::as_array).collect::<Option<_>>()?;
        let length = rows.first().map_or(0, |row| row.len());
        if rows.iter().any(|row| row.len() != length) {
            return None;
        }
        shape.push(length);
        items = rows.into_iter().flatten().collect();
    }
    let items = items.into_iter();
    let elements = match leaf.scalar {
        Scalar::Double => Elements::Double(items.map(Value::as_f64).collect::<Option<_>>()?),
        Scalar::Index => Elements::Index(items.map(Value::as_i64).collect::<Option<_>>()?),
        Scalar::Bool => Elements::Bool(items.map(Value::as_bool).collect::<Option<_>>()?),
    };
    Some(Tensor { shape, elements })
}

/// The element at this place in row-major order, or null.
pub(crate) fn element(tensor: &Tensor, at: usize) -> Value {
    match &tensor.elements {
        Elements::Double(all) => all.get(at).copied().into(),
        Elements::Index(all) => all.get(at).copied().into(),
        Elements::Bool(all) => all.get(at).copied().into(),
    }
}

/// The tensor as arrays in arrays.
pub(crate) fn nested(tensor: &Tensor) -> Value {
    fn part(tensor: &Tensor, shape: &[usize], at: usize) -> Value {
        match shape {
            [] => element(tensor, at),
            [length, inner @ ..] => (0..*length).map(|i| part(tensor, inner, at * length + i)).collect(),
        }
    }
    part(tensor, &tensor.shape, 0)
}
