//! The types of values and of entries, in source terms.

use std::fmt;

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

    /// How many tensors carry a value of this type.
    pub fn leaf_count(&self) -> usize {
        match self {
            Self::Scalar(_) => 1,
            Self::Array(element) => element.leaf_count(),
            Self::Tuple(parts) => parts.iter().map(Self::leaf_count).sum(),
        }
    }
}

impl From<Leaf> for DataType {
    fn from(leaf: Leaf) -> Self {
        (0..leaf.rank).fold(Self::Scalar(leaf.scalar), |element, _| Self::Array(Box::new(element)))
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
            Self::Tuple(parts) if parts.is_empty() => write!(out, "()"),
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

/// Prints `name: Type`.
impl fmt::Display for Parameter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {}", self.name, self.data_type)
    }
}

/// What an entry takes and gives, in source terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    /// The parameters, in order.
    pub parameters: Vec<Parameter>,
    /// The type of the result.
    pub result: DataType,
}

impl Signature {
    /// The type of all the arguments, as one tuple.
    pub fn arguments(&self) -> DataType {
        DataType::Tuple(self.parameters.iter().map(|parameter| parameter.data_type.clone()).collect())
    }

    /// The start of a definition with these parameters, such as `main (x: Vector) (k: Double)`.
    pub fn heading(&self, name: &str) -> String {
        self.parameters.iter().fold(name.to_owned(), |heading, parameter| format!("{heading} ({parameter})"))
    }
}
