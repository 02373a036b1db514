//! A random program through every pass and a back end, against the interpreter on the program as written.

use crate::sample::{
    Sample, Sizes, failure, interpreter, is_moderate, keeps_outcome, keeps_result, outcome, samples,
};
use crate::{Outcome, Trial};
use dsmooth_api::data::Tensor;
use dsmooth_api::{AdMode, Backend, Compiler, FloatMode, Function, Options, Severity};
use dsmooth_dialects::interpreter::Run;
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

/// Values of `n` and `r`, each about twice the last. They reach whole tiles, jammed groups and vector loops, and
/// leave a rest after each.
const LARGER: [(usize, usize, &str); 4] = [
    (5, 4, "also at 4 by 5"),
    (11, 9, "also at 9 by 11"),
    (19, 21, "also at 21 by 19"),
    (43, 37, "also at 37 by 43"),
];

/// A program moves on to the next sizes if the interpreter is likely to count fewer operations than this there.
const QUICK: u64 = 60_000;

/// How much work is taken to grow from one size to the next, until that has been seen.
const LIKELY_GROWTH: u64 = 16;

/// The trial of a back end.
#[derive(Clone, Copy, Debug)]
pub struct Compiled {
    /// What runs the programs.
    pub backend: Backend,
    /// LLVM optimises one program in this many. That takes several times as long as all the rest.
    pub llvm_optimises_one_in: u8,
}

impl Trial for Compiled {
    type Input = Sample;

    fn inputs(&self) -> impl Strategy<Value = Sample> {
        samples()
    }

    fn check(&self, sample: &Sample) -> Result<Vec<&'static str>, TestCaseError> {
        let interpreter = interpreter(sample.module("main")?, "main")?;
        let mut expected = outcome(&interpreter, &sample.arguments)?;
        prop_assume!(is_moderate(&expected));
        let options = self.options(sample);
        let mut labels = labels(&options);
        labels.push(if expected.is_ok() { "gives a result" } else { "fails in the interpreter" });
        let what = format!("{:?} ({})", self.backend, labels.join(", "));
        let compiler = Compiler { backend: self.backend, options, ..Compiler::default() };
        let function = compiler.compile_module(sample.module("main")?, "main").map_err(failure)?;
        agrees(sample, &expected, &function, &what)?;
        let mut counts = Vec::new();
        for (n, r, label) in LARGER {
            let Ok(run) = expected else { break };
            counts.push(run.operations.max(1));
            let growth =
                if let [_, .., before, last] = counts[..] { last.div_ceil(before) } else { LIKELY_GROWTH };
            if run.operations * growth >= QUICK {
                break;
            }
            let larger = sample.with_arguments(Sizes { n, r, ..sample.sizes }.arguments());
            expected = match outcome(&interpreter, &larger.arguments) {
                Err(TestCaseError::Reject(_)) => break,
                outcome => outcome?,
            };
            if is_moderate(&expected) {
                agrees(&larger, &expected, &function, &format!("on\n{}\n{what}", larger.case()))?;
                labels.push(label);
            }
        }
        Ok(labels)
    }
}

impl Compiled {
    fn options(&self, sample: &Sample) -> Options {
        let mut options = sample.options();
        options.optimise_machine_code = sample.dice[3].is_multiple_of(self.llvm_optimises_one_in);
        options.interruptible = sample.dice[5].is_multiple_of(2);
        if self.backend == Backend::Jit && sample.dice[4] % 4 == 3 {
            (options.threads, options.work_worth_threads) = (3, 0.0);
        }
        options
    }
}

fn labels(options: &Options) -> Vec<&'static str> {
    vec![
        match options.ad_mode {
            AdMode::Auto => "--ad-mode auto",
            AdMode::Forward => "--ad-mode forward",
            AdMode::Reverse => "--ad-mode reverse",
        },
        match options.float_mode {
            FloatMode::Strict => "--strict-fp",
            FloatMode::Default => "default arithmetic",
            FloatMode::Fast => "--fast-math",
        },
        if options.optimise { "fused and tuned" } else { "-O0" },
        if options.optimise_machine_code { "LLVM optimises" } else { "LLVM only translates" },
        if options.interruptible { "with polls" } else { "without polls" },
        if options.threads > 1 { "--threads 3" } else { "--threads 1" },
    ]
}

fn agrees(sample: &Sample, expected: &Outcome, function: &Function, what: &str) -> TestCaseResult {
    let found = call(function, &sample.arguments)?;
    if expected.is_err() && found.is_ok() {
        // The value that failed may be unused.
        return keeps_outcome(&sample.strictly("main")?, &found, what);
    }
    keeps_result(expected, &found, what)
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
