//! Names for printed source, which hide neither each other nor anything in the library.

use crate::load::Loader;
use crate::syntax::{continues_name, is_name};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) struct Names {
    library: FxHashSet<String>,
    taken: FxHashSet<String>,
    /// The names in scope, in order, each with its stem.
    stack: Vec<(String, String)>,
    /// How many names in scope have each stem.
    counts: FxHashMap<String, usize>,
}

impl Names {
    pub(super) fn new(entry: &str) -> Self {
        let library: FxHashSet<_> = Loader::with_library().library.into_keys().collect();
        let taken = library.iter().cloned().chain([entry.to_owned()]).collect();
        Self { library, taken, stack: Vec::new(), counts: FxHashMap::default() }
    }

    /// A name as like `wanted` as can be.
    pub(super) fn fresh(&mut self, wanted: &str) -> String {
        let mut stem: String = wanted.chars().map(|it| if continues_name(it) { it } else { '_' }).collect();
        // `grad'` would read as a use of `grad`.
        if stem.split('\'').any(|part| self.library.contains(part)) {
            stem = stem.replace('\'', "_");
        }
        if !is_name(&stem) {
            stem.insert(0, 'v');
        }
        let joint = if stem.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
        let count = self.counts.entry(stem.clone()).or_default();
        let mut candidates =
            (*count..).map(|n| if n == 0 { stem.clone() } else { format!("{stem}{joint}{n}") });
        let name = candidates.find(|name| self.taken.insert(name.clone())).expect("the candidates never end");
        *count += 1;
        self.stack.push((name.clone(), stem));
        name
    }

    /// The first of the usual names for an index that is free.
    pub(super) fn index_stem(&self) -> &'static str {
        ["i", "j", "k", "l"].into_iter().find(|&name| !self.taken.contains(name)).unwrap_or("i")
    }

    pub(super) fn mark(&self) -> usize {
        self.stack.len()
    }

    /// Frees the names given since `mark`.
    pub(super) fn release(&mut self, mark: usize) {
        for (name, stem) in self.stack.drain(mark..) {
            self.taken.remove(&name);
            self.counts.entry(stem).and_modify(|count| *count -= 1);
        }
    }
}
