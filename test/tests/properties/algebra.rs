//! The rules of matrix algebra. The interpreter knows none of them: it differentiates the loops of each definition.

use super::for_each;
use dsmooth_dialects::ir::OwnedModule;
use dsmooth_random::{Sample, algebra, failure, keeps_outcome, keeps_result};
use proptest::test_runner::TestCaseResult;
use std::cell::RefCell;
use std::collections::BTreeSet;

fn agrees(sample: &Sample, module: &OwnedModule, what: &str) -> TestCaseResult {
    let found = sample.interpret(module, "main")?;
    keeps_result(&sample.reference("main")?, &found, what)?;
    keeps_outcome(&sample.strictly("main")?, &found, what)
}

#[test]
fn algebra_keeps_results_and_failures_whenever_it_is_lowered() {
    for_each(&algebra(), 600, |sample| {
        let orders: [&[&str]; 3] =
            [&["ad", "fuse"], &["ad", "fuse", "lower-mtilde"], &["lower-mtilde", "ad"]];
        let passes = orders[usize::from(sample.dice[3]) % 4 % orders.len()];
        agrees(sample, &sample.after("main", passes, &sample.options())?, &passes.join(", "))
    });
}

#[test]
fn shown_algebra_means_the_same() {
    for_each(&algebra(), 200, |sample| {
        let module = sample.after("main", &["ad", "fuse"], &sample.options())?;
        let shown = sample.with_text(dsmooth_frontend::show(*module, "main").map_err(failure)?);
        let shown = shown.with_arguments(sample.arguments.clone());
        keeps_result(&sample.reference("main")?, &shown.reference("main")?, shown.text())
    });
}

/// MLIR from outside loses its promises, so each primitive then makes its own checks.
#[test]
fn saved_algebra_means_the_same() {
    for_each(&algebra(), 200, |sample| {
        let saved = sample.after("main", &["ad"], &sample.options())?.text(true);
        let module = dsmooth_api::Source::new("saved.mlir", saved).module(&["main"]).map_err(failure)?;
        dsmooth_api::registry().run(&["fuse"], *module, &sample.options()).map_err(failure)?;
        keeps_result(&sample.reference("main")?, &sample.interpret(&module, "main")?, "reading it back")
    });
}

#[test]
fn algebra_uses_every_function() {
    const FILES: [&str; 5] = [
        include_str!("../../../frontend/src/library/solves.fsm"),
        include_str!("../../../frontend/src/library/determinants.fsm"),
        include_str!("../../../frontend/src/library/qr.fsm"),
        include_str!("../../../frontend/src/library/spectral.fsm"),
        include_str!("../../../frontend/src/library/exponential.fsm"),
    ];
    let lines = FILES.iter().flat_map(|file| file.lines());
    let defined = lines.filter_map(|line| line.strip_prefix("let ")?.split(' ').next());
    let unused = RefCell::new(defined.filter(|&name| name != "private").collect::<BTreeSet<_>>());
    for_each(&algebra(), 600, |sample| {
        let used: BTreeSet<_> = sample.text().split(|it: char| !it.is_alphanumeric()).collect();
        if unused.borrow().iter().any(|name| used.contains(name))
            && matches!(sample.reference("main"), Ok(Ok(_)))
        {
            unused.borrow_mut().retain(|name| !used.contains(name));
        }
        Ok(())
    });
    assert!(unused.borrow().is_empty(), "no kernel that gives a result uses {:?}", unused.borrow());
}
