//! The leaves of a result as Python values. NumPy takes over each array's memory without copying it.

use dsmooth_api::data::{DataType, Elements, Tensor};
use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

/// The value of type `ty` that the next leaves make. An array of tuples becomes a tuple of arrays.
pub(crate) fn value<'py>(
    py: Python<'py>,
    ty: &DataType,
    leaves: &mut impl Iterator<Item = Tensor>,
) -> PyResult<Bound<'py, PyAny>> {
    match ty {
        DataType::Array(element) => value(py, element, leaves),
        DataType::Tuple(types) => {
            let parts = types.iter().map(|ty| value(py, ty, leaves)).collect::<PyResult<Vec<_>>>()?;
            Ok(PyTuple::new(py, parts)?.into_any())
        }
        DataType::Scalar(_) => {
            let Tensor { shape, elements } = leaves.next().expect("a result has a tensor for each leaf");
            match elements {
                Elements::Double(all) => leaf(py, &shape, all),
                Elements::Index(all) => leaf(py, &shape, all),
                Elements::Bool(all) => leaf(py, &shape, all),
            }
        }
    }
}

fn leaf<'py, T>(py: Python<'py>, shape: &[usize], elements: Vec<T>) -> PyResult<Bound<'py, PyAny>>
where
    T: Copy + Element + IntoPyObject<'py>,
{
    match shape.len() {
        0 => elements[0].into_bound_py_any(py),
        1 => Ok(PyArray1::from_vec(py, elements).into_any()),
        _ => Ok(PyArray1::from_vec(py, elements).reshape(shape)?.into_any()),
    }
}
