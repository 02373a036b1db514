//! Arrays of one repeated scalar, as reverse mode's zeroed cotangents and tapes are. Making one costs less than
//! copying one, and nothing at all if every element is about to be replaced.

use dsmooth_dialects::fsmooth::{Build, Ifold, Write};
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Mapping, Module, Op, Use, Value};
use dsmooth_passes::{Affine, Options};
use rustc_hash::FxHashSet;

/// On a `build`: no element is read before it is replaced, so only its storage is needed.
pub(super) const OVERWRITTEN: &str = "dps.overwritten";

pub(super) fn simplify(module: Module, options: &Options) {
    let fills = || module.walk().into_iter().filter_map(Op::cast).filter(|&build| is_fill(build));
    // A row comes before the matrix that repeats it, which becomes a fill once the row is inside it.
    let builds: Vec<Build> = module.walk().into_iter().filter_map(Op::cast).collect();
    // The rows of a fill are erased with it, and their handles must not be used again.
    let mut erased = FxHashSet::default();
    for build in builds {
        if !erased.contains(&**build) && is_fill(build) {
            remake_for_each_owner(build);
            if !build.is_used() {
                erased.extend(build.walk());
                build.erase();
            }
        }
    }
    for fill in fills().filter(|&fill| is_overwritten(fill)) {
        options.record_one("unfilled", fill.location());
        fill.set_attribute(OVERWRITTEN, Attribute::unit());
    }
}

/// It is rectangular, as no row can depend on the index.
pub(super) fn is_fill(build: Build) -> bool {
    let ops: Vec<_> = build.body().ops().into_iter().filter(|op| op.kind() != Kind::Constant).collect();
    let is_plain = match ops[..] {
        [] => build.result_types().iter().all(|ty| ty.rank() == 1),
        [row] => row.cast().is_some_and(is_fill) && row.results() == build.body().yielded(),
        _ => false,
    };
    is_plain && build.result_count() == 1 && !build.index().is_used()
}

/// Gives a fill of its own to each use that would otherwise copy this one.
fn remake_for_each_owner(fill: Build) {
    let is_row = |used: &Use| {
        used.user.kind() == Kind::Yield && used.user.parent().is_some_and(|it| it.kind() == Kind::Build)
    };
    let owns = |used: &Use| match used.user.kind() {
        Kind::Ifold | Kind::While | Kind::Return => true,
        Kind::Update | Kind::Accumulate => used.position == 0,
        _ => is_row(used),
    };
    let uses: Vec<_> =
        fill.value().uses().into_iter().filter(|used| used.user.kind() != Kind::Length).collect();
    if uses.len() == 1 && uses[0].user.block() == fill.block() {
        return;
    }
    for Use { user, position } in uses.into_iter().filter(owns) {
        user.set_operand(position, Builder::before(user).copy(**fill, &mut Mapping::default()).value());
    }
}

/// Whether its first `c` elements are replaced one by one, and then the rest by a loop that writes `i + c`.
fn is_overwritten(fill: Build) -> bool {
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
