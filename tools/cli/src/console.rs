//! Standard output and standard error, either of which may have been closed by its reader.

use dsmooth_dialects::Diagnostic;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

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
