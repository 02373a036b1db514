//! What the commands write: files, and standard output and error, either of which its reader may have closed.

use dsmooth_api::{Diagnostic, Source};
use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;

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

/// Writes a file, whole or not at all.
pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Diagnostic> {
    dsmooth_data::write_whole(path, bytes).map_err(|error| cannot_write(path, error))
}

pub(crate) fn cannot_write(path: &Path, reason: impl Display) -> Diagnostic {
    Diagnostic::error(None, format!("cannot write {}: {reason}", path.display()))
}

/// The script that completes a command in a shell.
pub(crate) fn completions(shell: clap_complete::Shell, mut command: clap::Command) -> Vec<u8> {
    let (name, mut script) = (command.get_name().to_owned(), Vec::new());
    clap_complete::generate(shell, &mut command, name, &mut script);
    script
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
