//! A kernel that calls the library, through a back end and through `show`.

use crate::kernels::Family;
use crate::sample::{Sample, failure, keeps_result, kernels};
use crate::{Compiled, Trial};
use dsmooth_api::Backend;
use proptest::prelude::*;

/// The trial of [`Compiled`] on these kernels, whose shown source must also mean the same.
#[derive(Clone, Debug)]
pub struct Library {
    /// What runs the programs.
    pub backend: Backend,
}

impl Trial for Library {
    type Input = Sample;

    fn inputs(&self) -> impl Strategy<Value = Sample> {
        kernels(Family::Library)
    }

    fn check(&self, sample: &Sample) -> Result<Vec<&'static str>, TestCaseError> {
        let labels = Compiled { backend: self.backend, log: None }.check(sample)?;
        let module = sample.after("main", &["ad", "fuse"], &sample.options())?;
        let shown = sample.with_text(dsmooth_frontend::show(*module, "main").map_err(failure)?);
        let found = sample.interpret(&shown.module("main")?, "main")?;
        keeps_result(&sample.reference("main")?, &found, shown.text())?;
        Ok(labels)
    }
}
