//! Blocks as `let`s and a value, and which values need no `let`.

use super::{Printer, Result, Text};
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::fsmooth::Length;
use dsmooth_dialects::ir::{Block, Kind, Op, Value};

/// An expression longer than this gets a name, even if it is used once.
const INLINE_WIDTH: usize = 60;
/// A read up to this long is written out at every use.
const READ_WIDTH: usize = 20;

/// What the values that a block yields are used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Yielded {
    /// They are the block's value.
    Directly,
    /// Each is written once, inside a larger expression.
    InExpression,
    /// Each may be written several times, or inside a loop.
    Repeatedly,
}

impl Printer {
    /// A block whose arguments have names. One that yields nothing is there for its checks, and is a `Bool`.
    pub(super) fn block(&mut self, block: Block) -> Result<Text> {
        let whole = whole_source(block).filter(|op| op.kind() != Kind::Build || self.zipped.contains(op));
        let mut lines = self.lines_except(block, Yielded::Directly, whole)?;
        let value = match (whole, &block.yielded()[..]) {
            (Some(op), _) => self.expression(op)?,
            (None, []) => {
                lines.pop_if(|last| last.starts_with("assert")).map_or(Text::atom(true), Text::statement)
            }
            (None, values) => Text::tuple(&self.texts(values)),
        };
        Ok(Text::block(lines, value))
    }

    /// The `let`s and `assert`s of a block.
    pub(super) fn lines(&mut self, block: Block, yielded: Yielded) -> Result<Vec<String>> {
        self.lines_except(block, yielded, None)
    }

    fn lines_except(&mut self, block: Block, yielded: Yielded, left_out: Option<Op>) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for op in block.ops().into_iter().filter(|&op| Some(op) != left_out) {
            let text = self.expression(op)?;
            match op.results()[..] {
                [] if op.kind() == Kind::Check => lines.push(text.to_string()),
                [value] if is_written_at_use(value, &text, yielded) => _ = self.texts.insert(value, text),
                [_, _, ..] if op.kind() == Kind::Build => self.unzip(op, &text, &mut lines),
                [] => lines.push(Text::binding(&Text::atom("_"), &text)),
                ref values => {
                    let names: Vec<_> = values.iter().map(|&value| self.bind(value, stem(value))).collect();
                    lines.push(Text::binding(&Text::tuple(&names), &text));
                }
            }
        }
        Ok(lines)
    }

    /// In source, a `build` of several arrays makes one array of tuples.
    fn unzip(&mut self, build: Op, text: &Text, lines: &mut Vec<String>) {
        let zipped = Text::atom(self.names.fresh("zipped"));
        lines.push(Text::binding(&zipped, text));
        for value in build.results().into_iter().filter(|value| value.is_used()) {
            let part = projection(value.position(), build.result_count());
            lines.push(Text::binding(
                &self.bind(value, "a"),
                &Text::call("vectorMap", &[zipped.clone(), part]),
            ));
        }
    }
}

/// The op whose several results are just what the block yields, and are used for nothing else.
pub(super) fn whole_source(block: Block) -> Option<Op> {
    let yielded = block.yielded();
    let op = yielded.get(1)?.op().filter(|op| op.block() == block)?;
    if op.results() != yielded || !yielded.iter().all(|value| value.is_used_once()) {
        return None;
    }
    Some(op)
}

/// The function that gives one of the `count` parts of a tuple.
pub(super) fn projection(position: usize, count: usize) -> Text {
    if count == 2 {
        return Text::atom(["fst", "snd"][position]);
    }
    let parts: Vec<_> = (0..count).map(|at| if at == position { "x" } else { "_" }).collect();
    Text::atom(format!("(fun ({}) -> x)", parts.join(", ")))
}

fn stem(value: Value) -> &'static str {
    match value.ty() {
        ty if ty.is_array() => "a",
        ty if ty.is_i64() => "n",
        ty if ty.is_i1() => "c",
        _ => "t",
    }
}

fn is_written_at_use(value: Value, text: &Text, yielded: Yielded) -> bool {
    let Some(op) = value.op() else { return true };
    let is_nameless = value.name().is_none();
    if op.kind() == Kind::Constant
        || is_read(op) && text.fits(READ_WIDTH) && (is_nameless || value.is_used_once())
    {
        return true;
    }
    let [only] = value.uses()[..] else { return false };
    let user = only.user;
    if user.block() != op.block() {
        return false;
    } else if user.kind().is_terminator() {
        let is_whole_value = yielded == Yielded::Directly && user.operand_count() == 1;
        return is_whole_value || yielded != Yielded::Repeatedly && text.fits(INLINE_WIDTH);
    }
    // What can fail stays where it is, as its user may be written with `if` or `&&`.
    text.fits(INLINE_WIDTH)
        && !op.may_fail()
        && (is_nameless || !op.has_regions())
        && !repeats(user, only.position)
}

/// Whether the op only looks into a parameter or a built array, at a place that is as cheap to find.
fn is_read(op: Op) -> bool {
    let is_stable = |array: Value| match array.op() {
        Some(source) => source.kind() == Kind::Build && !array.is_used_once() || is_read(source),
        None => array.block().parent().is_some_and(|parent| parent.kind() == Kind::Func),
    };
    let is_plain = |index: Value| index.op().is_none_or(|it| !it.has_regions() && it.kind() != Kind::Call);
    match op.kind() {
        Kind::Length => is_stable(op.operand(0)),
        Kind::Get => !op.checks_itself() && is_stable(op.operand(0)) && is_plain(op.operand(1)),
        _ => false,
    }
}

/// Whether the source of `user` holds this operand more than once.
fn repeats(user: Op, position: usize) -> bool {
    use Predicate::{Above, Below, NotAbove, NotBelow};
    match user.kind() {
        Kind::Accumulate => position != 1,
        Kind::Update => position != 1 && user.operand_count() > 3,
        Kind::Length => user.cast().is_some_and(|length: Length| length.axis() > 1),
        Kind::CmpI => {
            let is_range =
                matches!(user.cast().and_then(Compare::predicate), Some(Below | NotBelow | Above | NotAbove));
            is_range && user.operand(position).op().is_some_and(Op::has_regions)
        }
        _ => false,
    }
}
