//! The part of a loop or a branch that some of its values need, and copies of just that part.

use super::cost::{self, Cost};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, NewOp, Op, Value, types_of};
use rustc_hash::{FxHashMap, FxHashSet};

/// Ops inside a scope, closed under what they use. Each result of a loop or a branch is followed apart.
pub(crate) struct Slice {
    scope: Op,
    values: FxHashSet<Value>,
    /// In the order found, which is the same from run to run.
    ops: Vec<Op>,
    members: FxHashSet<Op>,
    by_block: FxHashMap<Block, Vec<Op>>,
    /// Whether the slice can fail as the scope does. Otherwise a copy must run after the original.
    has_checks: bool,
}

/// Whether a copy of `op` may leave out some of its results.
pub(crate) fn is_divisible(op: Op) -> bool {
    matches!(op.kind(), Kind::Build | Kind::Sum | Kind::Argmax | Kind::Ifold | Kind::If)
}

impl Slice {
    /// What `values` need. They are inside `scope`, outside it, or its results.
    pub(crate) fn of(scope: Op, values: &[Value]) -> Self {
        Self::bounded(scope, values, usize::MAX).expect("there is no bound")
    }

    /// The same, unless that is more than `most` ops.
    pub(crate) fn bounded(scope: Op, values: &[Value], most: usize) -> Option<Self> {
        let mut slice = Self {
            scope,
            values: FxHashSet::default(),
            ops: Vec::new(),
            members: FxHashSet::default(),
            by_block: FxHashMap::default(),
            has_checks: false,
        };
        if slice.close(values.to_vec(), most) { Some(slice) } else { None }
    }

    /// Adds every op that can fail.
    pub(crate) fn with_checks(self) -> Self {
        let ops = self.scope.walk().split_off(1);
        self.with_checks_among(&ops)
    }

    /// Adds those of `ops` that can fail.
    pub(crate) fn with_checks_among(mut self, ops: &[Op]) -> Self {
        self.has_checks = true;
        let (scope, mut needed) = (self.scope, Vec::new());
        for &op in ops.iter().filter(|op| !op.has_regions() && op.may_fail() || op.checks_itself()) {
            op.ancestors().take_while(|&op| op != scope).for_each(|op| self.add_op(op, &mut needed));
        }
        self.close(needed, usize::MAX);
        self
    }

    /// Adds `needed` and all that it needs. False if that comes to more than `most` ops.
    fn close(&mut self, mut needed: Vec<Value>, most: usize) -> bool {
        while let Some(value) = needed.pop() {
            let inside = value.op() == Some(self.scope) || value.is_inside(self.scope);
            if !inside || !self.values.insert(value) {
                continue;
            }
            let position = value.position();
            match (value.op(), value.block().parent()) {
                (Some(op), _) => {
                    if op != self.scope {
                        self.add_op(op, &mut needed);
                    }
                    if is_divisible(op) {
                        needed.extend(op.blocks().map(|block| block.terminator().operand(position)));
                    }
                    if op.kind() == Kind::Ifold {
                        needed.push(op.operand(position + 1));
                    }
                }
                (None, Some(owner)) if owner.kind() == Kind::Ifold && position < owner.result_count() => {
                    needed.push(owner.result(position));
                }
                (None, _) => {}
            }
            if self.ops.len() > most {
                return false;
            }
        }
        true
    }

    fn add_op(&mut self, op: Op, needed: &mut Vec<Value>) {
        if self.members.insert(op) {
            self.ops.push(op);
            self.by_block.entry(op.block()).or_default().push(op);
            if is_divisible(op) {
                needed.push(op.operand(0));
            } else if op.has_regions() {
                needed.extend(op.inputs());
            } else {
                needed.extend(op.operands());
            }
        }
    }

    pub(crate) fn ops(&self) -> &[Op] {
        &self.ops
    }

    /// Its ops that are directly in `block`, in order.
    pub(crate) fn ops_in(&self, block: Block) -> Vec<Op> {
        let mut ops = self.by_block.get(&block).cloned().unwrap_or_default();
        ops.sort_unstable_by(|&a, &b| b.is_before(a).cmp(&a.is_before(b)));
        ops
    }

    pub(crate) fn needs(&self, value: Value) -> bool {
        self.values.contains(&value)
    }

    pub(crate) fn needs_any(&self, values: &[Value]) -> bool {
        values.iter().any(|&value| self.needs(value))
    }

    pub(crate) fn has(&self, kind: Kind) -> bool {
        self.ops.iter().any(|op| op.kind() == kind)
    }

    pub(crate) fn cost(&self) -> Cost {
        cost::total(self.ops.iter().copied())
    }

    /// The cost of the ops that `other` has too.
    pub(crate) fn cost_shared_with(&self, other: &Self) -> Cost {
        cost::total(self.ops.iter().copied().filter(|op| other.members.contains(op)))
    }

    /// Copies its ops in `block`. The mapping must give the block's arguments that they use.
    pub(crate) fn copy_ops(&self, b: Builder, block: Block, mapping: &mut Mapping) {
        self.ops_in(block).into_iter().for_each(|op| self.copy(b, op, mapping));
    }

    /// Copies what it has of one op, which may be the scope.
    pub(crate) fn copy(&self, b: Builder, op: Op, mapping: &mut Mapping) {
        if !is_divisible(op) {
            let copy = b.copy(op, mapping);
            if !self.has_checks {
                copy.drop_checks();
            }
            return;
        }
        let kept: Vec<_> = (0..op.result_count()).filter(|&at| self.needs(op.result(at))).collect();
        let pick = |values: &[Value]| kept.iter().map(|&at| values[at]).collect::<Vec<_>>();
        let is_ifold = op.kind() == Kind::Ifold;
        let mut operands = vec![op.operand(0)];
        operands.extend(if is_ifold { pick(&op.operands()[1..]) } else { Vec::new() });

        let mut copy_region = |block: Block| {
            let mut arguments = if is_ifold { pick(&block.arguments()) } else { Vec::new() };
            arguments.extend(block.arguments().last());
            b.at(op.location()).region_like(&arguments, |b, given| {
                mapping.set_all(&arguments, given);
                self.copy_ops(b, block, mapping);
                mapping.get_all(&pick(&block.yielded()))
            })
        };
        let regions: Vec<_> = op.blocks().map(&mut copy_region).collect();
        let (operands, results) = (mapping.get_all(&operands), pick(&op.results()));
        // A loop that is kept for its checks alone has one form, whatever it computed.
        let copy = if kept.is_empty() && op.kind() != Kind::If && !op.checks_itself() {
            b.at(op.location().unnamed()).structured(Kind::Sum, &operands, &regions)
        } else {
            let results = &types_of(&results);
            b.create_like(op, NewOp { operands: &operands, results, attributes: &[], regions: &regions })
        };
        mapping.set_all(&results, &copy.results());
    }
}
