//! The process that tries the inputs, and so the one that may crash. It prints one line for each.

use crate::Kind;
use clap::ValueEnum;
use dsmooth_random::{Trial, Verdict};
use std::io::{self, BufRead, BufReader, Write};
use std::ops::Range;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

/// An input that takes longer than this is a finding.
const PATIENCE: Duration = Duration::from_secs(100);

/// What the worker has to say of an input.
pub(crate) enum Report {
    Passed {
        labels: Vec<String>,
    },
    Discarded,
    Failed {
        reason: String,
    },
    /// It crashed or hung, and will say no more.
    Lost {
        reason: String,
    },
}

/// The worker's own side.
pub(crate) fn work(trial: &impl Trial, mut seeds: Range<u64>) -> io::Result<()> {
    seeds.try_for_each(|seed| match trial.verdict(&trial.input(seed)) {
        Verdict::Passed(labels) => writeln!(io::stdout(), "passed\t{}", labels.join("\t")),
        Verdict::Discarded => writeln!(io::stdout(), "discarded"),
        Verdict::Failed(reason) => writeln!(io::stdout(), "failed\t{}", reason.replace('\n', "\t")),
    })
}

/// A running worker, which is stopped when this is dropped.
pub(crate) struct Worker {
    process: Child,
    lines: Receiver<String>,
}

impl Worker {
    pub(crate) fn start(kind: Kind, seeds: &Range<u64>) -> io::Result<Self> {
        let mut process = Command::new(std::env::current_exe()?)
            .arg(kind.to_possible_value().expect("every kind has a name").get_name())
            .args([
                "--worker",
                &format!("--seed={}", seeds.start),
                &format!("--count={}", seeds.end - seeds.start),
            ])
            .stdout(Stdio::piped())
            .spawn()?;
        let output = BufReader::new(process.stdout.take().expect("it is piped"));
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Ok(Self { process, lines })
    }

    /// Waits for the report on the next input.
    pub(crate) fn report(&mut self) -> io::Result<Report> {
        let line = match self.lines.recv_timeout(PATIENCE) {
            Ok(line) => line,
            Err(RecvTimeoutError::Timeout) => {
                return Ok(Report::Lost { reason: format!("no answer in {PATIENCE:?}") });
            }
            Err(RecvTimeoutError::Disconnected) => {
                return Ok(Report::Lost { reason: format!("a crash, {}", self.process.wait()?) });
            }
        };
        Ok(match line.split_once('\t') {
            Some(("passed", labels)) => {
                Report::Passed { labels: labels.split('\t').map(String::from).collect() }
            }
            Some((_, reason)) => Report::Failed { reason: reason.replace('\t', "\n") },
            None => Report::Discarded,
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // Either fails only if it has ended already.
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
