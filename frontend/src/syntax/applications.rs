//! The grammar of what binds more tightly than any operator: applications, indexing, and the atoms that they join.

use super::ast::{Annotation, ExpressionId, Form, INDEX, LENGTH};
use super::layout::{Enclosure, Layout};
use super::lexer::{Kind, Token};
use super::parser::Parser;
use crate::error::Result;

const NO_LISTS: &str = "an array is written `[| a; b |]`";

pub(super) fn starts_atom(token: Token<'_>) -> bool {
    use Kind::{Bang, Bool, Double, Fun, Hexadecimal, Integer, Name, Open, OpenArray, StarSection, Text};
    matches!(token.kind, Name | Integer | Hexadecimal | Double | Bool | Text)
        || matches!(token.kind, Open | OpenArray | StarSection | Fun | Bang)
}

impl<'a> Parser<'a> {
    pub(super) fn application(&mut self) -> Result<ExpressionId> {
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
            Kind::Hexadecimal => self.hexadecimal()?,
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

    /// The bits of an integer. It is never a `Double`, as the highest is a sign.
    fn hexadecimal(&mut self) -> Result<Form<'a>> {
        let (Token { text, place, .. }, next) = (self.peek(), self.peek_second());
        if next.joined && matches!(next.kind, Kind::Name | Kind::Double) {
            return Err(place.error(format!("`{text}{}` is not a number", next.text)));
        }
        let bits = u64::from_str_radix(&text[2..].replace('_', ""), 16)
            .map_err(|_| place.error(format!("`{text}` has more than the 64 bits of an integer")))?;
        let integer = self.add(Form::Integer(bits.cast_signed()), place);
        Ok(Form::Annotated(integer, Annotation::Named("Index", place)))
    }

    /// An operator in parentheses, as `(+)`.
    pub(super) fn section(&mut self) -> Result<Option<&'a str>> {
        let open = self.peek();
        if self.eat(Kind::StarSection) {
            return Ok(Some(open.text.trim_matches(['(', ')'])));
        }
        let is_operator = matches!(self.peek_second().kind, Kind::Operator | Kind::Bang);
        let is_prefix = matches!(self.peek_second().text, "-" | "+" | "!" | "~~~")
            && self.peek_third().kind != Kind::Close;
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
