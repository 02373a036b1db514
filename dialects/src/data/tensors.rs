//! The tensors that carry a value, and the check that they fit its type.

use super::{DataType, Leaf, Scalar};

/// No array is longer than this along any axis, so sums of lengths and indices cannot overflow.
pub const MAX_LENGTH: i64 = 1 << 44;

/// The elements of a tensor, in row-major order.
#[derive(Clone, Debug, PartialEq)]
pub enum Elements {
    /// Doubles.
    Double(Vec<f64>),
    /// 64-bit integers.
    Index(Vec<i64>),
    /// Truth values.
    Bool(Vec<bool>),
}

/// A rectangular array of scalars. With an empty shape it is one scalar.
///
/// Programs see every axis inside an empty one as empty too: shape `[0, 3]` means `[0, 0]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor {
    /// The length along each axis, outermost first.
    pub shape: Vec<usize>,
    /// As many elements as the product of the shape.
    pub elements: Elements,
}

/// Borrowed [`Elements`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ElementsView<'a> {
    /// Doubles.
    Double(&'a [f64]),
    /// 64-bit integers.
    Index(&'a [i64]),
    /// Truth values.
    Bool(&'a [bool]),
}

/// A borrowed [`Tensor`], so that arguments need not be copied.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TensorView<'a> {
    /// The length along each axis, outermost first.
    pub shape: &'a [usize],
    /// As many elements as the product of the shape.
    pub elements: ElementsView<'a>,
}

impl Elements {
    /// No elements, of this type.
    pub fn empty(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Double => Self::Double(Vec::new()),
            Scalar::Index => Self::Index(Vec::new()),
            Scalar::Bool => Self::Bool(Vec::new()),
        }
    }

    /// Borrows them.
    pub fn view(&self) -> ElementsView<'_> {
        match self {
            Self::Double(all) => ElementsView::Double(all),
            Self::Index(all) => ElementsView::Index(all),
            Self::Bool(all) => ElementsView::Bool(all),
        }
    }
}

impl ElementsView<'_> {
    /// Their type.
    pub fn scalar(self) -> Scalar {
        match self {
            Self::Double(_) => Scalar::Double,
            Self::Index(_) => Scalar::Index,
            Self::Bool(_) => Scalar::Bool,
        }
    }

    /// How many there are.
    pub fn count(self) -> usize {
        match self {
            Self::Double(all) => all.len(),
            Self::Index(all) => all.len(),
            Self::Bool(all) => all.len(),
        }
    }
}

impl Tensor {
    /// Its elements, if they are doubles.
    pub fn doubles(&self) -> Option<&[f64]> {
        if let Elements::Double(all) = &self.elements { Some(all) } else { None }
    }

    /// Borrows it.
    pub fn view(&self) -> TensorView<'_> {
        TensorView { shape: &self.shape, elements: self.elements.view() }
    }
}

impl TensorView<'_> {
    fn is_a(self, expected: Leaf) -> Result<(), Mismatch> {
        let found = Leaf { scalar: self.elements.scalar(), rank: self.shape.len() };
        let grow = |size: usize, &length: &usize| {
            if length as u64 > MAX_LENGTH as u64 {
                return None;
            }
            size.checked_mul(length)
        };
        if found != expected {
            Err(Mismatch::Type { expected: expected.into(), found: found.into() })
        } else if self.shape.iter().try_fold(1, grow) != Some(self.elements.count()) {
            Err(Mismatch::Size { shape: self.shape.to_vec(), count: self.elements.count() })
        } else {
            Ok(())
        }
    }
}

impl DataType {
    /// For each leaf, a tensor of its type and rank with no elements yet.
    pub fn empty_tensors(&self) -> Vec<Tensor> {
        let empty = |leaf: Leaf| Tensor { shape: vec![0; leaf.rank], elements: Elements::empty(leaf.scalar) };
        self.leaves().into_iter().map(empty).collect()
    }

    /// Checks that the tensors are the leaves of a value of this type.
    pub fn admits(&self, leaves: &[TensorView<'_>]) -> Result<(), Mismatch> {
        match self.leaf_count() {
            expected if expected != leaves.len() => Err(Mismatch::Count { expected, found: leaves.len() }),
            _ => self.admits_inside(0, leaves),
        }
    }

    fn admits_inside(&self, depth: usize, mut leaves: &[TensorView<'_>]) -> Result<(), Mismatch> {
        match self {
            Self::Scalar(scalar) => leaves[0].is_a(Leaf { scalar: *scalar, rank: depth }),
            Self::Array(element) => {
                element.admits_inside(depth + 1, leaves)?;
                let length = |leaf: &TensorView<'_>| {
                    if leaf.shape[..depth].contains(&0) { 0 } else { leaf.shape[depth] }
                };
                match leaves.iter().map(length).find(|&other| other != length(&leaves[0])) {
                    Some(other) => Err(Mismatch::Lengths(length(&leaves[0]), other)),
                    None => Ok(()),
                }
            }
            Self::Tuple(parts) => parts.iter().try_for_each(|part| {
                let own;
                (own, leaves) = leaves.split_at(part.leaf_count());
                part.admits_inside(depth, own)
            }),
        }
    }
}

/// Why some tensors are not the leaves of a value of some type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Mismatch {
    #[error("expected {expected} tensors, found {found}")]
    Count { expected: usize, found: usize },
    #[error("expected {expected}, found {found}")]
    Type { expected: DataType, found: DataType },
    #[error("{count} elements do not make the shape {shape:?}")]
    Size { shape: Vec<usize>, count: usize },
    #[error("the parts of an array of tuples have the lengths {0} and {1}")]
    Lengths(usize, usize),
}
