//! Values while a program runs. The module is verified, so each has the type that its user expects.

use super::dual::Number;
use std::cell::Cell;
use std::rc::Rc;

#[derive(Clone, Debug, Default)]
pub(super) enum Value {
    /// What a slot holds before it is written and after its last use.
    #[default]
    Empty,
    Double(Number),
    /// An integer, or a truth value as 0 or 1.
    Integer(i64),
    Array(Rc<Parts>),
    Tuple(Rc<Parts>),
    /// The index of a function, and the values that it has captured.
    Closure(usize, Rc<Parts>),
}

/// Values whose memory is counted in [`bytes_in_use`].
#[derive(Debug)]
pub(super) struct Parts(Box<[Value]>);

thread_local! {
    static PARTS_IN_USE: Cell<usize> = const { Cell::new(0) };
}

pub(super) fn bytes_in_use() -> usize {
    PARTS_IN_USE.get() * size_of::<Value>()
}

impl Parts {
    pub(super) fn new(values: Vec<Value>) -> Self {
        PARTS_IN_USE.set(PARTS_IN_USE.get() + values.len());
        Self(values.into())
    }
}

impl Clone for Parts {
    fn clone(&self) -> Self {
        Self::new(self.0.to_vec())
    }
}

impl Drop for Parts {
    fn drop(&mut self) {
        PARTS_IN_USE.set(PARTS_IN_USE.get() - self.0.len());
    }
}

impl Value {
    pub(super) fn array(elements: Vec<Self>) -> Self {
        Self::Array(Rc::new(Parts::new(elements)))
    }

    pub(super) fn tuple(parts: Vec<Self>) -> Self {
        Self::Tuple(Rc::new(Parts::new(parts)))
    }

    pub(super) fn double(&self) -> &Number {
        let Self::Double(number) = self else { unreachable!("{self:?} is not a double") };
        number
    }

    pub(super) fn integer(&self) -> i64 {
        let Self::Integer(integer) = self else { unreachable!("{self:?} is not an integer") };
        *integer
    }

    pub(super) fn is_true(&self) -> bool {
        self.integer() != 0
    }

    /// What an array, a tuple or a closure holds. A scalar holds nothing.
    pub(super) fn parts(&self) -> &[Self] {
        match self {
            Self::Array(parts) | Self::Tuple(parts) | Self::Closure(_, parts) => &parts.0,
            _ => &[],
        }
    }

    /// The same, to change: copied first if another value shares them.
    pub(super) fn parts_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Array(parts) | Self::Tuple(parts) | Self::Closure(_, parts) => &mut Rc::make_mut(parts).0,
            _ => &mut [],
        }
    }

    /// The same structure with each scalar replaced, from left to right.
    pub(super) fn map(&self, replace: &mut impl FnMut(&Self) -> Self) -> Self {
        match self {
            Self::Array(_) => Self::array(self.parts().iter().map(|part| part.map(replace)).collect()),
            Self::Tuple(_) => Self::tuple(self.parts().iter().map(|part| part.map(replace)).collect()),
            scalar => replace(scalar),
        }
    }

    /// The same with each double replaced.
    pub(super) fn map_doubles(&self, mut replace: impl FnMut(&Number) -> Number) -> Self {
        self.map(&mut |scalar| match scalar {
            Self::Double(number) => Self::Double(replace(number)),
            other => other.clone(),
        })
    }

    /// Its doubles, from left to right.
    pub(super) fn doubles(&self) -> Vec<Number> {
        match self {
            Self::Double(number) => vec![number.clone()],
            _ => self.parts().iter().flat_map(Self::doubles).collect(),
        }
    }

    /// The first two lengths that differ between it and a value of the same type.
    pub(super) fn unequal_lengths(&self, other: &Self) -> Option<(usize, usize)> {
        let (ours, theirs) = (self.parts(), other.parts());
        if ours.len() != theirs.len() {
            return Some((ours.len(), theirs.len()));
        }
        // Arrays are rectangular, so one element speaks for all.
        let compared = if matches!(self, Self::Array(_)) { 1 } else { ours.len() };
        ours.iter().zip(theirs).take(compared).find_map(|(our, their)| our.unequal_lengths(their))
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Integer(truth.into())
    }
}
