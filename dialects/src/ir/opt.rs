//! What a command needs to behave as `mlir-opt` does. Each part is MLIR's own code.

use super::glue::{self, DsmoothDiagnostic};
use super::{context, text};
use crate::{Diagnostic, Severity};
use melior::dialect::DialectRegistry;
use std::ffi::CString;

/// Makes every upstream dialect and pass available to parsers. Calling it links them all.
pub fn register_upstream() {
    let registry = DialectRegistry::new();
    melior::utility::register_all_dialects(&registry);
    melior::utility::register_all_passes();
    context::with_context(|context| context.append_dialect_registry(&registry));
}

/// The dialects that parsers know, in alphabetical order.
pub fn dialect_names() -> Vec<String> {
    let names = text::printed(|write, to| glue::dsmoothListDialects(context::raw(), write, to));
    names.lines().map(str::to_owned).collect()
}

/// Sets MLIR's own flags, such as `--mlir-timing`, once for the whole process. They may name these Rust passes.
///
/// If a flag is wrong, the result is false and the reason is on standard error.
/// [`PassManager::obey_flags`](super::PassManager::obey_flags) applies those that are about passes.
#[must_use]
pub fn set_flags(command: &str, flags: &[String], passes: &[&str]) -> bool {
    passes.iter().for_each(|name| glue::dsmoothRegisterPassName(text::lent(name)));
    let words = std::iter::once(command).chain(flags.iter().map(String::as_str));
    let words: Vec<_> = words.map(|word| CString::new(word).unwrap_or_default()).collect();
    let pointers: Vec<_> = words.iter().map(|word| word.as_ptr()).collect();
    // SAFETY: that many strings, which outlive the call.
    unsafe { glue::dsmoothSetFlags(pointers.len() as _, pointers.as_ptr()) }
}

/// Which diagnostics [`verify_diagnostics`] minds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verified {
    /// Those that are expected and missing, and those that are raised and not expected.
    All,
    /// Only those that are expected and missing.
    OnlyExpected,
}

/// Whether `raised` is what comments such as `// expected-error {{text}}` in `source` ask for. Each difference is
/// reported on standard error.
#[must_use]
pub fn verify_diagnostics(source: &[u8], file: &str, raised: &[Diagnostic], verified: Verified) -> bool {
    let raised: Vec<_> = raised.iter().flat_map(Diagnostic::with_related).map(lent).collect();
    let (source, file, only_expected) =
        (text::lent(source), text::lent(file), verified == Verified::OnlyExpected);
    // SAFETY: that many diagnostics, which outlive the call, as do the texts.
    unsafe { glue::dsmoothVerifyDiagnostics(source, file, only_expected, raised.as_ptr(), raised.len()) }
}

fn lent(diagnostic: &Diagnostic) -> DsmoothDiagnostic {
    let (file, line, column) =
        diagnostic.position.as_ref().map_or(("", 0, 0), |at| (&at.file, at.line, at.column));
    DsmoothDiagnostic {
        file: text::lent(file),
        line,
        column,
        severity: match diagnostic.severity {
            Severity::Internal | Severity::Error => mlir_sys::MlirDiagnosticSeverity_MlirDiagnosticError,
            Severity::Warning => mlir_sys::MlirDiagnosticSeverity_MlirDiagnosticWarning,
            Severity::Remark => mlir_sys::MlirDiagnosticSeverity_MlirDiagnosticRemark,
            Severity::Note => mlir_sys::MlirDiagnosticSeverity_MlirDiagnosticNote,
        },
        message: text::lent(&diagnostic.message),
    }
}
