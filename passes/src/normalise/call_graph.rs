//! Which functions call which.

use dsmooth_dialects::Diagnostic;
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Block, Builder, Module, Op};
use rustc_hash::FxHashMap;

/// The functions of a module by name, to which more can be added.
pub(crate) struct Functions {
    module: Module,
    by_name: FxHashMap<String, Function>,
    /// The last number that made a name unique, for each stem.
    suffixes: FxHashMap<String, usize>,
}

impl Functions {
    pub(crate) fn of(module: Module) -> Result<Self, Diagnostic> {
        match module.functions().into_iter().find(|function| function.blocks().next().is_none()) {
            Some(declared) => Err(declared.error(format!("`{}` has no body", declared.name()))),
            None => Ok(Self { module, by_name: module.functions_by_name(), suffixes: FxHashMap::default() }),
        }
    }

    pub(crate) fn callee(&self, call: Call) -> Function {
        self.by_name[&call.callee()]
    }

    /// Adds a private function, named `stem` if that is free, at the place in the source of `origin`.
    pub(crate) fn add(&mut self, stem: &str, body: Block, origin: Op) -> Function {
        let (mut name, suffix) = (stem.to_owned(), self.suffixes.entry(stem.to_owned()).or_default());
        while self.by_name.contains_key(&name) {
            *suffix += 1;
            name = format!("{stem}_{suffix}");
        }
        let function = self.module.add_function(&name, body, origin.location().unnamed());
        self.by_name.insert(name, function);
        function
    }

    /// Adds a function whose body is `region`, which ends by yielding.
    pub(crate) fn add_region(&mut self, stem: &str, region: Block, origin: Op) -> Function {
        let end = region.terminator();
        Builder::before(end).return_values(&end.operands());
        end.erase();
        self.add(stem, region, origin)
    }

    /// The functions that the entries reach, each after those that it calls.
    pub(crate) fn callees_first(&self) -> Result<Vec<Function>, Diagnostic> {
        let (mut order, mut finished) = (Vec::new(), FxHashMap::default());
        for entry in self.module.functions().into_iter().filter(|function| function.is_public()) {
            if finished.contains_key(&entry) {
                continue;
            }
            finished.insert(entry, false);
            let mut path = vec![(entry, calls_in(*entry).into_iter())];
            while let Some((caller, calls)) = path.last_mut() {
                let Some(call) = calls.next() else {
                    finished.insert(*caller, true);
                    order.extend(path.pop().map(|(function, _)| function));
                    continue;
                };
                let callee = self.callee(call);
                match finished.get(&callee) {
                    Some(true) => {}
                    Some(false) => return Err(recursion(*call, callee)),
                    None => {
                        finished.insert(callee, false);
                        path.push((callee, calls_in(*callee).into_iter()));
                    }
                }
            }
        }
        Ok(order)
    }
}

/// The functions that the entries of `module` reach, each after those that it calls.
pub fn callees_first(module: Module) -> Result<Vec<Function>, Diagnostic> {
    Functions::of(module)?.callees_first()
}

pub(super) fn recursion(call: Op, callee: Function) -> Diagnostic {
    call.error(format!("`{}` is recursive, which functions may not be", callee.name()))
}

pub(crate) fn calls_in(scope: Op) -> Vec<Call> {
    scope.walk().into_iter().filter_map(Op::cast).collect()
}
