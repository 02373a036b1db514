//! Compiling and calling from Rust.

use dsmooth_api::{
    Argument, Artifact, Backend, Build, Compiler, Cpu, Error, Function, Severity, Source, guarded,
};

fn on_each_backend(text: &str) -> [Function; 3] {
    [Backend::Jit, Backend::C, Backend::Interpreter].map(|backend| {
        Compiler { backend, ..Compiler::default() }.compile(&Source::new("a.fsm", text), "main").unwrap()
    })
}

#[test]
fn an_entry_is_called_with_slices() {
    for function in on_each_backend("let main (m: Matrix) (k: Double) = gradient (fun a -> k * a[1][0]) m") {
        let results = function.call(&[Argument::from(&[0.0; 6][..]).shaped(&[2, 3]), (&2.5).into()]).unwrap();
        assert_eq!(results[0].shape, [2, 3]);
        assert_eq!(results[0].doubles().unwrap(), [0.0, 0.0, 0.0, 2.5, 0.0, 0.0]);
    }
}

#[test]
fn an_entry_is_called_with_ndarray_views() {
    let matrix = ndarray::array![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]];
    assert!(Argument::try_from(matrix.t()).is_err());
    let transposed = matrix.t().as_standard_layout().into_owned();
    for function in on_each_backend("let main m v = matrixVectorMul m v") {
        let arguments = [transposed.view().try_into().unwrap(), [1.0, 0.0, 1.0][..].into()];
        assert_eq!(function.call(&arguments).unwrap()[0].doubles().unwrap(), [6.0, 8.0]);
    }
}

#[test]
fn wrong_leaves_are_errors() {
    let (two, three) = (Argument::from(&[1.0, 2.0][..]), Argument::from(&[1.0, 2.0, 3.0][..]));
    for function in on_each_backend("let main (pairs: Array<Double * Double>) = snd pairs[0]") {
        for arguments in [
            vec![two.clone()],
            vec![two.clone(), three.clone()],
            vec![two.clone(), [1, 2][..].into()],
            vec![two.clone().shaped(&[3]), three.clone()],
        ] {
            assert_eq!(function.call(&arguments).unwrap_err().diagnostics[0].severity, Severity::Error);
        }
    }
}

#[test]
fn threads_share_a_function() {
    for function in &on_each_backend("let main (n: Card) = vectorSum (build n (fun i -> double i))") {
        std::thread::scope(|scope| {
            for (n, sum) in [(10, 45.0), (100, 4950.0)] {
                scope.spawn(move || {
                    assert_eq!(function.call(&[(&n).into()]).unwrap()[0].doubles().unwrap(), [sum])
                });
            }
        });
    }
}

#[test]
fn a_panic_is_an_internal_error_that_asks_once_to_be_reported() {
    let error = guarded(|| guarded(|| -> Result<(), Error> { panic!("broken") })).unwrap_err().to_string();
    assert!(error.starts_with("internal error: broken"));
    assert_eq!(error.matches("Please report").count(), 1);
}

#[test]
fn a_gradient_takes_four_lines() -> Result<(), Error> {
    let source = Source::new("norm.fsm", "let main (v: Vector) = gradient (fun w -> vectorDot w w) v");
    let gradient = Compiler::default().compile(&source, "main")?;
    let results = gradient.call(&[[3.0, 4.0][..].into()])?;
    assert_eq!(results[0].doubles(), Some(&[6.0, 8.0][..]));
    Ok(())
}

#[test]
fn warnings_stay_with_their_program() -> Result<(), Error> {
    let suspect = Source::new("a.fsm", "let main (x: Double) = let y = x * x in deriv (x * y) x");
    let (compiler, plain) = (Compiler::default(), Source::new("b.fsm", "let main (x: Double) = x"));
    assert_eq!(compiler.compile(&suspect, "main")?.warnings().len(), 1);
    compiler.show(&suspect, "main")?;
    assert_eq!(plain.check()?.1, []);
    assert!(compiler.compile(&suspect, "missing").is_err());
    assert_eq!(compiler.compile(&plain, "main")?.warnings(), []);
    Ok(())
}

/// Sums its integers, and never ends if there are none.
const STOPPABLE: &str = "let main (n: Index) =
  whileLoop (fun (total: Index) -> total = 0) (fun total -> sum n (fun i -> i * i % 7)) 0";

fn stoppable(backend: Backend) -> Function {
    let mut compiler = Compiler { backend, ..Compiler::default() };
    compiler.options.interruptible = true;
    compiler.compile(&Source::new("a.fsm", STOPPABLE), "main").unwrap()
}

#[test]
fn a_call_goes_on_until_it_is_told_to_stop() {
    for function in [Backend::Jit, Backend::C, Backend::Interpreter].map(stoppable) {
        let asked = std::cell::Cell::new(0);
        let third_time = || asked.replace(asked.get() + 1) == 2;
        let error = function.call_until(&[(&0).into()], &third_time).unwrap_err();
        assert_eq!((error.diagnostics[0].message.as_str(), asked.get()), ("the call was interrupted", 3));
        let panicked = function.call_until(&[(&0).into()], &|| panic!("no answer")).unwrap_err();
        assert!(panicked.to_string().contains("no answer"), "{panicked}");
        assert_eq!(function.call_until(&[(&4).into()], &|| false), function.call(&[(&4).into()]));
    }
}

#[test]
fn polls_change_nothing_that_is_built() {
    let build = Build { artifact: Artifact::C, cpu: Cpu::host(), prefix: None };
    let [plain, interruptible] = [false, true].map(|interruptible| {
        let mut compiler = Compiler::default();
        compiler.options.interruptible = interruptible;
        compiler.build(&Source::new("a.fsm", STOPPABLE), &["main"], &build).unwrap().code
    });
    assert_eq!(plain, interruptible);
}

const ROW_SUMS: &str = "let main (m: Matrix) (times: Index) (scale: Index) =
    sum (length m) (fun i -> sum times (fun _ -> vectorSum m[i] * double scale))";

fn row_sums(function: &Function, [rows, columns]: [usize; 2], times: i64, scale: i64) {
    let (ones, shape) = (vec![1.0; rows * columns], [rows, columns]);
    let results =
        function.call(&[Argument::from(&ones[..]).shaped(&shape), (&times).into(), (&scale).into()]);
    assert_eq!(results.unwrap()[0].doubles().unwrap(), [(ones.len() as i64 * times * scale) as f64]);
}

#[test]
fn only_small_sizes_get_code_of_their_own_and_only_a_few() {
    let function = Compiler::default().compile(&Source::new("a.fsm", ROW_SUMS), "main").unwrap();
    row_sums(&function, [20, 9], 10, 1);
    row_sums(&function, [3, 0], 10, 1);
    assert_eq!(function.variant_count(), 0);
    for (rows, scale) in [(20, 1), (30, 2)] {
        row_sums(&function, [rows, 3], 10, scale);
        assert_eq!(function.variant_count(), 1);
    }
    row_sums(&function, [20, 3], 2, 1);
    assert_eq!(function.variant_count(), 2);
    for size in (0..12).chain(0..12) {
        row_sums(&function, [size, 11 - size], size as i64, 1);
    }
    assert_eq!(function.variant_count(), 4);
}

#[test]
fn threads_that_call_at_once_share_a_variant() {
    let function = Compiler::default().compile(&Source::new("a.fsm", ROW_SUMS), "main").unwrap();
    std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| row_sums(&function, [20, 3], 10, 1))));
    assert_eq!(function.variant_count(), 1);
}

#[test]
fn no_variant_is_made_without_a_nest_of_loops_or_against_the_option() {
    let function =
        Compiler::default().compile(&Source::new("a.fsm", "let main v = vectorNorm v"), "main").unwrap();
    assert_eq!(function.call(&[[3.0, 4.0][..].into()]).unwrap()[0].doubles().unwrap(), [5.0]);
    assert_eq!(function.variant_count(), 0);
    let mut compiler = Compiler::default();
    compiler.options.specialise = false;
    let function = compiler.compile(&Source::new("a.fsm", ROW_SUMS), "main").unwrap();
    row_sums(&function, [2, 3], 2, 1);
    assert_eq!(function.variant_count(), 0);
}
