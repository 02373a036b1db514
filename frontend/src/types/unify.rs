//! Making two types equal, and holding a type to a class.

use super::{Class, Conflict, Constructor, Node, Ty, Types, Variable};
use crate::limits::TYPE_SIZE;

impl Types {
    pub(crate) fn unify(&mut self, first: Ty, second: Ty) -> Result<(), Conflict> {
        let mut waiting = vec![(first, second)];
        for _ in 0..=TYPE_SIZE {
            let Some((first, second)) = waiting.pop() else { return Ok(()) };
            let (first, second) = (self.find(first), self.find(second));
            match (self.node(first), self.node(second)) {
                _ if first == second => {}
                (&Node::Variable(variable), _) => self.bind(first, variable, second)?,
                (_, &Node::Variable(variable)) => self.bind(second, variable, first)?,
                (Node::Known(one, these), Node::Known(other, those)) => {
                    if one != other || these.len() != those.len() {
                        return Err(Conflict::Different);
                    }
                    waiting.extend(these.iter().copied().zip(those.iter().copied()).rev());
                }
            }
        }
        Err(Conflict::TooLarge)
    }

    fn bind(&mut self, name: Ty, variable: Variable, ty: Ty) -> Result<(), Conflict> {
        if self.walk(ty)?.contains(&name) {
            return Err(Conflict::Infinite);
        }
        self.require(ty, variable.class)?;
        self.expose(ty, variable.level)?;
        let ty = self.find(ty);
        if let Node::Variable(other) = &mut self.nodes[ty.0] {
            other.prefers_index |= variable.prefers_index;
        }
        self.parents[name.0].set(ty);
        Ok(())
    }

    /// Records that a scope at `level` can see this type, so that no deeper `let` generalises it.
    pub(crate) fn expose(&mut self, ty: Ty, level: u32) -> Result<(), Conflict> {
        for part in self.walk(ty)? {
            if let Node::Variable(variable) = &mut self.nodes[part.0] {
                variable.level = variable.level.min(level);
            }
        }
        Ok(())
    }

    pub(crate) fn require(&mut self, ty: Ty, class: Class) -> Result<(), Conflict> {
        if class == Class::Any {
            return Ok(());
        }
        if let (Class::Row, Some(&[element])) = (class, self.parts(ty, Constructor::Array)) {
            return self.unify(Ty::DOUBLE, element).map_err(|_| Conflict::Outside(class, ty));
        }
        for part in self.walk(ty)? {
            match &mut self.nodes[part.0] {
                Node::Known(constructor, parts) if admits(class, *constructor, parts.len()) => {}
                Node::Known(..) => return Err(Conflict::Outside(class, part)),
                Node::Variable(variable) => match (class.min(variable.class), class.max(variable.class)) {
                    (Class::Scalar | Class::Number, Class::Differentiable | Class::Row) => {
                        self.parents[part.0].set(Ty::DOUBLE)
                    }
                    (_, narrower) => variable.class = narrower,
                },
            }
        }
        Ok(())
    }
}

fn admits(class: Class, constructor: Constructor, parts: usize) -> bool {
    match constructor {
        Constructor::Double => true,
        Constructor::Index => class <= Class::Number,
        Constructor::Bool => class <= Class::Scalar,
        Constructor::Array | Constructor::Tuple => {
            parts > 0 && matches!(class, Class::Data | Class::Differentiable)
        }
        Constructor::Function => false,
    }
}
