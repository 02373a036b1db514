//! Damaged programs, to which the compiler must give an answer or an error with a position.

use crate::sample::{Sample, failure, samples};
use crate::trial::Trial;
use dsmooth_api::{Compiler, Error, Severity, Source};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::fmt;

/// The text of a file.
pub struct Mutant {
    bytes: Vec<u8>,
    /// For MLIR: whether it comes from after `--lower-to-dps`, and so is for `dsopt` alone.
    is_lowered: bool,
}

impl fmt::Display for Mutant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&String::from_utf8_lossy(&self.bytes))
    }
}

impl fmt::Debug for Mutant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "\n{self}\n{}", self.bytes.escape_ascii())
    }
}

/// Where an edit is made, what it takes from elsewhere, and its kind.
type Edit = (Index, Index, u8);

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    vec(any::<Edit>(), 1..4)
}

/// The trial of the lexer, the parser, the type checker and the emitter.
#[derive(Clone, Copy, Debug)]
pub struct MutatedSource;

const PROGRAMS: [&str; 6] = [
    include_str!("../../cases/language/layout.fsm"),
    include_str!("../../cases/language/types.fsm"),
    include_str!("../../cases/language/shown.fsm"),
    include_str!("../../cases/core/derivative_api.fsm"),
    include_str!("../../cases/core/language.fsm"),
    include_str!("../../cases/reverse/loops_and_updates.fsm"),
];

const WORDS: &str = "let in fun -> if then elif else ( ) () [| |] [ ] , ; : = - * ** && |> >> ! _ 0 1.5 1e999 1. \
    99999999999999999999 true x v deriv diff grad gradient jacobian hvp jvp vjp withDerivative build ifold whileLoop \
    update assert id fst pair length Vector Array< > 'a \"{}\" \" (* *) // \t \n \r \u{a0} \u{feff} \u{3b8} \0";

/// One definition, with those just before it.
fn excerpt(program: &str, at: Index) -> String {
    let starts: Vec<_> = program.match_indices("\nlet ").map(|(at, _)| at).chain([program.len()]).collect();
    let last = at.index(starts.len() - 1);
    let lines = program[starts[last.saturating_sub(1)]..starts[last + 1]].split_inclusive('\n');
    lines.filter(|line| !line.starts_with("//")).collect()
}

fn mutate_source(text: &str, edits: &[Edit]) -> Vec<u8> {
    let words: Vec<_> = WORDS.split(' ').collect();
    let mut pieces: Vec<_> = text.split_inclusive(|it: char| !it.is_alphanumeric()).map(Vec::from).collect();
    for &(at, other, kind) in edits {
        let (at, word) = (at.index(pieces.len()), format!("{} ", other.get(&words)).into_bytes());
        match kind % 8 {
            0 => pieces[at].clear(),
            1 | 2 => pieces[at] = other.get(&pieces).clone(),
            3 => pieces[at] = word,
            4 => pieces.insert(at, word),
            5 => pieces[at].insert(0, other.index(256) as u8),
            6 => pieces.truncate(at + 1),
            _ => pieces[at] = pieces[at..].iter().take(1 + other.index(12)).flatten().copied().collect(),
        }
    }
    pieces.concat()
}

impl Trial for MutatedSource {
    type Input = Mutant;

    fn inputs(&self) -> impl Strategy<Value = Mutant> {
        let written = (select(&PROGRAMS[..]), any::<Index>()).prop_map(|(program, at)| excerpt(program, at));
        let programs = prop_oneof![8 => written, 1 => samples().prop_map(|sample| sample.text().to_owned())];
        let mutated = (programs, edits()).prop_map(|(text, edits)| mutate_source(&text, &edits));
        prop_oneof![9 => mutated, 1 => vec(any::<u8>(), 0..40)]
            .prop_map(|bytes| Mutant { bytes, is_lowered: false })
    }

    fn check(&self, mutant: &Mutant) -> Result<Vec<&'static str>, TestCaseError> {
        let source = Source::new("mutant.fsm", mutant.bytes.clone());
        match source.module(&[]) {
            Ok(module) => Ok(module.verify().map(|()| vec!["accepted"])?),
            Err(error) => is_refusal(&source, &error).map(|()| vec!["refused"]),
        }
    }
}

/// The trial of the verifiers, and of every pass on what they let through.
#[derive(Clone, Copy, Debug)]
pub struct MutatedMlir;

/// The passes after which IR is taken.
const STAGES: [&[&str]; 6] =
    [&[], &["lower-mtilde"], &["aos-to-soa"], &["inline"], &["ad", "fuse"], &["ad", "fuse", "lower-to-dps"]];

const NUMBERS: [&str; 7] = ["0", "1", "2", "-1", "7", "9223372036854775807", "-9223372036854775808"];
const TYPES: [&str; 8] =
    ["f64", "i64", "i1", "f32", "index", "tuple<>", "!fsmooth.array<f64>", "(f64) -> f64"];

/// Most edits swap a word for another of its sort, so that the text still parses.
fn mutate_mlir(text: &str, edits: &[Edit]) -> String {
    let is_in_word = |it: char| it.is_alphanumeric() || "%@#._".contains(it);
    let split = |line: &str| -> Vec<String> {
        let letters: Vec<_> = line.chars().collect();
        letters.chunk_by(|&a, &b| is_in_word(a) && is_in_word(b)).map(String::from_iter).collect()
    };
    let mut lines: Vec<_> = text.split_inclusive('\n').map(split).collect();
    for &(at, other, kind) in edits {
        let row = at.index(lines.len());
        let is_of_sort = |word: &str| match kind % 12 {
            0..=3 => word.starts_with('%'),
            4 | 5 => word.contains('.') && word.starts_with(char::is_alphabetic),
            6 => word.starts_with(|it: char| it.is_ascii_digit()),
            7 => TYPES.contains(&word),
            _ => word.starts_with('@') || word.starts_with(char::is_alphabetic),
        };
        let nearby = lines[row.saturating_sub(12)..=row].iter().flatten().map(String::as_str);
        let others: Vec<_> = match kind % 12 {
            6 => NUMBERS.to_vec(),
            7 => TYPES.to_vec(),
            _ => nearby.filter(|word| is_of_sort(word)).collect(),
        };
        let replacement = (!others.is_empty()).then(|| other.get(&others).to_string());
        // The word that a line starts with is mostly a definition, which nothing could then find.
        let mut places: Vec<_> = lines[row].iter_mut().filter(|word| is_of_sort(word)).collect();
        match (kind % 12, replacement) {
            (9, _) => lines[row].clear(),
            (10, _) => lines.insert(row, lines[row].clone()),
            (11, _) => lines.swap(row, row.saturating_sub(1)),
            (_, Some(word)) if !places.is_empty() => {
                let from_end = usize::from(kind / 12) % places.len();
                *places.swap_remove(places.len() - 1 - from_end) = word;
            }
            _ => {}
        }
    }
    lines.concat().concat()
}

impl Trial for MutatedMlir {
    type Input = Mutant;

    fn inputs(&self) -> impl Strategy<Value = Mutant> {
        (samples(), select(&STAGES[..]), edits()).prop_map(|(sample, stage, edits): (Sample, _, _)| {
            let text = sample.after("main", stage, &sample.options()).map(|module| module.text(false));
            let bytes = mutate_mlir(&text.expect("a sample compiles"), &edits).into_bytes();
            Mutant { bytes, is_lowered: stage.contains(&"lower-to-dps") }
        })
    }

    /// A mutant is compiled but not run, as its loops need not end.
    fn check(&self, mutant: &Mutant) -> Result<Vec<&'static str>, TestCaseError> {
        let (source, mut compiler) = (Source::new("mutant.mlir", mutant.bytes.clone()), Compiler::default());
        compiler.options.optimise_machine_code = false;
        let module = match source.module_as_written(&[]) {
            Ok(module) => module,
            Err(error) => {
                return is_refusal(&source, &error).map(|()| vec!["refused by a parser or a verifier"]);
            }
        };
        let outcome = match mutant.is_lowered {
            true => dsmooth_api::guarded(|| {
                dsmooth_passes::admit(*module)?;
                Ok(compiler.registry.run(&["lower-to-llvm"], *module, &compiler.options)?)
            }),
            false => compiler.compile(&source, "main").and_then(|_| compiler.show(&source, "main")).map(drop),
        };
        match outcome {
            Ok(()) => Ok(vec!["compiled"]),
            Err(error) if error.to_string().contains("there is no function") => Ok(vec!["refused later"]),
            Err(error) => is_refusal(&source, &error).map(|()| vec!["refused later"]),
        }
    }
}

/// Succeeds if the error blames the input, and says where.
fn is_refusal(source: &Source, error: &Error) -> Result<(), TestCaseError> {
    let first = error.diagnostics.first().ok_or_else(|| failure("an error says nothing"))?;
    let is_internal = error.diagnostics.iter().any(|it| it.severity == Severity::Internal);
    prop_assert!(
        !is_internal && source.render(first, false).starts_with(&format!("{}:", source.name())),
        "{error}"
    );
    Ok(())
}
