//! The `dsmooth` and `dsopt` commands.

mod console;
pub mod dsmooth;
pub mod dsopt;
mod options;
