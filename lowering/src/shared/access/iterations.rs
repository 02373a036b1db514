//! In what order the iterations of a loop may run.

use dsmooth_dialects::dps::{ACCUMULATION, PARALLEL};
use dsmooth_dialects::scf::For;

/// How the iterations of a loop meet in memory. Its scalar states are another matter.
///
/// Flat offsets no longer show that two rows are apart, so this rests on the marks that `--lower-to-dps` gives to
/// loops while it still knows the subscripts. What an iteration allocates is its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Iterations {
    /// None touches what another writes.
    Independent,
    /// They only add to what they write, and do not otherwise read it.
    OnlyAdd,
    /// One may need what another has written.
    Ordered,
}

impl Iterations {
    pub(crate) fn of(repeated: For) -> Self {
        if repeated.is(PARALLEL) {
            Self::Independent
        } else if repeated.is(ACCUMULATION) {
            Self::OnlyAdd
        } else {
            Self::Ordered
        }
    }
}
