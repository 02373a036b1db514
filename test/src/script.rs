//! `// RUN:` lines, as in LLVM's `lit`: shell commands that must all succeed.
//!
//! `%s` is the file, `%S` its folder, `%t` a scratch path and `%%` a percent sign. A line that ends with a
//! backslash goes on in the next. The commands run in a scratch folder.

use crate::{Failure, Toolchain};
use std::path::Path;

pub(crate) fn run(toolchain: &Toolchain, file: &Path, text: &str, scratch: &Path) -> Result<(), Failure> {
    let lines: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("// RUN:")).map(str::trim).collect();
    for line in lines.join("\n").replace("\\\n", " ").lines() {
        // Paths go in through the environment, so that the shell reads nothing into them.
        let expand = |part: &str| {
            part.replace("%s", "\"$TEST_FILE\"")
                .replace("%S", "\"$TEST_FOLDER\"")
                .replace("%t", "\"$TEST_SCRATCH\"")
        };
        let expanded = line.split("%%").map(expand).collect::<Vec<_>>().join("%");
        let mut shell = toolchain.command("bash");
        shell.args(["-o", "pipefail", "-c", &expanded]).current_dir(scratch);
        shell.env("TEST_FILE", file).env("TEST_FOLDER", file.with_file_name("."));
        let done = shell.env("TEST_SCRATCH", scratch.join("t")).output()?;
        if !done.status.success() {
            let said = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
            return Err(format!("RUN: {line}\n{}\n{said}", done.status).into());
        }
    }
    Ok(())
}
