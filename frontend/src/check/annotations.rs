//! The types that annotations and the signatures of builtins stand for.

use super::Checker;
use crate::error::{Place, Result, suggestion};
use crate::syntax::{self, ast::Annotation};
use crate::types::{Class, Constructor, Node, Scheme, Ty, Variable};
use dsmooth_dialects::with_stack;

const TYPE_NAMES: [&str; 9] =
    ["Double", "Index", "Card", "Bool", "Vector", "Matrix", "DoubleD", "VectorD", "MatrixD"];

impl<'a> Checker<'_, 'a> {
    /// The scheme of a builtin, in which a variable's name gives its class.
    pub(super) fn signature(&mut self, text: &'a str) -> Result<Scheme> {
        let ty = self.annotation(&syntax::parse_type(text)?)?;
        for (name, named) in self.type_variables.clone() {
            let class = match name {
                "'number" | "'count" => Class::Number,
                "'scalar" => Class::Scalar,
                "'diff" => Class::Differentiable,
                "'row" => Class::Row,
                _ => Class::Data,
            };
            let variable = Variable { level: self.level, class, prefers_index: name == "'count" };
            let constrained = self.types().add(Node::Variable(variable));
            self.expect(constrained, named, Place::default(), "the signature")?;
        }
        self.bounded(self.program.types.generalise(ty, 0), Place::default())
    }

    pub(super) fn annotation(&mut self, annotation: &Annotation<'a>) -> Result<Ty> {
        with_stack(|| match annotation {
            Annotation::Named(name, place) => self.named_type(name, *place),
            Annotation::Inferred => Ok(self.fresh(Class::Any)),
            Annotation::Variable(name) => {
                let known = self.type_variables.iter().find(|(other, _)| other == name).map(|entry| entry.1);
                Ok(known.unwrap_or_else(|| {
                    let ty = self.fresh(Class::Any);
                    self.type_variables.push((name, ty));
                    ty
                }))
            }
            Annotation::Array(element, place) => {
                let element = self.annotation(element)?;
                self.container(Constructor::Array, &[element], *place)
            }
            Annotation::Tuple(parts, place) => {
                let parts = parts.iter().map(|part| self.annotation(part)).collect::<Result<Vec<_>>>()?;
                self.container(Constructor::Tuple, &parts, *place)
            }
            Annotation::Function(sides) => {
                let (input, output) = (self.annotation(&sides[0])?, self.annotation(&sides[1])?);
                Ok(self.types().function(input, output))
            }
        })
    }

    /// An array or a tuple, whose parts must be data.
    pub(super) fn container(&mut self, constructor: Constructor, parts: &[Ty], place: Place) -> Result<Ty> {
        let holder = if constructor == Constructor::Array { "an array" } else { "a tuple" };
        parts.iter().try_for_each(|&part| self.require_data(part, place, holder))?;
        Ok(self.types().known(constructor, parts))
    }

    fn named_type(&mut self, name: &str, place: Place) -> Result<Ty> {
        let types = self.types();
        let (rank, element) = match name {
            "Double" | "double" | "float" => (0, Ty::DOUBLE),
            "Index" | "Card" | "int" => (0, Ty::INDEX),
            "Bool" | "bool" => (0, Ty::BOOL),
            "Unit" | "unit" => (0, types.known(Constructor::Tuple, &[])),
            "Vector" => (1, Ty::DOUBLE),
            "Matrix" => (2, Ty::DOUBLE),
            "DoubleD" => (0, types.dual_number()),
            "VectorD" => (1, types.dual_number()),
            "MatrixD" => (2, types.dual_number()),
            "Int" | "Integer" => {
                return Err(place.error(format!("unknown type `{name}`; did you mean `Index`?")));
            }
            _ => return Err(place.error(format!("unknown type `{name}`{}", suggestion(name, TYPE_NAMES)))),
        };
        Ok(types.arrays(element, rank))
    }
}
