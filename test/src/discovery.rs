//! Finds the tests that files describe in their comments.

use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

/// Every file of cases runs with each of these options of `dsmooth`.
const CONFIGURATIONS: [&str; 6] =
    ["--backend jit", "--no-specialise", "--backend c", "--backend interp", "-O0", "--ad-mode reverse"];

/// One file, run in one way.
#[derive(Clone, Debug)]
pub struct Test {
    /// The file.
    pub file: PathBuf,
    /// The options with which its cases run. Without any, its `RUN:` lines do.
    pub options: Option<&'static str>,
}

impl fmt::Display for Test {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.file.display())?;
        self.options.map_or(Ok(()), |options| write!(out, " {options}"))
    }
}

/// The tests of a file, or of every file under a folder.
pub fn discover(path: &Path) -> io::Result<Vec<Test>> {
    let mut tests = Vec::new();
    for file in annotated_files(path)? {
        let text = String::from_utf8_lossy(&fs::read(&file)?).into_owned();
        let has = |start: &str| text.lines().any(|line| line.starts_with(start));
        let has_cases = ["// case ", "// fail ", "// shown ", "// closed "].into_iter().any(has);
        let script = has("// RUN:").then_some(None);
        let cases = CONFIGURATIONS.into_iter().filter(|_| has_cases).map(Some);
        tests.extend(script.into_iter().chain(cases).map(|options| Test { file: file.clone(), options }));
    }
    Ok(tests)
}

/// The file, or those under the folder, whose comments may describe tests.
pub(crate) fn annotated_files(path: &Path) -> io::Result<Vec<PathBuf>> {
    if path.is_dir() {
        let mut children =
            fs::read_dir(path)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        children.sort();
        return Ok(children
            .iter()
            .map(|child| annotated_files(child))
            .collect::<io::Result<Vec<_>>>()?
            .concat());
    }
    let extension = path.extension().unwrap_or_default();
    let is_annotated = ["fsm", "mlir", "test"].iter().any(|it| extension == *it);
    Ok(if is_annotated { vec![path.to_owned()] } else { Vec::new() })
}
