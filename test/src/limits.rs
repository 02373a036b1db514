//! Limits: comments in a program that say what `dsmooth bench` should find. They are timed, so they are no tests.
//!
//! ```text
//! // cost ENTRY OTHER [ARGS] <= RATIO [OPTION...]    the time of a call of ENTRY over that of OTHER
//! // compile ENTRY [ARGS] <= SECONDS [OPTION...]     the time from source to machine code
//! ```

use crate::cases::Cases;
use crate::discovery::annotated_files;
use crate::{Failure, Toolchain};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

/// A figure is the median of this many, so that one disturbance of the machine does not decide it.
const ROUNDS: usize = 3;
const SECONDS_OF_CALLS: &str = "0.2";

/// One `cost` or `compile` line.
#[derive(Debug)]
pub struct Limit {
    file: PathBuf,
    line: usize,
    quantity: Quantity,
    arguments: String,
    options: String,
    /// The greatest ratio, or number of seconds, that meets it.
    pub most: f64,
}

#[derive(Debug)]
enum Quantity {
    Cost { entry: String, other: String },
    Compile { entry: String },
}

/// The limits in a file, or in every file under a folder.
pub fn limits(path: &Path) -> Result<Vec<Limit>, Failure> {
    let mut limits = Vec::new();
    for file in annotated_files(path)? {
        for (text, line) in String::from_utf8_lossy(&fs::read(&file)?).lines().zip(1..) {
            if text.starts_with("// cost ") || text.starts_with("// compile ") {
                let malformed = || format!("{}:{line}: the limit is malformed", file.display());
                limits.push(Limit::parse(&file, line, text).ok_or_else(malformed)?);
            }
        }
    }
    Ok(limits)
}

impl Limit {
    fn parse(file: &Path, line: usize, text: &str) -> Option<Self> {
        let (call, bound) = text.split_once(" <= ")?;
        let (names, arguments) = call.split_at(call.find('[')?);
        let quantity = match names.split_whitespace().collect::<Vec<_>>()[..] {
            ["//", "cost", entry, other] => Quantity::Cost { entry: entry.into(), other: other.into() },
            ["//", "compile", entry] => Quantity::Compile { entry: entry.into() },
            _ => return None,
        };
        let (most, options) = bound.split_once(' ').unwrap_or((bound, ""));
        let (arguments, options) = (arguments.into(), options.into());
        Some(Self { file: file.into(), line, quantity, arguments, options, most: most.parse().ok()? })
    }

    /// The ratio or the seconds, with these programs on this machine.
    pub fn measure(&self, toolchain: &Toolchain) -> Result<f64, Failure> {
        let scratch = tempfile::tempdir()?;
        let cases = Cases { toolchain, file: &self.file, options: &self.options, scratch: scratch.path() };
        let mut words = cases.words(&self.arguments)?;
        words.extend(["--json", "--seconds", SECONDS_OF_CALLS].map(String::from));
        let bench = |entry: &str, field: &str| -> Result<f64, Failure> {
            let report: serde_json::Value = serde_json::from_str(&cases.dsmooth("bench", entry, &words, 0)?)?;
            Ok(report[field].as_f64().ok_or_else(|| format!("`bench` reported no {field}"))?)
        };
        let mut figures = Vec::new();
        for _ in 0..ROUNDS {
            figures.push(match &self.quantity {
                Quantity::Cost { entry, other } => bench(entry, "median_s")? / bench(other, "median_s")?,
                Quantity::Compile { entry } => bench(entry, "compile_s")?,
            });
        }
        figures.sort_by(f64::total_cmp);
        Ok(figures[ROUNDS / 2])
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}: ", self.file.display(), self.line)?;
        match &self.quantity {
            Quantity::Cost { entry, other } => write!(out, "{entry} / {other}"),
            Quantity::Compile { entry } => write!(out, "seconds to compile {entry}"),
        }
    }
}
