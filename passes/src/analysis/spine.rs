//! The linear structure of a tangent.
//!
//! Tangent code is linear in its seed. The *spine* of a value is the additions, scalings, choices and sums
//! through which it is linear in some *leaves*, so that it equals `Σ coefficient * leaf`. A *gate* is a choice
//! between a value and zero: one-hot seeds are gates, and so is what solving for them leaves behind.

use super::condition::Literal;
use super::slice::Slice;
use dsmooth_dialects::fsmooth::{Guard, Scale, Sum};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use rustc_hash::FxHashMap;

/// Longer spines are not analysed.
const MOST_NODES: usize = 2000;

pub(crate) fn is_zero(value: Value) -> bool {
    value.as_double() == Some(0.0) || value.as_int() == Some(0)
}

pub(crate) fn is_negative_zero(value: Value) -> bool {
    value.as_double().is_some_and(|constant| constant == 0.0 && constant.is_sign_negative())
}

/// The condition and the two alternatives of a `select`, or of one result of an `if`.
pub(crate) fn choice(value: Value) -> Option<[Value; 3]> {
    let op = value.op()?;
    let branch = |region| op.region(region).terminator().operand(value.position());
    match op.kind() {
        Kind::If => Some([op.operand(0), branch(0), branch(1)]),
        _ => value.operands_of(Kind::Select),
    }
}

/// The literals that all hold when a gate lets its value through.
pub(crate) fn gate(value: Value) -> Option<Vec<Literal>> {
    let [condition, then, otherwise] = choice(value)?;
    (is_zero(then) || is_zero(otherwise)).then(|| Literal::new(condition, is_zero(otherwise)).conjuncts())
}

/// What a caller makes of a value that the trace comes to.
pub(crate) enum Interest {
    /// One of the leaves sought.
    Leaf,
    /// It holds none.
    None,
    /// It may hold some.
    Inside,
    /// It holds some, and is itself one if it is not linear in them.
    InsideOrLeaf,
}

#[derive(Clone, Debug)]
enum Node {
    Zero,
    Leaf,
    /// A term in which no leaf occurs.
    Rest,
    /// Linear in these values: the operands of an addition, one of a scaling, what a choice or a sum yields.
    Linear(Vec<Value>),
}

pub(crate) struct Spine {
    root: Value,
    nodes: FxHashMap<Value, Node>,
    /// In the order found.
    pub(crate) leaves: Vec<Value>,
}

impl Spine {
    /// The spine of `root`, if it has a leaf.
    pub(crate) fn trace(root: Value, interest: impl Fn(Value) -> Interest) -> Option<Self> {
        let mut spine = Self { root, nodes: FxHashMap::default(), leaves: Vec::new() };
        (spine.visit(root, &interest, 0) && spine.nodes.len() <= MOST_NODES).then_some(spine)
    }

    /// Whether a leaf occurs in `value`.
    fn visit(&mut self, value: Value, interest: &impl Fn(Value) -> Interest, depth: usize) -> bool {
        if !self.nodes.contains_key(&value) {
            let node = match interest(value) {
                _ if is_zero(value) => Node::Zero,
                _ if depth + self.nodes.len() > MOST_NODES => Node::Leaf,
                Interest::Leaf => Node::Leaf,
                Interest::None => Node::Rest,
                Interest::Inside => self.descend(value, interest, depth + 1).unwrap_or(Node::Rest),
                Interest::InsideOrLeaf => self.descend(value, interest, depth + 1).unwrap_or(Node::Leaf),
            };
            self.leaves.extend(matches!(node, Node::Leaf).then_some(value));
            self.nodes.insert(value, node);
        }
        matches!(self.nodes[&value], Node::Leaf | Node::Linear(_))
    }

    fn descend(&mut self, value: Value, interest: &impl Fn(Value) -> Interest, depth: usize) -> Option<Node> {
        let op = value.op()?;
        let parts = match op.kind() {
            Kind::Scale => {
                let side = op.operands().into_iter().find(|&side| self.visit(side, interest, depth))?;
                return Some(Node::Linear(vec![side]));
            }
            Kind::AddF if op.fast_math().is_some() => op.operands(),
            Kind::Sum => vec![op.region(0).terminator().operand(value.position())],
            _ => choice(value)?[1..].to_vec(),
        };
        let found = parts.iter().filter(|&&part| self.visit(part, interest, depth)).count();
        (found > 0).then_some(Node::Linear(parts))
    }

    /// The values on the way from the root to the leaves, with those that each is linear in.
    fn links(&self) -> impl Iterator<Item = (Value, &[Value])> {
        self.nodes.iter().filter_map(|(&value, node)| match node {
            Node::Linear(parts) => Some((value, parts.as_slice())),
            _ => None,
        })
    }

    pub(crate) fn link_count(&self) -> usize {
        self.links().count()
    }

    /// Whether the root has a term in which no leaf occurs.
    pub(crate) fn has_rest(&self) -> bool {
        self.links().flat_map(|(_, parts)| parts).any(|part| matches!(self.nodes[part], Node::Rest))
    }

    /// Whether the terms of `sum`, of which this is the spine, may be added in another order. A tangent's always may.
    pub(crate) fn may_regroup(&self, sum: Op) -> bool {
        let is_tangent = self.links().any(|(value, _)| value.def::<Scale>().is_some());
        is_tangent || !sum.is_as_written()
    }

    /// Whether one of its choices, or of its leaves, may give -0 where it gives zero.
    pub(crate) fn chooses_negative_zero(&self) -> bool {
        let mut choices = self.nodes.keys().filter_map(|&value| choice(value));
        choices.any(|[_, then, otherwise]| is_negative_zero(then) || is_negative_zero(otherwise))
    }

    /// `coefficient * leaf`, zero wherever the products, choices and empty sums on the spine made it so.
    pub(crate) fn product(&self, b: Builder, leaf: Value, coefficient: Value) -> Value {
        let guard = |(value, parts): (Value, &[Value])| match value.def::<Scale>() {
            Some(scale) if scale.guard() == Guard::Left && parts[0] != scale.left() => Guard::Both,
            Some(scale) => scale.guard(),
            None if choice(value).is_some() || value.def::<Sum>().is_some() => Guard::Both,
            None => Guard::None,
        };
        b.scale(leaf, coefficient, self.links().map(guard).max().unwrap_or(Guard::None))
    }

    /// Computes some terms of the root, which `scope` yields. The mapping gives the scope's index.
    pub(crate) fn emit(&self, b: Builder, scope: Op, terms: &Terms<'_>, mapping: &mut Mapping) -> Value {
        let slice = Slice::of(scope, &[self.root]);
        let mut emitter = Emitter { spine: self, slice, terms, mapping, done: FxHashMap::default() };
        emitter.block(b, scope.region(0), self.root).unwrap_or_else(|| b.zero(self.root.ty()))
    }
}

/// Which terms of a spine to compute.
#[derive(Default)]
pub(crate) struct Terms<'a> {
    /// The leaves to keep. The others count as zero.
    pub(crate) leaves: &'a [Value],
    /// Whether to keep the terms in which no leaf occurs.
    pub(crate) rest: bool,
    /// Whether the leaves count as one, which gives their coefficient.
    pub(crate) as_one: bool,
    /// A sum on the spine that counts as just its term at this index.
    pub(crate) pinned: Option<(Sum, Value)>,
}

/// Copies each block whole and then adds a new spine to it: a value on the spine may be a coefficient too.
struct Emitter<'a> {
    spine: &'a Spine,
    slice: Slice,
    terms: &'a Terms<'a>,
    mapping: &'a mut Mapping,
    /// `None` is zero.
    done: FxHashMap<Value, Option<Value>>,
}

impl Emitter<'_> {
    fn block(&mut self, b: Builder, block: Block, yielded: Value) -> Option<Value> {
        self.slice.copy_ops(b, block, self.mapping);
        let outside = self.done.clone();
        // In the order of their definitions, so that one which two branches use is emitted once, before them.
        for link in self.slice.ops_in(block).into_iter().flat_map(Op::results) {
            if matches!(self.spine.nodes.get(&link), Some(Node::Linear(_))) {
                self.value(b, link);
            }
        }
        let value = self.value(b, yielded);
        self.done = outside;
        value
    }

    /// A region in place of `block`, and whether it yields more than zero.
    fn region(&mut self, b: Builder, block: Block, yielded: Value) -> (Block, bool) {
        let mut is_nonzero = false;
        let region = b.region_like(&block.arguments(), |b, arguments| {
            self.mapping.set_all(&block.arguments(), arguments);
            let value = self.block(b, block, yielded);
            is_nonzero = value.is_some();
            vec![value.unwrap_or_else(|| b.zero(yielded.ty()))]
        });
        (region, is_nonzero)
    }

    fn value(&mut self, b: Builder, value: Value) -> Option<Value> {
        if let Some(&done) = self.done.get(&value) {
            return done;
        }
        let emitted = match &self.spine.nodes[&value] {
            Node::Zero => None,
            Node::Rest => self.terms.rest.then(|| self.mapping.get(value)),
            Node::Leaf if !self.terms.leaves.contains(&value) => None,
            Node::Leaf if self.terms.as_one => Some(b.double(1.0)),
            Node::Leaf => Some(self.mapping.get(value)),
            Node::Linear(parts) => self.linear(b, value.op()?, parts),
        };
        self.done.insert(value, emitted);
        emitted
    }

    fn linear(&mut self, b: Builder, op: Op, parts: &[Value]) -> Option<Value> {
        let b = b.at(op.location().unnamed());
        if let Some((sum, index)) = self.terms.pinned.filter(|(sum, _)| ***sum == op) {
            self.mapping.set(sum.index(), index);
            return self.block(b, sum.body(), parts[0]);
        }
        let first = self.mapping.get(op.operand(0));
        if op.has_regions() {
            let (regions, nonzero): (Vec<_>, Vec<_>) =
                op.blocks().zip(parts).map(|(block, &yielded)| self.region(b, block, yielded)).unzip();
            let value = b.structured(op.kind(), &[first], &regions).value();
            return nonzero.contains(&true).then_some(value);
        }
        let new: Vec<_> = parts.iter().map(|&part| self.value(b, part)).collect();
        let any = new.iter().copied().flatten().next()?;
        Some(match (op.cast::<Scale>(), op.kind(), new.as_slice()) {
            (Some(scale), ..) if parts[0] == scale.left() => {
                b.scale(any, self.mapping.get(scale.right()), scale.guard())
            }
            (Some(scale), ..) => b.scale(first, any, scale.guard()),
            (_, Kind::Select, [then, otherwise]) => {
                let zero = b.zero(any.ty());
                b.select(first, then.unwrap_or(zero), otherwise.unwrap_or(zero))
            }
            (.., [Some(left), Some(right)]) => b.add_tangents(*left, *right),
            _ => any,
        })
    }
}
