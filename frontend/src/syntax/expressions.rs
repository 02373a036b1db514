//! The grammar of expressions: operators by precedence climbing, and `let`, `fun` and `if`.

use super::applications::starts_atom;
use super::ast::{Binding, ExpressionId, Form, NEGATE, Pattern};
use super::layout::{Enclosure, Layout};
use super::lexer::{Kind, Token};
use super::parser::Parser;
use crate::error::{Place, Result};

/// How tightly prefix `-` binds: between `*` and `**`.
pub(crate) const PREFIX: u8 = 8;

/// How tightly a binary operator binds.
pub(crate) fn precedence(operator: &str) -> u8 {
    match operator {
        "|>" | "<|" => 1,
        "||" => 2,
        "&&" => 3,
        ">>" | "<<" | "^^^" => 5,
        "+" | "-" => 6,
        "*" | "/" | "%" => 7,
        "**" => 9,
        _ => 4,
    }
}

impl<'a> Parser<'a> {
    /// Any expression, a tuple without its parentheses included.
    pub(super) fn expression(&mut self) -> Result<ExpressionId> {
        let place = self.peek().place;
        let first = self.operators(0)?;
        self.tuple_from(first, place)
    }

    /// `first`, or the tuple that starts with it at `place`.
    fn tuple_from(&mut self, first: ExpressionId, place: Place) -> Result<ExpressionId> {
        let mut parts = vec![first];
        while self.eat(Kind::Comma) {
            parts.push(self.operators(0)?);
        }
        Ok(if let [only] = parts[..] { only } else { self.add(Form::Tuple(parts), place) })
    }

    /// Operands joined by operators that bind at least as tightly as `loosest`.
    pub(super) fn operators(&mut self, loosest: u8) -> Result<ExpressionId> {
        let first = self.nested(Self::operand)?;
        self.operators_from(first, loosest)
    }

    /// The same, once the first operand has been read.
    fn operators_from(&mut self, mut left: ExpressionId, loosest: u8) -> Result<ExpressionId> {
        while let Some(operator) = self.take_operator(loosest)? {
            let tightness = precedence(operator.text);
            let right = match operator.text {
                "**" | "<|" | "^^^" => self.nested(|parser| parser.operators(tightness))?,
                _ if self.peek().kind == Kind::Fun => self.nested(Self::lambda_operand)?,
                _ => self.operators(tightness + 1)?,
            };
            left = match operator.text {
                "|>" => self.add(Form::Apply(right, vec![left]), self.file.expressions[right].place),
                "<|" => self.add(Form::Apply(left, vec![right]), self.file.expressions[left].place),
                name => self.call(name, vec![left, right], operator.place),
            };
        }
        Ok(left)
    }

    fn take_operator(&mut self, loosest: u8) -> Result<Option<Token<'a>>> {
        let (mut operator, second) = (self.peek(), self.peek_second());
        // `>>` is two tokens, as it also ends `Array<Array<T>>`.
        let composes = operator.text == ">" && second.text == ">" && second.joined;
        if composes {
            operator.text = ">>";
        }
        if operator.text == "<" && second.text == "-" && second.joined && !self.peek_third().joined {
            return Err(operator.place.error("there is no `<-`, as values never change; see `update a i x`"));
        }
        if operator.kind != Kind::Operator
            || precedence(operator.text) < loosest
            || !self.operator_continues()?
        {
            return Ok(None);
        }
        self.advance();
        if composes {
            self.advance();
        }
        Ok(Some(operator))
    }

    pub(super) fn call(&mut self, name: &'a str, arguments: Vec<ExpressionId>, place: Place) -> ExpressionId {
        let function = self.add(Form::Name(name), place);
        self.add(Form::Apply(function, arguments), place)
    }

    fn operand(&mut self) -> Result<ExpressionId> {
        let token = self.peek();
        match (token.kind, token.text) {
            (Kind::Let, _) if self.is_offside()? => Err(self.previous().place.error(format!(
                "expected an expression after `{}`; if the next line is that, indent it",
                self.previous().text
            ))),
            (Kind::Let, _) | (Kind::Name, "assert") => self.block(),
            (Kind::Fun, _) => self.lambda(Self::expression),
            (Kind::If, _) => self.conditional(),
            (Kind::Operator, "-" | "+") | (Kind::Bang, _) => {
                self.advance();
                let operand = self.operators(PREFIX)?;
                Ok(match token.text {
                    "+" => operand,
                    "-" => self.call(NEGATE, vec![operand], token.place),
                    name => self.call(name, vec![operand], token.place),
                })
            }
            _ => self.application(),
        }
    }

    /// Any number of `let`s and of `assert`s on lines of their own, then the expression that they scope over.
    pub(super) fn block(&mut self) -> Result<ExpressionId> {
        let (place, mut bindings) = (self.peek().place, Vec::new());
        let body = loop {
            let start = self.peek();
            if start.kind == Kind::Let {
                bindings.push(self.binding()?);
                let explicit = self.eat(Kind::In) || self.eat(Kind::Semicolon);
                if !self.starts_expression() || (!explicit && self.is_offside()?) {
                    return Err(match self.peek().starts_line || self.peek().kind == Kind::End {
                        true => start.place.error("this `let` is not followed by an expression that uses it"),
                        false => {
                            self.unexpected("`in` or a new line, and an expression that uses this `let`")
                        }
                    });
                }
            } else if start.text == "assert" {
                let margin = if start.starts_line { Some(start.indent) } else { self.layout.margin };
                let layout = Layout { margin, ..self.layout };
                let value = self.under(layout, Self::application)?;
                let is_statement = self.layout.enclosure != Enclosure::Array && self.eat(Kind::Semicolon)
                    || self.peek().starts_line && self.starts_expression() && !self.is_offside()?;
                if !is_statement && bindings.is_empty() {
                    break value;
                }
                if !is_statement {
                    // It starts the expression that the bindings scope over, as in `let a = .. in assert c && a`.
                    let first = self.operators_from(value, 0)?;
                    break self.tuple_from(first, start.place)?;
                }
                bindings.push(Binding { pattern: Pattern::Ignore, value });
            } else {
                break self.expression()?;
            }
        };
        Ok(if bindings.is_empty() { body } else { self.add(Form::Let(bindings, body), place) })
    }

    pub(super) fn starts_expression(&self) -> bool {
        let token = self.peek();
        starts_atom(token) || matches!(token.kind, Kind::Let | Kind::If | Kind::Foreign) || token.text == "-"
    }

    pub(super) fn lambda(&mut self, body: fn(&mut Self) -> Result<ExpressionId>) -> Result<ExpressionId> {
        let place = self.advance().place;
        let parameters = self.parameters()?;
        if parameters.is_empty() {
            return Err(self.unexpected("a parameter"));
        }
        self.expect(Kind::Arrow, "`->`")?;
        let body = body(self)?;
        Ok(self.add(Form::Lambda(parameters, body), place))
    }

    /// In a pipeline, a `fun` ends before the next stage's line.
    fn lambda_operand(&mut self) -> Result<ExpressionId> {
        self.lambda(|parser| parser.under(parser.until_outdented_operator(), |parser| parser.operators(0)))
    }

    fn until_outdented_operator(&self) -> Layout {
        Layout { operator_margin: Some(self.peek().indent), ..self.layout }
    }

    fn conditional(&mut self) -> Result<ExpressionId> {
        let place = self.advance().place;
        // The keyword that must follow ends each of these, however they are laid out.
        let condition = self.under(Layout::BRACKETS, Self::expression)?;
        self.expect(Kind::Then, "`then`")?;
        let first = self.peek().place;
        let then = self.under(Layout { operator_margin: None, ..self.layout }, Self::expression)?;
        let otherwise = if self.peek().kind == Kind::Elif {
            self.nested(Self::conditional)?
        } else if self.eat(Kind::Else) {
            // `(if c then a else b, d)` is a pair, unless the first branch is a tuple without parentheses too.
            let branch = &self.file.expressions[then];
            let bare_tuple = matches!(&branch.form, Form::Tuple(_)) && branch.place == first;
            let takes_commas = bare_tuple || self.layout.enclosure != Enclosure::Brackets;
            let layout = self.until_outdented_operator();
            self.under(layout, |parser| if takes_commas { parser.expression() } else { parser.operators(0) })?
        } else if matches!(self.peek().kind, Kind::Stray | Kind::Foreign) {
            return Err(self.unexpected("`else`"));
        } else {
            return Err(place.error("this `if` has no `else`, which it needs to give a value"));
        };
        Ok(self.add(Form::If([condition, then, otherwise]), place))
    }
}
