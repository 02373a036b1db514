//! How much work a loop is, in ops, computed just before it runs.

use crate::shared::flow::Callers;
use crate::shared::kernels::KernelNumber;
use dsmooth_dialects::func::Function;
use dsmooth_dialects::ir::{Block, Builder, Kind, Op, Value};
use dsmooth_dialects::scf::{For, Range};
use rustc_hash::FxHashMap;

/// The guess for a loop whose count is not known yet.
const USUAL_ITERATIONS: f64 = 16.0;
const MATHS_FUNCTION: f64 = 20.0;

pub(super) struct Estimator<'a> {
    callers: &'a Callers,
    functions: FxHashMap<Function, f64>,
}

/// A number of ops: a constant, plus loops whose ranges are known only at run time.
#[derive(Default)]
struct Work {
    fixed: f64,
    loops: Vec<(Range, Self)>,
}

impl<'a> Estimator<'a> {
    pub(super) fn new(callers: &'a Callers) -> Self {
        Self { callers, functions: FxHashMap::default() }
    }

    /// Computes the work of the loop before it, as a double, unless that is known to be below `large`.
    pub(super) fn if_large(&mut self, counted: For, large: f64) -> Option<Value> {
        let mut work = Work::default();
        self.add(*counted, Some(*counted), &mut work);
        (!work.loops.is_empty() || work.fixed >= large).then(|| work.emit(Builder::before(*counted)))
    }

    /// `outermost` is the loop before which the estimate is made, if that is in this function.
    fn add(&mut self, op: Op, outermost: Option<Op>, work: &mut Work) {
        if let Some(counted) = op.cast::<For>() {
            let (range, body) = (counted.range(), self.block(counted.body(), outermost));
            let bounds = [range.lower, range.upper, range.step];
            let is_known = |outermost| bounds.iter().all(|bound| bound.is_visible_at(outermost));
            match bounds.map(Value::as_int) {
                [Some(lower), Some(upper), Some(step)] => {
                    work.add(body, (upper as f64 - lower as f64) / step as f64)
                }
                _ if outermost.is_some_and(is_known) => work.loops.push((range, body)),
                _ => work.add(body, USUAL_ITERATIONS),
            }
            return;
        }
        if op.kind() == Kind::Call && self.add_kernel(op, outermost, work).is_some() {
            return;
        }
        let runs = if op.kind() == Kind::ScfWhile { USUAL_ITERATIONS } else { 1.0 };
        op.blocks().for_each(|block| work.add(self.block(block, outermost), runs));
        work.fixed += match op.kind() {
            Kind::Call => self.function(self.callers.callee(op)),
            kind if kind.maths_function().is_some() => MATHS_FUNCTION,
            _ => 1.0,
        };
    }

    /// A kernel's work is cubic. It is taken as a nest over its last three extents, if those are known in time.
    fn add_kernel(&self, call: Op, outermost: Option<Op>, work: &mut Work) -> Option<()> {
        let (kernel, outermost) = (KernelNumber::called_by(*self.callers.callee(call))?, outermost?);
        let extents: Vec<_> = kernel.extents(&call.operands()).collect();
        let sizes: Vec<_> = extents.iter().rev().cycle().take(3).collect();
        sizes.iter().all(|size| size.is_visible_at(outermost)).then(|| {
            let around = |body, &size| Work {
                fixed: 0.0,
                loops: vec![(Builder::before(outermost).up_to(size), body)],
            };
            work.add(sizes.into_iter().fold(Work { fixed: 1.0, loops: Vec::new() }, around), 1.0);
        })
    }

    fn block(&mut self, block: Block, outermost: Option<Op>) -> Work {
        let mut work = Work::default();
        block.ops().into_iter().for_each(|op| self.add(op, outermost, &mut work));
        work
    }

    fn function(&mut self, function: Function) -> f64 {
        if let Some(&known) = self.functions.get(&function) {
            return known;
        }
        let ops = self.block(function.body(), None).fixed;
        *self.functions.entry(function).or_insert(ops)
    }
}

impl Work {
    fn add(&mut self, other: Self, times: f64) {
        self.fixed += times * other.fixed;
        for (range, body) in other.loops {
            let mut scaled = Self::default();
            scaled.add(body, times);
            self.loops.push((range, scaled));
        }
    }

    fn emit(&self, b: Builder) -> Value {
        self.loops.iter().fold(b.double(self.fixed), |total, (range, body)| {
            let iterations = b.to_double(iterations(b, *range));
            b.add(total, b.mul(iterations, body.emit(b)))
        })
    }
}

/// How many indices a range has.
pub(super) fn iterations(b: Builder, Range { lower, upper, step }: Range) -> Value {
    let last = b.sub(b.sub(upper, lower), b.int(1));
    let is_empty = b.compare(dsmooth_dialects::arith::Predicate::Le, upper, lower);
    b.select(is_empty, b.int(0), b.add(b.div(last, step), b.int(1)))
}
