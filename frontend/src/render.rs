//! Diagnostics as the user sees them: `file:line:col: error: ...`, then the line of source.

use crate::Sources;
use annotate_snippets::renderer::{AnsiColor, Style};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use dsmooth_dialects::{Diagnostic, Position, Severity};
use std::ops::Range;

impl Sources {
    /// The diagnostic and those related to it, each with its line of source if that can be found. There is no final
    /// newline.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let all: Vec<_> =
            diagnostic.with_related().into_iter().map(|it| self.render_one(it, colour)).collect();
        all.join("\n")
    }

    fn render_one(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        let Diagnostic { severity, message, position, .. } = diagnostic;
        let (level, hue) = match severity {
            Severity::Internal | Severity::Error => (Level::ERROR, AnsiColor::BrightRed),
            Severity::Warning => (Level::WARNING, AnsiColor::Yellow),
            Severity::Remark | Severity::Note => (Level::NOTE, AnsiColor::BrightGreen),
        };
        let style = if colour { hue.on_default().bold() } else { Style::new() };
        let place = position.as_ref().map(|at| format!("{at}: ")).unwrap_or_default();
        let excerpt = position.as_ref().and_then(|at| self.excerpt(at, level, colour));
        let excerpt = excerpt.map(|lines| format!("\n{lines}")).unwrap_or_default();
        format!("{place}{style}{severity}:{style:#} {message}{excerpt}")
    }

    fn excerpt(&self, at: &Position, level: Level<'_>, colour: bool) -> Option<String> {
        let text = self.text(&at.file)?;
        let line = text.split('\n').nth((at.line as usize).checked_sub(1)?)?;
        let marked = AnnotationKind::Primary.span(word_at(line, at.column));
        let snippet = Snippet::source(line).line_start(at.line as usize).annotation(marked);
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        Some(renderer.render(&[Group::with_level(level).element(snippet)]))
    }
}

/// The bytes of the name or number at a column, or else of the one character there.
fn word_at(line: &str, column: u32) -> Range<usize> {
    let start = line.char_indices().nth((column as usize).saturating_sub(1)).map_or(line.len(), |(at, _)| at);
    let rest = &line[start..];
    let word = rest.find(|c| !crate::syntax::continues_name(c)).unwrap_or(rest.len());
    start..start + word.max(rest.chars().next().map_or(0, char::len_utf8))
}
