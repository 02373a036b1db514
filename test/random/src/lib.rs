//! Random inputs for the compiler, and what must be true of them. `make test` tries a few, and `soak` many.

mod cases;
mod checked;
mod choices;
mod compiled;
mod generator;
mod kernels;
mod library;
mod lowered;
mod mutants;
mod sample;
mod sizes;
mod templates;
mod trial;

pub use checked::Checked;
pub use compiled::Compiled;
pub use library::Library;
pub use lowered::{CheckedEntry, Violation};
pub use mutants::{Mutant, MutatedMlir, MutatedSource};
pub use sample::{Outcome, Sample, algebra, failure, keeps_outcome, keeps_result, numbers, samples};
pub use sizes::Sizes;
pub use templates::{PARAMETERS, PRELUDE};
pub use trial::{Trial, Verdict};
