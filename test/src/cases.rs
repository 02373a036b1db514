//! Cases: comments in a program that say what `dsmooth` must do with it.
//!
//! ```text
//! // case ENTRY [ARGS] => VALUE          `run` prints this value, to rounding
//! // fail ENTRY [ARGS] => [TEXT, ...]    `run` exits with 1, and its message holds each text
//! // shown ENTRY [ARGS] => VALUE         the source that `show` prints gives this value
//! // closed ENTRY                        in forward mode, that source has no reduction left
//! ```

use crate::{Failure, Toolchain, values};
use std::fs;
use std::path::Path;

const DERIVATIVES: &str = "deriv diff vdiff mdiff grad mgrad jacob gradient jacobian hessian jvp vjp hvp";
const REDUCTIONS: &str = "ifold whileLoop sum vectorSum vectorDot matrixMul matrixMult matrixTrace";

#[derive(Clone, Copy)]
pub(crate) struct Cases<'a> {
    pub(crate) toolchain: &'a Toolchain,
    pub(crate) file: &'a Path,
    pub(crate) options: &'a str,
    pub(crate) scratch: &'a Path,
}

/// `ENTRY [ARGS] => EXPECTED`
struct Call<'a> {
    entry: &'a str,
    arguments: &'a str,
    expected: &'a str,
}

impl<'a> Call<'a> {
    fn parse(text: &'a str) -> Result<Self, Failure> {
        let (entry, rest) = text.split_once(' ').ok_or("the case has no arguments")?;
        let (arguments, expected) = rest.split_once(" => ").ok_or("the case has no `=>`")?;
        Ok(Self { entry, arguments, expected })
    }
}

impl Cases<'_> {
    /// Checks every case in the file's text, and reports all that fail.
    pub(crate) fn check(self, text: &str) -> Result<(), Failure> {
        let failure = |(line, number): (&str, usize)| {
            let (kind, rest) = line.strip_prefix("// ")?.split_once(' ')?;
            self.check_one(kind, rest.trim())
                .err()
                .map(|why| format!("line {number}: {line:.120}\n    {why}"))
        };
        let failures: Vec<_> = text.lines().zip(1..).filter_map(failure).collect();
        if failures.is_empty() { Ok(()) } else { Err(failures.join("\n").into()) }
    }

    fn check_one(self, kind: &str, rest: &str) -> Result<(), Failure> {
        match kind {
            "case" => self.gives(&Call::parse(rest)?),
            "fail" => self.fails(&Call::parse(rest)?),
            "shown" => {
                let (call, file) = (Call::parse(rest)?, &self.scratch.join("shown.fsm"));
                fs::write(file, self.show(call.entry, &[])?)?;
                Cases { file, ..self }.gives(&call)
            }
            // It is the optimiser that closes a derivative.
            "closed" if self.options.contains("-O0") => Ok(()),
            "closed" => lacks(&self.show(rest, &["--ad-mode".into(), "forward".into()])?, REDUCTIONS),
            _ => Ok(()),
        }
    }

    fn gives(self, call: &Call<'_>) -> Result<(), Failure> {
        let found = self.dsmooth("run", call.entry, &self.words(call.arguments)?, 0)?;
        if values::agree(&found, call.expected) {
            Ok(())
        } else {
            Err(format!("gave {:.300}", found.trim()).into())
        }
    }

    fn fails(self, call: &Call<'_>) -> Result<(), Failure> {
        let message = self.dsmooth("run", call.entry, &self.words(call.arguments)?, 1)?;
        let texts: Vec<String> = serde_json::from_str(call.expected)?;
        match texts.iter().find(|text| !message.contains(*text)) {
            Some(text) => Err(format!("`{text}` is not in: {message}").into()),
            None if message.contains("internal error") => Err(message.into()),
            None => Ok(()),
        }
    }

    fn show(self, entry: &str, extra: &[String]) -> Result<String, Failure> {
        let source = self.dsmooth("show", entry, extra, 0)?;
        lacks(&source, DERIVATIVES)?;
        if source.contains(entry) { Ok(source) } else { Err("the entry is not in the source shown".into()) }
    }

    /// The arguments as words of a command line. Those that are generated go through files.
    pub(crate) fn words(self, arguments: &str) -> Result<Vec<String>, Failure> {
        let word = |item: &str| -> Result<_, Failure> {
            let Some(name) = item.strip_prefix('"') else { return Ok(item.to_owned()) };
            let name = name.trim_end_matches('"');
            let path = self.scratch.join(name).with_extension("json");
            fs::write(&path, values::generated(name)?)?;
            Ok(path.display().to_string())
        };
        values::items(arguments)?.into_iter().map(word).collect()
    }

    /// What the command prints: on standard output if it is to succeed, and otherwise on standard error.
    pub(crate) fn dsmooth(
        self,
        verb: &str,
        entry: &str,
        words: &[String],
        status: i32,
    ) -> Result<String, Failure> {
        let mut command = self.toolchain.command("dsmooth");
        command
            .arg(verb)
            .arg(self.file)
            .args(["-e", entry])
            .args(self.options.split_whitespace())
            .args(words);
        let done = command.output()?;
        let message = String::from_utf8_lossy(&done.stderr).into_owned();
        match done.status.code() {
            Some(0) if status == 0 => Ok(String::from_utf8(done.stdout)?),
            Some(code) if code == status => Ok(message),
            _ => Err(format!("{}: {:.600}", done.status, message.trim()).into()),
        }
    }
}

fn lacks(source: &str, names: &str) -> Result<(), Failure> {
    let mut words = source.split(|character: char| !character.is_alphanumeric() && character != '_');
    let left = words.find(|word| names.split(' ').any(|name| name == *word));
    left.map_or(Ok(()), |name| Err(format!("`{name}` is left in the source shown").into()))
}
