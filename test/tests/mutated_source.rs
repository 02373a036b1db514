//! The front end answers any text with a module that verifies, or with a located error.

use dsmooth_frontend::{Program, Sources};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const PROGRAMS: [&str; 5] = [
    include_str!("../cases/language/layout.fsm"),
    include_str!("../cases/language/types.fsm"),
    include_str!("../cases/language/shown.fsm"),
    include_str!("../cases/core/derivative_api.fsm"),
    include_str!("../cases/reverse/loops_and_updates.fsm"),
];

const WORDS: &str = "let in fun -> if then elif else ( ) () [| |] [ ] , ; : = - * ** && |> >> ! _ 0 1.5 true x v \
    deriv diff grad gradient jvp vjp build ifold assert id fst pair length Vector 'a \"{}\" (* *) \t \n \u{3b8} \0";

/// One definition, with those just before it, in pieces that each end with a separator.
fn excerpt(program: &str, at: Index) -> Vec<&str> {
    let starts: Vec<_> = program.match_indices("\nlet ").map(|(at, _)| at).chain([program.len()]).collect();
    let last = at.index(starts.len() - 1);
    let lines = program[starts[last.saturating_sub(1)]..starts[last + 1]].split_inclusive('\n');
    let code = lines.filter(|line| !line.starts_with("//"));
    code.flat_map(|line| line.split_inclusive(|it: char| !it.is_alphanumeric())).collect()
}

fn answers(text: &[u8]) -> Result<(), TestCaseError> {
    let mut sources = Sources::default();
    let errors = match Program::check(&mut sources, "mutant.fsm", text).map(|program| program.emit(&[])) {
        Ok(Ok(module)) => return Ok(module.verify()?),
        Ok(Err(error)) => vec![error],
        Err(errors) => errors,
    };
    prop_assert!(!errors.is_empty());
    for error in errors {
        prop_assert!(sources.render(&error, false).starts_with("mutant.fsm:"), "{error}");
    }
    Ok(())
}

/// Fixed seeds, unless proptest's own variables ask for others.
fn config() -> ProptestConfig {
    let config = ProptestConfig::default();
    let rng_seed = if config.rng_seed == RngSeed::Random { RngSeed::Fixed(1) } else { config.rng_seed };
    ProptestConfig { rng_seed, failure_persistence: None, ..config }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn mutated_programs(
        program in select(&PROGRAMS[..]),
        definition: Index,
        edits in prop::collection::vec((any::<Index>(), any::<Index>(), 0..4), 1..3),
    ) {
        let (mut pieces, words) = (excerpt(program, definition), WORDS.split(' ').collect::<Vec<_>>());
        for (at, other, edit) in edits {
            let at = at.index(pieces.len());
            match edit {
                0 => pieces[at] = "",
                1 => pieces[at] = *other.get(&pieces),
                2 => _ = pieces.splice(at..=at, [*other.get(&words), " "]),
                _ => _ = pieces.splice(at..at, [*other.get(&words), " "]),
            }
        }
        answers(pieces.concat().as_bytes())?;
    }

    #[test]
    fn arbitrary_bytes(text in prop::collection::vec(any::<u8>(), 0..40)) {
        answers(&text)?;
    }
}
