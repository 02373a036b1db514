//! Pieces of source, joined with as few parentheses and line breaks as they need.

use crate::syntax::{PREFIX, precedence};
use std::fmt;

/// A loop or a branch is kept on one line up to this many characters.
const WIDTH: usize = 80;

/// `let`, `if` and `fun`, which reach as far to the right as they can.
const OPEN: u8 = 0;
const APPLICATION: u8 = 20;
const ATOM: u8 = 21;

#[derive(Clone, Debug)]
pub(super) struct Text {
    source: String,
    /// How tightly its outermost construct binds.
    tightness: u8,
    /// `x`, if this is `-x`.
    opposite: Option<Box<Text>>,
}

impl fmt::Display for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.source)
    }
}

impl Text {
    fn new(source: String, tightness: u8) -> Self {
        Self { source, tightness, opposite: None }
    }

    pub(super) fn atom(source: impl ToString) -> Self {
        Self::new(source.to_string(), ATOM)
    }

    /// A line of a block, as the block's value.
    pub(super) fn statement(line: String) -> Self {
        Self::new(line, APPLICATION)
    }

    pub(super) fn double(value: f64) -> Self {
        match value {
            _ if value.is_nan() => Self::atom("nan"),
            _ if value.is_sign_negative() => Self::double(-value).negated(),
            f64::INFINITY => Self::atom("infinity"),
            _ => Self::atom(format!("{value:?}")),
        }
    }

    pub(super) fn integer(value: i64) -> Self {
        match value {
            i64::MIN => Self::integer(value + 1).binary("-", &Self::atom(1)),
            _ if value < 0 => Self::atom(-value).negated(),
            _ => Self::atom(value),
        }
    }

    /// Whether it is one line of at most this many characters.
    pub(super) fn fits(&self, width: usize) -> bool {
        self.source.len() <= width && !self.source.contains('\n')
    }

    /// Its source, in parentheses unless it binds at least this tightly.
    fn within(&self, tightness: u8) -> String {
        if self.tightness >= tightness { self.source.clone() } else { format!("({self})") }
    }

    /// Its source after something on the same line, or else indented on the next.
    pub(super) fn hanging(&self, used: usize) -> String {
        match self.fits(WIDTH.saturating_sub(used).max(WIDTH / 4)) {
            true => format!(" {self}"),
            false => self.indented(),
        }
    }

    fn indented(&self) -> String {
        format!("\n{self}").replace('\n', "\n    ")
    }

    pub(super) fn negated(&self) -> Self {
        let negation = || Self {
            opposite: Some(self.clone().into()),
            ..Self::new(format!("-{}", self.within(PREFIX)), PREFIX)
        };
        self.opposite.as_deref().cloned().unwrap_or_else(negation)
    }

    pub(super) fn complemented(&self) -> Self {
        Self::new(format!("~~~{}", self.within(ATOM)), PREFIX)
    }

    pub(super) fn binary(&self, operator: &str, right: &Self) -> Self {
        let tightness = precedence(operator);
        let (on_left, on_right) = match operator {
            "**" => (tightness + 1, tightness),
            "&&" | "||" => (tightness, tightness),
            "+" | "-" | "*" | "/" | "%" => (tightness, tightness + 1),
            // Few readers know how these bind.
            "&&&" | "|||" | "^^^" | "<<<" | ">>>" => (PREFIX, PREFIX),
            _ => (tightness + 1, tightness + 1),
        };
        let mut text =
            Self::new(format!("{} {operator} {}", self.within(on_left), right.within(on_right)), tightness);
        if let ("*" | "/", Some(left)) = (operator, &self.opposite) {
            text.opposite = Some(left.binary(operator, right).into());
        }
        text
    }

    /// `a + -b` is written `a - b`, which is the same to the last bit.
    pub(super) fn plus(&self, right: &Self) -> Self {
        match (&self.opposite, &right.opposite) {
            (_, Some(subtracted)) => self.binary("-", subtracted),
            (Some(subtracted), None) => right.binary("-", subtracted),
            (None, None) => self.binary("+", right),
        }
    }

    pub(super) fn call(function: &str, arguments: &[Self]) -> Self {
        let arguments: Vec<_> = arguments.iter().map(|argument| argument.within(ATOM)).collect();
        // Nothing should trail after a function of several lines.
        let is_stacked = arguments.iter().rev().skip(1).any(|argument| argument.contains('\n'));
        let arguments = if is_stacked {
            Self::atom(arguments.join("\n")).indented()
        } else {
            format!(" {}", arguments.join(" "))
        };
        Self::new(format!("{function}{arguments}"), APPLICATION)
    }

    pub(super) fn index(&self, index: &Self) -> Self {
        Self::atom(format!("{}[{index}]", self.within(ATOM)))
    }

    pub(super) fn annotated(&self, ty: impl fmt::Display) -> Self {
        Self::atom(format!("({}: {ty})", self.within(OPEN + 1)))
    }

    /// A tuple of these, or the only one.
    pub(super) fn tuple(parts: &[Self]) -> Self {
        if let [only] = parts { only.clone() } else { Self::list("(", parts, ",", ")") }
    }

    pub(super) fn array(elements: &[Self]) -> Self {
        Self::list("[| ", elements, ";", " |]")
    }

    fn list(open: &str, items: &[Self], separator: &str, close: &str) -> Self {
        let items: Vec<_> = items.iter().map(|item| item.within(OPEN + 1)).collect();
        let is_short = items.iter().map(|item| item.len() + 2).sum::<usize>() <= WIDTH;
        let gap = if is_short { " ".to_owned() } else { format!("\n{}", " ".repeat(open.len())) };
        Self::atom(format!("{open}{}{close}", items.join(&format!("{separator}{gap}"))))
    }

    /// A word and the patterns after it, on one line.
    pub(super) fn heading(word: &str, patterns: &[Self]) -> String {
        patterns.iter().fold(word.to_owned(), |line, pattern| line + " " + &pattern.source.replace('\n', ""))
    }

    pub(super) fn lambda(parameters: &[Self], body: &Self) -> Self {
        let head = Self::heading("fun", parameters);
        Self::new(format!("{head} ->{}", body.hanging(head.len() + WIDTH / 4)), OPEN)
    }

    pub(super) fn conditional(condition: &Self, then: &Self, otherwise: &Self) -> Self {
        let head = format!("if {} then", condition.within(OPEN + 1));
        let is_elif = otherwise.source.starts_with("if ");
        let ending = if is_elif { format!("el{otherwise}") } else { format!("else {otherwise}") };
        let line = Self::new(format!("{head} {} {ending}", then.within(OPEN + 1)), OPEN);
        if line.fits(WIDTH) {
            return line;
        }
        let ending = if is_elif { ending } else { format!("else{}", otherwise.indented()) };
        Self::new(format!("{head}{}\n{ending}", then.indented()), OPEN)
    }

    /// `let pattern = value`, as a line of a block.
    pub(super) fn binding(pattern: &Self, value: &Self) -> String {
        format!("{} ={}", Self::heading("let", std::slice::from_ref(pattern)), value.hanging(0))
    }

    pub(super) fn block(mut lines: Vec<String>, value: Self) -> Self {
        if lines.is_empty() {
            return value;
        }
        lines.push(value.source);
        Self::new(lines.join("\n"), OPEN)
    }
}
