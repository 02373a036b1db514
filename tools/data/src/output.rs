//! Files that appear whole or not at all.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// Writes a file beside `path` and renames it, so that no reader and no failure meets half a file.
pub fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if fs::metadata(path).is_ok_and(|it| !it.is_file()) {
        // A pipe or a device must stay what it is.
        return fs::write(path, bytes);
    }
    Draft::write(path, bytes)?.publish()
}

/// A regular file that is written but not yet in its place. Dropped, it leaves nothing behind.
#[derive(Debug)]
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
    /// Writes the bytes under a temporary name beside `path`.
    pub fn write(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        // A symbolic link keeps pointing at the file.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = path.parent().unwrap_or(Path::new("."));
        // `tempfile`'s errors would name the temporary file.
        fs::metadata(folder)?;
        let permissions = fs::metadata(&path).map_or(Permissions::from_mode(0o666), |it| it.permissions());
        let mut file = tempfile::Builder::new().permissions(permissions).tempfile_in(folder)?;
        file.write_all(bytes)?;
        Ok(Self { file, path })
    }

    /// Puts it in its place.
    pub fn publish(self) -> io::Result<()> {
        self.file.persist(&self.path).map(drop).map_err(|failure| failure.error)
    }
}
