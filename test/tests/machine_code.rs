//! What the JIT promises beyond the values of small programs: accuracy, bounded memory, and threads.

use dsmooth_api::data::{ElementsView, Tensor, TensorView};
use dsmooth_api::{Compiler, Function, Source};

fn compile(text: &str, threads: usize) -> Function {
    let mut compiler = Compiler::default();
    compiler.options.threads = threads;
    compiler.compile(&Source::new("a.fsm", text), "main").unwrap()
}

/// For a function of a vector and a count.
fn workspace_bytes(function: &Function, vector: &[f64], count: i64) -> usize {
    let vector = TensorView { shape: &[vector.len()], elements: ElementsView::Double(vector) };
    let count = TensorView { shape: &[], elements: ElementsView::Index(&[count]) };
    let mut call = function.prepare(&[vector, count]).unwrap();
    call.run().unwrap();
    call.workspace_bytes()
}

#[test]
fn vector_exp_and_tanh_are_within_four_ulp() {
    let edges = [
        f64::NAN,
        f64::INFINITY,
        f64::MAX,
        0.0,
        5e-324,
        709.782_712_893_384,
        709.782_712_893_385,
        745.13,
        745.14,
    ];
    let sweep = |scale: f64| (0..20_000).map(move |step| f64::from(step) / 20_000.0 * scale);
    let sizes = edges.into_iter().chain([1e-200, 1e-6, 1.0, 25.0, 800.0].into_iter().flat_map(sweep));
    let inputs: Vec<_> = sizes.flat_map(|size| [size, -size]).collect();
    for (name, reference) in [("exp", f64::exp as fn(f64) -> f64), ("tanh", f64::tanh)] {
        let function = compile(&format!("let main (v: Vector) = vectorMap v {name}"), 1);
        let results = function.call(&[inputs[..].into()]).unwrap();
        for (&x, &found) in inputs.iter().zip(results[0].doubles().unwrap()) {
            let expected = reference(x);
            let is_close = found.to_bits().abs_diff(expected.to_bits()) <= 4
                && found.is_finite() == expected.is_finite();
            assert!(
                is_close || found.is_nan() && expected.is_nan(),
                "{name} {x:e} is {expected:e}, not {found:e}"
            );
        }
    }
}

const SMOOTHING: &str = "let main (v: Vector) (steps: Card) =
    vectorSum (ifold (fun w _ -> build (length w) (fun i -> 0.5 * (w[i] + w[(i + 1) % length w]))) v steps)";

#[test]
fn workspace_does_not_grow_with_the_iterations_of_a_loop() {
    let function = compile(SMOOTHING, 1);
    let [few, many] = [3, 3000].map(|steps| workspace_bytes(&function, &[1.0; 500], steps));
    assert!(few > 0);
    assert_eq!(few, many);
}

#[test]
fn a_workspace_over_the_limit_is_an_error() {
    let compiler = Compiler { memory_limit: 1000, ..Compiler::default() };
    let function = compiler.compile(&Source::new("a.fsm", SMOOTHING), "main").unwrap();
    let error = function.call(&[[1.0; 500][..].into(), (&3).into()]).unwrap_err().to_string();
    assert!(error.starts_with("a.fsm:2:") && error.contains("not enough memory"), "{error}");
    assert_eq!(function.call(&[[1.0; 5][..].into(), (&3).into()]).unwrap()[0].doubles(), Some(&[5.0][..]));
}

fn doubles(results: &[Tensor]) -> Vec<f64> {
    results.iter().flat_map(|leaf| leaf.doubles().unwrap()).copied().collect()
}

#[test]
fn threads_give_the_same_results_every_time() {
    let text = "
let term (w: Vector) (i: Index) =
    let layer = ifold (fun s _ -> vectorMap s (fun a -> sin (a + 0.001 * double i))) w (2 + i % 2)
    vectorDot layer w
let main (w: Vector) (n: Card) =
    let total v = sum n (term v)
    (build n (term w), total w, gradient total w)";
    let weights: Vec<_> = (0..40).map(|i| f64::from(i) / 40.0).collect();
    let [alone, shared] = [1, 3].map(|threads| compile(text, threads));
    for n in [0, 2, 5000] {
        let arguments = [weights[..].into(), (&n).into()];
        let [expected, found, again] =
            [&alone, &shared, &shared].map(|it| doubles(&it.call(&arguments).unwrap()));
        assert_eq!(found, again);
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-9 * b.abs().max(1.0)));
    }
    // Each helper has a workspace of its own.

    assert!(workspace_bytes(&shared, &weights, 5000) > workspace_bytes(&alone, &weights, 5000));
}

#[test]
fn threads_report_the_first_failure() {
    let function = compile("let main (v: Vector) (at: Array<Index>) = vectorMap at (fun i -> exp v[i])", 4);
    let mut indices = vec![0; 400_000];
    (indices[150_000], indices[399_999]) = (17, 23);
    let error = function.call(&[[1.0][..].into(), indices[..].into()]).unwrap_err().to_string();
    assert!(error.contains("index 17 is out of range"), "{error}");
}
