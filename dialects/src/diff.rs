//! The `diff` dialect: requests for derivatives. `tablegen/Diff.td` defines each op.

use crate::ir::{Block, Builder, Kind, NewOp, Type, Value, types_of};
use crate::view;

view! {
    /// A request for any derivative.
    Request: Kind::Jvp | Kind::Vjp | Kind::Gradient | Kind::Jacobian | Kind::Deriv
}

impl Request {
    /// The function to differentiate.
    pub fn body(self) -> Block {
        self.region(0)
    }

    /// Where the derivative is taken: one value for each argument of the body.
    pub fn point(self) -> Vec<Value> {
        self.operands()[..self.body().argument_count()].to_vec()
    }

    /// The tangents of a `jvp`, or the cotangents of a `vjp`.
    pub fn seeds(self) -> Vec<Value> {
        self.operands().split_off(self.body().argument_count())
    }
}

view! {
    /// A function with a derivative rule of its own, applied to its operands.
    Custom: Kind::Custom
}

impl Custom {
    /// Why a derivative through it can fail to compile, or to be interpreted.
    pub const CAPTURES: &str = "a function with its own derivative rule captures a value that is being differentiated: pass that in its argument";

    /// Why reverse mode can refuse its rule.
    pub const NOT_LINEAR: &str =
        "a derivative rule is not linear in its tangent here, so reverse mode cannot transpose it";

    /// The message of the check on what its rule yields, whose numbers are two lengths.
    pub const MISSHAPEN: &str = "the rule's tangent has length {} where the result has length {}";

    /// The function.
    pub fn body(self) -> Block {
        self.region(0)
    }

    /// From the operands, the results and the operands' tangents, the results' tangents.
    pub fn rule(self) -> Block {
        self.region(1)
    }

    /// The operands' tangents, inside the rule.
    pub fn tangents(self) -> Vec<Value> {
        self.rule().arguments().split_off(self.operand_count() + self.result_count())
    }
}

impl Builder {
    /// A derivative of `body`, a finished region. The operands are the point, then any seeds.
    pub fn request(self, kind: Kind, operands: &[Value], body: Block) -> Request {
        let (xs, ys) = (types_of(&body.arguments()), types_of(&body.yielded()));
        let inside = |rank: usize| ys.iter().map(|&y| (0..rank).fold(y, |ty, _| ty.array())).collect();
        let results: Vec<Type> = match kind {
            Kind::Jvp => [ys.clone(), ys].concat(),
            Kind::Vjp => [ys, xs].concat(),
            Kind::Gradient => xs,
            Kind::Jacobian => inside(1),
            Kind::Deriv => [inside(0), inside(xs[0].rank())].concat(),
            _ => panic!("{} is not a derivative", kind.name()),
        };
        Request(self.create(kind, NewOp { operands, results: &results, attributes: &[], regions: &[body] }))
    }
}
