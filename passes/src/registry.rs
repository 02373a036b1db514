//! The one list of passes. Flags, help and pipelines all come from it.

use crate::Options;
use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::ir::{Module, Op, PassManager};

/// A transformation of a module.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    /// Its name, which is also its flag.
    pub name: &'static str,
    /// One line on what it does.
    pub summary: &'static str,
    /// The passes that must have done their work first. Those that are not registered are passed over.
    pub after: &'static [&'static str],
    /// Whether an op is work for it. As another's prerequisite, it runs only if some op is.
    pub applies_to: fn(Op) -> bool,
    /// Transforms the module.
    pub run: fn(Module, &Options) -> Result<(), Diagnostic>,
}

/// The passes that can be asked for by name.
#[derive(Clone, Debug)]
pub struct Registry {
    passes: Vec<Pass>,
}

impl Default for Registry {
    /// The passes of this crate.
    fn default() -> Self {
        Self { passes: crate::PASSES.to_vec() }
    }
}

impl Registry {
    /// Adds passes, each in place of any of the same name.
    pub fn with(mut self, passes: &[Pass]) -> Self {
        self.passes.retain(|old| passes.iter().all(|new| new.name != old.name));
        self.passes.extend(passes);
        self
    }

    /// Every pass.
    pub fn passes(&self) -> &[Pass] {
        &self.passes
    }

    /// The pass of this name.
    pub fn find(&self, name: &str) -> Option<&Pass> {
        self.passes.iter().find(|pass| pass.name == name)
    }

    /// An empty pipeline.
    pub fn pipeline(&self, options: &Options) -> Pipeline<'_> {
        Pipeline {
            registry: self,
            options: options.clone(),
            admit: |_| Ok(()),
            scheduled: Vec::new(),
            manager: PassManager::new(),
        }
    }

    /// Runs the named passes in order, each after its prerequisites.
    pub fn run(&self, names: &[&str], module: Module, options: &Options) -> Result<(), Diagnostic> {
        let mut pipeline = self.pipeline(options);
        names.iter().try_for_each(|name| pipeline.add(name))?;
        pipeline.manager().run(module)
    }
}

/// Passes in the order in which they will run.
pub struct Pipeline<'a> {
    registry: &'a Registry,
    options: Options,
    admit: fn(Module) -> Result<(), Diagnostic>,
    scheduled: Vec<&'static str>,
    manager: PassManager,
}

impl Pipeline<'_> {
    /// Has each pass that finds work first put the module to this test: for IR that may be anything.
    pub fn admitting(self, admit: fn(Module) -> Result<(), Diagnostic>) -> Self {
        Self { admit, ..self }
    }

    /// Appends a pipeline for each module directly inside this one's. It must be filled before anything is run.
    pub fn nested(&self) -> Self {
        Self { options: self.options.clone(), scheduled: Vec::new(), manager: self.manager.nested(), ..*self }
    }

    /// Appends the named pass, after those of its prerequisites that are not in the pipeline yet.
    pub fn add(&mut self, name: &str) -> Result<(), Diagnostic> {
        let unknown = || Diagnostic::error(None, format!("there is no pass `{name}`"));
        self.schedule(*self.registry.find(name).ok_or_else(unknown)?, true);
        Ok(())
    }

    fn schedule(&mut self, pass: Pass, requested: bool) {
        self.scheduled.push(pass.name);
        for name in pass.after {
            if let Some(&earlier) = self.registry.find(name)
                && !self.scheduled.contains(name)
            {
                self.schedule(earlier, false);
            }
        }
        let (options, admit) = (self.options.clone(), self.admit);
        self.manager.add(pass.name, move |module| {
            let has_work = module.walk().into_iter().any(pass.applies_to);
            if has_work {
                admit(module)?;
            }
            if requested || has_work { (pass.run)(module, &options) } else { Ok(()) }
        });
    }

    /// MLIR's pass manager, to add upstream passes to, to instrument, and to run.
    pub fn manager(&self) -> &PassManager {
        &self.manager
    }
}
