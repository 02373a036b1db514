//! Programs that come as MLIR: telling them from F-smooth, and parsing them.

use crate::Error;
use dsmooth_dialects::ir::{Module, OwnedModule};
use dsmooth_dialects::{Diagnostic, Position};

/// MLIR's parser recurses, so brackets may not nest deeper than this.
const NESTING: usize = 10_000;

pub(crate) fn has_extension(name: &str) -> bool {
    name.ends_with(".mlir") || name.ends_with(".mlirbc")
}

/// By the extension of its name, or else by its first word.
pub(crate) fn is_mlir(name: &str, bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let mut code = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with("//"));
    let word = code.next().and_then(|line| line.split([' ', '(', '{']).next()).unwrap_or_default();
    let starts_like_mlir =
        word == "module" || word.contains('.') || word.starts_with(['%', '!', '#']) && word != "#load";
    has_extension(name) || is_bytecode(bytes) || starts_like_mlir && !name.ends_with(".fsm")
}

fn is_bytecode(bytes: &[u8]) -> bool {
    bytes.starts_with(b"ML\xefR")
}

/// The verified module, in which only these entries are public, if any is named.
pub(crate) fn parse(name: &str, bytes: &[u8], entries: &[&str]) -> Result<OwnedModule, Error> {
    if !is_bytecode(bytes) {
        limit_nesting(name, bytes)?;
    }
    let module = OwnedModule::parse(bytes, name)?;
    select_entries(*module, entries)?;
    Ok(module)
}

fn limit_nesting(name: &str, bytes: &[u8]) -> Result<(), Diagnostic> {
    let mut depth = 0usize;
    for (text, line) in bytes.split(|&byte| byte == b'\n').zip(1..) {
        for (at, byte) in text.iter().enumerate() {
            match byte {
                b'(' | b'[' | b'{' | b'<' => depth += 1,
                b')' | b']' | b'}' | b'>' if !text[..=at].ends_with(b"->") => depth = depth.saturating_sub(1),
                _ => continue,
            }
            if depth > NESTING {
                let position = Position { file: name.to_owned(), line, column: at as u32 + 1 };
                let message = format!("brackets are nested more than {NESTING} deep, the limit");
                return Err(Diagnostic::error(Some(position), message));
            }
        }
    }
    Ok(())
}

fn select_entries(module: Module, entries: &[&str]) -> Result<(), Error> {
    let mut names: Vec<_> = module.functions().into_iter().map(|function| function.name()).collect();
    if let Some(missing) = entries.iter().find(|entry| !names.iter().any(|name| name == *entry)) {
        names.sort_by_key(|name| strsim::levenshtein(name, missing));
        let hint = names.first().map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default();
        return Err(Error::new(format!("there is no function `{missing}`{hint}")));
    }
    if entries.is_empty() {
        return Ok(());
    }
    for function in module.functions() {
        function.set_public(entries.contains(&function.name().as_str()));
    }
    Ok(())
}
