//! What the reference interpreter offers beyond running programs, which the cases test.

use dsmooth_api::Source;
use dsmooth_dialects::data::{Elements, Tensor};
use dsmooth_dialects::interpreter::{Interpreter, Run};
use dsmooth_dialects::{Diagnostic, Severity};

fn run(name: &str, text: &str, n: i64, memory_limit: usize) -> Result<Run, Diagnostic> {
    let module = Source::new(name, text).module_as_written(&["main"]).unwrap();
    dsmooth_frontend::define_mtilde(*module)?;
    let argument = Tensor { shape: Vec::new(), elements: Elements::Index(vec![n]) };
    Interpreter::new(*module, "main")?.with_memory_limit(memory_limit).run(&[argument.view()])
}

#[test]
fn operations_are_counted() {
    let text = "let main (n: Card) = sum n (fun i -> double i)";
    let [none, ten, twenty] = [0, 10, 20].map(|n| run("a.fsm", text, n, usize::MAX).unwrap().operations);
    assert!(ten >= none + 10);
    assert_eq!(twenty - ten, ten - none);
}

#[test]
fn only_live_arrays_count_against_the_memory_limit() {
    let one_at_a_time = "let main (n: Card) = sum n (fun i -> vectorSum (build n (fun j -> 1.0)))";
    assert_eq!(run("a.fsm", one_at_a_time, 100, 4000).unwrap().results[0].doubles(), Some(&[10_000.0][..]));
    let all_at_once = "let main (n: Card) = build n (fun i -> build n (fun j -> 1.0))";
    assert!(run("a.fsm", all_at_once, 100, 4000).unwrap_err().message.contains("memory"));
}

/// The limit of operations stands for "at once": filling even one row would pass it.
#[test]
fn an_oversized_run_is_refused_before_its_arrays_are_filled() {
    let length = 10_000;
    for (body, rows_filled) in [
        ("build n (fun i -> build n (fun j -> 1.0))", 0),
        ("build 1000 (fun i -> build 1000 (fun j -> if j >= 0 then vectorFill n 1.0 else [| 1.0 |]))", 0),
        ("build n (fun i -> (vectorFill n 1.0, i))", 1),
        ("let v = vectorFill n 1.0 in build n (fun i -> v)", 1),
        ("jacobian (fun v -> vectorMap v sin) (vectorFill n 1.0)", 1),
        ("hessian (fun v -> vectorDot v v) (vectorFill n 1.0)", 1),
    ] {
        let source = Source::new("a.fsm", format!("let main (n: Card) = {body}"));
        let module = source.module_as_written(&["main"]).unwrap();
        dsmooth_frontend::define_mtilde(*module).unwrap();
        let interpreter = Interpreter::new(*module, "main").unwrap().with_memory_limit(1 << 30);
        let interpreter = interpreter.with_operation_limit(1000 + 10 * rows_filled * length);
        let argument = Tensor { shape: Vec::new(), elements: Elements::Index(vec![length as i64]) };
        let failure = interpreter.run(&[argument.view()]).unwrap_err();
        assert!(failure.message.contains("does not fit in memory"), "{body}: {failure}");
        assert!(failure.position.is_some(), "{body}");
    }
}

#[test]
fn rows_that_are_not_kept_do_not_count_once_for_each_row() {
    let text = "let main (n: Card) = build n (fun i -> vectorSlice (vectorFill n 1.0) 0 1)";
    assert_eq!(run("a.fsm", text, 100, 10_000).unwrap().results[0].shape, [100, 2]);
}

#[test]
fn a_broken_promise_is_the_compilers_fault() {
    for (attribute, severity) in [("", Severity::Error), ("{fsmooth.unchecked}", Severity::Internal)] {
        let text = format!(
            "func.func @main(%n: i64) -> i64 {{ %q = arith.divsi %n, %n {attribute} : i64 return %q : i64 }}"
        );
        assert_eq!(run("a.mlir", &text, 0, usize::MAX).unwrap_err().severity, severity);
    }
}
