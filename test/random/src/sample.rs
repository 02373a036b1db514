//! A random program with its arguments, and what running it gives.

use crate::generator::Generator;
use dsmooth_api::data::{Elements, Tensor};
use dsmooth_api::{AdMode, FloatMode, Options, Severity, Source, registry};
use dsmooth_dialects::interpreter::{Interpreter, Run};
use dsmooth_dialects::ir::OwnedModule;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestCaseResult;
use std::cell::RefCell;
use std::fmt;

/// Derivatives nested three deep in a deep nest of loops can keep the interpreter busy for minutes.
const MOST_OPERATIONS: u64 = 1_000_000;

/// A run, or the message of the program's failure.
pub type Outcome = Result<Run, String>;

/// A program whose `main` takes [`crate::PARAMETERS`]. It displays as a file to save under `test/cases`.
pub struct Sample {
    text: String,
    pub(crate) sizes: Sizes,
    /// The arguments of `main`.
    pub arguments: Vec<Tensor>,
    /// For properties that choose something more, such as an order of passes.
    pub dice: [u8; 6],
    /// The last entry asked for, and its module. A copy is cheaper than the front end.
    emitted: RefCell<Option<(String, OwnedModule)>>,
}

/// What decides the arguments of a program. The fields are named as in [`crate::PARAMETERS`].
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// The length of the vectors.
    pub n: usize,
    /// The rows of the matrix.
    pub r: usize,
    /// The integer argument.
    pub k: i64,
}

impl Sizes {
    /// No two doubles are alike and none is special, so that ties and kinks are rare.
    pub(crate) fn arguments(self) -> Vec<Tensor> {
        let Self { n, r, k } = self;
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
}

/// Random programs, at small sizes.
pub fn samples() -> impl Strategy<Value = Sample> {
    let length = || prop_oneof![1 => 0..2usize, 6 => 2..7usize];
    (vec(any::<u8>(), 150..300), length(), length(), -1..4i64, any::<[u8; 6]>()).prop_map(
        |(choices, n, r, k, dice)| Sample {
            dice,
            ..Sample::new(Generator::new(&choices).program(), Sizes { n, r, k })
        },
    )
}

/// Fails a property.
pub fn failure(what: impl fmt::Display) -> TestCaseError {
    TestCaseError::fail(what.to_string())
}

impl Sample {
    /// A program, with arguments of these sizes.
    pub fn new(text: String, sizes: Sizes) -> Self {
        Self { text, sizes, arguments: sizes.arguments(), dice: [0; 6], emitted: RefCell::default() }
    }

    /// Its source.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Another program, on the same arguments.
    pub fn with_text(&self, text: String) -> Self {
        Self::new(text, self.sizes)
    }

    /// The same program, on other arguments.
    pub fn with_arguments(&self, arguments: Vec<Tensor>) -> Self {
        Self { text: self.text.clone(), arguments, emitted: self.emitted.clone(), ..*self }
    }

    /// Options that vary from one sample to the next.
    pub fn options(&self) -> Options {
        let [mode, level, arithmetic, ..] = self.dice.map(usize::from);
        let mut options = Options::default();
        options.ad_mode = [AdMode::Forward, AdMode::Reverse, AdMode::Auto][mode % 3];
        options.optimise = level % 5 != 4;
        options.float_mode = match arithmetic % 8 {
            6 => FloatMode::Strict,
            7 => FloatMode::Fast,
            _ => FloatMode::Default,
        };
        options
    }

    /// The entry's module, before any pass.
    pub(crate) fn module(&self, entry: &str) -> Result<OwnedModule, TestCaseError> {
        let module = match self.emitted.take().filter(|(known, _)| known == entry) {
            Some((_, module)) => module,
            None => Source::new("sample.fsm", self.text.as_str()).module(&[entry]).map_err(failure)?,
        };
        self.emitted.replace(Some((entry.to_owned(), module.clone())));
        Ok(module)
    }

    /// The entry's module after these passes.
    pub fn after(
        &self,
        entry: &str,
        passes: &[&str],
        options: &Options,
    ) -> Result<OwnedModule, TestCaseError> {
        let module = self.module(entry)?;
        registry().run(passes, *module, options).map_err(failure)?;
        Ok(module)
    }

    /// What the interpreter makes of a module.
    pub fn interpret(&self, module: &OwnedModule, entry: &str) -> Result<Outcome, TestCaseError> {
        outcome(&interpreter(module.clone(), entry)?, &self.arguments)
    }

    /// The program's meaning. One with a result that is huge or not finite is discarded.
    pub fn reference(&self, entry: &str) -> Result<Outcome, TestCaseError> {
        let outcome = outcome(&interpreter(self.module(entry)?, entry)?, &self.arguments)?;
        prop_assume!(is_moderate(&outcome));
        Ok(outcome)
    }

    /// The outcome with every check kept, used or not.
    pub fn strictly(&self, entry: &str) -> Result<Outcome, TestCaseError> {
        self.interpret(&self.after(entry, &["explicit-checks"], &Options::default())?, entry)
    }

    /// The comment that would make it a test.
    pub(crate) fn case(&self) -> String {
        let words: Vec<_> = self.arguments.iter().map(json).collect();
        format!("// case main [{}] => ?", words.join(", "))
    }
}

impl fmt::Display for Sample {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}\n{}", self.case(), self.text)
    }
}

/// Proptest prints this when a property fails.
impl fmt::Debug for Sample {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "\n{self}")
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

pub(crate) fn interpreter(module: OwnedModule, entry: &str) -> Result<Interpreter, TestCaseError> {
    dsmooth_frontend::define_mtilde(*module).map_err(failure)?;
    Ok(Interpreter::new(*module, entry).map_err(failure)?.with_operation_limit(MOST_OPERATIONS))
}

/// A broken promise of some pass fails the property. A run that is too long is discarded.
pub(crate) fn outcome(interpreter: &Interpreter, arguments: &[Tensor]) -> Result<Outcome, TestCaseError> {
    match interpreter.run(&arguments.iter().map(Tensor::view).collect::<Vec<_>>()) {
        Err(fault) if fault.severity == Severity::Internal => Err(failure(fault)),
        Err(error) if error.message == Interpreter::TOO_LONG => Err(TestCaseError::reject(error.message)),
        outcome => Ok(outcome.map_err(|error| error.message)),
    }
}

/// Whether results can be compared to rounding.
pub(crate) fn is_moderate(outcome: &Outcome) -> bool {
    outcome.iter().flat_map(|run| numbers(&run.results)).all(|it| it.abs() < 1e6)
}

/// Every double in these tensors.
pub fn numbers(tensors: &[Tensor]) -> Vec<f64> {
    tensors.iter().flat_map(|tensor| tensor.doubles().unwrap_or_default()).copied().collect()
}

/// A result must be kept to rounding. A failure may be lost, if nothing used the value that failed.
pub fn keeps_result(expected: &Outcome, found: &Outcome, what: &str) -> TestCaseResult {
    let Ok(expected) = expected else { return Ok(()) };
    let found = found.as_ref().map_err(|error| failure(format!("{what} adds a failure: {error}")))?;
    let shapes = |run: &Run| run.results.iter().map(|it| it.shape.clone()).collect::<Vec<_>>();
    let (want, got) = (numbers(&expected.results), numbers(&found.results));
    let scale = want.iter().fold(1.0, |most: f64, it| most.max(it.abs()));
    prop_assert_eq!(shapes(expected), shapes(found), "{} changes a shape", what);
    let is_close = |at: &usize| (want[*at] - got[*at]).abs() <= 1e-9 * scale;
    match (0..want.len()).find(|at| !is_close(at)) {
        Some(at) => Err(failure(format!("{what} gives {}, not {}, as number {at}", got[at], want[at]))),
        None => Ok(()),
    }
}

/// Once checks are explicit, a failure must be kept too.
pub fn keeps_outcome(expected: &Outcome, found: &Outcome, what: &str) -> TestCaseResult {
    if let (Err(error), Ok(_)) = (expected, found) {
        return Err(failure(format!("{what} hides a failure: {error}")));
    }
    keeps_result(expected, found, what)
}
