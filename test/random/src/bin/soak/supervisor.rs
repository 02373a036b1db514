//! Hands seeds to one worker after another, counts what they report, and saves the findings.

use crate::Arguments;
use crate::worker::{Report, Worker};
use dsmooth_random::Trial;
use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::time::Instant;
use std::{fs, io};

/// The inputs of one worker. MLIR never frees a type or a location, so a worker should not live for ever.
const BATCH: u64 = 1000;

#[derive(Default)]
struct Tally {
    passed: u64,
    failed: u64,
    discarded: u64,
    labels: BTreeMap<String, u64>,
}

impl Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} passed, {} failed, {} discarded", self.passed, self.failed, self.discarded)
    }
}

impl Tally {
    /// Counts a report, and gives its reason if it is a finding.
    fn count<'a>(&mut self, report: &'a Report) -> Option<&'a str> {
        match report {
            Report::Passed { labels } => {
                self.passed += 1;
                labels.iter().for_each(|label| *self.labels.entry(label.clone()).or_default() += 1);
            }
            Report::Discarded => self.discarded += 1,
            Report::Failed { reason } | Report::Lost { reason } => {
                self.failed += 1;
                return Some(reason);
            }
        }
        None
    }
}

/// Tries the seeds from `first` on, and says whether all passed.
pub(crate) fn supervise(
    trial: &impl Trial,
    extension: &str,
    first: u64,
    arguments: &Arguments,
) -> io::Result<bool> {
    let (start, mut tally, mut next) = (Instant::now(), Tally::default(), first);
    let is_done = |tally: &Tally| {
        tally.passed + tally.failed >= arguments.count
            || arguments.minutes.is_some_and(|minutes| start.elapsed().as_secs_f64() >= 60.0 * minutes)
    };
    println!("from seed {first}");
    while !is_done(&tally) {
        let seeds = next..next + BATCH;
        let mut worker = Worker::start(arguments.kind, &seeds)?;
        for seed in seeds {
            let report = worker.report()?;
            next = seed + 1;
            if let Some(reason) = tally.count(&report) {
                let file = arguments.findings.join(format!("{seed}.{extension}"));
                fs::create_dir_all(&arguments.findings)?;
                fs::write(&file, finding(&trial.input(seed), reason))?;
                println!("seed {seed} fails; see {}", file.display());
            }
            if matches!(report, Report::Lost { .. }) || is_done(&tally) {
                break;
            }
        }
        println!("{tally} in {} s; the next seed is {next}", start.elapsed().as_secs());
    }
    tally.labels.iter().for_each(|(label, count)| println!("{count:>9}  {label}"));
    Ok(tally.failed == 0)
}

/// An input, and then why it fails as a comment, so that positions stay true.
pub(crate) fn finding(input: &impl Display, reason: &str) -> String {
    format!("{input}\n// {}\n", reason.replace('\n', "\n// "))
}
