//! The MLIR dialects of dsmooth, a safe layer over melior, and the reference interpreter.
//!
//! [`ir`] has the handles, the builder, rewrite rules and the pass manager. The module of each dialect adds typed
//! views of its ops, and constructors on [`ir::Builder`]. [`data`] is how values enter and leave a program.
//! [`maths`] is the table of functions such as `sin`.

pub mod arith;
pub mod data;
mod diagnostic;
pub mod diff;
pub mod dps;
pub mod fsmooth;
pub mod func;
pub mod interpreter;
pub mod ir;
pub mod maths;
pub mod mtilde;
pub mod scf;
mod stack;

pub use diagnostic::{Diagnostic, Position, Severity};
pub use stack::with_stack;
