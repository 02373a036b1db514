//! The text of a function as it grows: its lines, its blocks, and the names that each block declares.

use super::expression::Expression;
use super::{Program, text};
use crate::shared::abi::Names;
use dsmooth_dialects::ir::{Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

const INDENT: usize = 4;

/// The state of writing one function.
pub(super) struct Writer<'a> {
    pub(super) program: &'a Program,
    code: String,
    names: Names<'a>,
    /// The names declared in each block that is open.
    scopes: Vec<Vec<String>>,
    pub(super) expressions: FxHashMap<Value, Expression>,
    /// The values that read memory, and are not written out yet.
    pub(super) pending_reads: Vec<Value>,
    pub(super) safe_arithmetic: FxHashSet<Op>,
}

impl<'a> Writer<'a> {
    /// Starts inside a function's outermost block, where `names` are taken.
    pub(super) fn new(program: &'a Program, names: Names<'a>, safe_arithmetic: FxHashSet<Op>) -> Self {
        let (code, expressions, pending_reads) = Default::default();
        Self { program, code, names, scopes: vec![Vec::new()], expressions, pending_reads, safe_arithmetic }
    }

    pub(super) fn into_code(self) -> String {
        self.code
    }

    /// A name that lasts to the end of the open block.
    pub(super) fn fresh(&mut self, wanted: &str) -> String {
        let name = self.names.fresh(wanted);
        self.scopes.last_mut().expect("a block is open").push(name.clone());
        name
    }

    pub(super) fn is_free(&self, name: &str) -> bool {
        !self.names.is_taken(name)
    }

    pub(super) fn line(&mut self, line: &str) {
        self.line_at(self.scopes.len(), line);
    }

    /// A call as a statement.
    pub(super) fn statement(&mut self, start: &str, arguments: &[String]) {
        self.line(&(text::listed(start, arguments, INDENT * self.scopes.len()) + ";"));
    }

    pub(super) fn open(&mut self, head: &str) {
        self.open_with(|_| head.into());
    }

    /// Opens a block whose head declares names of its own.
    pub(super) fn open_with(&mut self, head: impl FnOnce(&mut Self) -> String) {
        self.scopes.push(Vec::new());
        let head = head(self);
        self.line_at(self.scopes.len() - 1, &format!("{head} {{"));
    }

    pub(super) fn close(&mut self) {
        self.release();
        self.line("}");
    }

    /// Closes the first branch of an `if`, and opens the second.
    pub(super) fn otherwise(&mut self) {
        self.release();
        self.open("} else");
    }

    fn release(&mut self) {
        self.scopes.pop().into_iter().flatten().for_each(|name| self.names.release(&name));
    }

    fn line_at(&mut self, depth: usize, line: &str) {
        self.code.extend([&" ".repeat(INDENT * depth), line, "\n"]);
    }
}
