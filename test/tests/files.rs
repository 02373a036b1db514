//! The tests that files describe in their comments. `build.rs` lists them.

use dsmooth_test::{Test, Toolchain};

fn run(file: &str, options: Option<&'static str>) {
    if let Err(failure) = (Test { file: file.into(), options }).run(Toolchain::built()) {
        panic!("{failure}");
    }
}

include!(concat!(env!("OUT_DIR"), "/files.rs"));
