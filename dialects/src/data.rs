//! Values as they cross the boundary of a program, whichever back end runs it.
//!
//! A value travels as its *leaves*: one flat [`Tensor`] for each scalar type inside it, left to right.
//! So `Array<Double * Index> * Bool` is a vector of doubles, a vector of integers and a scalar.

use std::fmt;

/// No array is longer than this along any axis, so sums of lengths and indices cannot overflow.
pub const MAX_LENGTH: i64 = 1 << 44;

/// The type of a tensor's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scalar {
    /// An IEEE 754 double.
    Double,
    /// A 64-bit integer: `Index` or `Card`.
    Index,
    /// A truth value.
    Bool,
}

/// A type with no function in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum DataType {
    /// A single number or truth value.
    Scalar(Scalar),
    /// A rectangular array.
    Array(Box<DataType>),
    /// A tuple.
    Tuple(Vec<DataType>),
}

/// The type of one leaf.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    /// What the tensor holds.
    pub scalar: Scalar,
    /// How many arrays enclose it.
    pub rank: usize,
}

impl DataType {
    /// The types of the tensors that carry a value of this type.
    pub fn leaves(&self) -> Vec<Leaf> {
        match self {
            Self::Scalar(scalar) => vec![Leaf { scalar: *scalar, rank: 0 }],
            Self::Array(element) => {
                element.leaves().into_iter().map(|leaf| Leaf { rank: leaf.rank + 1, ..leaf }).collect()
            }
            Self::Tuple(parts) => parts.iter().flat_map(Self::leaves).collect(),
        }
    }
}

/// Prints the type as F-smooth source.
impl fmt::Display for DataType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DOUBLE: DataType = DataType::Scalar(Scalar::Double);
        match self {
            Self::Scalar(scalar) => write!(out, "{scalar:?}"),
            Self::Array(element) => match &**element {
                Self::Scalar(Scalar::Double) => write!(out, "Vector"),
                Self::Array(inner) if **inner == DOUBLE => write!(out, "Matrix"),
                _ => write!(out, "Array<{element}>"),
            },
            Self::Tuple(parts) => parts.iter().enumerate().try_for_each(|(at, part)| {
                let separator = if at == 0 { "" } else { " * " };
                match part {
                    Self::Tuple(_) => write!(out, "{separator}({part})"),
                    _ => write!(out, "{separator}{part}"),
                }
            }),
        }
    }
}

/// One parameter of an entry.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    /// Its name in the source, or `argN` where it has none.
    pub name: String,
    /// Its type.
    pub data_type: DataType,
}

/// What an entry takes and gives, in source terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    /// The parameters, in order.
    pub parameters: Vec<Parameter>,
    /// The type of the result.
    pub result: DataType,
}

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
    /// Borrows it.
    pub fn view(&self) -> TensorView<'_> {
        TensorView { shape: &self.shape, elements: self.elements.view() }
    }
}
