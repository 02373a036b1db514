//! Sums an array while it is being made, as a softmax does its exponentials.
//!
//! ```text
//! for i { a[i] = f i };  for i { s += g a[i] }  →  for i { x = f i; a[i] = x; s += g x }
//! ```
//!
//! It is legal when the first loop is parallel, the second reads only what the same trip of the first wrote, and
//! nothing but arithmetic stands between them.

use super::has_loop;
use super::strides::accesses;
use dsmooth_dialects::dps::{Access, PARALLEL, REDUCTION};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Module, Op};
use dsmooth_dialects::scf::For;
use dsmooth_passes::Affine;

pub(super) fn merge(module: Module) {
    let loops = module.walk().into_iter().filter_map(Op::cast::<For>);
    let makers = loops.filter(|it| it.is(PARALLEL) && it.result_count() == 0 && !has_loop(**it));
    for maker in makers.collect::<Vec<_>>() {
        _ = merge_with_next(maker);
    }
}

fn is_arithmetic(op: Op) -> bool {
    matches!(op.kind().dialect(), "arith" | "math")
}

fn merge_with_next(maker: For) -> Option<()> {
    let next = std::iter::successors(maker.next(), |op| op.next()).find(|&op| !is_arithmetic(op))?;
    let sum = next.cast::<For>().filter(|sum| sum.is(REDUCTION) && sum.range() == maker.range())?;
    let [store] = accesses(*maker).into_iter().filter(|it| it.kind() == Kind::Store).collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let place = |access: Access, over: For| {
        (access.address().buffer, Affine::of(access.address().offset).minus(&Affine::atom(over.index())))
    };
    let reads_stored = |op: Op| {
        op.kind() == Kind::Load && op.cast().is_some_and(|load| place(load, sum) == place(store, maker))
    };
    let (loads, others): (Vec<_>, Vec<_>) = sum.body().ops().into_iter().partition(|&op| reads_stored(op));
    let only_stores =
        maker.body().ops().into_iter().all(|op| op == *store || op.kind() == Kind::Load || is_arithmetic(op));
    (only_stores && !loads.is_empty() && others.iter().all(|&op| is_arithmetic(op))).then_some(())?;

    let merged = Builder::before(*sum).for_loop(sum.range(), &sum.initial(), |b, index, totals| {
        let mut mapping = Mapping::of(&sum.body().arguments(), &[&[index], totals].concat());
        b.copy_block(maker.body(), &[index], &mut mapping);
        let made = mapping.get(store.operand(0));
        loads.iter().for_each(|load| mapping.set(load.value(), made));
        others.iter().for_each(|&op| _ = b.copy(op, &mut mapping));
        mapping.get_all(&sum.body().yielded())
    });
    [PARALLEL, REDUCTION].into_iter().for_each(|mark| merged.mark(mark));
    sum.replace(&merged.results());
    maker.erase();
    Some(())
}
