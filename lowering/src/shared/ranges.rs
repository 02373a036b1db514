//! Running a loop over part of its range.

use dsmooth_dialects::ir::{Builder, Mapping, Value};
use dsmooth_dialects::scf::{For, Range};

/// How many indices a range of step 1 holds.
pub(crate) fn iterations(b: Builder, range: Range) -> Value {
    b.sub(b.max(range.upper, range.lower), range.lower)
}

/// Divides a range of step 1 into whole groups of `width` indices, and the indices left over.
pub(crate) fn in_groups(b: Builder, range: Range, width: i64) -> [Range; 2] {
    let step = b.int(width);
    let count = iterations(b, range);
    let end = b.add(range.lower, b.sub(count, b.rem(count, step).unchecked()));
    [Range { upper: end, step, ..range }, Range { lower: end, ..range }]
}

/// Makes `repeated` run over `range`, from the states `initial`.
pub(crate) fn restart(repeated: For, range: Range, initial: &[Value]) {
    repeated.set_operands(&[&[range.lower, range.upper, range.step], initial].concat());
}

/// A copy of `repeated` that runs over `range`, from the states `initial`.
pub(crate) fn copy_over(b: Builder, repeated: For, range: Range, initial: &[Value]) -> For {
    let copy = b.copy(*repeated, &mut Mapping::default()).cast().expect("a copy is of the same kind");
    restart(copy, range, initial);
    copy
}
