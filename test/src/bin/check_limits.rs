//! `check-limits PATH... [--only WORD]` measures the `cost` and `compile` lines of some files or folders, one at
//! a time, with the `dsmooth` beside it. It fails if any is missed.

use dsmooth_test::{Failure, Toolchain, limits};
use std::env;
use std::path::Path;
use std::process::ExitCode;

fn main() -> Result<ExitCode, Failure> {
    let words: Vec<_> = env::args().skip(1).collect();
    let (paths, only) = match &words[..] {
        [paths @ .., flag, word] if flag == "--only" => (paths, word.as_str()),
        paths => (paths, ""),
    };
    let mut chosen = Vec::new();
    for path in paths {
        chosen.extend(limits(Path::new(path)).map_err(|error| format!("{path}: {error}"))?);
    }
    chosen.retain(|limit| limit.to_string().contains(only));
    let this = env::current_exe()?;
    let toolchain = Toolchain::in_folder(this.parent().ok_or("the program is in no folder")?);
    println!("{:6} {:>8} {:>6}", "", "measured", "limit");
    let mut met = 0;
    for limit in &chosen {
        match limit.measure(&toolchain) {
            Ok(figure) => {
                let is_met = figure <= limit.most;
                met += usize::from(is_met);
                println!("{:6} {figure:8.2} {:6}  {limit}", if is_met { "ok" } else { "MISSED" }, limit.most);
            }
            Err(failure) => println!("FAILED {:8} {:6}  {limit}\n{failure}", "", limit.most),
        }
    }
    println!("{met} of {} limits met", chosen.len());
    Ok(if met == chosen.len() && met > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
