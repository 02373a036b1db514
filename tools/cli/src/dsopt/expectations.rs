//! `--verify-diagnostics`: comments that say which diagnostics a file must raise.
//!
//! The form is MLIR's: `expected-error {{text}}`, or `-warning` or `-remark`, about the comment's own line
//! unless `@+1`, `@-1`, `@below`, `@above` or `@unknown` comes before the text.

use dsmooth_dialects::{Diagnostic, Position};

struct Expectation<'a> {
    severity: &'a str,
    /// The line that it is about, unless that is unknown.
    line: Option<usize>,
    text: &'a str,
}

impl<'a> Expectation<'a> {
    /// The expectation on the line at this index, if it has one.
    fn on_line(lines: &[&'a str], index: usize) -> Option<Self> {
        let (head, text) = lines[index].split_once("expected-")?.1.split_once("{{")?;
        let (severity, place) = head.split_once('@').unwrap_or((head, "+0"));
        let is_code = |&at: &usize| !lines[at].contains("expected-");
        let target = match place.trim() {
            "unknown" => None,
            "below" => (index..lines.len()).find(is_code),
            "above" => (0..index).rfind(is_code),
            offset => index.checked_add_signed(offset.parse().ok()?),
        };
        Some(Self {
            severity: severity.trim(),
            line: target.map(|at| at + 1),
            text: text.rsplit_once("}}")?.0,
        })
    }

    fn is_met_by(&self, raised: &Diagnostic) -> bool {
        raised.severity.to_string() == self.severity
            && raised.position.as_ref().map(|at| at.line as usize) == self.line
            && raised.message.contains(self.text)
    }
}

/// An error for each expectation in `text` that was not met, and for each diagnostic that none expects.
pub(super) fn mismatches(file: &str, text: &str, mut raised: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let lines: Vec<_> = text.lines().collect();
    let mut errors = Vec::new();
    for index in 0..lines.len() {
        let Some(expected) = Expectation::on_line(&lines, index) else { continue };
        if let Some(found) = raised.iter().position(|diagnostic| expected.is_met_by(diagnostic)) {
            raised.remove(found);
        } else {
            let position = Position { file: file.to_owned(), line: index as u32 + 1, column: 1 };
            let message = format!("expected {} \"{}\" was not produced", expected.severity, expected.text);
            errors.push(Diagnostic::error(Some(position), message));
        }
    }
    let unexpected = |it: Diagnostic| {
        Diagnostic::error(it.position, format!("unexpected {}: {}", it.severity, it.message))
    };
    errors.extend(raised.into_iter().map(unexpected));
    errors
}
