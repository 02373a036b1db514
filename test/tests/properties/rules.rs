//! The examples of `test/passes/rules.txt`: for each rule, one where it fires and one where it must not.

use super::in_mode;
use dsmooth_api::{AdMode, FloatMode};
use dsmooth_passes::{RewriteLog, rule_names};
use dsmooth_random::{PARAMETERS, PRELUDE, Sample, Sizes, failure, keeps_outcome};
use proptest::test_runner::TestCaseResult;

struct Example<'a> {
    rule: &'a str,
    fires: bool,
    setting: &'a str,
    body: &'a str,
}

fn examples(table: &str) -> Vec<Example<'_>> {
    let lines = table.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines
        .map(|line| {
            let (head, body) = line.split_once(": ").expect("a colon before the program");
            let words: Vec<_> = head.split(' ').chain([""]).collect();
            Example { rule: words[0], fires: words[1] == "fires", setting: words[2], body }
        })
        .collect()
}

impl Example<'_> {
    fn check(&self) -> TestCaseResult {
        let text = format!("{PRELUDE}let main {PARAMETERS} =\n    let n = length v\n    {}\n", self.body);
        let sample = Sample::new(text, Sizes { n: 4, r: 3, k: 1 });
        let log = RewriteLog::default();
        let mut options = in_mode(if self.setting == "reverse" { AdMode::Reverse } else { AdMode::Forward });
        options.rewrite_log = Some(log.clone());
        options.float_mode = match self.setting {
            "strict" => FloatMode::Strict,
            "fast" => FloatMode::Fast,
            _ => FloatMode::Default,
        };
        let passes: &[_] = match self.setting {
            "canonicalize" => &["canonicalize"],
            "flattened" => &["aos-to-soa", "canonicalize"],
            _ => &["ad", "fuse"],
        };
        let found = sample.interpret(&sample.after("main", passes, &options)?, "main")?;
        let fired = log.take().iter().any(|firing| firing.rule == self.rule);
        if fired != self.fires {
            return Err(failure(if fired { "it fired" } else { "it did not fire" }));
        }
        keeps_outcome(&Ok(sample.reference("main")?.map_err(failure)?), &found, self.rule)
    }
}

#[test]
fn each_rule_fires_and_declines_where_it_should() {
    let table = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/passes/rules.txt")).unwrap();
    let examples = examples(&table);
    let mut faults = Vec::new();
    for (rule, fires) in rule_names().into_iter().flat_map(|rule| [(rule, true), (rule, false)]) {
        if !examples.iter().any(|it| it.rule == rule && it.fires == fires) {
            faults.push(format!(
                "{rule} lacks an example where it {}",
                if fires { "fires" } else { "declines" }
            ));
        }
    }
    for example in &examples {
        assert!(rule_names().contains(example.rule), "there is no rule {}", example.rule);
        faults.extend(
            example.check().err().map(|fault| format!("{} on `{}`: {fault}", example.rule, example.body)),
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
