//! Making an array of one repeated scalar costs less than copying one, so each user that would copy it gets its own.

use crate::shared::fills::is_fill;
use dsmooth_dialects::fsmooth::Build;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Module, Op, Use};
use rustc_hash::FxHashSet;

pub(super) fn remake(module: Module) {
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
