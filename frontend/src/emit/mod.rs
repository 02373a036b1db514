//! Checked terms to IR, by evaluating them as far as is known at compile time.
//!
//! Data is always an SSA value. A function stays symbolic, and is expanded where it is applied, for as long
//! as that copies none of the user's code; `functions` has the details. Polymorphic definitions are emitted
//! once for each type at which they are used.

mod builtins;
mod definitions;
mod derivatives;
mod functions;
mod scopes;
mod terms;

use crate::error::Place;
use crate::limits::NESTING;
use crate::term::{Checked, DefinitionId};
use dsmooth_dialects::ir::{Block, Builder, Location, Module, Op, Type, Value};
use dsmooth_dialects::{Diagnostic, with_stack};
use functions::Function;
use rustc_hash::{FxHashMap, FxHashSet};
use scopes::Scope;

type Result<T> = std::result::Result<T, Diagnostic>;

/// What a term evaluates to.
#[derive(Clone, Copy, Debug)]
enum Meaning {
    Data(Value),
    /// A position in [`Emitter::functions`].
    Function(usize),
}

/// A definition, with a type for each variable of its scheme.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Instance {
    definition: DefinitionId,
    types: Vec<Type>,
}

/// What becomes of the library functions that have an `mtilde` op.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LibraryCalls {
    AsOps,
    /// They are expanded, down to the cores of primitives.
    AsPrimitives,
    Expanded,
}

pub(crate) struct Emitter<'a> {
    program: &'a Checked,
    module: Module,
    library_calls: LibraryCalls,
    scopes: Vec<Scope>,
    functions: Vec<Function>,
    /// The `func.func` of each instance of the user's definitions.
    emitted: FxHashMap<Instance, dsmooth_dialects::func::Function>,
    /// The names of functions that are taken, and for each source name the last suffix tried.
    symbols: FxHashSet<String>,
    suffixes: FxHashMap<&'a str, usize>,
    /// The body of the function being emitted, and the top-level values that it has computed.
    current: Option<(Block, FxHashMap<Instance, Meaning>)>,
    /// Placeholders that mark where polymorphic locals are defined.
    markers: Vec<Op>,
    type_sizes: FxHashMap<Type, usize>,
    spent: Spent,
}

/// How much of each limit is used.
#[derive(Debug, Default)]
struct Spent {
    terms: usize,
    instances: usize,
    depth: usize,
    regions: usize,
}

impl<'a> Emitter<'a> {
    pub(crate) fn new(program: &'a Checked, module: Module, library_calls: LibraryCalls) -> Self {
        Self {
            program,
            module,
            library_calls,
            scopes: Vec::new(),
            functions: Vec::new(),
            emitted: FxHashMap::default(),
            symbols: FxHashSet::default(),
            suffixes: FxHashMap::default(),
            current: None,
            markers: Vec::new(),
            type_sizes: FxHashMap::default(),
            spent: Spent::default(),
        }
    }

    fn location(&self, place: Place) -> Location {
        Location::new(&self.program.files[place.file as usize], place.line, place.column)
    }

    /// A block that yields what `fill` returns.
    fn region(
        &mut self,
        b: Builder,
        arguments: &[Type],
        fill: impl FnOnce(&mut Self, Builder, &[Value]) -> Result<Value>,
    ) -> Result<Block> {
        if self.spent.regions == NESTING {
            return Err(error(
                b,
                format!("loops, branches and functions nest more than {NESTING} deep, the limit"),
            ));
        }
        let block = Block::new(arguments, b.location());
        let inside = Builder::at_end(block, b.location());
        self.spent.regions += 1;
        let value = with_stack(|| fill(self, inside, &block.arguments()))?;
        self.spent.regions -= 1;
        inside.yield_values(&[value]);
        Ok(block)
    }
}

fn error(b: Builder, message: String) -> Diagnostic {
    Diagnostic::error(b.location().position(), message)
}
