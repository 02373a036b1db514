//! The parser's questions about [`super::layout`]: whether the next token goes on with the expression being parsed.

use super::indent::Indent;
use super::layout::{Enclosure, Layout};
use super::lexer::{Kind, Token};
use super::parser::Parser;
use crate::error::Result;

impl<'a> Parser<'a> {
    /// Parses something under another layout.
    pub(super) fn under<T>(
        &mut self,
        layout: Layout,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = std::mem::replace(&mut self.layout, layout);
        let parsed = parse(self);
        self.layout = outer;
        parsed
    }

    /// Whether the next token starts a line that is not indented past the margin.
    pub(super) fn is_offside(&self) -> Result<bool> {
        let token = self.peek();
        is_within(token, token.indent, self.layout.margin)
    }

    /// Whether the operator that comes next goes on with the expression being parsed.
    pub(super) fn operator_continues(&self) -> Result<bool> {
        let token = self.peek();
        if is_within(token, token.indent.plus(token.text.len() + 2), self.layout.operator_margin)? {
            return Ok(false);
        }
        // No other operator can start an expression. Among elements, `- x` goes on where `-x` starts another.
        let spaced_in_array = self.layout.enclosure == Enclosure::Array && !self.peek_second().joined;
        Ok(token.text != "-" || spaced_in_array || !self.is_offside()?)
    }
}

/// Whether the token starts a line, and `indent` is not past the margin.
fn is_within(token: Token<'_>, indent: Indent, margin: Option<Indent>) -> Result<bool> {
    let Some(margin) = margin else { return Ok(false) };
    if !token.starts_line || token.kind == Kind::End {
        return Ok(false);
    }
    match indent.is_at_most(margin) {
        Some(answer) => Ok(answer),
        None => Err(token.place.error(
            "what this line belongs to depends on the width of a tab; indent with only tabs or only spaces",
        )),
    }
}
