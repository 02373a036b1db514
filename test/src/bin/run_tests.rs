//! `run-tests PATH... [-- OPTION...]` runs the tests of some files or folders with the `dsmooth` and `dsopt`
//! beside it, building nothing. With options, cases run with those alone instead of in every configuration.

use dsmooth_test::{Failure, Test, Toolchain, discover};
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::{env, thread};

fn main() -> Result<ExitCode, Failure> {
    let words: Vec<_> = env::args().skip(1).collect();
    let mut parts = words.splitn(2, |word| word == "--");
    let mut tests = Vec::new();
    for path in parts.next().unwrap_or_default() {
        tests.extend(discover(Path::new(path)).map_err(|error| format!("{path}: {error}"))?);
    }
    if let Some(options) = parts.next() {
        let options: &str = options.join(" ").leak();
        tests.iter_mut().for_each(|test| test.options = test.options.and(Some(options)));
        tests.dedup_by(|a, b| (&a.file, a.options) == (&b.file, b.options));
    }
    let this = env::current_exe()?;
    let failed = run_all(&tests, &Toolchain::in_folder(this.parent().ok_or("the program is in no folder")?));
    println!("{} passed, {failed} failed", tests.len() - failed);
    Ok(if failed == 0 && !tests.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Runs the tests on every core, and counts those that fail.
fn run_all(tests: &[Test], toolchain: &Toolchain) -> usize {
    let (next, failed) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let work = || {
        while let Some(test) = tests.get(next.fetch_add(1, Relaxed)) {
            if let Err(failure) = test.run(toolchain) {
                failed.fetch_add(1, Relaxed);
                println!("FAILED {test}\n{failure}\n");
            }
        }
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| (0..cores).for_each(|_| drop(scope.spawn(work))));
    failed.into_inner()
}
