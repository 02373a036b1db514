//! `--lower-mtilde`: each library op becomes the F-smooth text that defines it. This is always legal.

use dsmooth_passes::Pass;

pub(crate) const LOWER_MTILDE: Pass = Pass {
    name: "lower-mtilde",
    summary: "Replace each mtilde op by its definition in the library",
    after: &[],
    applies_to: |op| op.kind().dialect() == "mtilde",
    run: |module, _| dsmooth_frontend::expand_mtilde(module),
};
