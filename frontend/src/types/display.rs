//! Types in source terms.

use super::{Class, Constructor, Node, Ty, Types};

/// A type with more parts than this is cut short.
const SHOWN_PARTS: usize = 200;

impl Class {
    /// Completes "must be ...".
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Any => "any type",
            Self::Data => "data",
            Self::Scalar => "a number or a Bool",
            Self::Number => "a number",
            Self::Differentiable => "made of Doubles",
            Self::Row => "a Double or a Vector",
        }
    }
}

impl Types {
    /// `'a -> 'a when 'a is a number`
    pub(crate) fn show(&self, ty: Ty) -> String {
        let mut printer = Printer { types: self, variables: Vec::new(), parts: 0 };
        printer.ty(ty, Slot::Whole) + &printer.conditions(Class::Data)
    }

    /// Two types for one message, with the same names for their variables, and the conditions on those.
    pub(crate) fn contrast(&self, types: [Ty; 2]) -> ([String; 2], String) {
        let mut printer = Printer { types: self, variables: Vec::new(), parts: 0 };
        let shown = types.map(|ty| match self.as_variable(ty).map(|variable| variable.class) {
            Some(Class::Number) => "a number (Double or Index)".to_owned(),
            Some(Class::Differentiable) => "Double, or tuples and arrays of it".to_owned(),
            Some(class) if class != Class::Any => class.description().to_owned(),
            _ if self.is_vector_or_matrix(ty) => "a Vector or a Matrix".to_owned(),
            _ => {
                printer.parts = 0;
                printer.ty(ty, Slot::Whole)
            }
        });
        (shown, printer.conditions(Class::Scalar))
    }

    fn is_vector_or_matrix(&self, ty: Ty) -> bool {
        let (rank, element) = self.rank(ty);
        rank == 1 && self.as_variable(element).is_some_and(|it| it.class == Class::Row)
    }
}

/// Where a type stands, which decides whether it needs parentheses.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Slot {
    Whole,
    Input,
    Part,
}

struct Printer<'a> {
    types: &'a Types,
    variables: Vec<Ty>,
    parts: usize,
}

impl Printer<'_> {
    fn ty(&mut self, ty: Ty, slot: Slot) -> String {
        self.parts += 1;
        if self.parts > SHOWN_PARTS {
            return "...".to_owned();
        }
        let Node::Known(constructor, parts) = self.types.node(ty) else { return self.variable(ty) };
        let enclosed = |text: String, needed: bool| if needed { format!("({text})") } else { text };
        match constructor {
            Constructor::Double | Constructor::Index | Constructor::Bool => format!("{constructor:?}"),
            Constructor::Array => match self.types.rank(ty) {
                (1, element) if self.types.find(element) == Ty::DOUBLE => "Vector".to_owned(),
                (2, element) if self.types.find(element) == Ty::DOUBLE => "Matrix".to_owned(),
                _ => format!("Array<{}>", self.ty(parts[0], Slot::Whole)),
            },
            Constructor::Tuple if parts.is_empty() => "Unit".to_owned(),
            Constructor::Tuple => {
                let shown: Vec<_> =
                    parts.iter().take(SHOWN_PARTS).map(|&part| self.ty(part, Slot::Part)).collect();
                enclosed(shown.join(" * "), slot == Slot::Part)
            }
            Constructor::Function => {
                let (input, output) = (self.ty(parts[0], Slot::Input), self.ty(parts[1], Slot::Whole));
                enclosed(format!("{input} -> {output}"), slot != Slot::Whole)
            }
        }
    }

    fn variable(&mut self, ty: Ty) -> String {
        let ty = self.types.find(ty);
        let known = self.variables.iter().position(|&seen| seen == ty);
        variable_name(known.unwrap_or_else(|| {
            self.variables.push(ty);
            self.variables.len() - 1
        }))
    }

    /// What the variables printed so far must be, where that is at least as narrow as `widest`.
    fn conditions(&self, widest: Class) -> String {
        let classes = self.variables.iter().filter_map(|&ty| self.types.as_variable(ty)).map(|it| it.class);
        let conditions: Vec<_> = classes
            .enumerate()
            .filter(|&(_, class)| class >= widest)
            .map(|(at, class)| format!("{} is {}", variable_name(at), class.description()))
            .collect();
        if conditions.is_empty() { String::new() } else { format!(" when {}", conditions.join(" and ")) }
    }
}

fn variable_name(position: usize) -> String {
    ('a'..='z').nth(position).map_or_else(|| format!("'t{position}"), |letter| format!("'{letter}"))
}
