//! The ops on arrays that have no region.

use super::program::{Instruction, Outcome};
use super::scalars;
use super::value::Value;
use crate::Diagnostic;
use crate::fsmooth::INDEX_OUT_OF_RANGE;
use crate::ir::Kind;

pub(super) fn length(array: &Value, axis: usize) -> usize {
    match axis {
        0 => array.parts().len(),
        _ => array.parts().first().map_or(0, |row| length(row, axis - 1)),
    }
}

pub(super) fn get(instruction: &Instruction, array: &Value, index: &Value) -> Outcome<Value> {
    Ok(array.parts()[in_range(instruction, array, index)?].clone())
}

fn in_range(instruction: &Instruction, array: &Value, index: &Value) -> Outcome<usize> {
    let (index, length) = (index.integer(), array.parts().len());
    usize::try_from(index).ok().filter(|&index| index < length).ok_or_else(|| {
        instruction
            .failed_check(Diagnostic::failed_check(None, INDEX_OUT_OF_RANGE, &[index, length as i64]).message)
    })
}

/// Appends an element, unless that would make the array ragged.
pub(super) fn push(instruction: &Instruction, elements: &mut Vec<Value>, element: Value) -> Outcome<()> {
    if let Some((expected, found)) = elements.first().and_then(|first| first.unequal_lengths(&element)) {
        return Err(ragged(instruction, expected, found));
    }
    elements.push(element);
    Ok(())
}

fn ragged(instruction: &Instruction, expected: usize, found: usize) -> Box<Diagnostic> {
    instruction.failure(format!("ragged array: a row has length {found} where another has length {expected}"))
}

/// An `update` or an `accumulate`.
pub(super) fn write(
    instruction: &Instruction,
    mut array: Value,
    value: Value,
    indices: &[Value],
) -> Outcome<Value> {
    let mut part = &mut array;
    for index in indices {
        let index = in_range(instruction, part, index)?;
        part = &mut part.parts_mut()[index];
    }
    if let Some((expected, found)) = part.unequal_lengths(&value) {
        return Err(ragged(instruction, expected, found));
    }
    match instruction.kind {
        Kind::Accumulate => add_to(part, &value),
        _ => *part = value,
    }
    Ok(array)
}

fn add_to(total: &mut Value, term: &Value) {
    match total {
        Value::Array(_) => total.parts_mut().iter_mut().zip(term.parts()).for_each(|(to, it)| add_to(to, it)),
        _ => *total = scalars::add(total, term),
    }
}
