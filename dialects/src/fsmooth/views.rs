//! Typed views of the ops that have more than plain operands.

use crate::ir::{Attribute, Block, Kind, Op, Value, View};
use crate::view;

view! {
    /// Any loop with a count and an index: `build`, `sum`, `argmax` or `ifold`.
    Loop: Kind::Build | Kind::Sum | Kind::Argmax | Kind::Ifold
}

impl Loop {
    /// How many iterations it makes, if that is positive.
    pub fn count(self) -> Value {
        self.operand(0)
    }

    /// Its body, whose arguments are the states and then the index.
    pub fn body(self) -> Block {
        self.region(0)
    }

    /// The index, inside the body.
    pub fn index(self) -> Value {
        self.body().argument(self.operand_count() - 1)
    }

    /// The states before the first iteration. Only an `ifold` has any.
    pub fn initial(self) -> Vec<Value> {
        self.operands().split_off(1)
    }

    /// The states, inside the body.
    pub fn states(self) -> Vec<Value> {
        (0..self.operand_count() - 1).map(|position| self.body().argument(position)).collect()
    }

    /// The loop whose index `value` is.
    pub fn indexed_by(value: Value) -> Option<Self> {
        if value.op().is_some() {
            return None;
        }
        let owner: Self = value.block().parent()?.cast()?;
        if owner.index() == value { Some(owner) } else { None }
    }
}

/// Declares the view of one kind of loop, which dereferences to [`Loop`].
macro_rules! loop_view {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name(Loop);

        impl $name {
            /// The same op, as a loop of any kind.
            pub fn as_loop(self) -> Loop {
                self.0
            }
        }

        impl View for $name {
            fn of(op: Op) -> Option<Self> {
                if op.kind() == Kind::$name { Some(Self(Loop(op))) } else { None }
            }
        }

        impl std::ops::Deref for $name {
            type Target = Loop;

            fn deref(&self) -> &Loop {
                &self.0
            }
        }
    };
}

loop_view! {
    /// `build n f`
    Build
}

loop_view! {
    /// `sum n f`
    Sum
}

loop_view! {
    /// `ifold f z n`
    Ifold
}

view! {
    /// `whileLoop test step z`, whose operands are the initial states.
    While: Kind::While
}

impl While {
    /// The block that yields whether to go on.
    pub fn test(self) -> Block {
        self.region(0)
    }

    /// The block that yields the next states.
    pub fn body(self) -> Block {
        self.region(1)
    }
}

view! {
    /// An `ifold` or a `while`. In each of its regions the states are the first arguments.
    Recurrence: Kind::Ifold | Kind::While
}

impl Recurrence {
    /// The block that yields the next states.
    pub fn step(self) -> Block {
        self.region(usize::from(self.kind() == Kind::While))
    }

    /// The states before the first iteration.
    pub fn initial(self) -> Vec<Value> {
        self.operands().split_off(self.initial_operand(0))
    }

    /// Which operand is the initial value of a state.
    pub fn initial_operand(self, state: usize) -> usize {
        usize::from(self.kind() == Kind::Ifold) + state
    }
}

view! {
    /// `if c then a else b`
    If: Kind::If
}

impl If {
    /// `c`
    pub fn condition(self) -> Value {
        self.operand(0)
    }

    /// `a`
    pub fn then(self) -> Block {
        self.region(0)
    }

    /// `b`
    pub fn otherwise(self) -> Block {
        self.region(1)
    }
}

view! {
    /// `a[i]`
    Get: Kind::Get
}

impl Get {
    /// `a`
    pub fn array(self) -> Value {
        self.operand(0)
    }

    /// `i`
    pub fn index(self) -> Value {
        self.operand(1)
    }
}

view! {
    /// The length of an array along an axis.
    Length: Kind::Length
}

impl Length {
    /// The array.
    pub fn array(self) -> Value {
        self.operand(0)
    }

    /// The axis, 0 being the outermost.
    pub fn axis(self) -> usize {
        natural(self.0, "axis")
    }
}

view! {
    /// An `update` or an `accumulate`.
    Write: Kind::Update | Kind::Accumulate
}

impl Write {
    /// The array before the write.
    pub fn array(self) -> Value {
        self.operand(0)
    }

    /// What is stored or added.
    pub fn written(self) -> Value {
        self.operand(1)
    }

    /// Where, outermost index first.
    pub fn indices(self) -> Vec<Value> {
        self.operands().split_off(2)
    }
}

view! {
    /// One part of a tuple.
    Project: Kind::Project
}

impl Project {
    /// The tuple.
    pub fn tuple(self) -> Value {
        self.operand(0)
    }

    /// Which part.
    pub fn position(self) -> usize {
        natural(self.0, "position")
    }
}

view! {
    /// A condition that stops the program when it is false.
    Check: Kind::Check
}

impl Check {
    /// What must hold.
    pub fn condition(self) -> Value {
        self.operand(0)
    }

    /// The message, in which each `{}` stands for the next number.
    pub fn message(self) -> String {
        self.attribute("message").and_then(Attribute::as_string).unwrap_or_default()
    }

    /// The numbers that the message shows.
    pub fn numbers(self) -> Vec<Value> {
        self.operands().split_off(1)
    }
}

/// Whose zero makes a [`Scale`] zero even when the other operand is infinite or NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Guard {
    /// Neither's: the operands are finite wherever the program's values are.
    None,
    /// The left operand's.
    Left,
    /// Either's.
    Both,
}

impl Guard {
    pub(super) fn attribute(self) -> Attribute {
        Attribute::string(["none", "left", "both"][self as usize])
    }
}

view! {
    /// A tangent times a partial derivative.
    Scale: Kind::Scale
}

impl Scale {
    /// The tangent.
    pub fn left(self) -> Value {
        self.operand(0)
    }

    /// The partial derivative.
    pub fn right(self) -> Value {
        self.operand(1)
    }

    /// Whose zero absorbs.
    pub fn guard(self) -> Guard {
        match self.attribute("guard").and_then(Attribute::as_string).as_deref() {
            Some("none") => Guard::None,
            Some("left") => Guard::Left,
            _ => Guard::Both,
        }
    }
}

fn natural(op: Op, name: &str) -> usize {
    op.attribute(name).and_then(Attribute::as_integer).unwrap_or_default() as usize
}
