//! Compiled entries, and calls of them.

use crate::guard::caught;
use crate::{Argument, Error};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::data::{Signature, Tensor, TensorView};
use dsmooth_dialects::interpreter::Interpreter;
use dsmooth_lowering::{Call, Executable};

/// A compiled entry. Many threads may call it at once.
#[derive(Debug)]
pub struct Function {
    pub(crate) signature: Signature,
    pub(crate) code: Code,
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

    /// The leaves of the result, from the leaves of the arguments.
    pub fn call(&self, arguments: &[Argument<'_>]) -> Result<Vec<Tensor>, Error> {
        let views: Vec<_> = arguments.iter().map(Argument::view).collect();
        let mut call = self.prepare(&views)?;
        call.run()?;
        Ok(call.into_results())
    }

    /// Allocates what a call needs, so that it can be run many times.
    pub fn prepare<'a>(&'a self, arguments: &[TensorView<'a>]) -> Result<PreparedCall<'a>, Error> {
        caught(|| {
            Ok(PreparedCall(match &self.code {
                Code::Native(executable) => State::Native(executable.prepare(arguments)?),
                Code::Interpreted(interpreter) => {
                    State::Interpreted { interpreter, arguments: arguments.to_vec(), results: Vec::new() }
                }
            }))
        })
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
