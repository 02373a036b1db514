//! When the JIT runs a kernel, and when the body of its function.

use dsmooth_api::data::{ElementsView, TensorView};
use dsmooth_api::{FloatMode, Options};
use dsmooth_dialects::ir::OwnedModule;

/// It squares a matrix by the kernel, and gives -1 everywhere by the body.
const PROGRAM: &str = include_str!("../lowering/kernels.mlir");

const SMALL: [f64; 4] = [1.0, 2.0, 3.0, 4.0];

fn square(program: &str, elements: &[f64], options: &Options) -> Vec<f64> {
    let module = OwnedModule::parse(program.as_bytes(), "kernels.mlir").unwrap();
    let entries = dsmooth_lowering::jit(*module, options).unwrap();
    let matrix = TensorView { shape: &[elements.len().isqrt(); 2], elements: ElementsView::Double(elements) };
    entries[0].call(&[matrix]).unwrap()[0].doubles().unwrap().to_vec()
}

#[test]
fn a_kernel_runs_in_place_of_the_body() {
    assert_eq!(square(PROGRAM, &SMALL, &Options::default()), [7.0, 10.0, 15.0, 22.0]);
}

#[test]
fn a_large_kernel_runs_on_threads() {
    let (mut options, size) = (Options::default(), 170);
    options.threads = 3;
    let found = square(PROGRAM, &(0..size * size).map(|at| (at % size) as f64).collect::<Vec<_>>(), &options);
    let expected = (0..size * size).map(|at| (at % size * size * (size - 1) / 2) as f64);
    assert!(found.into_iter().eq(expected));
}

#[test]
fn the_body_runs_if_a_result_is_not_finite() {
    for last in [1e200, f64::NEG_INFINITY, f64::NAN] {
        assert_eq!(square(PROGRAM, &[1.0, 2.0, 3.0, last], &Options::default()), [-1.0; 4]);
    }
}

#[test]
fn the_body_runs_under_strict_fp() {
    let mut options = Options::default();
    options.float_mode = FloatMode::Strict;
    assert_eq!(square(PROGRAM, &SMALL, &options), [-1.0; 4]);
}

#[test]
fn the_body_runs_if_no_kernel_has_its_name_and_parameters() {
    let unknown = PROGRAM.replace("= \"product\"", "= \"unknown\"");
    let longer = PROGRAM
        .replace("%stride: i64", "%stride: i64, %more: i64")
        .replace("%c, %n)", "%c, %n, %n)")
        .replace("i64) -> ()", "i64, i64) -> ()");
    for program in [unknown, longer] {
        assert_eq!(square(&program, &SMALL, &Options::default()), [-1.0; 4]);
    }
}
