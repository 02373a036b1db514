//! `dsmooth build`

use crate::console::{cannot_write, write_file};
use crate::options::PassFlags;
use clap::{ValueEnum, ValueHint};
use dsmooth_api::{Artifact, Built, Compiler, Cpu, Error, Source};
use dsmooth_data::Draft;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

#[derive(clap::Args, Debug)]
pub(super) struct Build {
    /// The program
    #[arg(value_hint = ValueHint::FilePath)]
    pub(super) file: PathBuf,

    /// A definition to export; give it again for each other one
    #[arg(short, long = "entry", value_name = "ENTRY", default_value = "main")]
    entries: Vec<String>,

    /// What to make
    #[arg(long, value_name = "KIND")]
    emit: Emit,

    /// The file to write. The header gets the same name, ending in .h
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,

    /// The start of each C function's name [default: the program's name]
    #[arg(long, value_name = "NAME")]
    prefix: Option<String>,

    /// The processor to compile for: portable, native, or a name such as x86-64-v3
    #[arg(long, value_name = "CPU", default_value = "portable")]
    target_cpu: Cpu,

    #[command(flatten)]
    passes: PassFlags,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Emit {
    /// C99 source
    C,
    /// LLVM IR
    Llvm,
    /// An object file
    Obj,
    /// A shared library
    Shared,
}

impl Build {
    pub(super) fn execute(&self, source: &Source) -> Result<(), Error> {
        let header = self.output.with_extension("h");
        self.refuse_overwriting(&header)?;
        let artifact = match self.emit {
            Emit::C => Artifact::C,
            Emit::Llvm => Artifact::Llvm,
            Emit::Obj => Artifact::Object,
            Emit::Shared => Artifact::Shared,
        };
        let prefix = self.prefix.clone().or(self.file.file_stem().map(|stem| stem.to_string_lossy().into()));
        let build = dsmooth_api::Build { artifact, cpu: self.target_cpu.clone(), prefix };
        let compiler = Compiler { options: self.passes.options(), ..Compiler::default() };
        let built =
            compiler.build(source, &self.entries.iter().map(String::as_str).collect::<Vec<_>>(), &build)?;
        if !self.has_header() {
            return Ok(write_file(&self.output, &built.code)?);
        }
        // Both are written before either appears, so that a failure leaves neither.
        let code_draft =
            Draft::write(&self.output, &built.code).map_err(|it| cannot_write(&self.output, it))?;
        let header_draft =
            Draft::write(&header, built.header.as_bytes()).map_err(|it| cannot_write(&header, it))?;
        code_draft.publish().map_err(|it| cannot_write(&self.output, it))?;
        Ok(header_draft.publish().map_err(|it| cannot_write(&header, it))?)
    }

    /// Nothing belongs beside a pipe or a device, even one that leads to a file.
    fn has_header(&self) -> bool {
        let is_device = self.output.parent().is_some_and(|folder| folder == "/dev" || folder == "/dev/fd");
        !is_device && fs::metadata(&self.output).ok().is_none_or(|it| it.is_file())
    }

    fn refuse_overwriting(&self, header: &Path) -> Result<(), Error> {
        let is_program = |path: &Path| {
            path.canonicalize().ok().is_some_and(|it| Some(it) == self.file.canonicalize().ok())
        };
        if header == self.output {
            Err(Error::new(format!("{} is the header's name; give the output another", header.display())))
        } else if is_program(&self.output) || is_program(header) {
            Err(Error::new(format!("the output would replace the program, {}", self.file.display())))
        } else if self.has_header() && !may_replace(header).map_err(|it| cannot_write(header, it))? {
            Err(Error::new(format!(
                "the header would replace {}, which dsmooth did not write; move it, or give the output another name",
                header.display()
            )))
        } else {
            Ok(())
        }
    }
}

/// Whether there is nothing at the path, or a header of an earlier build.
fn may_replace(header: &Path) -> std::io::Result<bool> {
    match fs::symlink_metadata(header) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(true),
        Err(error) => Err(error),
        Ok(_) => Ok(header.is_file() && Built::is_header(&String::from_utf8_lossy(&fs::read(header)?))),
    }
}
