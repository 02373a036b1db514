//! The facts of the ABI that C and LLVM output share, which `docs/abi.md` describes.

mod context;
mod entries;
mod names;
mod parameters;

pub(crate) use context::{Context, MAX_NUMBERS, Status, WORKSPACE_TOO_SMALL, position_text};
pub(crate) use entries::{Export, SHAPES, WORKSPACE, exports, lowered_entries, packed};
pub(crate) use names::Names;
pub(crate) use parameters::{destinations, element_size, is_argument, is_length, reported_shape, size_of};
