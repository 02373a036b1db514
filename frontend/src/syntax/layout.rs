//! Where indentation ends an expression.
//!
//! Indentation matters only where the tokens alone could be read in two ways: whether a line goes on with the
//! value of a `let` or starts its body, whether it starts another element of an array, and whether its
//! leading operator belongs to an `else` branch. Anything else may be laid out freely.

use super::lexer::{Kind, Token};
use super::parser::Parser;
use crate::error::Result;

const TAB_WIDTHS: [u32; 2] = [2, 8];

/// How far a token is from the start of its line, with narrow tabs and with wide ones.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Indent([u32; 2]);

impl Indent {
    pub(super) fn after(self, character: char) -> Self {
        Self(std::array::from_fn(|which| match character {
            '\t' => (self.0[which] + 1).next_multiple_of(TAB_WIDTHS[which]),
            _ => self.0[which] + 1,
        }))
    }

    fn plus(self, columns: usize) -> Self {
        Self(self.0.map(|column| column + columns as u32))
    }
}

/// What encloses the expression being parsed.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Layout {
    /// A line that is not indented past this ends the expression.
    pub(super) margin: Option<Indent>,
    /// A line whose leading operator lies wholly to the left of this ends the expression.
    pub(super) operator_margin: Option<Indent>,
    pub(super) enclosure: Enclosure,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Enclosure {
    #[default]
    Binding,
    Brackets,
    Array,
}

impl Layout {
    pub(super) const BRACKETS: Self =
        Self { margin: None, operator_margin: None, enclosure: Enclosure::Brackets };

    pub(super) fn past(margin: Indent, enclosure: Enclosure) -> Self {
        Self { margin: Some(margin), operator_margin: None, enclosure }
    }
}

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
    match [0, 1].map(|which| indent.0[which] <= margin.0[which]) {
        [narrow, wide] if narrow == wide => Ok(wide),
        _ => Err(token.place.error(
            "what this line belongs to depends on the width of a tab; indent with only tabs or only spaces",
        )),
    }
}
