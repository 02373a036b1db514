//! The reference interpreter, which gives `mtilde`, `diff` and `fsmooth` their meaning at every stage.
//!
//! It is the oracle against which passes and back ends are tested, so it shares nothing with them: it runs
//! every op in order, and differentiates with tagged dual numbers.

mod arrays;
mod boundary;
mod derivatives;
mod dual;
mod machine;
mod moves;
mod polygamma;
mod power;
mod program;
mod resolve;
mod room;
mod scalars;
mod tangents;
mod value;

use crate::Diagnostic;
use crate::data::{DataType, Tensor, TensorView};
use crate::ir::{Module, Value};
use machine::Machine;
use program::Program;

/// One function of a module, ready to run. It keeps no reference to the module.
#[derive(Debug)]
pub struct Interpreter {
    program: Program,
    parameters: Vec<DataType>,
    results: Vec<DataType>,
    limits: Limits,
}

/// What makes a run fail.
#[derive(Clone, Copy, Debug)]
struct Limits {
    bytes: usize,
    operations: u64,
}

/// What a run gave, and what it cost.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    /// The leaves of the results.
    pub results: Vec<Tensor>,
    /// How many ops ran, each iteration of a loop counting as one more.
    pub operations: u64,
}

impl Interpreter {
    /// The message of a run that passes its limit of operations.
    pub const TOO_LONG: &str = "the run takes more operations than its limit";

    /// Prepares the function `entry` of a verified module. It must take and give only data.
    pub fn new(module: Module, entry: &str) -> Result<Self, Diagnostic> {
        let missing = || Diagnostic::error(None, format!("there is no function `{entry}`"));
        let function = module.function(entry).ok_or_else(missing)?;
        let program = Program::resolve(module, function)?;
        let data_types = |values: Vec<Value>| {
            let types: Option<_> = values.iter().map(|value| value.ty().data_type()).collect();
            types
                .ok_or_else(|| function.error(format!("`{entry}` takes or gives something that is not data")))
        };
        let parameters = data_types(function.body().arguments())?;
        let results = data_types(function.body().yielded())?;
        Ok(Self {
            program,
            parameters,
            results,
            limits: Limits { bytes: isize::MAX.unsigned_abs(), operations: u64::MAX },
        })
    }

    /// Makes a run fail when its arrays would need more than this many bytes.
    pub fn with_memory_limit(self, bytes: usize) -> Self {
        Self { limits: Limits { bytes, ..self.limits }, ..self }
    }

    /// Makes a run fail with [`Self::TOO_LONG`] once it has counted more than this many operations.
    pub fn with_operation_limit(self, operations: u64) -> Self {
        Self { limits: Limits { operations, ..self.limits }, ..self }
    }

    /// Runs the function on the leaves of its arguments.
    ///
    /// A failure of the program is an error. An unchecked op that would have failed is an internal error:
    /// some pass has made a promise that does not hold.
    pub fn run(&self, arguments: &[TensorView<'_>]) -> Result<Run, Diagnostic> {
        self.run_until(arguments, &|| false)
    }

    /// The same, but it fails as soon as `should_stop` says so. That is asked on each iteration of each loop.
    pub fn run_until(
        &self,
        arguments: &[TensorView<'_>],
        should_stop: &dyn Fn() -> bool,
    ) -> Result<Run, Diagnostic> {
        let empty_rows = arguments.iter().map(room::empty_rows).fold(0, usize::saturating_add);
        room::admit(empty_rows, self.limits.bytes).map_err(|failure| *failure)?;
        let arguments = boundary::from_leaves(&self.parameters, arguments)?;
        let mut machine = Machine::new(&self.program, self.limits, should_stop);
        let values = machine.call(self.program.entry(), arguments).map_err(|failure| *failure)?;
        Ok(Run { results: boundary::to_leaves(&self.results, &values), operations: machine.operations })
    }
}
