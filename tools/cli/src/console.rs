//! Standard output and standard error, either of which may have been closed by its reader.

use dsmooth_api::Source;
use dsmooth_dialects::Diagnostic;
use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};

/// Writes a result. A reader that has seen enough, such as `head`, is no error.
pub(crate) fn output(bytes: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    let mut out = io::stdout().lock();
    match out.write_all(bytes.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(None, format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line on standard error. If that fails, there is nowhere left to say so.
pub(crate) fn message(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Writes diagnostics on standard error, with their lines of source, and in colour only on a terminal.
pub(crate) fn report(source: &Source, diagnostics: &[Diagnostic]) {
    let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|it| it.is_empty());
    diagnostics.iter().for_each(|diagnostic| message(source.render(diagnostic, colour).trim_end()));
}

/// A panic is caught and reported as an internal error, so it need only say where it happened.
pub(crate) fn shorten_panics() {
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        std::panic::set_hook(Box::new(|panic| {
            panic.location().into_iter().for_each(|place| message(format_args!("note: a fault in {place}")));
        }));
    }
}
