//! Function values as they are known at compile time: code, and what it has captured.

use dsmooth_dialects::ir::{Op, Value};
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub(super) fn is_function(value: Value) -> bool {
    value.ty().inputs_and_results().is_some()
}

/// What a value of the original program is in the specialised one.
#[derive(Clone)]
pub(super) enum Known {
    Data(Value),
    Closure(Rc<Closure>),
}

pub(super) struct Closure {
    pub(super) lambda: Op,
    /// One for each of the lambda's [`Op::inputs`].
    pub(super) captured: Vec<Known>,
}

/// All that is known of some values but their data. A closure that occurs twice is listed once, so composing a
/// function with itself does not double the shape.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    /// Each after those that it refers to.
    nodes: Vec<Node>,
    roots: Vec<usize>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Node {
    Data,
    Closure(Op, Vec<usize>),
}

impl Shape {
    /// Separates the shape of `values` from their data.
    pub(super) fn split(values: &[Known]) -> (Self, Vec<Value>) {
        let mut splitter = Splitter::default();
        splitter.shape.roots = values.iter().map(|value| splitter.add(value)).collect();
        (splitter.shape, splitter.data)
    }

    /// The values of this shape that hold `data`.
    pub(super) fn fill(&self, data: &[Value]) -> Vec<Known> {
        let (mut data, mut known) = (data.iter(), Vec::<Known>::new());
        for node in &self.nodes {
            known.push(match node {
                Node::Data => Known::Data(*data.next().expect("one value for each data node")),
                Node::Closure(lambda, captured) => Known::Closure(Rc::new(Closure {
                    lambda: *lambda,
                    captured: captured.iter().map(|&at| known[at].clone()).collect(),
                })),
            });
        }
        self.roots.iter().map(|&at| known[at].clone()).collect()
    }

    pub(super) fn size(&self) -> usize {
        self.nodes.len()
    }
}

#[derive(Default)]
struct Splitter {
    shape: Shape,
    data: Vec<Value>,
    seen: FxHashMap<*const Closure, usize>,
}

impl Splitter {
    fn add(&mut self, value: &Known) -> usize {
        let node = match value {
            Known::Data(value) => {
                self.data.push(*value);
                Node::Data
            }
            Known::Closure(closure) => {
                if let Some(&at) = self.seen.get(&Rc::as_ptr(closure)) {
                    return at;
                }
                let captured = crate::with_stack(|| closure.captured.iter().map(|it| self.add(it)).collect());
                self.seen.insert(Rc::as_ptr(closure), self.shape.nodes.len());
                Node::Closure(closure.lambda, captured)
            }
        };
        self.shape.nodes.push(node);
        self.shape.nodes.len() - 1
    }
}
