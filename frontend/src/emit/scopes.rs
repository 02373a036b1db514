//! What locals and type variables stand for.

use super::{Emitter, Meaning, Result, error};
use crate::limits::{INSTANCES, TYPE_SIZE};
use crate::term::{Binder, LIBRARY_FILE, LocalId, TermId};
use crate::types::{Constructor, Node, Ty};
use dsmooth_dialects::ir::{Builder, Kind, Location, Op, Type, Value};
use dsmooth_dialects::with_stack;
use rustc_hash::FxHashMap;

/// A position in [`Emitter::scopes`].
pub(super) type ScopeId = usize;

/// The bindings of one application of a function, or of one instance of a polymorphic `let`.
#[derive(Debug, Default)]
pub(super) struct Scope {
    parent: Option<ScopeId>,
    locals: FxHashMap<LocalId, Slot>,
    types: FxHashMap<Ty, Type>,
    /// Inside the library: the user's call, which every op takes as its location.
    pub(super) call_site: Option<Location>,
}

#[derive(Debug)]
enum Slot {
    Bound(Meaning),
    /// A polymorphic local. Its value is emitted before the marker, once for each type that is asked for.
    Polymorphic {
        value: TermId,
        marker: Op,
        instances: FxHashMap<Vec<Type>, Meaning>,
    },
}

impl Emitter<'_> {
    /// The outermost scope of a definition whose scheme's variables have these types.
    pub(super) fn root_scope(
        &mut self,
        variables: &[Ty],
        types: &[Type],
        call_site: Option<Location>,
    ) -> ScopeId {
        let types = variables.iter().copied().zip(types.iter().copied()).collect();
        self.scopes.push(Scope { types, call_site, ..Scope::default() });
        self.scopes.len() - 1
    }

    pub(super) fn inner_scope(&mut self, parent: ScopeId) -> ScopeId {
        let call_site = self.scopes[parent].call_site;
        self.scopes.push(Scope { parent: Some(parent), call_site, ..Scope::default() });
        self.scopes.len() - 1
    }

    fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    /// `let binder = value`
    pub(super) fn define(
        &mut self,
        b: Builder,
        scope: ScopeId,
        binder: &Binder,
        value: TermId,
    ) -> Result<()> {
        if let Binder::Local(local) = *binder
            && !self.program.locals[local].scheme.variables.is_empty()
        {
            let marker = b.bool(false).op().expect("a constant is an op");
            self.markers.push(marker);
            let slot = Slot::Polymorphic { value, marker, instances: FxHashMap::default() };
            self.scopes[scope].locals.insert(local, slot);
            return Ok(());
        }
        let meaning = self.evaluate(b, scope, value)?;
        self.bind(b, scope, binder, meaning)
    }

    pub(super) fn bind(
        &mut self,
        b: Builder,
        scope: ScopeId,
        binder: &Binder,
        meaning: Meaning,
    ) -> Result<()> {
        match binder {
            Binder::Ignore => {}
            Binder::Local(local) => {
                let meaning = self.adopt(b, *local, meaning)?;
                self.scopes[scope].locals.insert(*local, Slot::Bound(meaning));
            }
            Binder::Tuple(parts) => {
                let tuple = self.materialise(b, meaning)?;
                for (position, part) in
                    parts.iter().enumerate().filter(|(_, it)| !matches!(it, Binder::Ignore))
                {
                    with_stack(|| self.bind(b, scope, part, Meaning::Data(b.project(tuple, position))))?;
                }
            }
        }
        Ok(())
    }

    /// Makes a meaning fit to be that of a local: it takes the user's name, and may be used as often as that is.
    fn adopt(&mut self, b: Builder, local: LocalId, meaning: Meaning) -> Result<Meaning> {
        let local = &self.program.locals[local];
        let meaning = if local.uses > 1 { self.share(b, meaning)? } else { meaning };
        let is_nameless =
            |value: &Value| value.name().is_none() && value.op().is_none_or(|op| op.kind() != Kind::Constant);
        if let Some(value) = self.existing_value(meaning).filter(is_nameless)
            && local.place.file != LIBRARY_FILE
        {
            value.set_name(&local.name);
        }
        Ok(meaning)
    }

    pub(super) fn local(&mut self, scope: ScopeId, local: LocalId, types: Vec<Type>) -> Result<Meaning> {
        let home = self.enclosing(scope).find(|&scope| self.scopes[scope].locals.contains_key(&local));
        let home = home.expect("a local is bound before it is used");
        let (value, b) = match &self.scopes[home].locals[&local] {
            Slot::Bound(meaning) => return Ok(*meaning),
            Slot::Polymorphic { value, marker, instances } => match instances.get(&types) {
                Some(meaning) => return Ok(*meaning),
                None => (*value, Builder::before(*marker)),
            },
        };
        self.count_instance(b)?;
        let inner = self.inner_scope(home);
        let variables = self.program.locals[local].scheme.variables.iter().copied();
        self.scopes[inner].types.extend(variables.zip(types.iter().copied()));
        let meaning = self.evaluate(b, inner, value)?;
        let meaning = self.adopt(b, local, meaning)?;
        if let Some(Slot::Polymorphic { instances, .. }) = self.scopes[home].locals.get_mut(&local) {
            instances.insert(types, meaning);
        }
        Ok(meaning)
    }

    pub(super) fn count_instance(&mut self, b: Builder) -> Result<()> {
        self.spent.instances += 1;
        if self.spent.instances > INSTANCES + self.program.definitions.len() + self.program.locals.len() {
            return Err(error(
                b,
                format!("using definitions at so many types takes more than {INSTANCES} copies, the limit"),
            ));
        }
        Ok(())
    }

    pub(super) fn types(&mut self, b: Builder, scope: ScopeId, types: &[Ty]) -> Result<Vec<Type>> {
        types.iter().map(|&ty| self.ty(b, scope, ty)).collect()
    }

    /// The IR's type for a source type. Functions are curried, and what inference left open takes its default.
    pub(super) fn ty(&mut self, b: Builder, scope: ScopeId, ty: Ty) -> Result<Type> {
        let mut size = 0;
        let too_large = || error(b, format!("a type here has more than {TYPE_SIZE} parts, the limit"));
        let converted = self.convert(scope, ty, &mut size).ok_or_else(too_large)?;
        self.type_sizes.insert(converted, size);
        Ok(converted)
    }

    fn convert(&self, scope: ScopeId, ty: Ty, size: &mut usize) -> Option<Type> {
        let ty = self.program.types.find(ty);
        let (constructor, parts) = match self.program.types.node(ty) {
            Node::Known(constructor, parts) => (constructor, parts),
            Node::Variable(variable) => {
                let given =
                    self.enclosing(scope).find_map(|scope| self.scopes[scope].types.get(&ty).copied());
                let ty = given.unwrap_or_else(|| default_type(variable.prefers_index));
                *size += self.type_sizes.get(&ty).unwrap_or(&1);
                return if *size > TYPE_SIZE { None } else { Some(ty) };
            }
        };
        *size += 1;
        if *size > TYPE_SIZE {
            return None;
        }
        let parts: Vec<_> =
            with_stack(|| parts.iter().map(|&it| self.convert(scope, it, size)).collect::<Option<_>>())?;
        Some(match constructor {
            Constructor::Double => Type::f64(),
            Constructor::Index => Type::i64(),
            Constructor::Bool => Type::i1(),
            Constructor::Array => parts[0].array(),
            Constructor::Tuple => Type::tuple(&parts),
            Constructor::Function => Type::function(&parts[..1], &parts[1..]),
        })
    }
}

pub(super) fn default_type(prefers_index: bool) -> Type {
    if prefers_index { Type::i64() } else { Type::f64() }
}
