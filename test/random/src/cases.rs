//! A program at several sizes, with what the interpreter makes of it at each.

use crate::sample::{Outcome, Sample, interpreter, keeps_outcome, keeps_result, outcome};
use crate::sizes::Sizes;
use dsmooth_api::{AdMode, Options};
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;

/// The least `n` and `r` of each size after the first. They reach whole tiles, jammed groups and vector loops.
const LARGER: [(usize, &str); 4] = [
    (4, "also at 4 to 7 rows and columns"),
    (8, "also at 8 to 11 rows and columns"),
    (17, "also at 17 to 20 rows and columns"),
    (40, "also at 40 to 43 rows and columns"),
];

/// A program moves on to the next size if the interpreter is likely to count fewer operations than this there.
const QUICK: u64 = 60_000;

/// How much work is taken to grow from one size to the next.
const LIKELY_GROWTH: u64 = 8;

/// A program with one set of arguments.
pub(crate) struct Case {
    pub(crate) sample: Sample,
    pub(crate) expected: Outcome,
    pub(crate) label: &'static str,
}

impl Case {
    /// The sample at its own size, and then at the larger ones that are quick to run.
    pub(crate) fn all(sample: &Sample) -> Result<Vec<Self>, TestCaseError> {
        let mut oracle = interpreter(sample.module("main")?, "main")?;
        let expected = outcome(&oracle, &sample.arguments)?;
        prop_assume!(sample.can_compare(&expected));
        let label = if expected.is_ok() { "gives a result" } else { "fails in the interpreter" };
        let mut cases = vec![Self { sample: sample.with_sizes(sample.sizes), expected, label }];
        let (mut work, mut is_differentiated) = (cases[0].operations(), false);
        for (least, label) in LARGER {
            if work * LIKELY_GROWTH >= QUICK && !is_differentiated {
                // A gradient costs the interpreter a run for each input, and reverse mode only one.
                let mut options = Options::default();
                options.ad_mode = AdMode::Reverse;
                (oracle, is_differentiated) =
                    (interpreter(sample.after("main", &["ad"], &options)?, "main")?, true);
                let last = cases.last().expect("there is a first case");
                let found = outcome(&oracle, &last.sample.arguments)?;
                last.admits(&found, "--ad in reverse mode")?;
                work = found.map_or(QUICK, |run| run.operations);
            }
            if work * LIKELY_GROWTH >= QUICK {
                break;
            }
            let spread = usize::from(sample.dice[5]) + least;
            let larger =
                sample.with_sizes(Sizes { n: least + spread % 4, r: least + spread / 4 % 4, ..sample.sizes });
            oracle = oracle.with_operation_limit(2 * QUICK);
            let expected = match outcome(&oracle, &larger.arguments) {
                Err(TestCaseError::Reject(_)) => break,
                outcome => outcome?,
            };
            // Once checks are explicit, the interpreter fails on unused values too.
            if !sample.can_compare(&expected) || is_differentiated && expected.is_err() {
                break;
            }
            let case = Self { sample: larger, expected, label };
            work =
                if case.expected.is_ok() { case.operations() } else { work.max(QUICK / 100) * LIKELY_GROWTH };
            cases.push(case);
        }
        Ok(cases)
    }

    fn operations(&self) -> u64 {
        self.expected.as_ref().map_or(0, |run| run.operations)
    }

    /// Checks the outcome of some compiled form of the program.
    pub(crate) fn admits(&self, found: &Outcome, what: &str) -> TestCaseResult {
        let checked = if self.expected.is_err() && found.is_ok() {
            // The value that failed may be unused.
            keeps_outcome(&self.sample.strictly("main")?, found, what)
        } else {
            keeps_result(&self.expected, found, what)
        };
        checked.map_err(|error| self.blame(error))
    }

    /// Adds the arguments to the reason of a failure.
    pub(crate) fn blame(&self, error: TestCaseError) -> TestCaseError {
        match error {
            TestCaseError::Fail(reason) => {
                TestCaseError::fail(format!("{reason}, on\n{}", self.sample.case()))
            }
            rejection => rejection,
        }
    }
}
