//! A random program with its arguments, and what running it gives.

use super::generator::Generator;
use dsmooth_api::data::{Elements, Tensor};
use dsmooth_api::{Backend, Compiler, Options, Severity, Source, registry};
use dsmooth_dialects::interpreter::{Interpreter, Run};
use dsmooth_dialects::ir::OwnedModule;
use proptest::prelude::*;
use proptest::test_runner::TestCaseError;
use std::cell::RefCell;
use std::fmt;

/// A run, or the message of the program's failure.
pub(super) type Outcome = Result<Run, String>;

#[derive(Clone)]
pub(super) struct Sample {
    pub(super) text: String,
    pub(super) arguments: Vec<Tensor>,
    /// For properties that choose something more, such as an order of passes.
    pub(super) dice: Vec<u8>,
    emitted: RefCell<Option<(String, OwnedModule)>>,
}

/// Shown when a property fails: what to save as a case.
impl fmt::Debug for Sample {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words: Vec<_> = self.arguments.iter().map(json).collect();
        write!(out, "\n// case main [{}] => ?\n{}", words.join(", "), self.text)
    }
}

fn json(tensor: &Tensor) -> String {
    match (&tensor.elements, &tensor.shape[..]) {
        (Elements::Double(all), []) => format!("{:?}", all[0]),
        (Elements::Index(all), []) => all[0].to_string(),
        (Elements::Double(all), &[rows, n]) => {
            format!("{:?}", (0..rows).map(|i| &all[i * n..][..n]).collect::<Vec<_>>())
        }
        (Elements::Double(all), _) => format!("{all:?}"),
        (Elements::Index(all), _) => format!("{all:?}"),
        (Elements::Bool(all), _) => format!("{all:?}"),
    }
}

/// Arguments for `main`, with no two doubles alike and none special, so that ties and kinks are rare.
pub(super) fn arguments(n: usize, r: usize, k: i64) -> Vec<Tensor> {
    let mut numbers = (1..).map(|at| 1.3 * (f64::from(at) * 12.9898 + 0.4).sin());
    let mut doubles = |shape: &[usize]| {
        let elements = Elements::Double(numbers.by_ref().take(shape.iter().product()).collect());
        Tensor { shape: shape.to_vec(), elements }
    };
    let at = Tensor {
        shape: vec![r],
        elements: Elements::Index((0..r).map(|i| ((i * i + 1) % n.max(1)) as i64).collect()),
    };
    let k = Tensor { shape: Vec::new(), elements: Elements::Index(vec![k]) };
    vec![doubles(&[n]), doubles(&[n]), doubles(&[r, n]), at, doubles(&[]), k]
}

pub(super) fn samples() -> impl Strategy<Value = Sample> {
    let length = || prop_oneof![1 => 0..2usize, 6 => 2..7usize];
    let bytes = |most| prop::collection::vec(any::<u8>(), most / 2..most);
    (bytes(300), length(), length(), -1..4i64, bytes(8)).prop_map(|(choices, n, r, k, dice)| {
        Sample::new(Generator::new(&choices).program(), arguments(n, r, k), dice)
    })
}

pub(super) fn failure(what: impl fmt::Display) -> TestCaseError {
    TestCaseError::fail(what.to_string())
}

impl Sample {
    pub(super) fn new(text: String, arguments: Vec<Tensor>, dice: Vec<u8>) -> Self {
        Self { text, arguments, dice, emitted: RefCell::default() }
    }

    fn source(&self) -> Source {
        Source::new("sample.fsm", self.text.as_str())
    }

    /// Properties ask for the same module many times, and a copy is cheaper than the front end.
    fn module(&self, entry: &str) -> Result<OwnedModule, TestCaseError> {
        let key = format!("{entry} {}", self.text);
        let module = match self.emitted.take().filter(|(known, _)| *known == key) {
            Some((_, module)) => module,
            None => self.source().module(&[entry]).map_err(failure)?,
        };
        self.emitted.replace(Some((key, module.clone())));
        Ok(module)
    }

    /// The entry's module after these passes.
    pub(super) fn after(
        &self,
        entry: &str,
        passes: &[&str],
        options: &Options,
    ) -> Result<OwnedModule, TestCaseError> {
        let module = self.module(entry)?;
        registry().run(passes, *module, options).map_err(failure)?;
        Ok(module)
    }

    /// What the interpreter makes of a module. A broken promise of some pass fails the property.
    pub(super) fn interpret(&self, module: &OwnedModule, entry: &str) -> Result<Outcome, TestCaseError> {
        let module = module.clone();
        dsmooth_frontend::define_mtilde(*module).map_err(failure)?;
        let views: Vec<_> = self.arguments.iter().map(Tensor::view).collect();
        match Interpreter::new(*module, entry).map_err(failure)?.run(&views) {
            Err(fault) if fault.severity == Severity::Internal => Err(failure(fault)),
            outcome => Ok(outcome.map_err(|error| error.message)),
        }
    }

    /// The program's meaning. One with a result that is not finite is discarded.
    pub(super) fn reference(&self, entry: &str) -> Result<Outcome, TestCaseError> {
        let outcome = self.interpret(&self.after(entry, &[], &Options::default())?, entry)?;
        prop_assume!(outcome.iter().flat_map(|run| numbers(&run.results)).all(|it| it.abs() < 1e6));
        Ok(outcome)
    }

    pub(super) fn run_compiled(&self, backend: Backend, options: Options) -> Result<Outcome, TestCaseError> {
        let function = Compiler { backend, options, ..Compiler::default() }
            .compile(&self.source(), "main")
            .map_err(failure)?;
        match function.call(&self.arguments.iter().map(Into::into).collect::<Vec<_>>()) {
            Err(fault) if fault.diagnostics.iter().any(|it| it.severity == Severity::Internal) => {
                Err(failure(fault))
            }
            outcome => {
                Ok(outcome.map(|results| Run { results, operations: 0 }).map_err(|error| error.to_string()))
            }
        }
    }
}

pub(super) fn numbers(tensors: &[Tensor]) -> Vec<f64> {
    tensors.iter().flat_map(|tensor| tensor.doubles().unwrap_or_default()).copied().collect()
}

/// A result must be kept to rounding. A failure may be lost, if nothing used the value that failed.
pub(super) fn keeps_result(expected: &Outcome, found: &Outcome, what: &str) -> Result<(), TestCaseError> {
    let Ok(expected) = expected else { return Ok(()) };
    let found = found.as_ref().map_err(|error| failure(format!("{what} adds a failure: {error}")))?;
    let shapes = |run: &Run| run.results.iter().map(|it| it.shape.clone()).collect::<Vec<_>>();
    let (want, got) = (numbers(&expected.results), numbers(&found.results));
    let scale = want.iter().fold(1.0, |most: f64, it| most.max(it.abs()));
    prop_assert_eq!(shapes(expected), shapes(found), "{} changes a shape", what);
    prop_assert!(
        want.iter().zip(&got).all(|(a, b)| (a - b).abs() <= 1e-9 * scale),
        "{what} gives {got:?}, not {want:?}"
    );
    Ok(())
}

/// Once checks are explicit, a failure must be kept too.
pub(super) fn keeps_outcome(expected: &Outcome, found: &Outcome, what: &str) -> Result<(), TestCaseError> {
    if let (Err(error), Ok(_)) = (expected, found) {
        return Err(failure(format!("{what} hides a failure: {error}")));
    }
    keeps_result(expected, found, what)
}
