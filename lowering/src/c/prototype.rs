//! The C signature of a function, which its definition and the header share.

use super::{Program, text};
use crate::shared::abi::Names;
use dsmooth_dialects::func::Function;

pub(super) struct Prototype<'a> {
    /// The names in scope where the body starts.
    pub(super) names: Names<'a>,
    /// The name of each of the function's own parameters.
    pub(super) parameters: Vec<String>,
    /// The name of the pointer for each result, unless the result is returned.
    pub(super) outputs: Vec<String>,
    start: String,
    /// The type and the name of every parameter in C.
    declared: Vec<(String, String)>,
}

impl<'a> Prototype<'a> {
    pub(super) fn new(program: &'a Program, function: Function) -> Self {
        let (body, mut names) = (function.body(), Names::inside(&program.globals));
        let (taken, mut given) = (body.arguments(), body.yielded());
        let returned = match (program.has_context(function), program.returns_directly(function)) {
            (true, _) => "int ".into(),
            (_, true) => program.type_of(given.remove(0)),
            _ => "void ".into(),
        };
        let parameters: Vec<_> = taken.iter().map(|p| names.fresh(&p.name().unwrap_or("p".into()))).collect();
        let outputs: Vec<_> = given.iter().map(|_| names.fresh("out")).collect();
        let types = taken.iter().map(|&value| program.type_of(value));
        let types = types.chain(given.iter().map(|&value| program.type_of(value) + "*"));
        let mut declared: Vec<_> = types.zip(parameters.iter().chain(&outputs).cloned()).collect();
        declared
            .extend(program.has_context(function).then(|| ("dsmooth_context *".into(), "context".into())));
        let start =
            format!("{}{returned}{}", if function.is_public() { "" } else { "static " }, function.name());
        Self { names, parameters, outputs, start, declared }
    }

    /// Without `restrict`, which C++ lacks.
    pub(super) fn declaration(&self) -> String {
        self.spelt("") + ";"
    }

    pub(super) fn definition(&self) -> String {
        self.spelt("restrict ")
    }

    fn spelt(&self, on_buffers: &str) -> String {
        let spell = |(position, (ty, name)): (usize, &(String, String))| {
            let is_buffer = position < self.parameters.len() && ty.ends_with('*');
            format!("{ty}{}{name}", if is_buffer { on_buffers } else { "" })
        };
        let parameters: Vec<_> = self.declared.iter().enumerate().map(spell).collect();
        text::listed(&self.start, &if parameters.is_empty() { vec!["void".into()] } else { parameters }, 0)
    }
}
