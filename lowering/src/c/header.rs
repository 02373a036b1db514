//! The header that declares the ABI's functions, whichever back end defines them.

use super::{BANNER, CONTEXT, Program, Prototype, text};
use crate::shared::abi::Export;
use crate::shared::flow::functions_with;
use crate::shared::workspace::takes_workspace;
use dsmooth_dialects::ir::{Kind, Module};

const OPENING: &str = "\
#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern \"C\" {
#endif
";

const ALIASING: &str = "\
/* Arguments may overlap each other, but a destination may overlap nothing: no argument, no other destination,
   and neither the workspace nor the context. This is not checked. */
";

const CLOSING: &str = "\
#ifdef __cplusplus
}
#endif

#endif
";

/// The header for a module whose `entries` have been exported.
pub(crate) fn header(module: Module, entries: &[Export]) -> String {
    let (program, functions) = (Program::new(module), module.functions_by_name());
    let hungry = functions_with(module, |op| op.kind() == Kind::Alloc && op.is_used() && takes_workspace(op));
    let declare = |symbol: &str, about: &str| {
        format!("/* {about} */\n{}\n", Prototype::new(&program, functions[symbol]).declaration())
    };
    let companion = |symbol: String, job: &str| {
        let need = if hungry.contains(&symbol) {
            "It may need some workspace itself"
        } else {
            "It needs no workspace"
        };
        declare(&symbol, &format!("{job} {need}."))
    };
    let guard = format!("DSMOOTH_{}_H", entries.first().map_or("empty", |entry| &entry.symbol));
    let mut parts = vec![
        BANNER.into(),
        format!("#ifndef {guard}\n#define {guard}\n"),
        OPENING.into(),
        CONTEXT.into(),
        ALIASING.into(),
    ];
    for entry in entries {
        let count: usize = entry.signature.result.leaves().iter().map(|leaf| leaf.rank).sum();
        parts.push(declare(&entry.symbol, &text::remark(&in_source(entry))));
        let companions = [
            (entry.shapes_symbol(), format!("Writes the result's lengths, {count} in all.")),
            (entry.workspace_symbol(), "Sets context->peak to the bytes that the call needs.".into()),
        ];
        // Code for the runtime has no `_workspace`.
        for (symbol, job) in companions.into_iter().filter(|(symbol, _)| functions.contains_key(symbol)) {
            parts.push(companion(symbol, &job));
        }
    }
    parts.push(CLOSING.into());
    parts.join("\n")
}

/// Whether the text starts as the headers of this release and of every earlier one do.
pub(crate) fn is_header(text: &str) -> bool {
    let mut lines = text.lines().filter(|line| !line.is_empty());
    lines.next() == Some(BANNER.trim_end())
        && lines.next().is_some_and(|line| line.starts_with("#ifndef DSMOOTH_"))
}

fn in_source(Export { name, signature, .. }: &Export) -> String {
    format!("{} : {}", signature.heading(name), signature.result)
}
