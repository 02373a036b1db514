//! Unification with an explanation for when it fails.

use super::Checker;
use crate::error::{Error, Place, Result, suggestion};
use crate::limits::TYPE_SIZE;
use crate::syntax::ast::{self, Item};
use crate::syntax::is_name;
use crate::term::TermId;
use crate::types::{Class, Conflict, Ty};

/// What other languages call things.
const FOREIGN_NAMES: &[(&str, &str)] = &[
    ("and", "&&"),
    ("or", "||"),
    ("mod", "%"),
    ("pow", "**"),
    ("pown", "**"),
    ("ln", "log"),
    ("len", "length"),
    ("inf", "infinity"),
    ("arcsinh", "asinh"),
    ("arccosh", "acosh"),
    ("arctanh", "atanh"),
    ("expit", "sigmoid"),
    ("ndtr", "normalCdf"),
    ("log_ndtr", "logNormalCdf"),
    ("cumsum", "vectorCumSum"),
    ("prod", "vectorProd"),
    ("mean", "vectorMean"),
    ("logsumexp", "vectorLogSumExp"),
    ("softmax", "vectorSoftmax"),
    ("sort", "vectorSort"),
    ("argsort", "vectorArgSort"),
    ("searchsorted", "vectorSearch"),
    ("reshape", "vectorReshape"),
    ("diag", "matrixDiag"),
    ("rand", "randomUniform"),
    ("random", "randomUniform"),
    ("uniform", "randomUniform"),
    ("randn", "randomNormal"),
    ("normal", "randomNormal"),
    ("standard_normal", "randomNormal"),
    ("bitwise_and", "&&&"),
    ("bitwise_or", "|||"),
    ("bitwise_xor", "^^^"),
    ("xor", "^^^"),
    ("bitwise_not", "~~~"),
    ("left_shift", "<<<"),
    ("right_shift", ">>>"),
    ("inv", "matrixInverse"),
    ("solve", "matrixSolve"),
    ("solve_triangular", "matrixSolveLower"),
    ("solve_triangular", "matrixSolveUpper"),
    ("cho_solve", "matrixCholeskySolve"),
    ("lu", "matrixLU"),
    ("lu_factor", "matrixLU"),
    ("qr", "matrixQR"),
    ("eigh", "matrixEigh"),
    ("svd", "matrixSVD"),
    ("expm", "matrixExp"),
];

impl Checker<'_, '_> {
    /// Makes `found` the type that `context` needs.
    pub(super) fn expect(&mut self, expected: Ty, found: Ty, place: Place, context: &str) -> Result<()> {
        let unified = self.types().unify(expected, found);
        unified.map_err(|conflict| self.mismatch(conflict, [expected, found], place, context))
    }

    /// Makes a term fit the parameter at `position` of the function called `name`.
    pub(super) fn expect_argument(
        &mut self,
        expected: Ty,
        argument: TermId,
        name: Option<&str>,
        position: usize,
    ) -> Result<()> {
        let (found, place) = (self.term(argument).ty, self.term(argument).place);
        let Err(conflict) = self.types().unify(expected, found) else { return Ok(()) };
        let context = match name {
            Some(ast::INDEX) => ["indexing", "an index"][position.min(1)].to_owned(),
            Some(ast::NEGATE) => "`-`".to_owned(),
            Some(name) if is_name(name) => format!("argument {} of `{name}`", position + 1),
            Some(operator) => format!("`{operator}`"),
            None => "the function applied to this".to_owned(),
        };
        let mut error = self.mismatch(conflict, [expected, found], place, &context);
        if name == Some("-") && position == 0 && self.program.types.as_function(found).is_some() {
            error.message += "; a negative argument needs parentheses, as in `f (-x)`";
        }
        Err(error)
    }

    pub(super) fn require_data(&mut self, ty: Ty, place: Place, holder: &str) -> Result<()> {
        match self.types().require(ty, Class::Data) {
            Err(Conflict::Outside(_, part)) => {
                let ([part, _], _) = self.program.types.contrast([part; 2]);
                Err(place.error(format!("{holder} can hold only data, and this has type {part}")))
            }
            other => self.bounded(other, place),
        }
    }

    /// The result of a walk over a type, which fails only if the type is too large.
    pub(super) fn bounded<T>(&self, walked: std::result::Result<T, Conflict>, place: Place) -> Result<T> {
        walked.map_err(|_| too_large(place))
    }

    fn mismatch(&self, conflict: Conflict, sides: [Ty; 2], place: Place, context: &str) -> Error {
        let types = &self.program.types;
        let reason = match (conflict, sides.map(|ty| types.find(ty))) {
            (Conflict::TooLarge, _) => return too_large(place),
            (Conflict::Infinite, _) => ", and no type can contain itself".to_owned(),
            (Conflict::Outside(Class::Data, _), _) => {
                "; arrays, tuples and loop states hold only data".to_owned()
            }
            (Conflict::Outside(Class::Differentiable, part), _) => {
                format!("; there is no derivative by {}", types.contrast([part; 2]).0[0])
            }
            (_, [Ty::DOUBLE, Ty::INDEX] | [Ty::INDEX, Ty::DOUBLE]) => {
                "; convert with `double i` or `int x`".to_owned()
            }
            _ => String::new(),
        };
        let ([expected, found], conditions) = types.contrast(sides);
        place.error(format!("{context} needs {expected}, but got {found}{conditions}{reason}"))
    }

    pub(super) fn not_a_function(&self, ty: Ty, name: Option<&str>, given: usize, place: Place) -> Error {
        let ([shown, _], _) = self.program.types.contrast([ty; 2]);
        let subject = name.map_or("this".to_owned(), |name| format!("`{name}`"));
        place.error(match given {
            0 => format!("{subject} is {shown}, not a function, so it cannot be applied"),
            1 => format!("{subject} takes 1 argument and gives {shown}, but is applied to more"),
            _ => format!("{subject} takes {given} arguments and gives {shown}, but is applied to more"),
        })
    }

    pub(super) fn unknown_name(&self, name: &str, place: Place) -> Error {
        if self.defining.contains(&name) {
            return place.error(format!(
                "`{name}` cannot use itself, as definitions are not recursive; write the loop with `ifold` or `whileLoop`"
            ));
        }
        let defines_it = |item: &Item<'_>| {
            let Item::Definition { binding, .. } = item else { return None };
            binding.pattern.names().into_iter().find(|&(defined, _)| defined == name).map(|(_, at)| at.line)
        };
        if let Some(line) = self.file.items.iter().find_map(defines_it) {
            return place.error(format!(
                "`{name}` is defined on line {line}; a definition must come before its uses"
            ));
        }
        let ours: Vec<_> =
            FOREIGN_NAMES.iter().filter(|(theirs, _)| *theirs == name).map(|it| it.1).collect();
        if !ours.is_empty() {
            return place.error(format!("unknown name `{name}`; did you mean `{}`?", ours.join("` or `")));
        }
        let known = self.bound.iter().copied().chain(self.globals.keys().map(String::as_str));
        place
            .error(format!("unknown name `{name}`{}", suggestion(name, known.filter(|known| is_name(known)))))
    }
}

fn too_large(place: Place) -> Error {
    place.error(format!("the type of this has more than {TYPE_SIZE} parts, the limit"))
}
