//! The fills of which no element is read before it is replaced, as with most tapes. Only their storage is needed.

use dsmooth_dialects::fsmooth::{Build, Ifold, Write};
use dsmooth_dialects::ir::{Kind, Use, Value};
use dsmooth_passes::Affine;

/// Whether its first `c` elements are replaced one by one, and then the rest by a loop that writes `i + c`.
pub(super) fn is_overwritten(fill: Build) -> bool {
    let (mut version, mut replaced) = (fill.value(), 0);
    while let Some(write) = only_update(version).filter(|write| write.indices()[0].as_int() == Some(replaced))
    {
        (version, replaced) = (write.value(), replaced + 1);
    }
    let Some(Use { user, position }) = only_use(version) else { return false };
    let Some(ifold) = user.cast::<Ifold>() else { return false };
    let writes_next = |write: Write| {
        Affine::of(write.indices()[0]) == Affine::atom(ifold.index()).offset(replaced)
            && only_use(write.value())
                == Some(Use { user: ifold.body().terminator(), position: position - 1 })
    };
    let rest = Affine::of(fill.count()).offset(-replaced);
    let is_capped_count = |atom: Value| {
        rest == Affine::atom(atom)
            && atom.operands_of::<2>(Kind::MinSI).is_some_and(|it| it.contains(&ifold.count()))
    };
    only_update(ifold.states()[position - 1]).is_some_and(writes_next)
        && (rest == Affine::of(ifold.count()) || rest.atoms().any(is_capped_count))
}

fn only_use(array: Value) -> Option<Use> {
    let mut reads = array.uses().into_iter().filter(|used| used.user.kind() != Kind::Length);
    reads.next().filter(|used| used.user.block() == array.block() && reads.next().is_none())
}

/// The update of one whole element of `array` that is its only use.
fn only_update(array: Value) -> Option<Write> {
    let used = only_use(array).filter(|used| used.user.kind() == Kind::Update && used.position == 0)?;
    used.user.cast::<Write>().filter(|write| write.indices().len() == 1)
}
