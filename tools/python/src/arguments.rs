//! Python values as the leaves of arguments.
//!
//! What already has the layout that compiled code reads is borrowed. `dsmooth/_convert.py` copies the rest into
//! that layout, or says why it cannot.

use dsmooth_api::Argument;
use dsmooth_api::data::{DataType, Scalar};
use numpy::{Element, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyFloat, PyInt};

/// A scalar, or an array that is kept alive for the length of a call.
pub(crate) enum Leaf<'py> {
    Double(f64),
    Index(i64),
    Bool(bool),
    Doubles(PyReadonlyArrayDyn<'py, f64>),
    Indices(PyReadonlyArrayDyn<'py, i64>),
    Bools(PyReadonlyArrayDyn<'py, bool>),
}

impl Leaf<'_> {
    pub(crate) fn argument(&self) -> PyResult<Argument<'_>> {
        Ok(match self {
            Self::Double(scalar) => scalar.into(),
            Self::Index(scalar) => scalar.into(),
            Self::Bool(scalar) => scalar.into(),
            Self::Doubles(array) => Argument::from(array.as_slice()?).shaped(array.shape()),
            Self::Indices(array) => Argument::from(array.as_slice()?).shaped(array.shape()),
            Self::Bools(array) => Argument::from(array.as_slice()?).shaped(array.shape()),
        })
    }
}

/// Appends the leaves of `value`, which holds values of type `ty` inside `rank` arrays.
pub(crate) fn flatten<'py>(
    value: &Bound<'py, PyAny>,
    ty: &DataType,
    rank: usize,
    leaves: &mut Vec<Leaf<'py>>,
) -> PyResult<()> {
    static PARTS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    match ty {
        DataType::Scalar(scalar) => leaves.push(match borrowed(value, *scalar, rank) {
            Some(leaf) => leaf,
            None => converted(value, *scalar, rank)?,
        }),
        DataType::Array(element) => flatten(value, element, rank + 1, leaves)?,
        DataType::Tuple(types) => {
            let parts = PARTS.import(value.py(), "dsmooth._convert", "parts")?;
            for (part, ty) in parts.call1((value, types.len(), rank))?.try_iter()?.zip(types) {
                flatten(&part?, ty, rank, leaves)?;
            }
        }
    }
    Ok(())
}

fn borrowed<'py>(value: &Bound<'py, PyAny>, scalar: Scalar, rank: usize) -> Option<Leaf<'py>> {
    let is_number = || value.is_instance_of::<PyFloat>() || value.is_exact_instance_of::<PyInt>();
    match (scalar, rank) {
        (Scalar::Double, 0) if is_number() => value.extract().ok().map(Leaf::Double),
        (Scalar::Index, 0) if value.is_exact_instance_of::<PyInt>() => value.extract().ok().map(Leaf::Index),
        (Scalar::Bool, 0) => value.cast::<PyBool>().ok().map(|it| Leaf::Bool(it.is_true())),
        (Scalar::Double, _) => row_major(value, rank).map(Leaf::Doubles),
        (Scalar::Index, _) => row_major(value, rank).map(Leaf::Indices),
        // NumPy's truth values may be any byte; Rust's may not.
        (Scalar::Bool, _) => None,
    }
}

fn row_major<'py, T: Element>(value: &Bound<'py, PyAny>, rank: usize) -> Option<PyReadonlyArrayDyn<'py, T>> {
    // A subclass may give its elements another meaning, as a mask does.
    let is_plain = value.is_exact_instance_of::<PyArrayDyn<T>>();
    let array = value.cast::<PyArrayDyn<T>>().ok().filter(|_| is_plain)?;
    let is_usable = array.ndim() == rank && array.is_c_contiguous() && array.is_aligned();
    if is_usable { array.try_readonly().ok() } else { None }
}

fn converted<'py>(value: &Bound<'py, PyAny>, scalar: Scalar, rank: usize) -> PyResult<Leaf<'py>> {
    static LEAF: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let convert = LEAF.import(value.py(), "dsmooth._convert", "leaf")?;
    let array = convert.call1((value, DataType::Scalar(scalar).to_string(), rank))?;
    Ok(match scalar {
        Scalar::Double => Leaf::Doubles(array.cast::<PyArrayDyn<_>>()?.try_readonly()?),
        Scalar::Index => Leaf::Indices(array.cast::<PyArrayDyn<_>>()?.try_readonly()?),
        Scalar::Bool => Leaf::Bools(array.cast::<PyArrayDyn<_>>()?.try_readonly()?),
    })
}
