//! Allocations that know their length, their lifetime and which of their elements are written.

use super::Violation;
use super::marks::{History, MarkedLoops, Touch};
use super::scalars::Value;

/// The value of a buffer. It may point anywhere, until it is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pointer {
    allocation: usize,
    offset: i64,
}

impl Pointer {
    pub(super) fn plus(self, elements: i64) -> Self {
        Self { offset: self.offset.wrapping_add(elements), ..self }
    }
}

#[derive(Clone, Copy, Default)]
struct Element {
    value: Option<Value>,
    history: History,
}

struct Allocation {
    /// None once it has been released.
    elements: Option<Vec<Element>>,
    is_argument: bool,
}

#[derive(Default)]
pub(super) struct Memory {
    allocations: Vec<Allocation>,
    /// The allocations in the workspace, oldest first.
    stack: Vec<usize>,
    pub(super) loops: MarkedLoops,
}

impl Memory {
    pub(super) fn argument(&mut self, values: Vec<Value>) -> Pointer {
        let element = |value| Element { value: Some(value), ..Element::default() };
        self.add(Allocation { elements: Some(values.into_iter().map(element).collect()), is_argument: true })
    }

    pub(super) fn destination(&mut self, length: usize) -> Pointer {
        self.add(Allocation { elements: Some(vec![Element::default(); length]), is_argument: false })
    }

    pub(super) fn workspace(&mut self, length: usize) -> Pointer {
        let start = self.destination(length);
        self.stack.push(start.allocation);
        start
    }

    fn add(&mut self, allocation: Allocation) -> Pointer {
        self.allocations.push(allocation);
        Pointer { allocation: self.allocations.len() - 1, offset: 0 }
    }

    /// How far the workspace has grown.
    pub(super) fn top(&self) -> usize {
        self.stack.len()
    }

    pub(super) fn release_to(&mut self, top: usize) {
        for allocation in self.stack.drain(top..) {
            self.allocations[allocation].elements = None;
        }
    }

    pub(super) fn load(&mut self, from: Pointer, touch: Touch) -> Result<Value, Violation> {
        self.touch(from, touch)?.ok_or(Violation::Unwritten(from.offset))
    }

    pub(super) fn store(&mut self, value: Option<Value>, to: Pointer, touch: Touch) -> Result<(), Violation> {
        if self.allocations[to.allocation].is_argument {
            return Err(Violation::ArgumentWritten);
        }
        *self.touch(to, touch)? = value;
        Ok(())
    }

    /// The runs may overlap. The copy of an unwritten element is unwritten.
    pub(super) fn copy(&mut self, from: Pointer, to: Pointer, count: i64) -> Result<(), Violation> {
        if count < 0 {
            return Err(Violation::Unsupported(format!("a copy of {count} elements")));
        }
        if from == to {
            return Ok(());
        }
        let read = |at| self.touch(from.plus(at), Touch::Read).copied();
        let values: Vec<_> = (0..count).map(read).collect::<Result<_, _>>()?;
        (0..).zip(values).try_for_each(|(at, value)| self.store(value, to.plus(at), Touch::Write))
    }

    /// The elements of an allocation, if it lives and all are written.
    pub(super) fn contents(&self, start: Pointer) -> Option<Vec<Value>> {
        self.allocations[start.allocation].elements.as_ref()?.iter().map(|element| element.value).collect()
    }

    fn touch(&mut self, at: Pointer, touch: Touch) -> Result<&mut Option<Value>, Violation> {
        let elements = self.allocations[at.allocation].elements.as_mut().ok_or(Violation::Released)?;
        if at.offset < 0 || at.offset as usize >= elements.len() {
            return Err(Violation::OutOfRange { offset: at.offset, length: elements.len() });
        }
        let element = &mut elements[at.offset as usize];
        self.loops.record(touch, &mut element.history)?;
        Ok(&mut element.value)
    }
}
