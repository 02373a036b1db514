//! Sums an array while it is being made, as a softmax does its exponentials.
//!
//! ```text
//! for i { a[i] = f i };  for i { s += g a[i] }  →  for i { x = f i; a[i] = x; s += g x }
//! ```
//!
//! It is legal when the first loop is parallel, the second reads only what the same iteration of the first wrote, and
//! nothing but arithmetic stands between them.

use crate::shared::access::{Footprint, Iterations, stores};
use crate::shared::loops::has_loop;
use dsmooth_dialects::dps::{Access, PARALLEL, REDUCTION};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op};
use dsmooth_dialects::scf::For;
use dsmooth_passes::Affine;

pub(super) fn merge_with_next_sum(map: For) -> bool {
    let is_map = Iterations::of(map) == Iterations::Independent && map.result_count() == 0 && !has_loop(*map);
    is_map && merge(map).is_some()
}

fn is_arithmetic(op: Op) -> bool {
    matches!(op.kind().dialect(), "arith" | "math")
}

fn merge(maker: For) -> Option<()> {
    let next = std::iter::successors(maker.next(), |op| op.next()).find(|&op| !is_arithmetic(op))?;
    let sum = next.cast::<For>().filter(|sum| sum.is(REDUCTION) && sum.range() == maker.range())?;
    let [store] = stores(*maker)[..] else { return None };
    let place = |access: Access, over: For| {
        (access.address().buffer, Affine::of(access.address().offset).minus(&Affine::atom(over.index())))
    };
    let reads_stored = |op: Op| {
        op.kind() == Kind::Load && op.cast().is_some_and(|load| place(load, sum) == place(store, maker))
    };
    let (loads, others): (Vec<_>, Vec<_>) = sum.body().ops().into_iter().partition(|&op| reads_stored(op));
    let (of_map, of_others) = (Footprint::of(*maker), Footprint::of_all(&others));
    let is_legal =
        of_map.always_finishes() && of_map.written().count() == 1 && !of_map.conflicts_with(&of_others);
    let has_no_branch = maker.body().ops().into_iter().all(|op| !op.has_regions());
    let reads_only_the_map = !loads.is_empty() && others.iter().all(|&op| is_arithmetic(op));
    if !is_legal || !has_no_branch || !reads_only_the_map {
        return None;
    }

    let merged = Builder::before(*sum).for_loop(sum.range(), &sum.initial(), |b, index, totals| {
        let mut mapping = Mapping::of(&sum.body().arguments(), &[&[index], totals].concat());
        b.copy_block(maker.body(), &[index], &mut mapping);
        let made = mapping.get(store.operand(0));
        loads.iter().for_each(|load| mapping.set(load.value(), made));
        b.copy_all(&others, &mut mapping);
        mapping.get_all(&sum.body().yielded())
    });
    [PARALLEL, REDUCTION].into_iter().for_each(|mark| merged.mark(mark));
    sum.replace(&merged.results());
    maker.erase();
    Some(())
}
