//! Every row of the table of maths functions, against the interpreter. A new row is tested with no change here.

use dsmooth_api::{AdMode, Argument, Backend, Compiler, Error, Source};
use dsmooth_dialects::maths::{FUNCTIONS, MathsFunction};

/// First operands: enough to fill vectors and leave a remainder, and away from every jump and pole.
const POINTS: [f64; 19] =
    [-3.3, -2.1, -1.4, -0.9, -0.7, -0.4, -0.2, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 0.9, 1.2, 1.7, 2.3, 3.1, 4.6];

/// `main` gives the value, the gradient and the Hessian at each point, and `differences` estimates each
/// derivative from the order below it.
fn source(function: &MathsFunction) -> Source {
    let call = match (function.name, function.arity) {
        ("**", _) => "p[0] ** p[1]".to_owned(),
        (name, 1) => format!("{name} p[0]"),
        (name, _) => format!("{name} p[0] p[1]"),
    };
    let text = format!(
        "let f (p: Vector) = {call}
let each (xs: Vector) g = vectorMap xs (fun x -> g [| x; 0.37 + x * x |])
let values xs = each xs f
let main xs = (values xs, each xs (gradient f), each xs (hessian f))
let central g (p: Vector) j = (g (update p j (p[j] + 1e-6)) - g (update p j (p[j] - 1e-6))) / 2e-6
let differences xs =
    let second p = build 2 (fun i -> build 2 (central (fun q -> (gradient f q)[i]) p))
    (values xs, each xs (fun p -> build 2 (central f p)), each xs second)"
    );
    Source::new("maths.fsm", text)
}

fn run(compiler: &Compiler, source: &Source, entry: &str, points: &[f64]) -> Result<Vec<f64>, Error> {
    let results = compiler.compile(source, entry)?.call(&[Argument::from(points)])?;
    Ok(results.iter().flat_map(|result| result.doubles().unwrap().to_vec()).collect())
}

fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64, what: &str) {
    assert_eq!(found.len(), wanted.len(), "{what}");
    for (found, wanted) in found.iter().zip(wanted) {
        assert!((found - wanted).abs() <= tolerance * wanted.abs().max(1.0), "{what}: {found} for {wanted}");
    }
}

#[test]
fn each_agrees_with_the_interpreter_to_second_order() -> Result<(), Error> {
    let interpreter = Compiler { backend: Backend::Interpreter, ..Compiler::default() };
    for function in FUNCTIONS {
        let (name, source) = (function.name, source(function));
        let values = run(&interpreter, &source, "values", &POINTS)?;
        let in_domain = POINTS.into_iter().zip(values).filter(|(_, value)| value.is_finite());
        let points: Vec<_> = in_domain.map(|(point, _)| point).collect();
        assert!(points.len() >= 5, "{name} is finite only at {points:?}");

        let wanted = run(&interpreter, &source, "main", &points)?;
        assert_close(&run(&interpreter, &source, "differences", &points)?, &wanted, 1e-6, name);
        for backend in [Backend::Jit, Backend::C] {
            for mode in [AdMode::Forward, AdMode::Reverse] {
                let mut compiler = Compiler { backend, ..Compiler::default() };
                compiler.options.ad_mode = mode;
                let found = run(&compiler, &source, "main", &points)?;
                assert_close(&found, &wanted, 1e-12, &format!("{name} on {backend:?} in {mode:?} mode"));
            }
        }
    }
    Ok(())
}
