//! Small rewrites that let more updates work in place. Reverse mode needs them as much as lowering does.

use dsmooth_dialects::fsmooth::{Get, Write};
use dsmooth_dialects::ir::{Builder, Kind, Module, NewOp, Op, Value};

/// Makes each update of an element one op, which comes after the reads of the old array. Checks must be explicit.
pub fn arrange_writes(module: Module) {
    let writes = || module.walk().into_iter().filter_map(Op::cast::<Write>);
    writes().for_each(merge_with_row_update);
    writes().rev().for_each(sink_past_reads);
}

/// `update a i (update a[i] j x) → update a (i, j) x`, which does not copy the row.
fn merge_with_row_update(outer: Write) {
    let row = outer.written();
    let Some(inner) = row.def::<Write>() else { return };
    if outer.kind() != Kind::Update {
        return;
    }
    let same = |a: Value, b: Value| a == b || a.as_int().is_some_and(|a| Some(a) == b.as_int());
    let whole = outer.indices().into_iter().rev().try_fold(inner.array(), |part, index| {
        part.def::<Get>().filter(|get| same(get.index(), index)).map(Get::array)
    });
    if whole == Some(outer.array()) && row.is_used_once() {
        let operands = &[vec![outer.array(), inner.written()], outer.indices(), inner.indices()].concat();
        let new = NewOp { operands, results: &outer.result_types(), ..NewOp::default() };
        outer.replace(&[Builder::before(*outer).create_like(*inner, new).value()]);
        inner.erase();
    }
}

/// Delays a write until its result is needed, if the old array is read in between. So a swap,
/// `update (update a i a[j]) j a[i]`, reads both elements before it writes either.
fn sink_past_reads(write: Write) {
    let (lengths, readers): (Vec<_>, Vec<_>) =
        write.value().uses().into_iter().map(|used| used.user).partition(|user| user.kind() == Kind::Length);
    let in_block = |user: Op| user.ancestor_in(write.block());
    let earliest = |first: Op, other: Op| if other.is_before(first) { other } else { first };
    let Some(needed) = readers.into_iter().filter_map(in_block).reduce(earliest) else { return };
    let old_readers = write.array().uses().into_iter().filter(|used| used.user.kind() != Kind::Length);
    if old_readers
        .filter_map(|used| in_block(used.user))
        .any(|it| write.is_before(it) && it.is_before(needed))
    {
        lengths.into_iter().for_each(|length| length.set_operand(0, write.array()));
        write.move_before(needed);
    }
}
