//! The grammar of patterns and of the types written in them.

use super::ast::{Annotation, Pattern};
use super::lexer::Kind;
use super::parser::Parser;
use crate::error::Result;

impl<'a> Parser<'a> {
    /// What follows `let`: a pattern, perhaps a tuple without its parentheses, or an operator to define.
    pub(super) fn bound_pattern(&mut self) -> Result<Pattern<'a>> {
        let place = self.peek().place;
        match self.section()? {
            Some(operator) => Ok(Pattern::Name(operator, place)),
            None => self.tuple_pattern(Self::simple_pattern),
        }
    }

    pub(super) fn parameters(&mut self) -> Result<Vec<Pattern<'a>>> {
        let mut parameters = Vec::new();
        while matches!(self.peek().kind, Kind::Name | Kind::Underscore | Kind::Open) {
            parameters.push(self.simple_pattern()?);
        }
        Ok(parameters)
    }

    fn tuple_pattern(&mut self, part: fn(&mut Self) -> Result<Pattern<'a>>) -> Result<Pattern<'a>> {
        let place = self.peek().place;
        let mut parts = vec![part(self)?];
        while self.eat(Kind::Comma) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { Pattern::Tuple(parts, place) })
    }

    fn annotated_pattern(&mut self) -> Result<Pattern<'a>> {
        let (place, pattern) = (self.peek().place, self.simple_pattern()?);
        if !self.eat(Kind::Colon) {
            return Ok(pattern);
        }
        Ok(Pattern::Annotated(Box::new(pattern), self.annotation()?, place))
    }

    fn simple_pattern(&mut self) -> Result<Pattern<'a>> {
        let token = self.peek();
        if self.eat(Kind::Name) {
            return Ok(Pattern::Name(token.text, token.place));
        } else if self.eat(Kind::Underscore) {
            return Ok(Pattern::Ignore);
        }
        self.expect(Kind::Open, "a name")?;
        if self.eat(Kind::Close) {
            return Ok(Pattern::Tuple(Vec::new(), token.place));
        }
        let pattern = self.nested(|parser| parser.tuple_pattern(Self::annotated_pattern))?;
        self.close(token, Kind::Close, ")")?;
        Ok(pattern)
    }

    /// `A * B -> C`
    pub(super) fn annotation(&mut self) -> Result<Annotation<'a>> {
        self.nested(|parser| {
            let place = parser.peek().place;
            let mut parts = Vec::new();
            while parts.is_empty() || parser.eat_operator("*") {
                let simple = parser.simple_annotation()?;
                parts.push(parser.array_suffixes(simple)?);
            }
            let input = if parts.len() == 1 { parts.remove(0) } else { Annotation::Tuple(parts, place) };
            if !parser.eat(Kind::Arrow) {
                return Ok(input);
            }
            Ok(Annotation::Function(Box::new([input, parser.annotation()?])))
        })
    }

    /// F#'s `T[]` and `T array`.
    fn array_suffixes(&mut self, element: Annotation<'a>) -> Result<Annotation<'a>> {
        let token = self.peek();
        if self.eat(Kind::OpenIndex) {
            self.close(token, Kind::CloseIndex, "]")?;
        } else if token.text != "array" || !self.eat(Kind::Name) {
            return Ok(element);
        }
        self.nested(|parser| parser.array_suffixes(Annotation::Array(Box::new(element), token.place)))
    }

    fn simple_annotation(&mut self) -> Result<Annotation<'a>> {
        let token = self.peek();
        if self.eat(Kind::Underscore) {
            return Ok(Annotation::Inferred);
        } else if self.eat(Kind::TypeVariable) {
            return Ok(Annotation::Variable(token.text));
        } else if self.eat(Kind::Open) {
            let inner = self.annotation()?;
            self.close(token, Kind::Close, ")")?;
            return Ok(inner);
        }
        self.expect(Kind::Name, "a type")?;
        if !matches!(token.text, "Array" | "array") {
            return Ok(Annotation::Named(token.text, token.place));
        } else if !self.eat_operator("<") {
            return Err(self.unexpected("`<` and the type of the elements"));
        }
        let element = self.annotation()?;
        if !self.eat_closing_angle() {
            return Err(self.unexpected("`>`"));
        }
        Ok(Annotation::Array(Box::new(element), token.place))
    }
}
