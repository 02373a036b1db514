//! A random program lowered to `dps`, and run with every access checked after each stage that reshapes its loops.

use crate::cases::Case;
use crate::lowered::CheckedEntry;
use crate::sample::{Sample, failure, numbers, programs_to_lower};
use crate::{Outcome, Trial};
use dsmooth_api::{AdMode, Compiler, FloatMode, Options, registry};
use dsmooth_passes::RewriteLog;
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

/// Forward mode can take far more operations than the interpreter was allowed.
const MOST_OPERATIONS: u64 = 1_000_000;

/// The trial of lowering and tuning. It needs no LLVM, so it is several times quicker than [`crate::Compiled`].
#[derive(Clone, Debug, Default)]
pub struct Checked {
    /// Where to record the rules and loop transformations that fire, if anywhere.
    pub log: Option<RewriteLog>,
}

impl Trial for Checked {
    type Input = Sample;

    fn inputs(&self) -> impl Strategy<Value = Sample> {
        programs_to_lower()
    }

    fn check(&self, sample: &Sample) -> Result<Vec<&'static str>, TestCaseError> {
        let (cases, mut options) = (Case::all(sample)?, with_threads(sample));
        options.rewrite_log.clone_from(&self.log);
        let count = check_lowered(&cases, &options)?;
        prop_assume!(count > 0);
        Ok(labels(&cases[..count], &options))
    }
}

/// The sample's options. In one sample of four, three threads share every loop that they can.
pub(crate) fn with_threads(sample: &Sample) -> Options {
    let mut options = sample.options();
    if sample.dice[4] % 4 == 3 {
        (options.threads, options.work_worth_threads) = (3, 0.0);
    }
    options
}

/// Checks the cases of one program until one takes too long, and says how many that was.
pub(crate) fn check_lowered(cases: &[Case], options: &Options) -> Result<usize, TestCaseError> {
    let module = cases[0].sample.module("main")?;
    Compiler { options: options.clone(), ..Compiler::default() }.lower(*module).map_err(failure)?;
    let plain = CheckedEntry::new(*module, "main").map_err(failure)?;
    // The JIT takes out other products than a build does.
    let passes =
        &["call-kernels", "find-products", "tune-loops"][usize::from(cases[0].sample.dice[3] / 2 % 2)..];
    registry().run(passes, *module, options).map_err(failure)?;
    let tuned = CheckedEntry::new(*module, "main").map_err(failure)?;
    let mut shared = None;
    if options.threads > 1 {
        registry().run(&["share-loops"], *module, options).map_err(failure)?;
        shared = Some(CheckedEntry::new(*module, "main").map_err(failure)?);
    }
    let flags = labels(&[], options).join(", ");
    for (count, case) in cases.iter().enumerate() {
        let Some(before) = run(&plain, case, &format!("--lower-to-dps ({flags})"))? else { return Ok(count) };
        let what = format!("--{} ({flags})", passes.join(" --"));
        let Some(after) = run(&tuned, case, &what)? else { return Ok(count) };
        keeps_order(&before, &after, options, &what).map_err(|error| case.blame(error))?;
        if let Some(shared) = &shared {
            run(shared, case, &format!("--share-loops ({flags})"))?;
        }
    }
    Ok(cases.len())
}

fn run(entry: &CheckedEntry, case: &Case, what: &str) -> Result<Option<Outcome>, TestCaseError> {
    let found = entry.run(&case.sample.arguments, MOST_OPERATIONS);
    let found = found.map_err(|violation| case.blame(failure(format!("after {what}, {violation}"))))?;
    found.iter().try_for_each(|found| case.admits(found, what))?;
    Ok(found)
}

/// Tuning changes neither which check fails first, nor under `--strict-fp` the order of any additions.
fn keeps_order(before: &Outcome, after: &Outcome, options: &Options, what: &str) -> TestCaseResult {
    prop_assert_eq!(before.as_ref().err(), after.as_ref().err(), "{} changes a failure", what);
    if let (Ok(before), Ok(after), FloatMode::Strict) = (before, after, options.float_mode) {
        for (old, new) in numbers(&before.results).into_iter().zip(numbers(&after.results)) {
            prop_assert!(old == new || old.is_nan() && new.is_nan(), "{what} rounds {old} to {new}");
        }
    }
    Ok(())
}

/// What a program went through.
pub(crate) fn labels(cases: &[Case], options: &Options) -> Vec<&'static str> {
    let mut labels = vec![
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
        if options.interruptible { "with polls" } else { "without polls" },
        if options.threads > 1 { "--threads 3" } else { "--threads 1" },
    ];
    labels.extend(cases.iter().map(|case| case.label));
    labels
}
