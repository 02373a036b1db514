//! The rules of matrix algebra. The interpreter knows none of them: it differentiates the loops of each definition.

use super::for_each;
use dsmooth_dialects::ir::OwnedModule;
use dsmooth_random::{Sample, algebra, failure, keeps_outcome, keeps_result};
use proptest::test_runner::TestCaseResult;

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
