//! F-smooth source to MLIR, and back.
//!
//! `source` decodes a file, `syntax` parses it, `check` infers its types and `emit` writes its IR.
//! [`Program`] drives them. The library is F-smooth too, in `library/`. [`show()`] goes the other way.

mod builtin;
mod check;
mod emit;
mod error;
mod limits;
mod load;
mod mtilde;
mod program;
mod render;
mod show;
mod source;
mod syntax;
mod term;
mod types;

pub use mtilde::{define_mtilde, emit_definition, expand_mtilde, expand_to_primitives};
pub use program::Program;
pub use show::show;
pub use source::{Sources, read_source};
