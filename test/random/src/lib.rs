//! Random inputs for the compiler, and what must be true of them. `make test` tries a few, and `soak` many.

mod choices;
mod compiled;
mod generator;
mod mutants;
mod sample;
mod templates;
mod trial;

pub use compiled::Compiled;
pub use mutants::{Mutant, MutatedMlir, MutatedSource};
pub use sample::{Outcome, Sample, Sizes, failure, keeps_outcome, keeps_result, numbers, samples};
pub use templates::{PARAMETERS, PRELUDE};
pub use trial::{Trial, Verdict};
