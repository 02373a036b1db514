//! Types under inference: a union-find store, with levels for generalisation.
//!
//! A variable's level is the depth of the outermost `let` whose scope can see it, so a `let` generalises
//! exactly the variables deeper than itself (Rémy's method). Every walk of a type is bounded, because types
//! share their parts and so can be exponentially larger than the program.

mod display;
mod unify;

use crate::limits::TYPE_SIZE;
use dsmooth_dialects::with_stack;
use std::cell::Cell;
use std::rc::Rc;

/// A type in a [`Types`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ty(usize);

impl Ty {
    pub(crate) const DOUBLE: Self = Self(0);
    pub(crate) const INDEX: Self = Self(1);
    pub(crate) const BOOL: Self = Self(2);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Constructor {
    Double,
    Index,
    Bool,
    Array,
    Tuple,
    Function,
}

/// The types that a variable may stand for. Each is within those before it, but that the last two have only
/// `Double` in common with `Scalar` and `Number`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    Any,
    /// Anything with no function in it.
    Data,
    /// A number or a truth value.
    Scalar,
    Number,
    /// `Double`, and tuples and arrays of it.
    Differentiable,
    /// `Double` or `Vector`, so that an array of it is a `Vector` or a `Matrix`.
    Row,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    pub(crate) level: u32,
    pub(crate) class: Class,
    /// Whether it is `Index`, and not `Double`, if nothing settles it: so `double (7 / 2)` is 3.
    pub(crate) prefers_index: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Node {
    Variable(Variable),
    Known(Constructor, Rc<[Ty]>),
}

/// A type in which `variables` stand for any types of their classes.
#[derive(Clone, Debug)]
pub(crate) struct Scheme {
    pub(crate) variables: Vec<Ty>,
    pub(crate) ty: Ty,
}

impl From<Ty> for Scheme {
    fn from(ty: Ty) -> Self {
        Self { variables: Vec::new(), ty }
    }
}

/// Why two types cannot be made equal.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Conflict {
    Different,
    /// This type, which is part of one of them, is not in the class.
    Outside(Class, Ty),
    Infinite,
    TooLarge,
}

#[derive(Debug)]
pub(crate) struct Types {
    nodes: Vec<Node>,
    parents: Vec<Cell<Ty>>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Self { nodes: Vec::new(), parents: Vec::new() };
        for scalar in [Constructor::Double, Constructor::Index, Constructor::Bool] {
            types.known(scalar, &[]);
        }
        types
    }
}

impl Types {
    pub(crate) fn add(&mut self, node: Node) -> Ty {
        let ty = Ty(self.nodes.len());
        self.nodes.push(node);
        self.parents.push(Cell::new(ty));
        ty
    }

    pub(crate) fn known(&mut self, constructor: Constructor, parts: &[Ty]) -> Ty {
        self.add(Node::Known(constructor, parts.into()))
    }

    pub(crate) fn variable(&mut self, level: u32, class: Class) -> Ty {
        self.add(Node::Variable(Variable { level, class, prefers_index: false }))
    }

    /// `element` inside `rank` arrays.
    pub(crate) fn arrays(&mut self, element: Ty, rank: usize) -> Ty {
        (0..rank).fold(element, |ty, _| self.known(Constructor::Array, &[ty]))
    }

    pub(crate) fn function(&mut self, input: Ty, output: Ty) -> Ty {
        self.known(Constructor::Function, &[input, output])
    }

    /// `Double * Double`
    pub(crate) fn dual_number(&mut self) -> Ty {
        self.known(Constructor::Tuple, &[Ty::DOUBLE; 2])
    }

    /// The representative of all the types that have been made equal to this one.
    pub(crate) fn find(&self, mut ty: Ty) -> Ty {
        while self.parents[ty.0].get() != ty {
            let grandparent = self.parents[self.parents[ty.0].get().0].get();
            self.parents[ty.0].set(grandparent);
            ty = grandparent;
        }
        ty
    }

    pub(crate) fn node(&self, ty: Ty) -> &Node {
        &self.nodes[self.find(ty).0]
    }

    /// The parts of a type, if it is known to have this constructor.
    pub(crate) fn parts(&self, ty: Ty, wanted: Constructor) -> Option<&[Ty]> {
        match self.node(ty) {
            Node::Known(constructor, parts) if *constructor == wanted => Some(parts),
            _ => None,
        }
    }

    pub(crate) fn as_function(&self, ty: Ty) -> Option<(Ty, Ty)> {
        self.parts(ty, Constructor::Function).map(|parts| (parts[0], parts[1]))
    }

    pub(crate) fn as_variable(&self, ty: Ty) -> Option<Variable> {
        if let Node::Variable(variable) = self.node(ty) { Some(*variable) } else { None }
    }

    /// How many arrays deep a type is known to be, and what is inside them.
    pub(crate) fn rank(&self, mut ty: Ty) -> (usize, Ty) {
        let mut rank = 0;
        while let Some(&[element]) = self.parts(ty, Constructor::Array) {
            (rank, ty) = (rank + 1, element);
        }
        (rank, ty)
    }

    /// A type and all its parts at any depth, left to right.
    pub(crate) fn walk(&self, ty: Ty) -> Result<Vec<Ty>, Conflict> {
        let (mut seen, mut waiting) = (Vec::new(), vec![ty]);
        while let Some(next) = waiting.pop() {
            if seen.len() == TYPE_SIZE {
                return Err(Conflict::TooLarge);
            }
            seen.push(self.find(next));
            if let Node::Known(_, parts) = self.node(next) {
                waiting.extend(parts.iter().rev());
            }
        }
        Ok(seen)
    }

    /// The variables of a type, each once.
    pub(crate) fn variables(&self, ty: Ty) -> Result<Vec<Ty>, Conflict> {
        let (mut parts, mut seen) = (self.walk(ty)?, rustc_hash::FxHashSet::default());
        parts.retain(|&part| self.as_variable(part).is_some() && seen.insert(part));
        Ok(parts)
    }

    /// Quantifies the variables that no scope at `level` can see.
    pub(crate) fn generalise(&self, ty: Ty, level: u32) -> Result<Scheme, Conflict> {
        let mut variables = self.variables(ty)?;
        variables.retain(|&variable| self.as_variable(variable).is_some_and(|it| it.level > level));
        Ok(Scheme { variables, ty })
    }

    /// The type of one use of a scheme, and the new variable that stands for each quantified one.
    pub(crate) fn instantiate(&mut self, scheme: &Scheme, level: u32) -> Result<(Ty, Vec<Ty>), Conflict> {
        if scheme.variables.is_empty() {
            return Ok((scheme.ty, Vec::new()));
        }
        self.walk(scheme.ty)?;
        let originals: Vec<_> = scheme.variables.iter().filter_map(|&ty| self.as_variable(ty)).collect();
        let copies: Vec<_> = originals
            .into_iter()
            .map(|variable| self.add(Node::Variable(Variable { level, ..variable })))
            .collect();
        let replace = |ty| scheme.variables.iter().position(|&variable| variable == ty).map(|at| copies[at]);
        Ok((self.substitute(scheme.ty, &replace), copies))
    }

    /// A copy of a type, whose size has been checked, with the parts that `replace` gives in place of its own.
    pub(crate) fn substitute(&mut self, ty: Ty, replace: &impl Fn(Ty) -> Option<Ty>) -> Ty {
        let ty = self.find(ty);
        match (replace(ty), self.node(ty).clone()) {
            (Some(replacement), _) => replacement,
            (None, Node::Known(constructor, parts)) if !parts.is_empty() => {
                let parts: Vec<_> =
                    with_stack(|| parts.iter().map(|&it| self.substitute(it, replace)).collect());
                self.known(constructor, &parts)
            }
            _ => ty,
        }
    }
}
