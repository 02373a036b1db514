//! The MLIR dialects of dsmooth, a safe layer over melior, and the reference interpreter.

pub mod arith;
pub mod data;
mod diagnostic;
pub mod diff;
pub mod dps;
pub mod fsmooth;
pub mod func;
pub mod interpreter;
pub mod ir;
pub mod mtilde;
pub mod scf;

pub use diagnostic::{Diagnostic, Position, Severity};
