//! The library and the operations on bits, in random kernels.

use super::lowered::for_seeds;
use dsmooth_api::Backend;
use dsmooth_random::{Library, Trial};
use std::collections::BTreeSet;

const SEEDS: u64 = 300;

/// Every public function of these must be in some kernel.
const FILES: [&str; 3] = [
    include_str!("../../../frontend/src/library/scalars.fsm"),
    include_str!("../../../frontend/src/library/order.fsm"),
    include_str!("../../../frontend/src/library/random.fsm"),
];

/// And so must these.
const OTHERS: &str = "asinh acosh atanh log2 log10 cbrt erfc &&& ||| ^^^ <<< >>> ~~~ \
    scan vectorProd vectorCumSum vectorMean vectorLogSumExp vectorSoftmax \
    vectorReshape matrixFlatten matrixDiag matrixDiagonal";

#[test]
fn library_kernels_agree_with_the_interpreter_in_machine_code() {
    for_seeds(SEEDS, &Library { backend: Backend::Jit });
}

#[test]
fn library_kernels_agree_with_the_interpreter_in_c() {
    for_seeds(60, &Library { backend: Backend::C });
}

#[test]
fn library_kernels_use_every_function() {
    let defined = FILES.iter().flat_map(|file| file.lines());
    let defined = defined.filter_map(|line| line.strip_prefix("let ")?.split(' ').next());
    let mut unused: BTreeSet<_> =
        defined.filter(|&name| name != "private").chain(OTHERS.split(' ')).collect();
    for seed in 0..SEEDS {
        let sample = Library { backend: Backend::Jit }.input(seed);
        if matches!(sample.reference("main"), Ok(Ok(_))) {
            let names = sample.text().split(|it: char| !it.is_alphanumeric());
            let operators = sample.text().split(|it| !"&|^<>~".contains(it));
            let used: BTreeSet<_> = names.chain(operators).collect();
            unused.retain(|name| !used.contains(name));
        }
    }
    assert!(unused.is_empty(), "no kernel that gives a result uses {unused:?}");
}
