//! The code that an entry gets for the small sizes of its calls.
//!
//! A call is never sent to other code than an earlier one with the same sizes was, so it gives the same result.

use crate::function::Code;
use crate::{Compiler, Error, guarded};
use dsmooth_dialects::data::TensorView;
use dsmooth_dialects::ir::{Module, OwnedModule};
use dsmooth_passes::{SizeParameters, Sizes};
use std::sync::OnceLock;

/// Calls with any further sizes run the general code.
const MOST: usize = 4;

#[derive(Debug)]
pub(crate) struct Variants {
    compiler: Compiler,
    entry: String,
    /// The module before it is differentiated. Handles on IR cannot leave their thread.
    bytecode: Vec<u8>,
    parameters: SizeParameters,
    /// There is no code if compiling it failed.
    made: [OnceLock<(Sizes, Option<Code>)>; MOST],
}

impl Variants {
    /// Those of a first-order module with no tuples, unless no size matters to its entry.
    pub(crate) fn of(compiler: &Compiler, module: Module, entry: &str) -> Option<Self> {
        let parameters = SizeParameters::of(module, module.function(entry)?);
        (!parameters.is_empty()).then(|| Self {
            compiler: compiler.clone(),
            entry: entry.to_owned(),
            bytecode: module.bytecode(),
            parameters,
            made: Default::default(),
        })
    }

    /// The code for a call with these leaves, which is compiled if this is the first. None if the general code serves.
    pub(crate) fn code_for(&self, arguments: &[TensorView<'_>]) -> Option<&Code> {
        let sizes = self.parameters.sizes(arguments)?;
        let mut made =
            self.made.iter().map(|slot| slot.get_or_init(|| (sizes.clone(), self.compile(&sizes))));
        made.find(|(made_for, _)| *made_for == sizes)?.1.as_ref()
    }

    pub(crate) fn count(&self) -> usize {
        self.made.iter().filter(|slot| matches!(slot.get(), Some((_, Some(_))))).count()
    }

    /// On a thread that then ends, and takes its MLIR context with it.
    fn compile(&self, sizes: &Sizes) -> Option<Code> {
        let compile = || -> Result<Code, Error> {
            let module = OwnedModule::parse(&self.bytecode, &self.entry)?;
            sizes.fix(module.function(&self.entry).expect("the module has its entry"));
            self.compiler.code(*module, &self.entry)
        };
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().spawn_scoped(scope, || guarded(compile).ok());
            thread.ok()?.join().ok()?
        })
    }
}
