//! Properties of the lowered code and of the back ends, on random programs and kernels.
//!
//! They try the seeds from 0 on, so `soak KIND --seed N --shrink` repeats a failure.

use super::soak_factor;
use dsmooth_api::Backend;
use dsmooth_lowering::LOOP_TRANSFORMATIONS;
use dsmooth_passes::RewriteLog;
use dsmooth_random::{Checked, Compiled, Trial, Verdict};
use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

/// The transformations that come after the stages that [`Checked`] runs.
const ONLY_IN_MACHINE_CODE: [&str; 1] = ["guess"];

/// Fails if the trial does, or if it discards more than one program in twenty.
pub(super) fn for_seeds(count: u64, trial: &impl Trial) {
    let (first, count) = match soak_factor() {
        Some(factor) => (RandomState::new().hash_one(()) >> 1, (count as f64 * factor) as u64),
        None => (0, count),
    };
    let mut discarded = 0;
    for seed in first..first + count {
        match trial.verdict(&trial.input(seed)) {
            Verdict::Passed(_) => {}
            Verdict::Discarded => discarded += 1,
            Verdict::Failed(reason) => {
                let (input, reason) = trial.shrunk(seed).unwrap_or((trial.input(seed), reason));
                panic!("seed {seed} fails:\n{input}\n{reason}");
            }
        }
    }
    assert!(discarded <= 1 + count / 20, "{discarded} of {count} programs are discarded");
}

fn assert_reached<'a>(log: &RewriteLog, transformations: impl IntoIterator<Item = &'a &'a str>) {
    let fired: BTreeSet<_> = log.take().into_iter().map(|firing| firing.rule).collect();
    let silent: Vec<_> = transformations.into_iter().filter(|&name| !fired.contains(name)).collect();
    assert!(silent.is_empty(), "no program reached these loop transformations: {silent:?}");
}

#[test]
fn lowered_code_is_sound_and_every_loop_transformation_fires() {
    let log = RewriteLog::default();
    for_seeds(2000, &Checked { log: Some(log.clone()) });
    assert_reached(&log, LOOP_TRANSFORMATIONS.iter().filter(|name| !ONLY_IN_MACHINE_CODE.contains(name)));
}

#[test]
fn machine_code_agrees_with_the_interpreter() {
    let log = RewriteLog::default();
    for_seeds(600, &Compiled { backend: Backend::Jit, log: Some(log.clone()) });
    assert_reached(&log, &ONLY_IN_MACHINE_CODE);
}

#[test]
fn generated_c_agrees_with_the_interpreter() {
    for_seeds(60, &Compiled { backend: Backend::C, log: None });
}
