//! Whether arrays will fit in memory, decided before the time is spent on filling them.
//!
//! Arrays are rectangular, so the first row tells the size of all. Rows that happen to be shared count in
//! full, as any write or derivative would copy them.

use super::program::{Detail, Instruction, Region};
use super::value::{self, Value};
use crate::Diagnostic;
use crate::data::TensorView;
use crate::ir::Kind;

/// From this many bytes on, the system is asked too, as the process may have a limit of its own.
const LARGE: usize = 1 << 26;

/// Fails unless this many more values fit beside those that are alive.
pub(super) fn admit(values: usize, limit: usize) -> Result<(), Box<Diagnostic>> {
    let bytes = values.saturating_mul(size_of::<Value>());
    let is_allowed = bytes.saturating_add(value::bytes_in_use()) <= limit;
    if is_allowed && (bytes < LARGE || can_allocate(bytes)) {
        return Ok(());
    }
    Err(too_large(values))
}

/// Fails unless an array of these elements fits by itself. They are alive already, but may be one shared row.
pub(super) fn admit_listed(elements: &[Value], limit: usize) -> Result<(), Box<Diagnostic>> {
    let values = count(elements);
    if values.saturating_mul(size_of::<Value>()) > limit { Err(too_large(values)) } else { Ok(()) }
}

fn too_large(values: usize) -> Box<Diagnostic> {
    Diagnostic::error(None, format!("an array of {values} or more elements does not fit in memory")).into()
}

fn can_allocate(bytes: usize) -> bool {
    let mut block = Vec::<u8>::new();
    let is_granted = block.try_reserve_exact(bytes).is_ok();
    // An allocation that nothing uses may be optimised away.
    std::hint::black_box(block);
    is_granted
}

/// How many values these are, with all that are inside them.
pub(super) fn count(values: &[Value]) -> usize {
    let inside = |value: &Value| match value {
        Value::Array(_) if let rows @ [_, ..] = value.parts() => rows.len().saturating_mul(count(&rows[..1])),
        Value::Tuple(_) => count(value.parts()),
        _ => 0,
    };
    values.iter().map(inside).fold(values.len(), usize::saturating_add)
}

/// How many scalars these values hold.
pub(super) fn scalars(values: &[Value]) -> usize {
    let inside = |value: &Value| match value.parts() {
        rows @ [_, ..] if matches!(value, Value::Array(_)) => rows.len().saturating_mul(scalars(&rows[..1])),
        _ if matches!(value, Value::Double(_) | Value::Integer(_)) => 1,
        parts => scalars(parts),
    };
    values.iter().map(inside).fold(0, usize::saturating_add)
}

/// The empty rows of an argument, which take no memory until they become values.
pub(super) fn empty_rows(leaf: &TensorView<'_>) -> usize {
    match leaf.shape.iter().position(|&length| length == 0) {
        Some(0) | None => 0,
        Some(axis) => leaf.shape[..axis].iter().fold(1, |rows, &length| rows.saturating_mul(length)),
    }
}

/// Whether the region yields all the results of an op, which are at least as large as those of the first region that
/// it runs, or as its input if it is a gradient.
pub(super) fn passes_on(region: &Region, instruction: &Instruction) -> bool {
    let is_yielded = |slot| region.yielded.iter().any(|operand| operand.slot == slot);
    let keeps_what_it_gets = matches!(instruction.detail, Detail::Call(_))
        || matches!(
            instruction.kind,
            Kind::Apply | Kind::If | Kind::Build | Kind::Gradient | Kind::Jacobian | Kind::Deriv
        );
    keeps_what_it_gets && instruction.results.iter().copied().all(is_yielded)
}
