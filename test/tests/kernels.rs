//! When the JIT runs a kernel, and when the body of its function; and products too large for the random tests.

use dsmooth_api::data::{Elements, ElementsView, Tensor, TensorView};
use dsmooth_api::{Backend, Compiler, FloatMode, Function, Options, Source};
use dsmooth_dialects::ir::{Kind, Op, OwnedModule};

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
    assert_eq!(square(PROGRAM, &SMALL, &strict()), [-1.0; 4]);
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

fn on_matrices(text: &str, sizes: [usize; 3], backend: Backend, options: &Options) -> Vec<f64> {
    let compiler = Compiler { backend, options: options.clone(), ..Compiler::default() };
    call(&compiler.compile(&Source::new("a.fsm", text), "main").unwrap(), sizes)
}

/// The first result, for two matrices of numbers whose products all round.
fn call(function: &Function, [m, k, n]: [usize; 3]) -> Vec<f64> {
    let numbers: Vec<_> = (0..k * m.max(n)).map(|at| (at as f64 * 12.9898).sin()).collect();
    let matrix = |rows, columns| Tensor {
        shape: vec![rows, columns],
        elements: Elements::Double(numbers[..rows * columns].to_vec()),
    };
    function.call(&[(&matrix(m, k)).into(), (&matrix(k, n)).into()]).unwrap()[0].doubles().unwrap().to_vec()
}

fn strict() -> Options {
    let mut options = Options::default();
    options.float_mode = FloatMode::Strict;
    options
}

/// Each leaves something over in every block and tile. The last is worth threads.
const SIZES: [[usize; 3]; 4] = [[0, 3, 2], [7, 5, 15], [19, 45, 47], [263, 261, 63]];

fn product_of(sum: &str) -> String {
    format!(
        "let main (a: Matrix) (b: Matrix) = build (length a) (fun i -> build (length b[0]) (fun j -> {sum}))"
    )
}

#[test]
fn large_products_agree_with_the_loops() {
    let mut options = Options::default();
    for (term, threads) in [("a[i][q] * b[q][j]", 1), ("a[i][length b - 1 - q] * (b[q][j] + 1.0)", 3)] {
        let text = product_of(&format!("sum (length b) (fun q -> {term})"));
        for (sizes, backend) in SIZES.into_iter().flat_map(|it| [(it, Backend::Jit), (it, Backend::C)]) {
            options.threads = if backend == Backend::Jit { threads } else { 1 };
            let expected = on_matrices(&text, sizes, Backend::Jit, &strict());
            let found = on_matrices(&text, sizes, backend, &options);
            assert_eq!(found.len(), expected.len());
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11), "{term} at {sizes:?}");
        }
    }
}

#[test]
fn a_product_that_must_round_as_written_does() {
    let text = product_of("sum (length b) (fun q -> a[i][q] * b[q][j])");
    let mut options = Options::default();
    options.threads = 3;
    for sizes in SIZES {
        let module = Source::new("a.fsm", text.as_str()).module(&["main"]).unwrap();
        module.walk().into_iter().filter(|op| op.kind() == Kind::Sum).for_each(Op::set_as_written);
        let compiler = Compiler { options: options.clone(), ..Compiler::default() };
        let found = call(&compiler.compile_module(module, "main").unwrap(), sizes);
        assert!(found == on_matrices(&text, sizes, Backend::Jit, &strict()), "at {sizes:?}");
    }
}

#[test]
fn equal_columns_of_a_large_product_are_tied() {
    let text = "let main (a: Matrix) (b: Matrix) =
    let same = build (length b) (fun q -> build (length b[0]) (fun j -> b[q][j % 2]))
    let c = build (length a) (fun i -> build (length b[0]) (fun j -> sum (length b) (fun q -> a[i][q] * same[q][j])))
    vectorMap c (fun row -> double (vectorArgMax row))";
    for (sizes, backend) in SIZES.into_iter().flat_map(|it| [(it, Backend::Jit), (it, Backend::C)]) {
        assert!(on_matrices(text, sizes, backend, &Options::default()).into_iter().all(|first| first < 2.0));
    }
}
