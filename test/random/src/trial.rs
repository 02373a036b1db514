//! A kind of random input with its check, in which one seed stands for one input.

use dsmooth_api::guarded;
use dsmooth_dialects::ir::take_reports;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::fmt::{Debug, Display};

/// How many simpler inputs are tried after a failure.
const SHRINKS: u32 = 300;

/// What became of an input.
#[derive(Debug)]
pub enum Verdict {
    /// It passed. The labels say what it went through, and are counted.
    Passed(Vec<&'static str>),
    /// Nothing can be said of it.
    Discarded,
    /// It failed, for this reason.
    Failed(String),
}

/// Something that must hold of every input of a kind.
pub trait Trial {
    /// An input, which displays as a file that the tools read.
    type Input: Debug + Display;

    /// Random inputs.
    fn inputs(&self) -> impl Strategy<Value = Self::Input>;

    /// Checks one input, and gives labels for what it went through.
    fn check(&self, input: &Self::Input) -> Result<Vec<&'static str>, TestCaseError>;

    /// The input of a seed.
    fn input(&self, seed: u64) -> Self::Input {
        self.inputs().new_tree(&mut runner(seed)).expect("no input is filtered out").current()
    }

    /// Checks one input. A panic is a failure.
    fn verdict(&self, input: &Self::Input) -> Verdict {
        take_reports();
        match guarded(|| Ok(self.check(input))) {
            Ok(Ok(labels)) => Verdict::Passed(labels),
            Ok(Err(TestCaseError::Reject(_))) => Verdict::Discarded,
            Ok(Err(TestCaseError::Fail(reason))) => Verdict::Failed(reason.to_string()),
            Err(panic) => Verdict::Failed(panic.to_string()),
        }
    }

    /// The simplest input found that fails as this seed's does, and why. Nothing, if the seed's passes.
    fn shrunk(&self, seed: u64) -> Option<(Self::Input, String)> {
        let mut tree = self.inputs().new_tree(&mut runner(seed)).expect("no input is filtered out");
        let mut simplest = None;
        for _ in 0..SHRINKS {
            let input = tree.current();
            let has_moved = match self.verdict(&input) {
                Verdict::Failed(reason) => {
                    simplest = Some((input, reason));
                    tree.simplify()
                }
                _ => simplest.is_some() && (tree.complicate() || tree.simplify()),
            };
            if !has_moved {
                break;
            }
        }
        simplest
    }
}

fn runner(seed: u64) -> TestRunner {
    TestRunner::new(Config { rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() })
}
