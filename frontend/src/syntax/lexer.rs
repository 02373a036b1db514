//! Text to tokens, each with what the layout rules need to know about its place.

use super::indent::Indent;
use crate::error::{Place, Result};
use logos::{FilterResult, Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n]+")]
#[logos(skip(r"(//|#!|#light)[^\n]*", allow_greedy = true))]
pub(super) enum Kind {
    #[regex(r"[A-Za-z_][A-Za-z0-9_']*", rest_of_name)]
    #[regex(r"[^\x00-\x7f]", |lexer| lexer.slice().starts_with(char::is_alphabetic) && rest_of_name(lexer))]
    Name,
    #[regex(r"'[A-Za-z][A-Za-z0-9_]*")]
    TypeVariable,
    #[regex(r"[0-9][0-9_]*")]
    Integer,
    #[regex(r"0[xX][0-9a-fA-F][0-9a-fA-F_]*")]
    Hexadecimal,
    #[regex(r"([0-9][0-9_]*\.[0-9_]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[0-9][0-9_]*[eE][+-]?[0-9]+")]
    Double,
    #[regex(r#""[^"\n]*""#)]
    Text,
    #[regex(r"\|>|<\||\|\||&&|==?|<>|!=|<=?|>=?|<<|[-+*/%]|\*\*")]
    #[regex(r"&&&|\|\|\||\^\^\^|<<<|>>>")]
    Operator,
    /// `(*)` and `(**)`, which are not comments.
    #[regex(r"\(\*\*?\)")]
    StarSection,
    #[token("(*", block_comment)]
    Comment,
    /// An operator that is only ever a prefix.
    #[regex("!|~~~")]
    Bang,
    #[token("->")]
    Arrow,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[regex(r"\.?\[")]
    OpenIndex,
    #[token("]")]
    CloseIndex,
    #[token("[|")]
    OpenArray,
    #[token("|]")]
    CloseArray,
    #[token(".Length")]
    Length,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token("#load")]
    Load,
    Underscore,
    Let,
    In,
    Fun,
    If,
    Then,
    Elif,
    Else,
    Bool,
    Modifier,
    /// A keyword of F# for something that this language lacks.
    Foreign,
    /// Any other character, which the parser reports if it gets that far.
    Stray,
    End,
}

/// Whether a character may follow the first of a name. Combining accents may.
pub(crate) fn continues_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '\'' | '\u{300}'..='\u{36f}')
}

/// Whether this text is a name that a program could bind.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && text.chars().all(continues_name)
        && word_kind(text) == Kind::Name
}

fn rest_of_name(lexer: &mut Lexer<'_, Kind>) -> bool {
    let rest = lexer.remainder();
    lexer.bump(rest.find(|character| !continues_name(character)).unwrap_or(rest.len()));
    true
}

fn word_kind(word: &str) -> Kind {
    match word {
        "_" => Kind::Underscore,
        "let" => Kind::Let,
        "in" => Kind::In,
        "fun" => Kind::Fun,
        "if" => Kind::If,
        "then" => Kind::Then,
        "elif" => Kind::Elif,
        "else" => Kind::Else,
        "true" | "false" => Kind::Bool,
        "inline" | "private" => Kind::Modifier,
        "rec" | "mutable" | "for" | "while" | "match" => Kind::Foreign,
        _ => Kind::Name,
    }
}

/// Skips a comment, with those nested in it. Only one that is never closed becomes a token.
fn block_comment(lexer: &mut Lexer<'_, Kind>) -> FilterResult<(), ()> {
    let text = lexer.remainder().as_bytes();
    let (mut at, mut depth) = (0, 1);
    while depth > 0 {
        (at, depth) = match text[at..] {
            [] => return FilterResult::Emit(()),
            [b'(', b'*', b')', ..] => (at + 3, depth),
            [b'(', b'*', ..] => (at + 2, depth + 1),
            [b'*', b')', ..] => (at + 2, depth - 1),
            _ => (at + 1, depth),
        };
    }
    lexer.bump(at);
    FilterResult::Skip
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) place: Place,
    pub(super) indent: Indent,
    /// Whether no token comes before it on its line.
    pub(super) starts_line: bool,
    /// Whether it touches the token before it.
    pub(super) joined: bool,
}

/// The tokens of a file. The last is [`Kind::End`], placed just after the one before it.
pub(super) fn tokens(text: &str, file: u32) -> Result<Vec<Token<'_>>> {
    let mut tokens: Vec<Token<'_>> = Vec::new();
    let mut cursor = Cursor { place: Place { file, line: 1, column: 1 }, indent: Indent::default() };
    let mut end = 0;
    for (kind, span) in Kind::lexer(text).spanned() {
        cursor.pass(&text[end..span.start]);
        let (Cursor { place, indent }, joined) = (cursor, end == span.start);
        let (spelling, previous) = (&text[span.clone()], tokens.last());
        let kind = match kind {
            Ok(Kind::Comment) => return Err(place.error("this comment is never closed by `*)`")),
            Ok(Kind::Name) => word_kind(spelling),
            other => other.unwrap_or(Kind::Stray),
        };
        let starts_line = previous.is_none_or(|token| token.place.line < place.line);
        tokens.push(Token { kind, text: spelling, place, indent, starts_line, joined });
        cursor.pass(spelling);
        end = span.end;
    }
    let Cursor { place, indent } = cursor;
    tokens.push(Token { kind: Kind::End, text: "", place, indent, starts_line: false, joined: false });
    Ok(tokens)
}

#[derive(Clone, Copy)]
struct Cursor {
    place: Place,
    indent: Indent,
}

impl Cursor {
    fn pass(&mut self, text: &str) {
        for character in text.chars() {
            if character == '\n' {
                self.place = Place { line: self.place.line + 1, column: 1, ..self.place };
                self.indent = Indent::default();
            } else {
                self.place.column += 1;
                self.indent = self.indent.after(character);
            }
        }
    }
}
