//! This thread's MLIR context, and the diagnostics raised in it.

use super::{Location, erasures, glue};
use crate::{Diagnostic, Severity};
use melior::Context;
use melior::diagnostic::DiagnosticSeverity;
use melior::dialect::{DialectHandle, DialectRegistry};
use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::sync::LazyLock;

thread_local! {
    static CONTEXT: Cell<*const Context> = const { Cell::new(std::ptr::null()) };
    static REPORTS: RefCell<Vec<Diagnostic>> = const { RefCell::new(Vec::new()) };
}

/// Frees a thread's context. The C library does this after the destructors of all thread-local values, which may
/// still hold types and modules.
static AT_THREAD_EXIT: LazyLock<libc::pthread_key_t> = LazyLock::new(|| {
    unsafe extern "C" fn free(context: *mut c_void) {
        CONTEXT.set(std::ptr::null());
        erasures::forget_all();
        // SAFETY: this is the box that `install` made, and the thread is past all code that could use it.
        drop(unsafe { Box::from_raw(context.cast::<Context>()) });
    }
    let mut key = 0;
    // SAFETY: the key outlives the call.
    let status = unsafe { libc::pthread_key_create(&raw mut key, Some(free)) };
    assert_eq!(status, 0, "the process has no thread-specific key left");
    key
});

#[cold]
fn install() -> *const Context {
    let context = Box::into_raw(Box::new(create()));
    // SAFETY: the key exists. If this fails, the context is merely never freed.
    unsafe { libc::pthread_setspecific(*AT_THREAD_EXIT, context.cast()) };
    CONTEXT.set(context);
    context
}

fn create() -> Context {
    let registry = DialectRegistry::new();
    glue::dsmoothRegisterDialects(registry.to_raw());
    // SAFETY: MLIR's own handle, for which melior has no constructor.
    let math = unsafe { DialectHandle::from_raw(mlir_sys::mlirGetDialectHandle__math__()) };
    let upstream = [
        DialectHandle::arith(),
        DialectHandle::cf(),
        DialectHandle::func(),
        DialectHandle::llvm(),
        DialectHandle::memref(),
        DialectHandle::scf(),
        math,
    ];
    upstream.iter().for_each(|dialect| dialect.insert_dialect(&registry));
    // One thread, as handles and rules rely on thread-local state.
    let context = Context::new_with_registry(&registry, false);
    // Only this reaches its tables of types and attributes, which would else keep a cache that dies with the thread.
    context.enable_multi_threading(false);
    context.load_all_available_dialects();
    glue::dsmoothKeepDiagnosticsShort(context.to_raw());
    context.attach_diagnostic_handler(|raised| {
        report(converted(&raised));
        true
    });
    context
}

fn converted(raised: &melior::diagnostic::Diagnostic<'_>) -> Diagnostic {
    let notes = (0..raised.note_count()).flat_map(|position| raised.note(position));
    Diagnostic {
        severity: match raised.severity() {
            DiagnosticSeverity::Error => Severity::Error,
            DiagnosticSeverity::Warning => Severity::Warning,
            DiagnosticSeverity::Remark => Severity::Remark,
            DiagnosticSeverity::Note => Severity::Note,
        },
        message: melior_text(raised),
        position: Location(raised.location().to_raw()).position(),
        related: notes.map(|note| converted(&note)).collect(),
    }
}

/// melior's printing fails on text that is not UTF-8, which a message about bad input may quote.
fn melior_text(raised: &impl std::fmt::Display) -> String {
    let mut text = String::new();
    if std::fmt::write(&mut text, format_args!("{raised}")).is_err() {
        text.push_str("(text that is not UTF-8)");
    }
    text
}

/// Runs `action` with this thread's context, for what this layer does not wrap.
pub fn with_context<T>(action: impl FnOnce(&Context) -> T) -> T {
    let context = CONTEXT.get();
    let context = if context.is_null() { install() } else { context };
    // SAFETY: it is freed only when the thread has ended.
    action(unsafe { &*context })
}

pub(super) fn raw() -> mlir_sys::MlirContext {
    with_context(Context::to_raw)
}

/// Keeps a warning or a remark for [`take_reports`].
pub fn report(diagnostic: Diagnostic) {
    REPORTS.with_borrow_mut(|reports| reports.push(diagnostic));
}

/// The diagnostics raised on this thread that no failed call has returned.
pub fn take_reports() -> Vec<Diagnostic> {
    REPORTS.take()
}

/// Why the last call to MLIR failed: its first error, to which any others are related.
pub(super) fn take_error() -> Diagnostic {
    let (errors, others): (Vec<_>, _) =
        REPORTS.take().into_iter().partition(|d| d.severity == Severity::Error);
    REPORTS.set(others);
    let relate = |mut first: Diagnostic, later| {
        first.related.push(later);
        first
    };
    errors
        .into_iter()
        .reduce(relate)
        .unwrap_or_else(|| Diagnostic::internal(None, "MLIR failed without a message"))
}
