//! `if`. An array result is written to storage that both branches share, or else yielded as a buffer and extents.

use super::layout::Array;
use super::{Emitter, Parts, Target};
use crate::dps::plan::arrays;
use dsmooth_dialects::ir::{Block, Builder, Op, Value};

impl Emitter<'_> {
    pub(super) fn branch(&mut self, b: Builder, op: Op) {
        let mut filled = Vec::new();
        for (position, result) in arrays(op.results()) {
            if let Some(home) = self.plan.home(result).filter(|&home| home != result) {
                self.arrays.insert(result, self.arrays[&home].clone());
            } else if self.is_worth_filling(op, result) {
                let storage = self.sized_storage(b, result);
                self.arrays.insert(result, storage.clone());
                filled.push((position, storage));
            }
        }
        let yielded: Vec<_> = op.results().into_iter().filter(|it| !self.arrays.contains_key(it)).collect();
        let regions = [op.region(0), op.region(1)].map(|source| {
            b.scf_region(&[], |b, _| match yielded.iter().any(|result| result.ty().is_array()) {
                true => self.take_branch(b, source, &filled, &yielded),
                false => self.scoped(b, |this, b| this.take_branch(b, source, &filled, &yielded).into()),
            })
        });
        let mut parts = Parts::new(b.branch(self.scalars.get(op.operand(0)), regions).results());
        yielded.into_iter().for_each(|result| self.bind(b, result, &mut parts));
    }

    /// Shared storage must not cost a copy that yielding the buffer would have saved.
    fn is_worth_filling(&self, op: Op, result: Value) -> bool {
        let makes_it =
            |branch| self.plan.yielded_home(branch, result.position()).is_some_and(|it| it.block() == branch);
        self.plan.is_sized_in_advance(result)
            && (self.targets.contains_key(&result) || op.blocks().all(makes_it))
    }

    fn take_branch(
        &mut self,
        b: Builder,
        source: Block,
        filled: &[(usize, Array)],
        yielded: &[Value],
    ) -> Vec<Value> {
        let values = source.yielded();
        for (position, storage) in filled {
            self.aim_unshared(source, *position, storage);
        }
        self.block(b, source);
        filled.iter().for_each(|(position, storage)| self.put(b, values[*position], storage));
        yielded.iter().flat_map(|result| self.flatten(b, values[result.position()])).collect()
    }

    /// Aims a yielded array at storage that may be written later, so only if no other result can refer to it.
    pub(super) fn aim_unshared(&mut self, block: Block, position: usize, storage: &Array) {
        let end = block.terminator();
        if self.plan.consumes(end, position) || arrays(end.operands()).count() == 1 {
            self.aim(block, end.operand(position), Target::Storage(storage.clone()));
        }
    }
}
