//! Where indentation ends an expression.
//!
//! Indentation matters only where the tokens alone could be read in two ways: whether a line goes on with the
//! value of a `let` or starts its body, whether it starts another element of an array, and whether its
//! leading operator belongs to an `else` branch. Anything else may be laid out freely.

use super::indent::Indent;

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
