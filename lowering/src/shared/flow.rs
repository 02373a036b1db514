//! How values travel through structured ops and calls.

use dsmooth_dialects::dps::{Access, CopyRun};
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Block, Kind, Module, Op, Use, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// One state or result of a loop, a branch or a scope.
pub(super) struct Channel {
    /// The names that it goes by: the op's result, and the arguments of its regions.
    pub(super) receivers: Vec<Value>,
    /// What is put into it: the initial value, and those yielded.
    pub(super) sent: Vec<Value>,
}

/// How many operands of a structured op, or of a terminator, come before those that go into channels.
pub(super) fn control_operands(op: Op) -> usize {
    match op.kind() {
        Kind::For => 3,
        Kind::ScfIf | Kind::Condition => 1,
        _ => 0,
    }
}

/// How many arguments of a region of `op` come before those that receive from channels.
pub(super) fn control_arguments(op: Op) -> usize {
    usize::from(op.kind() == Kind::For)
}

/// The channel of one result of a structured op.
pub(super) fn channel(op: Op, position: usize) -> Channel {
    let is_loop = matches!(op.kind(), Kind::For | Kind::ScfWhile);
    let states =
        op.blocks().filter(|_| is_loop).map(|block| block.argument(control_arguments(op) + position));
    let senders = op.blocks().map(Block::terminator).chain(is_loop.then_some(op));
    Channel {
        receivers: states.chain([op.result(position)]).collect(),
        sent: senders.map(|sender| sender.operand(control_operands(sender) + position)).collect(),
    }
}

/// What is put into the channel that `receiver`, a result or a state of a structured op, belongs to.
pub(crate) fn sent_to(receiver: Value) -> Vec<Value> {
    match (receiver.op(), receiver.block().parent()) {
        (Some(op), _) => channel(op, receiver.position()).sent,
        (None, Some(op)) => channel(op, receiver.position() - control_arguments(op)).sent,
        (None, None) => Vec::new(),
    }
}

/// The values that come straight from one use of a value, through channels and calls too.
pub(crate) fn receivers_of(Use { user, position }: Use, callers: &Callers) -> Vec<Value> {
    let owner = if user.kind().is_terminator() { user.parent() } else { Some(user) };
    match (user.kind(), owner) {
        (Kind::Call, _) => vec![callers.callee(user).body().argument(position)],
        (Kind::Return, Some(function)) => {
            callers.calls_of(function).iter().map(|it| it.result(position)).collect()
        }
        (_, Some(op)) if op.has_regions() && position >= control_operands(user) => {
            channel(op, position - control_operands(user)).receivers
        }
        _ => user.results(),
    }
}

/// The call graph.
pub(crate) struct Callers {
    callees: FxHashMap<Op, Function>,
    calls: FxHashMap<Op, Vec<Op>>,
}

impl Callers {
    pub(crate) fn new(module: Module) -> Self {
        let functions = module.functions_by_name();
        let mut graph = Self { callees: FxHashMap::default(), calls: FxHashMap::default() };
        for call in module.walk().into_iter().filter_map(Op::cast::<Call>) {
            let callee = functions[&call.callee()];
            graph.callees.insert(*call, callee);
            graph.calls.entry(*callee).or_default().push(*call);
        }
        graph
    }

    pub(crate) fn callee(&self, call: Op) -> Function {
        self.callees[&call]
    }

    pub(crate) fn calls_of(&self, function: Op) -> &[Op] {
        self.calls.get(&function).map_or(&[], Vec::as_slice)
    }
}

/// The function that `op` is, or is in.
pub(crate) fn function_of(op: Op) -> Function {
    op.ancestors().find_map(Op::cast).expect("the op is in a function")
}

/// The names of the functions that hold such an op, or call one that does.
pub(crate) fn functions_with(module: Module, wanted: impl Fn(Op) -> bool) -> FxHashSet<String> {
    let callers = Callers::new(module);
    let mut found = FxHashSet::default();
    let mut pending = module.functions();
    pending.retain(|function| function.walk().into_iter().any(&wanted));
    while let Some(function) = pending.pop() {
        if found.insert(function.name()) {
            pending.extend(callers.calls_of(*function).iter().map(|&call| function_of(call)));
        }
    }
    found
}

/// The buffers of a module in classes, such that two which may be the same memory are in one.
pub(crate) struct Buffers {
    /// For each buffer, the one that stands for its class.
    leaders: FxHashMap<Value, Value>,
    writes: FxHashMap<Value, Vec<Op>>,
}

impl Buffers {
    pub(crate) fn new(module: Module, callers: &Callers) -> Self {
        let ops = module.body().nested_ops();
        let mut neighbours = FxHashMap::<Value, Vec<Value>>::default();
        for (from, to) in ops.iter().flat_map(|&op| moves(op, callers)) {
            if from.ty().buffer_element().is_some() {
                neighbours.entry(from).or_default().push(to);
                neighbours.entry(to).or_default().push(from);
            }
        }
        let mut buffers = Self { leaders: FxHashMap::default(), writes: FxHashMap::default() };
        for &leader in neighbours.keys() {
            let mut pending = vec![leader];
            while let Some(member) = pending.pop() {
                buffers.leaders.entry(member).or_insert_with(|| {
                    pending.extend(&neighbours[&member]);
                    leader
                });
            }
        }
        for op in ops {
            if let Some(class) = written_by(op).map(|buffer| buffers.class(buffer)) {
                buffers.writes.entry(class).or_default().push(op);
            }
        }
        buffers
    }

    /// The buffer that stands for all that may be the same memory as this one.
    pub(crate) fn class(&self, buffer: Value) -> Value {
        self.leaders.get(&buffer).copied().unwrap_or(buffer)
    }

    /// The stores and copies that may write to `buffer`.
    pub(crate) fn writes(&self, buffer: Value) -> &[Op] {
        self.writes.get(&self.class(buffer)).map_or(&[], Vec::as_slice)
    }
}

fn written_by(op: Op) -> Option<Value> {
    match op.kind() {
        Kind::Store => op.cast().map(|store: Access| store.address().buffer),
        _ => op.cast().map(|copy: CopyRun| copy.target().buffer),
    }
}

/// The pairs of values that `op` makes stand for the same thing.
fn moves(op: Op, callers: &Callers) -> Vec<(Value, Value)> {
    match op.kind() {
        Kind::View => vec![(op.operand(0), op.value())],
        Kind::Select => vec![(op.operand(1), op.value()), (op.operand(2), op.value())],
        Kind::Call => {
            let body = callers.callee(op).body();
            let arguments = op.operands().into_iter().zip(body.arguments());
            arguments.chain(body.yielded().into_iter().zip(op.results())).collect()
        }
        _ if op.has_regions() => (0..op.result_count())
            .flat_map(|position| {
                let Channel { receivers, sent } = channel(op, position);
                receivers.into_iter().chain(sent).map(move |value| (value, op.result(position)))
            })
            .collect(),
        _ => Vec::new(),
    }
}
