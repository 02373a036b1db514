//! A random program through every pass and a back end, against the interpreter on the program as written.

use crate::cases::Case;
use crate::checked::{check_lowered, labels, with_threads};
use crate::sample::{Sample, failure, programs_to_compile};
use crate::{Outcome, Trial};
use dsmooth_api::data::Tensor;
use dsmooth_api::{Backend, Compiler, Function, Severity};
use dsmooth_dialects::interpreter::Run;
use dsmooth_passes::RewriteLog;
use proptest::prelude::*;

/// The trial of a back end, with its optimiser. It includes that of [`crate::Checked`].
#[derive(Clone, Debug)]
pub struct Compiled {
    /// What runs the programs.
    pub backend: Backend,
    /// Where to record the rules and loop transformations that fire, if anywhere.
    pub log: Option<RewriteLog>,
}

impl Trial for Compiled {
    type Input = Sample;

    fn inputs(&self) -> impl Strategy<Value = Sample> {
        programs_to_compile()
    }

    fn check(&self, sample: &Sample) -> Result<Vec<&'static str>, TestCaseError> {
        let cases = Case::all(sample)?;
        let mut options = if self.backend == Backend::Jit { with_threads(sample) } else { sample.options() };
        options.interruptible = sample.dice[3].is_multiple_of(2);
        options.specialise = sample.dice[3] % 8 < 2;
        check_lowered(&cases, &options)?;
        options.rewrite_log.clone_from(&self.log);
        let what = format!("{:?} ({})", self.backend, labels(&[], &options).join(", "));
        let compiler = Compiler { backend: self.backend, options: options.clone(), ..Compiler::default() };
        let function = compiler.compile_module(sample.module("main")?, "main").map_err(failure)?;
        for case in &cases {
            case.admits(&call(&function, &case.sample.arguments)?, &what)?;
        }
        Ok(labels(&cases, &options))
    }
}

pub(crate) fn call(function: &Function, arguments: &[Tensor]) -> Result<Outcome, TestCaseError> {
    match function.call(&arguments.iter().map(Into::into).collect::<Vec<_>>()) {
        Err(fault) if fault.diagnostics.iter().any(|it| it.severity == Severity::Internal) => {
            Err(failure(fault))
        }
        outcome => {
            Ok(outcome.map(|results| Run { results, operations: 0 }).map_err(|error| error.to_string()))
        }
    }
}
