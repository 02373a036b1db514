//! The `dsmooth` and `dsopt` commands.

mod console;
pub mod dsopt;
mod options;
