//! The `dps` dialect: flat buffers and scoped workspace. `tablegen/Dps.td` defines each op.

use crate::data::{Parameter, Scalar, Signature};
use crate::func::{Function, SIGNATURE};
use crate::ir::{Attribute, Block, Builder, Kind, NewOp, Op, Type, Value, View, types_of};
use crate::view;

/// On a lowered entry: its type before lowering, with one parameter or result for each leaf.
pub const ENTRY: &str = "dps.entry";

/// On a lowered entry: the names of its parameters in the source.
const PARAMETERS: &str = "dps.parameters";

/// On a private function: the name of a kernel that the JIT may call in its place. Its body says what it means.
pub const KERNEL: &str = "dps.kernel";

/// On an `scf.for` with no states: apart from what they allocate, no iteration touches what another writes.
pub const PARALLEL: &str = "dps.parallel";

/// On an `scf.for`: each state is a sum of terms, and an iteration writes only what it allocates.
pub const REDUCTION: &str = "dps.reduction";

/// On an `scf.for` with no states: apart from what they allocate, iterations only add to the elements that they
/// share, and read no others of those buffers.
pub const ACCUMULATION: &str = "dps.accumulation";

/// On an `scf.for`: it is not to be vectorised, as when its body holds several iterations of an outer loop, which are
/// what should share vector lanes.
pub const SEQUENTIAL: &str = "dps.sequential";

/// On a module: it is ready for a back end. Its calls stay calls, and it gets no more checks.
pub const SIMPLIFIED: &str = "dps.simplified";

/// Whether `op` is in such a module.
pub fn is_simplified(op: Op) -> bool {
    op.ancestors().any(|around| around.kind() == Kind::Module && around.attribute(SIMPLIFIED).is_some())
}

thread_local! {
    static BUFFERS: [(Scalar, Type); 3] = [Scalar::Double, Scalar::Index, Scalar::Bool].map(|scalar| {
        (scalar, Type::parse(&format!("memref<?x{}>", Type::from(scalar))).expect("a builtin type"))
    });
}

impl Type {
    /// A buffer of this type, which must be a scalar.
    pub fn buffer(self) -> Self {
        let found = BUFFERS.with(|all| all.iter().find(|(scalar, _)| Self::from(*scalar) == self).copied());
        found.expect("a buffer holds scalars").1
    }

    /// What a buffer holds.
    pub fn buffer_element(self) -> Option<Self> {
        BUFFERS.with(|all| all.iter().find(|(_, buffer)| *buffer == self).map(|&(scalar, _)| scalar.into()))
    }
}

/// An entry after lowering. It takes each array as a buffer and its extents, and returns the scalar results.
#[derive(Clone, Copy, Debug)]
pub struct Entry(Function);

impl View for Entry {
    fn of(op: Op) -> Option<Self> {
        op.attribute(ENTRY).and_then(Attribute::as_type)?.inputs_and_results()?;
        op.cast().map(Self)
    }
}

impl std::ops::Deref for Entry {
    type Target = Function;

    fn deref(&self) -> &Function {
        &self.0
    }
}

impl Entry {
    /// Makes `lowered` the entry that stands for `source`.
    pub fn declare(lowered: Function, source: Function) -> Self {
        let parameters = source.signature().map(|signature| signature.parameters).unwrap_or_default();
        let names: Vec<_> = parameters.iter().map(|parameter| Attribute::string(&parameter.name)).collect();
        let leaves = Attribute::of_type(source.ty());
        lowered.set_public(true);
        lowered.set_attribute(ENTRY, leaves);
        lowered.set_attribute(PARAMETERS, Attribute::list(&names));
        lowered.set_attribute(SIGNATURE, source.attribute(SIGNATURE).unwrap_or(leaves));
        Self(lowered)
    }

    /// The `fsmooth` types of the leaves of its parameters, and of its result.
    pub fn leaves(self) -> (Vec<Type>, Vec<Type>) {
        self.attribute(ENTRY)
            .and_then(Attribute::as_type)
            .and_then(Type::inputs_and_results)
            .unwrap_or_default()
    }

    /// Whether `parameter` is an extent of one of the arrays that it takes.
    pub fn is_extent(self, parameter: Value) -> bool {
        let mut roles = self.leaves().0.into_iter().flat_map(|leaf| (0..=leaf.rank()).map(|part| part > 0));
        roles.nth(parameter.position()) == Some(true)
    }

    /// What it takes and gives in source terms.
    pub fn signature(self) -> Option<Signature> {
        let mut signature = self.0.signature()?;
        let names = self.attribute(PARAMETERS)?.as_list()?;
        for (Parameter { name, .. }, given) in signature.parameters.iter_mut().zip(names) {
            *name = given.as_string()?;
        }
        Some(signature)
    }
}

/// One element of a buffer, or the start of a run of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    /// The buffer.
    pub buffer: Value,
    /// How many elements in.
    pub offset: Value,
}

impl Address {
    fn at(op: Op, position: usize) -> Self {
        Self { buffer: op.operand(position), offset: op.operand(position + 1) }
    }
}

view! {
    /// A `dps.load`, `dps.store` or `dps.view`. What a store writes is its first operand.
    Access: Kind::Load | Kind::Store | Kind::View
}

impl Access {
    /// Where.
    pub fn address(self) -> Address {
        Address::at(self.0, usize::from(self.kind() == Kind::Store))
    }
}

view! {
    /// A `dps.copy`.
    CopyRun: Kind::Copy
}

impl CopyRun {
    /// From where.
    pub fn source(self) -> Address {
        Address::at(self.0, 0)
    }

    /// To where.
    pub fn target(self) -> Address {
        Address::at(self.0, 2)
    }

    /// How many elements.
    pub fn count(self) -> Value {
        self.operand(4)
    }
}

view! {
    /// A `dps.result`, whose operands are the extents.
    Destination: Kind::Result
}

impl Destination {
    /// Which leaf of the entry's result it is, scalars counted.
    pub fn leaf(self) -> usize {
        self.attribute("leaf").and_then(Attribute::as_integer).unwrap_or_default() as usize
    }
}

view! {
    /// A `dps.scope`.
    Scope: Kind::Scope
}

impl Scope {
    /// Its body.
    pub fn body(self) -> Block {
        self.region(0)
    }

    /// The condition under which it keeps its workspace, if there is one.
    pub fn retained_if(self) -> Option<Value> {
        self.body().ops().pop().filter(|last| last.kind() == Kind::Retain).map(|last| last.operand(0))
    }
}

impl Builder {
    /// Workspace for an array of `element`s.
    pub fn alloc(self, element: Type, extents: &[Value]) -> Value {
        self.simple(Kind::Alloc, extents, element.buffer())
    }

    /// The caller's destination for a leaf of the entry's result.
    pub fn destination(self, leaf: usize, element: Type, extents: &[Value]) -> Value {
        let attributes = &[("leaf", Attribute::integer(Type::i64(), leaf as i64))];
        let new = NewOp { operands: extents, results: &[element.buffer()], attributes, regions: &[] };
        self.create(Kind::Result, new).value()
    }

    /// A scope around `body`, which it ends by yielding `values`.
    pub fn scope(self, body: Block, values: &[Value]) -> Op {
        Self::at_end(body, self.location()).effect(Kind::ScopeYield, values);
        self.create(Kind::Scope, NewOp { results: &types_of(values), regions: &[body], ..NewOp::default() })
    }

    /// Keeps the workspace of the scope that this ends, if `condition` holds.
    pub fn retain(self, condition: Value) -> Op {
        self.effect(Kind::Retain, &[condition])
    }

    /// The buffer that starts at `start`.
    pub fn view(self, start: Address) -> Value {
        match start.offset.as_int() {
            Some(0) => start.buffer,
            _ => self.simple(Kind::View, &[start.buffer, start.offset], start.buffer.ty()),
        }
    }

    /// Reads one element.
    pub fn load(self, from: Address) -> Value {
        let element = from.buffer.ty().buffer_element().expect("only a buffer can be read");
        self.simple(Kind::Load, &[from.buffer, from.offset], element)
    }

    /// Writes one element.
    pub fn store(self, value: Value, to: Address) -> Op {
        self.effect(Kind::Store, &[value, to.buffer, to.offset])
    }

    /// Copies `count` elements.
    pub fn copy_run(self, from: Address, to: Address, count: Value) -> Op {
        self.effect(Kind::Copy, &[from.buffer, from.offset, to.buffer, to.offset, count])
    }
}
