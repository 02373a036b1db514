//! The `fsmooth` dialect: arrays, loops, tuples and functions. `tablegen/Fsmooth.td` defines each op.

mod builders;
mod checks;
mod rounding;
mod views;

pub use checks::{INDEX_OUT_OF_RANGE, RAGGED, UNCHECKED};
pub use rounding::COMPARED;
pub use views::{
    Build, Check, Get, Guard, If, Ifold, Length, Loop, Project, Recurrence, Scale, Sum, While, Write,
};

/// Another name for [`Recurrence`].
pub type Iteration = Recurrence;
