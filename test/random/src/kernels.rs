//! Short programs that aim at one transformation, or at one edge of the arithmetic.
//!
//! The files in `kernels/` list them. An entry is `RESULT: TEMPLATE`, and goes on over indented lines. The template
//! is as in [`crate::templates`], and `«a¦b»` in it is either `a` or `b`. A `double` is differentiated, a `vector`
//! or a `matrix` is given or differentiated, and a `value`, of any type, is given.

use crate::choices::Choices;
use crate::generator::Generator;
use crate::templates::{PARAMETERS, PRELUDE};

/// What a kernel takes after [`PARAMETERS`]. `grid` is `n` by `n`, and the others have `n` elements:
///
/// - `tied` repeats a few decimals, and `squares` holds their rounded squares;
/// - `exact` holds small multiples of a quarter, zero among them;
/// - `gaps` holds NaN and infinities among its numbers.
const MORE_PARAMETERS: &str =
    "(grid: Matrix) (tied: Vector) (squares: Vector) (exact: Vector) (gaps: Vector)";

const ARGUMENTS: &str = "v w m at x k grid tied squares exact gaps";

/// They make one number of an array, with no maths function that would keep a loop from being transformed.
const WEIGHTS: &str = "\
let weigh (u: Vector) = sum (length u) (fun i -> 0.01 * u[i] * (u[i] + double i))
let weighRows (a: Matrix) = sum (length a) (fun i -> weigh a[i] * (1.0 + 0.1 * double i))
";

/// Which file a kernel is from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    Loops,
    Products,
    Ties,
    Masks,
    Specials,
    Library,
    Algebra,
}

impl Family {
    fn table(self) -> &'static str {
        match self {
            Self::Loops => include_str!("../kernels/loops.txt"),
            Self::Products => include_str!("../kernels/products.txt"),
            Self::Ties => include_str!("../kernels/ties.txt"),
            Self::Masks => include_str!("../kernels/masks.txt"),
            Self::Specials => include_str!("../kernels/specials.txt"),
            Self::Library => include_str!("../kernels/library.txt"),
            Self::Algebra => {
                concat!(include_str!("../kernels/algebra.txt"), include_str!("../kernels/decompositions.txt"))
            }
        }
    }

    /// Each entry, on one line.
    fn entries(self) -> Vec<String> {
        let mut entries: Vec<String> = Vec::new();
        for line in self.table().lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            match entries.last_mut() {
                Some(entry) if line.starts_with(' ') => *entry += &format!(" {}", line.trim_start()),
                _ => entries.push(line.to_owned()),
            }
        }
        entries
    }

    /// What a derivative is taken by.
    fn variables(self) -> &'static [&'static str] {
        match self {
            Self::Ties => &["v", "(v, x)", "(v, tied, exact, x)"],
            Self::Products => &["grid", "(m, grid)", "(v, m, grid)"],
            _ => &["v", "x", "(v, w, x)", "(v, m, grid)"],
        }
    }
}

/// A program in which `kernel` is of this family, and `main` gives its value or a derivative of it.
pub(crate) fn program(family: Family, choices: &[u8]) -> String {
    let mut choices = Choices(choices.iter());
    let entry = choices.pick(&family.entries());
    let (result, template) = entry.split_once(": ").expect("a colon after the result");
    let main = main(result, family, &mut choices);
    let template = choose_alternatives(template, &mut choices);
    let mut generator = Generator::for_kernel(choices);
    if family == Family::Specials {
        generator.admit_gaps();
    }
    let body = generator.expand(&template, "");
    let parameters = format!("{PARAMETERS} {MORE_PARAMETERS}");
    format!(
        "{PRELUDE}{WEIGHTS}let kernel {parameters} =\n    let n = length v\n    let r = length at\n    {body}\nlet main {parameters} = {main}\n"
    )
}

fn main(result: &str, family: Family, choices: &mut Choices<'_>) -> String {
    let call = format!("kernel {ARGUMENTS}");
    let is_given = choices.below(3) < 2;
    let objective = match result {
        "double" => call,
        "vector" if !is_given => format!("weigh ({call})"),
        "matrix" if !is_given => format!("weighRows ({call})"),
        "vector" | "matrix" | "value" => return call,
        _ => panic!("`{result}` is no kind of result"),
    };
    let by = choices.pick(family.variables());
    match choices.below(4) {
        0 | 1 => format!("gradient (fun {by} -> {objective}) {by}"),
        2 => format!("vjp (fun {by} -> {objective}) {by} 1.0"),
        _ => format!("jvp (fun {by} -> {objective}) {by} {by}"),
    }
}

/// Replaces each `«a¦b»` by one of its parts, the innermost first.
fn choose_alternatives(template: &str, choices: &mut Choices<'_>) -> String {
    let mut text = template.to_owned();
    while let Some((before, after)) = text.split_once('»') {
        let (before, parts) =
            before.rsplit_once('«').expect("alternatives are opened before they are closed");
        text = [before, choices.pick(&parts.split('¦').collect::<Vec<_>>()), after].concat();
    }
    text
}
