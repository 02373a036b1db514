//! The grammar of expressions, by precedence climbing.

use super::ast::{Binding, ExpressionId, Form, INDEX, LENGTH, NEGATE, Pattern};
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
        ">>" | "<<" => 5,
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
        let mut parts = vec![self.operators(0)?];
        while self.eat(Kind::Comma) {
            parts.push(self.operators(0)?);
        }
        Ok(if let [only] = parts[..] { only } else { self.add(Form::Tuple(parts), place) })
    }

    /// Operands joined by operators that bind at least as tightly as `loosest`.
    fn operators(&mut self, loosest: u8) -> Result<ExpressionId> {
        let mut left = self.nested(Self::operand)?;
        while let Some(operator) = self.take_operator(loosest)? {
            let tightness = precedence(operator.text);
            let right = match operator.text {
                "**" | "<|" => self.nested(|parser| parser.operators(tightness))?,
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

    fn call(&mut self, name: &'a str, arguments: Vec<ExpressionId>, place: Place) -> ExpressionId {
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
    fn block(&mut self) -> Result<ExpressionId> {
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
                if !is_statement {
                    break value;
                }
                bindings.push(Binding { pattern: Pattern::Ignore, value });
            } else {
                break self.expression()?;
            }
        };
        Ok(if bindings.is_empty() { body } else { self.add(Form::Let(bindings, body), place) })
    }

    fn starts_expression(&self) -> bool {
        let token = self.peek();
        starts_atom(token) || matches!(token.kind, Kind::Let | Kind::If | Kind::Foreign) || token.text == "-"
    }

    fn lambda(&mut self, body: fn(&mut Self) -> Result<ExpressionId>) -> Result<ExpressionId> {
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

    fn application(&mut self) -> Result<ExpressionId> {
        let place = self.peek().place;
        let mut function = self.atom()?;
        let mut arguments = Vec::new();
        if self.previous().kind == Kind::Name && self.peek().kind == Kind::Open && self.peek().joined {
            arguments.push(self.atom()?);
            // As in F#, `f(x)[i]` indexes the result, where `f (x)[i]` indexes the argument.
            if matches!(self.peek().kind, Kind::OpenIndex | Kind::Length) {
                function = self.add(Form::Apply(function, std::mem::take(&mut arguments)), place);
            }
        }
        function = self.indexed(function)?;
        while starts_atom(self.peek()) && !self.is_offside()? {
            let argument = self.atom()?;
            arguments.push(self.indexed(argument)?);
        }
        Ok(if arguments.is_empty() { function } else { self.add(Form::Apply(function, arguments), place) })
    }

    /// `array`, then any of `[i]`, `.[i]`, `[i, j]` and `.Length`.
    fn indexed(&mut self, mut array: ExpressionId) -> Result<ExpressionId> {
        loop {
            let open = self.peek();
            if self.eat(Kind::Length) {
                array = self.call(LENGTH, vec![array], open.place);
            } else if self.eat(Kind::OpenIndex) {
                while {
                    let index = self.under(Layout::BRACKETS, |parser| parser.operators(0))?;
                    array = self.call(INDEX, vec![array, index], open.place);
                    self.eat(Kind::Comma)
                } {}
                if self.peek().kind == Kind::Semicolon {
                    return Err(open.place.error(NO_LISTS));
                }
                self.close(open, Kind::CloseIndex, "]")?;
            } else {
                return Ok(array);
            }
        }
    }

    fn atom(&mut self) -> Result<ExpressionId> {
        let token = self.peek();
        if let Some(operator) = self.section()? {
            return Ok(self.add(Form::Name(operator), token.place));
        }
        let form = match token.kind {
            Kind::Name => Form::Name(token.text),
            Kind::Bool => Form::Bool(token.text == "true"),
            Kind::Text => Form::Text(token.text.trim_matches('"')),
            Kind::Integer | Kind::Double => self.number()?,
            Kind::Open => return self.under(Layout::BRACKETS, Self::parenthesised),
            Kind::OpenArray => return self.array(),
            Kind::Fun => return self.lambda(Self::expression),
            Kind::Bang => return self.nested(Self::negated_argument),
            Kind::OpenIndex => return Err(token.place.error(NO_LISTS)),
            _ => return Err(self.unexpected("an expression")),
        };
        self.advance();
        Ok(self.add(form, token.place))
    }

    /// The `!b` of `f !b`.
    fn negated_argument(&mut self) -> Result<ExpressionId> {
        let (bang, atom) = (self.advance(), self.atom()?);
        let operand = self.indexed(atom)?;
        Ok(self.call(bang.text, vec![operand], bang.place))
    }

    fn number(&self) -> Result<Form<'a>> {
        let (token, next) = (self.peek(), self.peek_second());
        let digits = token.text.replace('_', "");
        let runs_on = next.joined && matches!(next.kind, Kind::Name | Kind::Double);
        match (digits.parse(), digits.parse()) {
            (Ok(integer), _) if !runs_on => Ok(Form::Integer(integer)),
            (_, Ok(double)) if !runs_on => Ok(Form::Double(double)),
            _ if next.kind == Kind::Double => {
                Err(token.place.error("there are no ranges; use `vectorSlice v first last` or `build`"))
            }
            _ => Err(token.place.error(format!("`{}{}` is not a number", token.text, next.text))),
        }
    }

    /// An operator in parentheses, as `(+)`.
    pub(super) fn section(&mut self) -> Result<Option<&'a str>> {
        let open = self.peek();
        if self.eat(Kind::StarSection) {
            return Ok(Some(open.text.trim_matches(['(', ')'])));
        }
        let is_operator = matches!(self.peek_second().kind, Kind::Operator | Kind::Bang);
        let is_prefix =
            matches!(self.peek_second().text, "-" | "+" | "!") && self.peek_third().kind != Kind::Close;
        if open.kind != Kind::Open || !is_operator || is_prefix {
            return Ok(None);
        }
        self.advance();
        let operator = self.advance().text;
        let operator = if operator == ">" && self.eat_operator(">") { ">>" } else { operator };
        self.expect(Kind::Close, "`)`, as an operator in parentheses takes no operand")?;
        Ok(Some(operator))
    }

    fn parenthesised(&mut self) -> Result<ExpressionId> {
        let open = self.advance();
        if self.eat(Kind::Close) {
            return Ok(self.add(Form::Tuple(Vec::new()), open.place));
        }
        let mut inner = self.expression()?;
        if self.eat(Kind::Colon) {
            let annotation = self.annotation()?;
            inner = self.add(Form::Annotated(inner, annotation), open.place);
        }
        self.close(open, Kind::Close, ")")?;
        Ok(inner)
    }

    /// Elements that end at `;`, or at a line that is not indented past the first on the line before.
    fn array(&mut self) -> Result<ExpressionId> {
        let open = self.advance();
        let (mut elements, mut margin) = (Vec::new(), self.peek().indent);
        while !matches!(self.peek().kind, Kind::CloseArray | Kind::End) {
            if self.peek().starts_line {
                margin = self.peek().indent;
            }
            elements.push(self.under(Layout::past(margin, Enclosure::Array), |parser| {
                // The element's own first token is on the margin, and may be a `let`.
                if parser.peek().kind == Kind::Let {
                    parser.nested(Self::element_block)
                } else {
                    parser.expression()
                }
            })?);
            let on_next_line = self.peek().starts_line
                && self.starts_expression()
                && !(self.peek().kind == Kind::Let && self.is_offside()?);
            if !self.eat(Kind::Semicolon) && !on_next_line {
                break;
            }
        }
        self.close(open, Kind::CloseArray, "|]")?;
        Ok(self.add(Form::Array(elements), open.place))
    }

    fn element_block(&mut self) -> Result<ExpressionId> {
        self.under(Layout { margin: None, ..self.layout }, Self::block)
    }
}

const NO_LISTS: &str = "an array is written `[| a; b |]`";

fn starts_atom(token: Token<'_>) -> bool {
    use Kind::{Bang, Bool, Double, Fun, Integer, Name, Open, OpenArray, StarSection, Text};
    matches!(token.kind, Name | Integer | Double | Bool | Text | Open | OpenArray | StarSection | Fun | Bang)
}
