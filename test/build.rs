//! Writes one `#[test]` for each script, and for each file of cases in each configuration.

#[allow(unreachable_pub, reason = "the library exports it")]
#[path = "src/discovery.rs"]
mod discovery;

use std::{env, error::Error, fmt::Write, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    let mut tests = String::new();
    for folder in ["cases", "dialects", "frontend", "lowering", "passes", "released", "tools", "../examples"]
    {
        if !Path::new(folder).exists() {
            continue;
        }
        println!("cargo::rerun-if-changed={folder}");
        for test in discovery::discover(Path::new(folder))? {
            let words = test.to_string().replace(|it: char| !it.is_ascii_alphanumeric(), " ").to_lowercase();
            let name = words.split_whitespace().collect::<Vec<_>>().join("_");
            let discovery::Test { file, options } = test;
            writeln!(tests, "#[test] fn {name}() {{ run({file:?}, {options:?}); }}")?;
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("files.rs"), tests)?)
}
