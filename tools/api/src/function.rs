//! Compiled entries, and calls of them.

use crate::faults::caught;
use crate::variants::Variants;
use crate::{Argument, Error};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::data::{Signature, Tensor, TensorView};
use dsmooth_dialects::interpreter::Interpreter;
use dsmooth_lowering::{Call, Executable};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// A compiled entry. Many threads may call it at once.
#[derive(Debug)]
pub struct Function {
    pub(crate) signature: Signature,
    pub(crate) code: Code,
    pub(crate) variants: Option<Variants>,
    pub(crate) warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub(crate) enum Code {
    Native(Executable),
    Interpreted(Interpreter),
}

impl Function {
    /// What it takes and gives.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The warnings and remarks of its compilation.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// How many sets of small sizes it has been compiled for, beside its general code.
    pub fn variant_count(&self) -> usize {
        self.variants.as_ref().map_or(0, Variants::count)
    }

    /// The leaves of the result, from the leaves of the arguments. The first call with some small sizes may compile
    /// code for them; see [`crate::Options::specialise`].
    pub fn call(&self, arguments: &[Argument<'_>]) -> Result<Vec<Tensor>, Error> {
        let views: Vec<_> = arguments.iter().map(Argument::view).collect();
        let mut call = self.prepare(&views)?;
        call.run()?;
        Ok(call.into_results())
    }

    /// The same, but it fails as soon as `should_stop` says so. That is asked on this thread, about ten times a
    /// second. Compiled code asks only if it was made with [`crate::Options::interruptible`].
    pub fn call_until(
        &self,
        arguments: &[Argument<'_>],
        should_stop: &dyn Fn() -> bool,
    ) -> Result<Vec<Tensor>, Error> {
        let views: Vec<_> = arguments.iter().map(Argument::view).collect();
        caught(|| match self.code_for(&views) {
            Code::Native(executable) => Ok(executable.call_until(&views, should_stop)?),
            Code::Interpreted(interpreter) => {
                Ok(interpreter.run_until(&views, &seldom(should_stop))?.results)
            }
        })
    }

    /// Allocates what a call needs, so that it can be run many times.
    pub fn prepare<'a>(&'a self, arguments: &[TensorView<'a>]) -> Result<PreparedCall<'a>, Error> {
        caught(|| {
            Ok(PreparedCall(match self.code_for(arguments) {
                Code::Native(executable) => State::Native(executable.prepare(arguments)?),
                Code::Interpreted(interpreter) => {
                    State::Interpreted { interpreter, arguments: arguments.to_vec(), results: Vec::new() }
                }
            }))
        })
    }

    fn code_for(&self, arguments: &[TensorView<'_>]) -> &Code {
        self.variants.as_ref().and_then(|variants| variants.code_for(arguments)).unwrap_or(&self.code)
    }
}

/// An entry with the arguments that it was compiled for. Its code may suit no others.
#[derive(Debug)]
pub struct CompiledCall {
    pub(crate) function: Function,
    pub(crate) arguments: Vec<Tensor>,
}

impl CompiledCall {
    /// What the entry takes and gives.
    pub fn signature(&self) -> &Signature {
        self.function.signature()
    }

    /// The warnings and remarks of its compilation.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.function.warnings()
    }

    /// Allocates what it needs, so that it can be run many times.
    pub fn prepare(&self) -> Result<PreparedCall<'_>, Error> {
        self.function.prepare(&self.arguments.iter().map(Tensor::view).collect::<Vec<_>>())
    }
}

/// Passes on a question ten times a second, and otherwise answers no.
fn seldom(question: &dyn Fn() -> bool) -> impl Fn() -> bool {
    const INTERVAL: Duration = Duration::from_millis(100);
    const ASKED_BETWEEN_CLOCKS: u64 = 16;
    let (asked, last) = (Cell::new(0u64), Cell::new(Instant::now()));
    move || {
        asked.set(asked.get() + 1);
        if !asked.get().is_multiple_of(ASKED_BETWEEN_CLOCKS) || last.get().elapsed() < INTERVAL {
            return false;
        }
        last.set(Instant::now());
        question()
    }
}

/// A call with its arguments and its buffers.
#[derive(Debug)]
pub struct PreparedCall<'a>(State<'a>);

#[derive(Debug)]
enum State<'a> {
    Native(Call<'a>),
    Interpreted { interpreter: &'a Interpreter, arguments: Vec<TensorView<'a>>, results: Vec<Tensor> },
}

impl PreparedCall<'_> {
    /// Computes the result.
    pub fn run(&mut self) -> Result<(), Error> {
        caught(|| match &mut self.0 {
            State::Native(call) => Ok(call.run()?),
            State::Interpreted { interpreter, arguments, results } => {
                *results = interpreter.run(arguments)?.results;
                Ok(())
            }
        })
    }

    /// How much workspace the last run used. The interpreter has none.
    pub fn workspace_bytes(&self) -> usize {
        match &self.0 {
            State::Native(call) => call.workspace_bytes(),
            State::Interpreted { .. } => 0,
        }
    }

    /// The leaves of the last run's result.
    pub fn into_results(self) -> Vec<Tensor> {
        match self.0 {
            State::Native(call) => call.into_results(),
            State::Interpreted { results, .. } => results,
        }
    }
}
