//! A checked program, and the module made from it.

use crate::Sources;
use crate::check::{Global, Globals};
use crate::emit::{Emitter, LibraryCalls};
use crate::error::suggestion;
use crate::load::Loader;
use crate::syntax::is_name;
use crate::term::{Checked, Definition, DefinitionId, LIBRARY_FILE};
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{Location, OwnedModule};

const MAIN_FILE: u32 = LIBRARY_FILE + 1;

/// How many definitions a message lists.
const LISTED: usize = 12;

/// A source file, with those that it loads, that has passed type checking.
#[derive(Debug)]
pub struct Program {
    checked: Checked,
    names: Globals,
    warnings: Vec<Diagnostic>,
}

impl Program {
    /// Checks the file `name`, whose contents are `bytes`. `#load` is relative to it.
    ///
    /// Every file read is added to `sources`. On failure there is at least one error.
    pub fn check(sources: &mut Sources, name: &str, bytes: &[u8]) -> Result<Self, Vec<Diagnostic>> {
        let mut loader = Loader::with_library();
        let names = loader.main_file(sources, name, bytes);
        let Loader { program: checked, errors, warnings, .. } = loader;
        if errors.is_empty() { Ok(Self { checked, names, warnings }) } else { Err(errors) }
    }

    /// What is legal in it but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The name and the type of each definition of the main file, in order.
    pub fn definitions(&self) -> impl Iterator<Item = (&str, String)> {
        let own = self.checked.definitions.iter().filter(|definition| definition.place.file == MAIN_FILE);
        own.map(|definition| (definition.name.as_str(), self.checked.types.show(definition.scheme.ty)))
    }

    /// The definitions of the main file that can be entries: those that take and give only data.
    pub fn entries(&self) -> Vec<&str> {
        let is_entry = |&(id, definition): &(_, &Definition)| {
            definition.place.file == MAIN_FILE
                && is_name(&definition.name)
                && self.find(&definition.name) == Some(id)
                && self.is_first_order(id)
        };
        self.checked.definitions.iter().enumerate().filter(is_entry).map(|(_, it)| it.name.as_str()).collect()
    }

    /// A module in which these definitions are the public functions. With none named, all of [`Self::entries`].
    pub fn emit(&self, entries: &[&str]) -> Result<OwnedModule, Diagnostic> {
        let entries = if entries.is_empty() { &self.entries() } else { entries };
        let mut definitions = entries.iter().map(|name| self.entry(name)).collect::<Result<Vec<_>, _>>()?;
        definitions.sort_unstable();
        definitions.dedup();
        let module = OwnedModule::new(Location::new(self.file(), 1, 1));
        Emitter::new(&self.checked, *module, LibraryCalls::AsOps).entries(&definitions)?;
        Ok(module)
    }

    fn file(&self) -> &str {
        &self.checked.files[MAIN_FILE as usize]
    }

    fn find(&self, name: &str) -> Option<DefinitionId> {
        if let Global::Definition(definition) = self.names.get(name)? { Some(*definition) } else { None }
    }

    fn entry(&self, name: &str) -> Result<DefinitionId, Diagnostic> {
        let id = self.find(name).ok_or_else(|| self.unknown_entry(name))?;
        let definition = &self.checked.definitions[id];
        if !self.is_first_order(id) {
            let ty = self.checked.types.show(definition.scheme.ty);
            let message =
                format!("`{name}` cannot be an entry, because it takes a function: its type is {ty}");
            return Err(definition.place.error(message).diagnostic(&self.checked.files));
        }
        Ok(id)
    }

    fn unknown_entry(&self, name: &str) -> Diagnostic {
        let (mut advice, entries) = (suggestion(name, self.names.keys().map(String::as_str)), self.entries());
        if advice.is_empty() && !entries.is_empty() {
            let more = if entries.len() > LISTED { ", ..." } else { "" };
            advice = format!("; its entries are {}{more}", entries[..entries.len().min(LISTED)].join(", "));
        }
        Diagnostic::error(None, format!("{} has no definition `{name}`{advice}", self.file()))
    }

    fn is_first_order(&self, definition: DefinitionId) -> bool {
        let (types, ty) = (&self.checked.types, self.checked.definitions[definition].scheme.ty);
        std::iter::successors(types.as_function(ty), |&(_, output)| types.as_function(output))
            .all(|(input, _)| types.as_function(input).is_none())
    }
}
