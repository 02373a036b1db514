//! Properties of the passes, on random programs.
//!
//! The seed is fixed. With `DSMOOTH_SOAK=N` each property takes fresh seeds, and N times as many programs.

mod algebra;
mod library;
mod lowered;
mod rules;

use dsmooth_api::data::{Elements, Tensor};
use dsmooth_api::{AdMode, Options, guarded, registry};
use dsmooth_dialects::interpreter::Run;
use dsmooth_dialects::ir::{Attribute, OwnedModule, take_reports};
use dsmooth_passes::{RewriteLog, rule_names};
use dsmooth_random::{PARAMETERS, Sample, failure, keeps_outcome, keeps_result, numbers, samples};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestCaseResult, TestRunner};
use std::cell::RefCell;
use std::collections::BTreeSet;

/// The passes that leave IR that the interpreter runs.
const PASSES: [&str; 12] = [
    "expand-library",
    "lower-mtilde",
    "specialise",
    "aos-to-soa",
    "explicit-checks",
    "inline",
    "ad",
    "canonicalize",
    "fission",
    "licm",
    "cse",
    "fuse",
];

/// Those that find work in `dps`.
const ON_DPS: [&str; 7] = ["explicit-checks", "inline", "canonicalize", "fission", "licm", "cse", "fuse"];

fn soak_factor() -> Option<f64> {
    let factor = std::env::var("DSMOOTH_SOAK").ok()?;
    Some(factor.parse().expect("DSMOOTH_SOAK is a number"))
}

fn for_programs(count: u32, property: impl Fn(&Sample) -> TestCaseResult) {
    for_each(&samples(), count, property);
}

/// Fails if the property does, or if it discards more than one program in twenty.
fn for_each(
    programs: &impl Strategy<Value = Sample>,
    count: u32,
    property: impl Fn(&Sample) -> TestCaseResult,
) {
    let soak = soak_factor();
    let cases = (f64::from(count) * soak.unwrap_or(1.0)) as u32;
    let rng_seed = if soak.is_some() { RngSeed::Random } else { RngSeed::Fixed(1) };
    let config = Config {
        cases,
        rng_seed,
        max_global_rejects: 1 + cases / 20,
        max_shrink_iters: 300,
        failure_persistence: None,
        ..Config::default()
    };
    let check = |sample: Sample| {
        take_reports();
        property(&sample)
    };
    if let Err(error) = guarded(|| Ok(TestRunner::new(config).run(programs, check))).unwrap() {
        panic!("{error}");
    }
}

fn in_mode(mode: AdMode) -> Options {
    let mut options = Options::default();
    options.ad_mode = mode;
    options
}

#[test]
fn each_pass_keeps_the_result() {
    for_programs(150, |sample| {
        let expected = sample.reference("main")?;
        PASSES.iter().try_for_each(|pass| {
            keeps_result(
                &expected,
                &sample.interpret(&sample.after("main", &[pass], &sample.options())?, "main")?,
                pass,
            )
        })
    });
}

#[test]
fn any_order_of_passes_keeps_the_result() {
    for_programs(400, |sample| {
        let order: Vec<_> = sample.dice.iter().map(|&die| PASSES[usize::from(die) % PASSES.len()]).collect();
        let found = sample.interpret(&sample.after("main", &order, &sample.options())?, "main")?;
        keeps_result(&sample.reference("main")?, &found, &order.join(", "))
    });
}

/// A function that stays a call writes its result to a buffer. So each program also has calls that, once lowered,
/// differ only in what their buffer holds, and in most programs nothing is inlined.
#[test]
fn any_order_of_passes_keeps_the_result_after_lowering_to_dps() {
    for_programs(200, |sample| {
        let (mut options, dice) = (sample.options(), sample.dice);
        options.optimise_machine_code = false;
        let sample = sample.with_text(format!(
            "{}let step (u: Vector) (y: Double) = ifold (fun (u: Vector) i -> update u i (u[i] * 0.5 + y)) u (length u)\n\
             let both {PARAMETERS} = (main v w m at x k, step (step (step v x) x) x)\n",
            sample.text()
        ));
        let module = sample.after("both", &["aos-to-soa"], &options)?;
        if !dice[3].is_multiple_of(4) {
            module.functions().iter().for_each(|it| it.set_attribute("no_inline", Attribute::unit()));
        }
        let mut order = if options.optimise { vec!["ad", "fuse"] } else { vec!["ad"] };
        order.push("lower-to-dps");
        order.extend(dice.iter().map(|&die| ON_DPS[usize::from(die) % ON_DPS.len()]));
        registry().run(&order, *module, &options).map_err(failure)?;
        let entries = dsmooth_lowering::jit(*module, &options).map_err(failure)?;
        let found = entries[0].call(&sample.arguments.iter().map(Tensor::view).collect::<Vec<_>>());
        let found = found.map(|results| Run { results, operations: 0 }).map_err(|error| error.message);
        keeps_result(&sample.reference("both")?, &found, &order.join(", "))?;
        keeps_outcome(&sample.strictly("both")?, &found, &order.join(", "))
    });
}

#[test]
fn the_pipeline_keeps_results_and_failures_in_each_mode_and_every_rule_fires() {
    let fired = RefCell::new(BTreeSet::new());
    for_programs(1000, |sample| {
        let (log, mut options) = (RewriteLog::default(), sample.options());
        (options.rewrite_log, options.optimise) = (Some(log.clone()), true);
        let passes: &[_] = if sample.dice[1].is_multiple_of(4) {
            &["canonicalize", "aos-to-soa", "canonicalize", "ad", "fuse"]
        } else {
            &["ad", "fuse"]
        };
        let found = sample.interpret(&sample.after("main", passes, &options)?, "main")?;
        fired.borrow_mut().extend(log.take().into_iter().map(|firing| firing.rule));
        let what = format!("{passes:?} in {:?} mode", options.ad_mode);
        keeps_result(&sample.reference("main")?, &found, &what)?;
        keeps_outcome(&sample.strictly("main")?, &found, &what)
    });
    let silent: Vec<_> = rule_names().into_iter().filter(|rule| !fired.borrow().contains(rule)).collect();
    assert!(silent.is_empty(), "no program made these rules fire: {silent:?}");
}

#[test]
fn fusion_never_multiplies_work() {
    for_programs(400, |sample| {
        let work = |passes| {
            Ok::<_, TestCaseError>(
                sample.interpret(&sample.after("main", passes, &sample.options())?, "main")?.ok(),
            )
        };
        if let (Some(before), Some(after)) = (work(&["ad"])?, work(&["ad", "fuse"])?) {
            let (before, after) = (before.operations, after.operations);
            prop_assert!(after <= 3 * before + 100, "{before} operations became {after}");
        }
        Ok(())
    });
}

#[test]
fn both_modes_agree_with_finite_differences() {
    for_programs(300, |sample| {
        let text =
            format!("{}let slope {} = gradient (fun x -> f v w m at x k) x", sample.text(), PARAMETERS);
        let at = |step: f64| {
            let mut moved = sample.with_arguments(sample.arguments.clone());
            moved.arguments[4].elements = Elements::Double(vec![numbers(&sample.arguments[4..5])[0] + step]);
            Ok::<_, TestCaseError>(moved.reference("f")?.ok().map(|run| numbers(&run.results)[0]))
        };
        let central = |step| {
            Ok::<_, TestCaseError>(at(step)?.zip(at(-step)?).map(|(up, down)| (up - down) / (2.0 * step)))
        };
        let (Some(coarse), Some(fine)) = (central(1e-4)?, central(1e-5)?) else { return Ok(()) };
        let tolerance = 1e-5 * fine.abs().max(1.0);
        // Differences say nothing near a kink.
        prop_assume!((coarse - fine).abs() < tolerance);
        let sample = sample.with_text(text);
        for mode in [AdMode::Forward, AdMode::Reverse] {
            let run = sample
                .interpret(&sample.after("slope", &["ad"], &in_mode(mode))?, "slope")?
                .map_err(failure)?;
            let slope = numbers(&run.results)[0];
            prop_assert!((slope - fine).abs() < tolerance, "{mode:?} mode gives {slope}, differences {fine}");
        }
        Ok(())
    });
}

#[test]
fn each_dialect_prints_and_parses_back() {
    for_programs(100, |sample| {
        for passes in [&[][..], &["lower-mtilde"], &["ad", "fuse"], &["ad", "fuse", "lower-to-dps"]] {
            let text = sample.after("main", passes, &sample.options())?.text(true);
            prop_assert_eq!(
                OwnedModule::parse(text.as_bytes(), "saved.mlir").map_err(failure)?.text(true),
                text
            );
        }
        Ok(())
    });
}

#[test]
fn shown_source_means_the_same() {
    for_programs(300, |sample| {
        let module = sample.after("main", &["ad", "fuse"], &sample.options())?;
        let shown = sample.with_text(dsmooth_frontend::show(*module, "main").map_err(failure)?);
        keeps_result(&sample.reference("main")?, &shown.reference("main")?, shown.text())
    });
}
