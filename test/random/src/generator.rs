//! Well-typed random programs.
//!
//! A program is grown from templates, in which `{d}` is a hole for a `Double`, `{vn}` for a vector of length `n`,
//! and so on; see [`Generator::hole`]. Lengths are tracked by name, so most programs do not fail, and values stay
//! small and smooth, so that results can be compared to rounding.

use crate::choices::Choices;
use crate::templates::{
    CONDITIONS, DOUBLES, INTEGERS, LENGTHS, MATRICES, OBJECTIVES, PARAMETERS, PRELUDE, VECTORS,
};

/// How deep derivatives are nested.
const MAX_ORDER: usize = 3;

pub(crate) struct Generator<'a> {
    choices: Choices<'a>,
    /// The variables in scope, each with the hole that it fits.
    scope: Vec<(String, String)>,
    names: usize,
    /// How many more templates may be used.
    fuel: usize,
    /// How many derivatives enclose the hole being filled. The interpreter's time is exponential in it.
    order: usize,
}

impl<'a> Generator<'a> {
    pub(crate) fn new(choices: &'a [u8]) -> Self {
        Self::with_choices(Choices(choices.iter()))
    }

    fn with_choices(choices: Choices<'a>) -> Self {
        let scope = [("vn", "w"), ("mrn", "m"), ("d", "x"), ("k", "k"), ("vn", "v")]
            .map(|(hole, name)| (hole.into(), name.into()));
        Self { choices, scope: scope.into(), names: 0, fuel: 14, order: 0 }
    }

    /// One that fills holes with little, so that a kernel keeps its shape.
    pub(crate) fn for_kernel(choices: Choices<'a>) -> Self {
        Self { fuel: 4, order: 1, ..Self::with_choices(choices) }
    }

    /// Lets holes read a kernel's NaN and infinities. They then take no derivative.
    pub(crate) fn admit_gaps(&mut self) {
        self.scope.push(("vn".into(), "gaps".into()));
        self.order = MAX_ORDER;
    }

    /// A program in which `f` is a `Double` function of `main`'s parameters, and `main` gives its value or a
    /// derivative of it.
    pub(crate) fn program(mut self) -> String {
        let main = self.choices.pick(&[
            "f v w m at x k",
            "gradient (fun v -> f v w m at x k) v",
            "(f v w m at x k, gradient (fun (v, m, x) -> f v w m at x k) (v, m, x))",
            "gradient (fun m -> f v w m at x k) m",
            "jvp (fun v -> f v w m at x k) v w",
        ]);
        self.order = 1;
        let top = self.choices.pick(OBJECTIVES);
        let body = self.expand(top, "");
        format!(
            "{PRELUDE}let f {PARAMETERS} =\n    let n = length v\n    let r = length at\n    {body}\nlet main {PARAMETERS} = {main}\n"
        )
    }

    /// Fills a hole: `d` a `Double`, `b` a `Bool`, `k` any integer, `i` and a length an index below it, `v` and a
    /// length a vector, `m` and two lengths a matrix.
    fn hole(&mut self, hole: &str) -> String {
        let (kind, lengths) = hole.split_at(1);
        if kind == "i" {
            return self.index(lengths);
        }
        if self.fuel == 0 || self.choices.below(4) == 0 {
            return self.leaf(hole);
        }
        self.fuel -= 1;
        let templates = match (kind, lengths) {
            ("v", "2") if self.choices.once_in(2) => {
                &["[| {d}; {d} |]", "(if {b} then [| {d}; {d} |] else [| {d}; x |])"]
            }
            ("v", "3") if self.choices.once_in(3) => &["(vectorCross {v3} {v3})"][..],
            ("d", _) => DOUBLES,
            ("v", _) => VECTORS,
            ("m", _) => MATRICES,
            ("k", _) => INTEGERS,
            _ => CONDITIONS,
        };
        let template = self.choices.pick(templates);
        let order = ["diff", "grad", "jvp", "vjp", "jacobian", "hvp", "hvp"]
            .iter()
            .filter(|&word| template.contains(word))
            .count();
        if self.order + order > MAX_ORDER {
            return self.leaf(hole);
        }
        self.order += order;
        let text = self.expand(template, lengths);
        self.order -= order;
        text
    }

    fn leaf(&mut self, hole: &str) -> String {
        let (kind, lengths) = hole.split_at(1);
        let fits = |known: &str| known == hole || kind == "k" && known.starts_with('i');
        let mut options: Vec<_> =
            self.scope.iter().rev().filter(|(known, _)| fits(known)).map(|(_, name)| name.clone()).collect();
        match kind {
            "d" => options.extend(self.elements().into_iter().chain(["0.75".into(), "1.0".into()])),
            "k" => options.extend(["0", "1", "2"].map(String::from)),
            "b" => options.extend(["(x < 0.1)", "(k = 1)", "true", "false"].map(String::from)),
            "v" if lengths == "r" => options.push("(matrixVectorMul m v)".into()),
            "v" if options.is_empty() => {
                options.push(format!("(build {lengths} (fun j -> cos (x + vectorSum v * double j)))"))
            }
            "m" if options.is_empty() => {
                let (rows, columns) = lengths.split_at(1);
                options.push(format!(
                    "(build {rows} (fun i -> build {columns} (fun j -> sin (x * double i + double j))))"
                ));
            }
            _ => {}
        }
        self.choices.pick(&options)
    }

    /// Reads of the vectors in scope, at indices in scope.
    fn elements(&self) -> Vec<String> {
        let vectors = self.scope.iter().filter_map(|(hole, name)| Some((hole.strip_prefix('v')?, name)));
        let indices =
            |length| self.scope.iter().filter(move |(hole, _)| hole.strip_prefix('i') == Some(length));
        vectors
            .flat_map(|(length, vector)| indices(length).map(move |(_, index)| format!("{vector}[{index}]")))
            .collect()
    }

    /// An index that is mostly below `length`.
    fn index(&mut self, length: &str) -> String {
        let hole = format!("i{length}");
        let known: Vec<_> = self
            .scope
            .iter()
            .rev()
            .filter(|(known, _)| *known == hole)
            .map(|(_, name)| name.clone())
            .collect();
        if known.is_empty() {
            return self.choices.pick(&["0", "(# - 1)", "(# / 2)", "0", "(k % #)"]).replace('#', length);
        }
        let forms = [
            "?",
            "?",
            "?",
            "(# - 1 - ?)",
            "((? + 1) % #)",
            "(max (? - 1) 0)",
            "(min (? + 1) (# - 1))",
            "(? / 2)",
            "?",
            "(? + k)",
        ];
        self.choices.pick(&forms).replace('#', length).replace('?', &self.choices.pick(&known))
    }

    /// Fills a template, in which `#` and `%` are the `lengths` of the hole that it fills.
    pub(crate) fn expand(&mut self, template: &str, lengths: &str) -> String {
        let mut template =
            template.replace('$', self.choices.pick(LENGTHS)).replace('@', self.choices.pick(LENGTHS));
        for (mark, length) in ['#', '%'].into_iter().zip(lengths.chars()) {
            template = template.replace(mark, &length.to_string());
        }
        let (outside, id) = (self.scope.len(), self.names);
        self.names += 1;
        let (mut text, mut rest) = (String::new(), template.as_str());
        while let Some(next) = rest.chars().next() {
            let inside = |close| {
                rest[1..].split_once(close).filter(|(inside, _)| inside.starts_with(char::is_alphabetic))
            };
            rest = if let Some((hole, after)) = inside('}').filter(|_| next == '{') {
                text += &self.hole(hole);
                after
            } else if let Some((name, after)) = inside('>').filter(|(name, _)| next == '<' && name.len() == 1)
            {
                text += &format!("{name}{id}");
                after
            } else if let Some((binder, after)) = inside(']')
                .filter(|_| next == '[' && !text.ends_with(|c: char| c.is_alphanumeric() || "])".contains(c)))
                && let Some((hole, name)) = binder.split_once(' ')
            {
                self.scope.push((hole.into(), format!("{name}{id}")));
                text += &format!("{name}{id}");
                after
            } else {
                text.push(next);
                &rest[next.len_utf8()..]
            };
        }
        self.scope.truncate(outside);
        text
    }
}
