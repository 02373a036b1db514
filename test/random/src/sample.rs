//! A random program with its arguments, and what running it gives.

use crate::generator::Generator;
use crate::kernels::{self, Family};
use crate::sizes::Sizes;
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

/// A program whose `main` takes [`crate::PARAMETERS`], and more if it is a kernel. It displays as a file to save
/// under `test/cases`.
pub struct Sample {
    text: String,
    /// Which kind of kernel it is, if it is one.
    family: Option<Family>,
    pub(crate) sizes: Sizes,
    /// The arguments of `main`.
    pub arguments: Vec<Tensor>,
    /// For properties that choose something more, such as an order of passes.
    pub dice: [u8; 6],
    /// The last entry asked for, and its module. A copy is cheaper than the front end.
    emitted: RefCell<Option<(String, OwnedModule)>>,
}

/// Random programs over the whole language, at small sizes.
pub fn samples() -> impl Strategy<Value = Sample> {
    (vec(any::<u8>(), 150..300), sizes(), any::<[u8; 6]>()).prop_map(|(choices, sizes, dice)| Sample {
        dice,
        ..Sample::new(Generator::new(&choices).program(), sizes)
    })
}

/// Those and kernels, most of them for the transformations of loops.
pub(crate) fn programs_to_lower() -> impl Strategy<Value = Sample> {
    prop_oneof![
        4 => samples(),
        8 => kernels(Family::Loops),
        3 => kernels(Family::Products),
        2 => kernels(Family::Ties),
        1 => kernels(Family::Masks),
        1 => kernels(Family::Specials),
        2 => kernels(Family::Algebra),
    ]
}

/// The same, with more of the ties, masks and special values that a back end may get wrong.
pub(crate) fn programs_to_compile() -> impl Strategy<Value = Sample> {
    prop_oneof![
        4 => samples(),
        6 => kernels(Family::Loops),
        3 => kernels(Family::Products),
        3 => kernels(Family::Ties),
        3 => kernels(Family::Masks),
        2 => kernels(Family::Specials),
        2 => kernels(Family::Algebra),
    ]
}

/// Kernels of products, factorisations and solves.
pub fn algebra() -> impl Strategy<Value = Sample> {
    kernels(Family::Algebra)
}

pub(crate) fn kernels(family: Family) -> impl Strategy<Value = Sample> {
    (vec(any::<u8>(), 40..80), sizes(), any::<[u8; 6]>()).prop_map(move |(choices, sizes, dice)| {
        let sample = Sample::new(kernels::program(family, &choices), sizes);
        Sample { dice, family: Some(family), ..sample }.with_sizes(sizes)
    })
}

fn sizes() -> impl Strategy<Value = Sizes> {
    let length = || prop_oneof![1 => 0..2usize, 6 => 2..7usize];
    (length(), length(), -1..4i64).prop_map(|(n, r, k)| Sizes { n, r, k })
}

/// Fails a property.
pub fn failure(what: impl fmt::Display) -> TestCaseError {
    TestCaseError::fail(what.to_string())
}

impl Sample {
    /// A program, with arguments of these sizes.
    pub fn new(text: String, sizes: Sizes) -> Self {
        let arguments = sizes.arguments();
        Self { text, family: None, sizes, arguments, dice: [0; 6], emitted: RefCell::default() }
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

    /// The same program, at other sizes.
    pub(crate) fn with_sizes(&self, sizes: Sizes) -> Self {
        let arguments = if self.family.is_some() { sizes.kernel_arguments() } else { sizes.arguments() };
        Self { sizes, ..self.with_arguments(arguments) }
    }

    /// Options that vary from one sample to the next.
    pub fn options(&self) -> Options {
        let [mode, level, arithmetic, ..] = self.dice.map(usize::from);
        let mut options = Options::default();
        options.ad_mode = [AdMode::Forward, AdMode::Reverse, AdMode::Auto][mode % 3];
        options.optimise = level % 5 != 4;
        options.lower_thresholds = level % 7 != 6;
        options.float_mode = match arithmetic % 8 {
            6 => FloatMode::Strict,
            // It defines no result at a tie, a NaN or an infinity.
            7 if matches!(self.family, None | Some(Family::Loops)) => FloatMode::Fast,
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

    /// The program's meaning. One whose result cannot be compared is discarded.
    pub fn reference(&self, entry: &str) -> Result<Outcome, TestCaseError> {
        let outcome = outcome(&interpreter(self.module(entry)?, entry)?, &self.arguments)?;
        prop_assume!(self.can_compare(&outcome));
        Ok(outcome)
    }

    /// Whether results can be compared to rounding. Tangents may be regrouped, so in most programs the language does
    /// not say where a NaN or an infinity ends up.
    pub(crate) fn can_compare(&self, outcome: &Outcome) -> bool {
        let is_defined = matches!(
            self.family,
            Some(Family::Specials | Family::Masks | Family::Library | Family::Products)
        );
        let is_comparable = |number: f64| if number.is_finite() { number.abs() < 1e6 } else { is_defined };
        outcome.iter().flat_map(|run| numbers(&run.results)).all(is_comparable)
    }

    /// The outcome with every check kept, used or not.
    pub fn strictly(&self, entry: &str) -> Result<Outcome, TestCaseError> {
        self.interpret(&self.after(entry, &["explicit-checks"], &Options::default())?, entry)
    }

    /// The comment that would make it a test.
    pub(crate) fn case(&self) -> String {
        let words: Vec<_> = self.arguments.iter().map(json).collect();
        format!("// case main [{}] => ?", words.join(", ").replace("inf", "Infinity"))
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

/// Every double in these tensors.
pub fn numbers(tensors: &[Tensor]) -> Vec<f64> {
    tensors.iter().flat_map(|tensor| tensor.doubles().unwrap_or_default()).copied().collect()
}

/// A result must be kept: to rounding, or exactly where it is no finite double.
/// A failure may be lost, if nothing used the value that failed.
pub fn keeps_result(expected: &Outcome, found: &Outcome, what: &str) -> TestCaseResult {
    let Ok(expected) = expected else { return Ok(()) };
    let found = found.as_ref().map_err(|error| failure(format!("{what} adds a failure: {error}")))?;
    let shapes = |run: &Run| run.results.iter().map(|it| it.shape.clone()).collect::<Vec<_>>();
    let (want, got) = (numbers(&expected.results), numbers(&found.results));
    let scale = want.iter().filter(|it| it.is_finite()).fold(1.0, |most: f64, it| most.max(it.abs()));
    prop_assert_eq!(shapes(expected), shapes(found), "{} changes a shape", what);
    for (want, got) in expected.results.iter().zip(&found.results).filter(|(it, _)| it.doubles().is_none()) {
        prop_assert!(want == got, "{what} gives {:?}, not {:?}", got.elements, want.elements);
    }
    let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-9 * scale || a == b || a.is_nan() && b.is_nan();
    match (0..want.len()).find(|&at| !is_close(want[at], got[at])) {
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
