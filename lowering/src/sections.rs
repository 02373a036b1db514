//! `--cut-sections`: cuts very long blocks into functions, as LLVM's time grows much faster than the size of one.

use crate::shared::flow::Callers;
use crate::shared::marks::SECTION;
use crate::shared::outline::outline;
use crate::shared::validate::is_dps;
use crate::shared::workspace::{place_on_stack, stack_length};
use dsmooth_dialects::dps::Address;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Module, Op, Type, Use, Value};
use dsmooth_passes::{Options, Pass};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) const CUT_SECTIONS: Pass = Pass {
    name: "cut-sections",
    summary: "Cut very long blocks into functions, to keep LLVM's time linear",
    after: &["export"],
    applies_to: |op| op.kind() == Kind::Func,
    run: |module, options| {
        if is_dps(module)? {
            partition(module, options);
        }
        Ok(())
    },
};

/// Weights count ops. A block is left alone up to the first, and is else cut into sections of the second.
const HEAVIEST_BLOCK: usize = 8000;
const SECTION_WEIGHT: usize = 1500;

/// What a loop may become once it is vectorised and unrolled.
const LOOP_WEIGHT: usize = 40;

const MOST_RETURNED: usize = 16;

fn partition(module: Module, options: &Options) {
    let (heaviest, section) =
        (options.threshold(HEAVIEST_BLOCK, 300), options.threshold(SECTION_WEIGHT, 100));
    let mut cutter = Cutter {
        module,
        callers: Callers::new(module),
        inlined: FxHashMap::default(),
        sections: 0,
        taken: module.functions_by_name().into_keys().collect(),
        heaviest,
        section,
    };
    for function in module.functions() {
        cutter.function(function);
    }
}

struct Cutter {
    module: Module,
    callers: Callers,
    inlined: FxHashMap<Function, usize>,
    sections: usize,
    /// The names of the functions that were there before.
    taken: FxHashSet<String>,
    /// [`HEAVIEST_BLOCK`] and [`SECTION_WEIGHT`], unless the thresholds are lowered.
    heaviest: usize,
    section: usize,
}

impl Cutter {
    /// Gives the weight that the function adds to its caller. LLVM inlines one that is called once, whatever its
    /// size, so a long chain of them is cut too.
    fn function(&mut self, function: Function) -> usize {
        if let Some(&known) = self.inlined.get(&function) {
            return known;
        }
        self.inlined.insert(function, 0);
        let weight = self.block(function.body());
        if weight > self.section {
            function.set_attribute(SECTION, Attribute::unit());
        } else if self.callers.calls_of(*function).len() == 1 {
            self.inlined.insert(function, weight);
        }
        self.inlined[&function]
    }

    /// Gives the weight that is left in the block.
    fn block(&mut self, block: Block) -> usize {
        let stays = |op: Op| matches!(op.kind(), Kind::Constant | Kind::Retain) || stack_length(op).is_some();
        let weighed: Vec<_> =
            block.ops().into_iter().filter(|&op| !stays(op)).map(|op| (op, self.op(op))).collect();
        let total = weighed.iter().map(|&(_, weight)| weight).sum();
        if total <= self.heaviest {
            return total;
        }
        let (mut run, mut run_weight, before) = (Vec::new(), 0, self.sections);
        for (op, weight) in weighed {
            run.push(op);
            run_weight += weight;
            if run_weight >= self.section {
                spill(&mut run);
                let name = self.next_name();
                outline(self.module, &std::mem::take(&mut run), &name)
                    .set_attribute(SECTION, Attribute::unit());
                (run_weight, self.sections) = (0, self.sections + 1);
            }
        }
        run_weight + self.sections - before
    }

    fn next_name(&self) -> String {
        let mut name = format!("section.{}", self.sections);
        while self.taken.contains(&name) {
            name.push('_');
        }
        name
    }

    fn op(&mut self, op: Op) -> usize {
        let own = match op.kind() {
            Kind::For | Kind::ScfWhile => LOOP_WEIGHT,
            Kind::Call => 1 + self.function(self.callers.callee(op)),
            _ => 1,
        };
        own + op.blocks().map(|block| self.block(block)).sum::<usize>()
    }
}

/// Makes a run hand on its doubles through the stack if they are many: LLVM is slow to return them.
fn spill(run: &mut Vec<Op>) {
    let (first, members): (_, FxHashSet<_>) = (run[0], run.iter().copied().collect());
    let is_later = |used: &Use| !used.user.ancestors().any(|op| members.contains(&op));
    let later_uses = |value: Value| (value, value.uses().into_iter().filter(is_later).collect::<Vec<_>>());
    let doubles = run.iter().flat_map(|op| op.results()).filter(|result| result.ty().is_f64());
    let outputs: Vec<_> = doubles.map(later_uses).filter(|(_, uses)| !uses.is_empty()).collect();
    if outputs.len() <= MOST_RETURNED {
        return;
    }
    let (before, after) = (Builder::before(first), Builder::after(run[run.len() - 1]));
    let buffer = before.alloc(Type::f64(), &[before.int(outputs.len() as i64)]);
    buffer.op().into_iter().for_each(|allocation| place_on_stack(allocation, outputs.len() as i64));
    let slots: Vec<_> =
        (0..outputs.len() as i64).map(|at| Address { buffer, offset: before.int(at) }).collect();
    run.extend(outputs.iter().zip(&slots).map(|((value, _), &slot)| after.store(*value, slot)));
    for ((_, uses), slot) in outputs.into_iter().zip(slots) {
        let loaded = after.load(slot);
        uses.into_iter().for_each(|used| used.user.set_operand(used.position, loaded));
    }
}
