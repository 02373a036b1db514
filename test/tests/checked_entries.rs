//! The checking interpreter of `dps` finds each kind of violation, and lets its sound twin pass.

use dsmooth_api::data::{Elements, Tensor};
use dsmooth_api::guarded;
use dsmooth_dialects::dps::{ACCUMULATION, PARALLEL};
use dsmooth_dialects::ir::OwnedModule;
use dsmooth_random::{CheckedEntry, Violation, numbers};

/// Runs `body` in an entry that takes `%v = [1, 2, 3]` and must fill `%out`, which is as long.
fn run(body: &str) -> Result<Vec<f64>, Violation> {
    let text = format!(
        "!b = memref<?xf64>
        !leaves = (!fsmooth.array<f64>) -> !fsmooth.array<f64>
        func.func @main(%v: !b, %n: i64)
            attributes {{dps.entry = !leaves, dps.parameters = [\"v\"], fsmooth.signature = !leaves}} {{
          %c0 = arith.constant 0 : i64
          %c1 = arith.constant 1 : i64
          %x = arith.constant 5.0 : f64
          %out = dps.result 0 [%n] : !b
          {body}
          return
        }}"
    );
    let v = Tensor { shape: vec![3], elements: Elements::Double(vec![1.0, 2.0, 3.0]) };
    let run = || {
        let module = OwnedModule::parse(text.as_bytes(), "entry.mlir").unwrap();
        Ok(CheckedEntry::new(*module, "main").unwrap().run(&[v], 1000))
    };
    Ok(numbers(&guarded(run).unwrap()?.unwrap().unwrap().results))
}

const FILL: &str = "dps.copy %v[%c0] to %out[%c0], %n : !b\n";

fn after_filling(body: &str) -> Result<Vec<f64>, Violation> {
    run(&format!("{FILL}{body}"))
}

fn in_loop(mark: &str, iteration: &str) -> Result<Vec<f64>, Violation> {
    after_filling(&format!("scf.for %i = %c0 to %n step %c1 : i64 {{ {iteration} }} {{{mark}}}"))
}

#[test]
fn accesses_stay_in_their_allocation() {
    assert_eq!(after_filling("dps.store %x, %out[%c1] : !b"), Ok(vec![1.0, 5.0, 3.0]));
    let past_the_end = Err(Violation::OutOfRange { offset: 3, length: 3 });
    assert_eq!(after_filling("dps.store %x, %out[%n] : !b"), past_the_end);
    assert_eq!(run("dps.copy %v[%c1] to %out[%c0], %n : !b"), past_the_end);
    assert_eq!(after_filling("%end = dps.view %v[%n] : !b\n %y = dps.load %end[%c0] : !b"), past_the_end);
}

#[test]
fn elements_are_written_before_they_are_read() {
    assert_eq!(run("%y = dps.load %out[%c1] : !b"), Err(Violation::Unwritten(1)));
    assert_eq!(run("dps.store %x, %out[%c0] : !b"), Err(Violation::DestinationUnwritten(0)));
    let copied = "%t = dps.alloc [%n] : !b\n dps.copy %t[%c0] to %out[%c0], %n : !b";
    assert_eq!(run(copied), Err(Violation::DestinationUnwritten(0)));
}

#[test]
fn arguments_are_not_written() {
    assert_eq!(after_filling("dps.store %x, %v[%c0] : !b"), Err(Violation::ArgumentWritten));
}

#[test]
fn workspace_ends_with_its_scope() {
    let escape = |retains: bool| {
        after_filling(&format!(
            "%keep = arith.constant {retains}
            %t = dps.scope {{ %own = dps.alloc [%n] : !b\n dps.retain %keep\n dps.yield %own : !b }} : !b
            dps.store %x, %t[%c0] : !b"
        ))
    };
    assert!(escape(true).is_ok());
    assert_eq!(escape(false), Err(Violation::Released));
}

#[test]
fn nothing_is_divided_by_zero() {
    assert_eq!(after_filling("%q = arith.divsi %n, %c0 : i64"), Err(Violation::DivisionByZero));
}

#[test]
fn marks_are_true() {
    let update = |from: &str, op: &str, to: &str| {
        format!(
            "%y = dps.load %out[{from}] : !b\n %z = arith.{op} %y, %x : f64\n dps.store %z, %out[{to}] : !b\n"
        )
    };
    assert_eq!(in_loop(PARALLEL, &update("%i", "mulf", "%i")), Ok(vec![5.0, 10.0, 15.0]));
    assert_eq!(in_loop(ACCUMULATION, &update("%c0", "addf", "%c0")), Ok(vec![16.0, 2.0, 3.0]));
    let read_by_all_and_written_last =
        format!("%last = arith.subi %n, %c1 : i64\n {}", update("%last", "mulf", "%i"));
    let total_is_read = update("%c0", "addf", "%c0") + "%seen = dps.load %out[%c0] : !b";
    for (mark, iteration) in [
        (PARALLEL, update("%c0", "addf", "%c0")),
        (PARALLEL, update("%c0", "mulf", "%i")),
        (PARALLEL, read_by_all_and_written_last),
        (ACCUMULATION, update("%c0", "mulf", "%c0")),
        (ACCUMULATION, total_is_read),
    ] {
        assert_eq!(in_loop(mark, &iteration), Err(Violation::UntrueMark(mark)), "{iteration}");
        assert!(in_loop("", &iteration).is_ok());
    }
}
