//! The compiler answers any text with a module that verifies, or with a located error.

use dsmooth_random::{MutatedMlir, MutatedSource, Trial, Verdict};
use std::collections::BTreeSet;

/// What became of the inputs of the first seeds.
fn labels(trial: &impl Trial, seeds: u64) -> BTreeSet<&'static str> {
    let labels_of = |seed| {
        let input = trial.input(seed);
        match trial.verdict(&input) {
            Verdict::Passed(labels) => labels,
            verdict => panic!("seed {seed}: {verdict:?}{input:?}"),
        }
    };
    (0..seeds).flat_map(labels_of).collect()
}

#[test]
fn damaged_source_is_accepted_or_refused() {
    assert_eq!(labels(&MutatedSource, 2000), BTreeSet::from(["accepted", "refused"]));
}

#[test]
fn damaged_mlir_is_compiled_or_refused() {
    assert!(labels(&MutatedMlir, 400).is_superset(&["compiled", "refused by a parser or a verifier"].into()));
}
