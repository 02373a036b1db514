//! The parser's cursor over the tokens, and the grammar of files and bindings.

use super::ast::{Annotation, Binding, Expression, ExpressionId, File, Form, Item, Pattern};
use super::layout::{Enclosure, Layout};
use super::lexer::{self, Kind, Token};
use crate::error::{Error, Place, Result};
use crate::limits::NESTING;
use dsmooth_dialects::with_stack;

/// Parses the file that has this number.
pub(crate) fn parse(text: &str, file: u32) -> Result<File<'_>> {
    let mut parser = Parser::new(text, file)?;
    while parser.peek().kind != Kind::End {
        parser.item()?;
    }
    Ok(parser.file)
}

/// Parses a type that stands alone.
pub(crate) fn parse_type(text: &str) -> Result<Annotation<'_>> {
    Parser::new(text, 0)?.annotation()
}

pub(super) struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    pub(super) layout: Layout,
    pub(super) file: File<'a>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, file: u32) -> Result<Self> {
        let tokens = lexer::tokens(text, file)?;
        Ok(Self { tokens, next: 0, depth: 0, layout: Layout::default(), file: File::default() })
    }

    fn item(&mut self) -> Result<()> {
        let start = self.peek();
        if self.eat(Kind::Load) {
            loop {
                let path = self.expect(Kind::Text, "a file name in double quotes")?;
                self.file.items.push(Item::Load { path: path.text.trim_matches('"'), place: path.place });
                if self.peek().kind != Kind::Text {
                    break;
                }
            }
        } else if start.kind == Kind::Let {
            let private = self.peek_second().text == "private";
            let binding = self.binding()?;
            self.eat(Kind::In);
            self.file.items.push(Item::Definition { binding, private });
        } else if matches!(start.text, "module" | "namespace" | "open" | "type") {
            return Err(start
                .place
                .error(format!("there is no `{}`; a file holds only `let` and `#load`", start.text)));
        } else if start.starts_line && matches!(start.kind, Kind::Name | Kind::Open | Kind::If | Kind::Fun) {
            return Err(start.place.error(
                "a file holds only `let` definitions; if this line belongs to the one above, indent it",
            ));
        } else {
            return Err(self.unexpected("the next definition"));
        }
        while self.eat(Kind::Semicolon) {}
        Ok(())
    }

    /// `let pattern = value` or `let name parameters = value`, with a type before `=` or not.
    pub(super) fn binding(&mut self) -> Result<Binding<'a>> {
        let keyword = self.advance();
        while self.eat(Kind::Modifier) {}
        let place = self.peek().place;
        let pattern = self.bound_pattern()?;
        let parameters = if matches!(pattern, Pattern::Name(..)) { self.parameters()? } else { Vec::new() };
        let annotation = if self.eat(Kind::Colon) { Some(self.annotation()?) } else { None };
        if !self.eat_operator("=") {
            return Err(self.unexpected("`=`"));
        }
        let mut value = self.under(Layout::past(keyword.indent, Enclosure::Binding), Self::expression)?;
        if let Some(annotation) = annotation {
            value = self.add(Form::Annotated(value, annotation), self.file.expressions[value].place);
        }
        if !parameters.is_empty() {
            value = self.add(Form::Lambda(parameters, value), place);
        }
        Ok(Binding { pattern, value })
    }

    pub(super) fn add(&mut self, form: Form<'a>, place: Place) -> ExpressionId {
        self.file.expressions.push(Expression { form, place });
        self.file.expressions.len() - 1
    }

    /// Parses something one level further in.
    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == NESTING {
            return Err(self
                .peek()
                .place
                .error(format!("this is nested more than {NESTING} deep, the limit")));
        }
        self.depth += 1;
        let parsed = with_stack(|| parse(self));
        self.depth -= 1;
        parsed
    }

    pub(super) fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    pub(super) fn peek_second(&self) -> Token<'a> {
        self.tokens[(self.next + 1).min(self.tokens.len() - 1)]
    }

    pub(super) fn peek_third(&self) -> Token<'a> {
        self.tokens[(self.next + 2).min(self.tokens.len() - 1)]
    }

    pub(super) fn previous(&self) -> Token<'a> {
        self.tokens[self.next.saturating_sub(1)]
    }

    pub(super) fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != Kind::End);
        token
    }

    pub(super) fn eat(&mut self, kind: Kind) -> bool {
        let found = self.peek().kind == kind;
        // Not `+= usize::from(found)`, which an optimised build by Rust 1.95 gets wrong once this is inlined.
        if found {
            self.next += 1;
        }
        found
    }

    pub(super) fn eat_operator(&mut self, symbol: &str) -> bool {
        self.peek().text == symbol && self.eat(Kind::Operator)
    }

    /// Takes the `>` that ends `Array<T>`, even from the front of `>=` or `>>>`.
    pub(super) fn eat_closing_angle(&mut self) -> bool {
        let token = &mut self.tokens[self.next];
        let is_longer = matches!(token.text, ">=" | ">>>" | ">>");
        if is_longer {
            token.text = &token.text[1..];
        }
        is_longer || self.eat_operator(">")
    }

    pub(super) fn expect(&mut self, kind: Kind, wanted: &str) -> Result<Token<'a>> {
        if self.peek().kind == kind { Ok(self.advance()) } else { Err(self.unexpected(wanted)) }
    }

    /// Takes the bracket that closes `open`.
    pub(super) fn close(&mut self, open: Token<'a>, kind: Kind, spelling: &str) -> Result<()> {
        if matches!(self.peek().kind, Kind::End | Kind::Let | Kind::Load) {
            return Err(open.place.error(format!("this `{}` is never closed by `{spelling}`", open.text)));
        }
        let Place { line, column, .. } = open.place;
        if self.eat(kind) {
            return Ok(());
        }
        Err(self.unexpected(&format!("`{spelling}` to close the `{}` at {line}:{column}", open.text)))
    }

    /// The error for finding the next token in place of what is wanted.
    pub(super) fn unexpected(&self, wanted: &str) -> Error {
        let Token { kind, text, place, .. } = self.peek();
        place.error(match (kind, text) {
            (Kind::End, _) => format!("expected {wanted}, but the file ends here"),
            (Kind::Foreign, "rec") => {
                "definitions cannot be recursive; write the loop with `ifold` or `whileLoop`".to_owned()
            }
            (Kind::Foreign, "match") => "there is no `match`; use `if`, or `let (a, b) = ...`".to_owned(),
            (Kind::Foreign, _) => format!(
                "there is no `{text}`, as values never change; write loops with `build`, `sum`, `ifold` or `whileLoop`"
            ),
            (Kind::Stray, _) => stray(text),
            _ => format!("expected {wanted}, found `{text}`"),
        })
    }
}

fn stray(text: &str) -> String {
    let character = text.chars().next().unwrap_or_default();
    let advice = match character {
        '−' | '–' | '—' => "; write `-`",
        '×' | '·' | '∗' => "; write `*`",
        '→' => "; write `->`",
        '≤' | '≥' | '≠' => "; write `<=`, `>=` or `<>`",
        '’' | '‘' | '′' => "; write `'`",
        '"' | '“' | '”' => "; text goes between plain double quotes, on one line",
        '^' => "; a power is written `**`, and an exclusive or `^^^`",
        '&' => "; write `&&` for truth values, and `&&&` for bits",
        '|' => "; write `||` for truth values, and `|||` for bits",
        '~' => "; write `not` for a truth value, and `~~~` for bits",
        '#' => "; comments start with `//`, and the only directive is `#load`",
        '.' => {
            "; there are no modules, fields or ranges: see `vectorMap`, `vectorSlice` and the rest of the library"
        }
        '\u{80}'..='\u{ff}' | char::REPLACEMENT_CHARACTER => {
            "; if this is part of a name, save the file as UTF-8"
        }
        '\u{1b}' => "; this looks like a terminal's colour code",
        _ => "",
    };
    match character {
        '!'..='~' => format!("unexpected `{character}`{advice}"),
        _ => format!("unexpected `{}` (U+{:04X}){advice}", character.escape_debug(), u32::from(character)),
    }
}
