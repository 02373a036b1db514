//! Upstream's elimination of common subexpressions, kept linear.
//!
//! Upstream hashes an op without its regions, so it compares every two loops of the same count. A fingerprint of
//! each region, held as an attribute while it runs, tells them apart.

use super::erasures::Pin;
use super::{Attribute, Block, Kind, Op, Type, Value, erasures, glue, rewrite};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

const FINGERPRINT: &str = "fsmooth.fingerprint";

impl Op {
    /// Shares the common subexpressions inside it, and says whether there were any.
    pub fn share_common_subexpressions(self) -> bool {
        assert!(rewrite::listener().is_none(), "a rule cannot run another transformation");
        assert!(!Pin::is_inside(self), "a pass is running on an op inside this one");
        let marked = || self.walk().into_iter().skip(1).filter(|op| op.has_regions());
        let is_crowded = marked().count() > 32;
        if is_crowded {
            let mut prints = Fingerprints::default();
            self.blocks().for_each(|block| _ = prints.block(block, 0));
        }
        let changed = glue::dsmoothShareCommonSubexpressions(self.raw(), erasures::record);
        if is_crowded {
            marked().for_each(|op| op.remove_attribute(FINGERPRINT));
        }
        changed
    }
}

/// For each value, a hash of how it is computed. Values that sharing would merge have the same one.
#[derive(Default)]
struct Fingerprints(FxHashMap<Value, u64>);

impl Fingerprints {
    fn block(&mut self, block: Block, depth: usize) -> u64 {
        self.define(block.arguments(), depth as u64);
        block.all_ops().into_iter().fold(0, |_, op| self.op(op, depth))
    }

    fn op(&mut self, op: Op, depth: usize) -> u64 {
        // Added up, as upstream lets commutative operands stand in either order.
        let operands =
            op.operands().iter().filter_map(|it| self.0.get(it)).fold(0, |sum, &it| it.wrapping_add(sum));
        let regions: Vec<_> = op.blocks().map(|block| self.block(block, depth + 1)).collect();
        let constant = if op.kind() == Kind::Constant { op.attribute("value") } else { None };
        let print = FxBuildHasher.hash_one((op.kind(), operands, constant, regions));
        if op.has_regions() {
            op.set_attribute(FINGERPRINT, Attribute::integer(Type::i64(), print as i64));
        }
        self.define(op.results(), print);
        print
    }

    fn define(&mut self, values: Vec<Value>, print: u64) {
        let prints = (0usize..).map(|position| FxBuildHasher.hash_one((print, position)));
        self.0.extend(values.into_iter().zip(prints));
    }
}
