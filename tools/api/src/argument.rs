//! Borrowed arguments.

use dsmooth_dialects::data::{ElementsView, Tensor, TensorView};

/// One leaf of an argument: a scalar or a row-major array. A tuple is passed as its leaves, left to right.
#[derive(Clone, Debug, PartialEq)]
pub struct Argument<'a> {
    shape: Vec<usize>,
    elements: ElementsView<'a>,
}

impl Argument<'_> {
    /// The same elements as an array of this shape, such as `[rows, columns]`.
    pub fn shaped(self, shape: &[usize]) -> Self {
        Self { shape: shape.to_vec(), ..self }
    }

    pub(crate) fn view(&self) -> TensorView<'_> {
        TensorView { shape: &self.shape, elements: self.elements }
    }
}

impl<'a> From<&'a Tensor> for Argument<'a> {
    fn from(tensor: &'a Tensor) -> Self {
        Self { shape: tensor.shape.clone(), elements: tensor.elements.view() }
    }
}

macro_rules! from_scalars_and_slices {
    ($($scalar:ty => $variant:ident),*) => {$(
        impl<'a> From<&'a $scalar> for Argument<'a> {
            fn from(scalar: &'a $scalar) -> Self {
                Self { shape: Vec::new(), elements: ElementsView::$variant(std::slice::from_ref(scalar)) }
            }
        }

        impl<'a> From<&'a [$scalar]> for Argument<'a> {
            fn from(vector: &'a [$scalar]) -> Self {
                Self { shape: vec![vector.len()], elements: ElementsView::$variant(vector) }
            }
        }
    )*};
}

from_scalars_and_slices!(f64 => Double, i64 => Index, bool => Bool);

/// Borrows a view whose elements are adjacent and in row-major order.
#[cfg(feature = "ndarray")]
impl<'a, T, D: ndarray::Dimension> TryFrom<ndarray::ArrayView<'a, T, D>> for Argument<'a>
where
    &'a [T]: Into<Self>,
{
    type Error = crate::Error;

    fn try_from(view: ndarray::ArrayView<'a, T, D>) -> Result<Self, Self::Error> {
        let strided = || crate::Error::new("the view is not row-major; pass its `as_standard_layout()`");
        Ok(view.to_slice().ok_or_else(strided)?.into().shaped(view.shape()))
    }
}
