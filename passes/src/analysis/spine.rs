//! The linear structure of a tangent.
//!
//! Tangent code is linear in its seed. The *spine* of a value is the additions, scalings, choices and sums
//! through which it is linear in some *atoms*, so that it equals `Σ coefficient * atom`. A *gate* is a choice
//! between a value and zero: one-hot seeds are gates, and so is what solving for them leaves behind.
//!
//! With the gate `g` as its atom, the spine of `(g * p + r) * q` is both products and the addition. The coefficient
//! of `g` is `p * q`, and `r * q` is the *rest*.

use super::condition::Literal;
use super::slice::Slice;
use dsmooth_dialects::fsmooth::{Guard, If, Scale, Sum};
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

/// A `select`, or one result of an `if`.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub(crate) condition: Value,
    pub(crate) then: Value,
    pub(crate) otherwise: Value,
}

impl Choice {
    pub(crate) fn of(value: Value) -> Option<Self> {
        if let Some(branches) = value.def::<If>() {
            let yielded = |branch: Block| branch.terminator().operand(value.position());
            let (then, otherwise) = (yielded(branches.then()), yielded(branches.otherwise()));
            return Some(Self { condition: branches.condition(), then, otherwise });
        }
        let [condition, then, otherwise] = value.operands_of(Kind::Select)?;
        Some(Self { condition, then, otherwise })
    }

    /// The `c` of `if c then e else 0`, if it is computed before `repeated` and is no constant.
    pub(crate) fn invariant_gate(self, repeated: Op) -> Option<Value> {
        let is_invariant = !self.condition.is_inside(repeated);
        if !is_zero(self.otherwise) || !is_invariant || self.condition.as_bool().is_some() {
            return None;
        }
        Some(self.condition)
    }
}

/// The literals that all hold when a gate lets its value through.
pub(crate) fn gate(value: Value) -> Option<Vec<Literal>> {
    let Choice { condition, then, otherwise } = Choice::of(value)?;
    if !is_zero(then) && !is_zero(otherwise) {
        return None;
    }
    Some(Literal::new(condition, is_zero(otherwise)).conjuncts())
}

/// What a caller makes of a value that the trace comes to.
pub(crate) enum Interest {
    /// One of the atoms sought.
    Atom,
    /// It holds none.
    None,
    /// It may hold some.
    Inside,
    /// It holds some, and is itself one if it is not linear in them.
    InsideOrAtom,
}

#[derive(Clone, Debug)]
enum Node {
    Zero,
    Atom,
    /// A term in which no atom occurs.
    Rest,
    /// Linear in these values: the operands of an addition, one of a scaling, what a choice or a sum yields.
    Linear(Vec<Value>),
}

pub(crate) struct Spine {
    root: Value,
    nodes: FxHashMap<Value, Node>,
    /// In the order found.
    pub(crate) atoms: Vec<Value>,
}

impl Spine {
    /// The spine of `root`, if it has an atom.
    pub(crate) fn trace(root: Value, interest: impl Fn(Value) -> Interest) -> Option<Self> {
        let mut spine = Self { root, nodes: FxHashMap::default(), atoms: Vec::new() };
        let has_atom = spine.visit(root, &interest, 0);
        if !has_atom || spine.nodes.len() > MOST_NODES {
            return None;
        }
        Some(spine)
    }

    /// Whether an atom occurs in `value`.
    fn visit(&mut self, value: Value, interest: &impl Fn(Value) -> Interest, depth: usize) -> bool {
        if !self.nodes.contains_key(&value) {
            let node = match interest(value) {
                _ if is_zero(value) => Node::Zero,
                _ if depth + self.nodes.len() > MOST_NODES => Node::Atom,
                Interest::Atom => Node::Atom,
                Interest::None => Node::Rest,
                Interest::Inside => self.descend(value, interest, depth + 1).unwrap_or(Node::Rest),
                Interest::InsideOrAtom => self.descend(value, interest, depth + 1).unwrap_or(Node::Atom),
            };
            if matches!(node, Node::Atom) {
                self.atoms.push(value);
            }
            self.nodes.insert(value, node);
        }
        matches!(self.nodes[&value], Node::Atom | Node::Linear(_))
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
            _ => {
                let choice = Choice::of(value)?;
                vec![choice.then, choice.otherwise]
            }
        };
        // Every part is visited, so that each has a node.
        let with_atoms = parts.iter().filter(|&&part| self.visit(part, interest, depth)).count();
        if with_atoms > 0 { Some(Node::Linear(parts)) } else { None }
    }

    /// The values on the way from the root to the atoms, with those that each is linear in.
    fn links(&self) -> impl Iterator<Item = (Value, &[Value])> {
        self.nodes.iter().filter_map(|(&value, node)| match node {
            Node::Linear(parts) => Some((value, parts.as_slice())),
            _ => None,
        })
    }

    pub(crate) fn link_count(&self) -> usize {
        self.links().count()
    }

    /// Whether the root has a term in which no atom occurs.
    pub(crate) fn has_rest(&self) -> bool {
        self.links().flat_map(|(_, parts)| parts).any(|part| matches!(self.nodes[part], Node::Rest))
    }

    /// Whether the terms of `sum`, of which this is the spine, may be added in another order. A tangent's always may.
    pub(crate) fn may_regroup(&self, sum: Op) -> bool {
        let is_tangent = self.links().any(|(value, _)| value.def::<Scale>().is_some());
        is_tangent || !sum.is_as_written()
    }

    /// Whether one of its choices, or of its atoms, may give -0 where it gives zero.
    pub(crate) fn chooses_negative_zero(&self) -> bool {
        let mut choices = self.nodes.keys().filter_map(|&value| Choice::of(value));
        choices.any(|it| is_negative_zero(it.then) || is_negative_zero(it.otherwise))
    }

    /// `coefficient * atom`, zero wherever the products, choices and empty sums on the spine made it so.
    pub(crate) fn product(&self, b: Builder, atom: Value, coefficient: Value) -> Value {
        let guard = |(value, parts): (Value, &[Value])| match value.def::<Scale>() {
            Some(scale) if scale.guard() == Guard::Left && parts[0] != scale.left() => Guard::Both,
            Some(scale) => scale.guard(),
            None if Choice::of(value).is_some() || value.def::<Sum>().is_some() => Guard::Both,
            None => Guard::None,
        };
        b.scale(atom, coefficient, self.links().map(guard).max().unwrap_or(Guard::None))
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
    /// The atoms to keep. The others count as zero.
    pub(crate) atoms: &'a [Value],
    /// Whether to keep the terms in which no atom occurs.
    pub(crate) rest: bool,
    /// Whether the atoms count as one, which gives their coefficient.
    pub(crate) as_one: bool,
    pub(crate) pinned: Option<PinnedSum>,
}

/// A sum on the spine that counts as just its term at one index.
#[derive(Clone, Copy)]
pub(crate) struct PinnedSum {
    pub(crate) sum: Sum,
    pub(crate) index: Value,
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
            Node::Rest if self.terms.rest => Some(self.mapping.get(value)),
            Node::Rest => None,
            Node::Atom if !self.terms.atoms.contains(&value) => None,
            Node::Atom if self.terms.as_one => Some(b.float(value.ty(), 1.0)),
            Node::Atom => Some(self.mapping.get(value)),
            Node::Linear(parts) => self.linear(b, value.op()?, parts),
        };
        self.done.insert(value, emitted);
        emitted
    }

    fn linear(&mut self, b: Builder, op: Op, parts: &[Value]) -> Option<Value> {
        let b = b.at(op.location().unnamed());
        if let Some(PinnedSum { sum, index }) = self.terms.pinned
            && sum.op() == op
        {
            self.mapping.set(sum.index(), index);
            return self.block(b, sum.body(), parts[0]);
        }
        let first = self.mapping.get(op.operand(0));
        if op.has_regions() {
            let (regions, nonzero): (Vec<_>, Vec<_>) =
                op.blocks().zip(parts).map(|(block, &yielded)| self.region(b, block, yielded)).unzip();
            let value = b.structured(op.kind(), &[first], &regions).value();
            return if nonzero.contains(&true) { Some(value) } else { None };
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
