//! An interpreter of the `dps` stage that checks all that machine code takes on trust.
//!
//! It gives the result of an entry, or the message of the check that stopped it. It finds a [`Violation`] in:
//!
//! - an access outside its allocation, or to workspace whose scope has ended;
//! - a read of an element that was never written, and a destination that is left unwritten;
//! - a write to an argument;
//! - an integer division by zero;
//! - a loop whose `dps.parallel`, `dps.spread` or `dps.accumulation` mark is untrue.

mod machine;
mod marks;
mod memory;
mod program;
mod scalars;

use crate::Outcome;
use dsmooth_api::data::Tensor;
use dsmooth_dialects::interpreter::Run;
use dsmooth_dialects::ir::Module;
use machine::{Machine, Stop};
use program::Program;

/// A promise of the lowered code that does not hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// An access outside its allocation.
    #[error("element {offset} is outside an allocation of {length}")]
    OutOfRange {
        /// From the start of the allocation.
        offset: i64,
        /// How many elements that has.
        length: usize,
    },
    /// A read before any write.
    #[error("element {0} is read but was never written")]
    Unwritten(i64),
    /// A use of workspace whose scope has ended.
    #[error("workspace is used after its scope")]
    Released,
    /// A write to an argument.
    #[error("an argument is written")]
    ArgumentWritten,
    /// A destination that was not asked for, or not filled.
    #[error("leaf {0} of the result is left unwritten")]
    DestinationUnwritten(usize),
    /// An integer division that no check has guarded.
    #[error("an integer is divided by zero")]
    DivisionByZero,
    /// A loop that would never end.
    #[error("a loop has a step of {0}")]
    Step(i64),
    /// Iterations of a loop with this mark depend on each other.
    #[error("iterations of a `{0}` loop depend on each other")]
    UntrueMark(&'static str),
    /// An op or an entry that this interpreter cannot run.
    #[error("{0} cannot be run")]
    Unsupported(String),
}

/// An entry of a `dps` module, ready to run. It keeps no reference to the module.
pub struct CheckedEntry(Program);

impl CheckedEntry {
    /// Prepares the entry of this name.
    pub fn new(module: Module, entry: &str) -> Result<Self, Violation> {
        Program::resolve(module, entry).map(Self)
    }

    /// Runs it on the leaves of its arguments. There is no outcome if that takes more than `operations` ops.
    pub fn run(&self, arguments: &[Tensor], operations: u64) -> Result<Option<Outcome>, Violation> {
        let mut machine = Machine::new(&self.0, operations);
        match machine.enter(arguments) {
            Ok(results) => Ok(Some(Ok(Run { results, operations: machine.operations }))),
            Err(Stop::Failed(message)) => Ok(Some(Err(message))),
            Err(Stop::TooLong) => Ok(None),
            Err(Stop::Violated(violation)) => Err(violation),
        }
    }
}
