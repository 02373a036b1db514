//! C expressions, with the parentheses that they need and those that compilers ask for.

/// How tightly an expression binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Conditional,
    Logic,
    Comparison,
    Sum,
    Product,
    Prefix,
    Atom,
}

#[derive(Clone, Debug)]
pub(super) struct Expression {
    pub(super) text: String,
    level: Level,
    /// Its outermost operator, if that is a relation.
    relation: Option<&'static str>,
    /// Its left operand and its operator, then its right operand, if it can be written `left op= right`.
    compound: Option<(String, &'static str, String)>,
    /// A plainer way to write `!it`.
    negation: Option<Box<Self>>,
    /// Whether C takes it for an `int`, in which arithmetic would overflow early.
    pub(super) is_narrow: bool,
}

impl Expression {
    fn new(text: String, level: Level) -> Self {
        Self { text, level, relation: None, compound: None, negation: None, is_narrow: false }
    }

    pub(super) fn atom(text: impl Into<String>) -> Self {
        Self::new(text.into(), Level::Atom)
    }

    pub(super) fn integer(value: i64) -> Self {
        match value {
            i64::MIN => Self::atom("INT64_MIN"),
            _ => Self { is_narrow: true, ..Self::signed(value < 0, value.abs().to_string()) },
        }
    }

    pub(super) fn double(value: f64) -> Self {
        match value.abs() {
            size if size.is_nan() => Self::atom("NAN"),
            f64::INFINITY => Self::signed(value < 0.0, "HUGE_VAL".into()),
            size => Self::signed(value.is_sign_negative(), format!("{size:?}")),
        }
    }

    fn signed(is_negative: bool, size: String) -> Self {
        if is_negative { Self::atom(size).prefixed("-") } else { Self::atom(size) }
    }

    pub(super) fn call(function: &str, arguments: &[Self]) -> Self {
        let arguments: Vec<_> = arguments.iter().map(|argument| argument.text.as_str()).collect();
        Self::atom(format!("{function}({})", arguments.join(", ")))
    }

    pub(super) fn at(&self, offset: &Self) -> Self {
        Self::atom(format!("{}[{}]", self.within(Level::Atom), offset.text))
    }

    /// After a prefix operator or a cast.
    pub(super) fn prefixed(&self, operator: &str) -> Self {
        Self::new(format!("{operator}{}", self.within(Level::Atom)), Level::Prefix)
    }

    pub(super) fn negated(&self) -> Self {
        let negation = self.negation.as_deref().cloned().unwrap_or_else(|| self.prefixed("!"));
        negation.with_negation(self.clone())
    }

    pub(super) fn with_negation(self, negation: Self) -> Self {
        Self { negation: Some(Box::new(Self { negation: None, ..negation })), ..self }
    }

    /// `+`, `-`, `*`, `/` or `%`, which group to the left.
    pub(super) fn arithmetic(&self, operator: &'static str, right: &Self) -> Self {
        let (level, tighter) = match operator {
            "+" | "-" => (Level::Sum, Level::Product),
            _ => (Level::Product, Level::Prefix),
        };
        let text = format!("{} {operator} {}", self.within(level), right.within(tighter));
        Self { compound: Some((self.text.clone(), operator, right.text.clone())), ..Self::new(text, level) }
    }

    /// A comparison, or an operator on bits or truth values. Such operators are never mixed bare.
    pub(super) fn relation(&self, operator: &'static str, right: &Self) -> Self {
        let (level, operands) = match operator {
            "&&" | "||" => (Level::Logic, Level::Comparison),
            "&" | "|" | "^" => (Level::Logic, Level::Prefix),
            _ if self.text.starts_with('!') => (Level::Comparison, Level::Atom),
            _ => (Level::Comparison, Level::Sum),
        };
        let is_chain = level == Level::Logic && self.relation == Some(operator);
        let left = if is_chain { self.text.clone() } else { self.within(operands) };
        Self {
            relation: Some(operator),
            is_narrow: self.is_narrow && right.is_narrow,
            ..Self::new(format!("{left} {operator} {}", right.within(operands)), level)
        }
    }

    pub(super) fn choose(&self, then: &Self, otherwise: &Self) -> Self {
        let [test, first, second] = [self, then, otherwise].map(|part| part.within(Level::Comparison));
        let is_narrow = then.is_narrow && otherwise.is_narrow;
        Self { is_narrow, ..Self::new(format!("{test} ? {first} : {second}"), Level::Conditional) }
    }

    /// The statement that gives `target` this value.
    pub(super) fn assigned_to(&self, target: &str) -> String {
        match &self.compound {
            Some((left, operator, right)) if left == target => format!("{target} {operator}= {right};"),
            _ => format!("{target} = {};", self.text),
        }
    }

    /// Its text where nothing looser than `level` may stand.
    pub(super) fn within(&self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text.clone() }
    }
}
