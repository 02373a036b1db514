//! The evals, and the form in which each wants its results.

use crate::tensors::{element, nested};
use dsmooth_api::data::Tensor;
use serde_json::{Value, json};

pub(crate) struct Eval {
    /// The name of its module, and of its file in `evals/`.
    pub(crate) name: &'static str,
    pub(crate) functions: &'static [&'static str],
    /// An entry, not timed, that makes the functions' arguments from the input, if that does not hold them.
    pub(crate) arguments: Option<&'static str>,
    /// The output, from the leaves of any function's result.
    pub(crate) output: fn(&[Tensor]) -> Value,
}

const MODES: &[&str] = &["ff", "fr", "rf", "rr"];

pub(crate) const EVALS: &[Eval] = &[
    Eval { arguments: Some("arguments"), output: ba_output, ..plain("ba", &["objective", "jacobian"]) },
    plain("det", &["primal", "gradient"]),
    Eval { output: gmm_output, ..plain("gmm", &["objective", "jacobian"]) },
    plain("hello", &["square", "double"]),
    plain("ht", &["objective", "jacobian"]),
    plain("kmeans", &["cost", "dir"]),
    plain("llsq", &["primal", "gradient"]),
    plain("lse", &["primal", "gradient"]),
    plain("lstm", &["objective", "jacobian"]),
    plain("ode", &["primal", "gradient"]),
    plain("particle", MODES),
    plain("saddle", MODES),
];

const fn plain(name: &'static str, functions: &'static [&'static str]) -> Eval {
    Eval { name, functions, arguments: None, output: only_leaf }
}

fn only_leaf(leaves: &[Tensor]) -> Value {
    nested(&leaves[0])
}

fn gmm_output(leaves: &[Tensor]) -> Value {
    match leaves {
        [alpha, mu, q, l] => {
            json!({ "alpha": nested(alpha), "mu": nested(mu), "q": nested(q), "l": nested(l) })
        }
        _ => only_leaf(leaves),
    }
}

/// The results repeat as the input does, so the eval wants only a sample of them.
fn ba_output(leaves: &[Tensor]) -> Value {
    let ends = |vector: &Tensor| -> Value {
        let length = vector.shape[0];
        (0..length.min(30)).chain(length.checked_sub(1)).map(|at| element(vector, at)).collect()
    };
    match leaves {
        [errors, weights] => json!({
            "reproj_error": { "elements": [element(errors, 0), element(errors, 1)], "repeated": errors.shape[0] },
            "w_err": { "element": element(weights, 0), "repeated": weights.shape[0] },
        }),
        _ => ["rows", "cols", "vals"].into_iter().zip(leaves.iter().map(ends)).collect(),
    }
}
