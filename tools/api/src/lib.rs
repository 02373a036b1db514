//! Compile F-smooth source and call it.
//!
//! ```
//! use dsmooth_api::{Compiler, Source};
//!
//! let source = Source::new("norm.fsm", "let main (v: Vector) = gradient (fun w -> vectorDot w w) v");
//! let gradient = Compiler::default().compile(&source, "main")?;
//! let results = gradient.call(&[[3.0, 4.0][..].into()])?;
//! assert_eq!(results[0].doubles(), Some(&[6.0, 8.0][..]));
//! # Ok::<(), dsmooth_api::Error>(())
//! ```

mod admission;
mod argument;
mod compiler;
mod error;
mod faults;
mod function;
mod memory;
mod mlir;
mod source;
mod variants;

pub use argument::Argument;
pub use compiler::{Backend, Compiler, MOST_THREADS, registry};
pub use dsmooth_dialects::{Diagnostic, Position, Severity, data};
pub use dsmooth_lowering::{Artifact, Build, Built, Cpu};
pub use dsmooth_passes::{AdMode, FloatMode, Options};
pub use error::Error;
pub use faults::guarded;
pub use function::{CompiledCall, Function, PreparedCall};
pub use source::{Definition, Source};
