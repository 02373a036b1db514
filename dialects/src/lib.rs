//! The MLIR dialects of dsmooth, a safe layer over melior, and the reference interpreter.

pub mod data;
mod diagnostic;

pub use diagnostic::{Diagnostic, Position, Severity};
