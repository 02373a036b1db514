//! The GradBench tool on tiny inputs: values against known ones, derivatives against finite differences.

use dsmooth_api::Compiler;
use dsmooth_gradbench::Tool;
use serde_json::{Value, json};

struct Session {
    tool: Tool,
    module: &'static str,
}

impl Session {
    fn define(module: &'static str) -> Self {
        let mut tool = Tool::new(Compiler::default());
        let response = tool.respond(&json!({ "id": 1, "kind": "define", "module": module }));
        assert_eq!(response["success"], true, "{response}");
        Self { tool, module }
    }

    fn respond(&mut self, function: &str, input: &Value) -> Value {
        let module = self.module;
        self.tool.respond(
            &json!({ "id": 2, "kind": "evaluate", "module": module, "function": function, "input": input }),
        )
    }

    fn output(&mut self, function: &str, input: &Value) -> Value {
        let mut response = self.respond(function, input);
        assert_eq!(response["success"], true, "{response}");
        response["output"].take()
    }

    fn numbers(&mut self, function: &str, input: &Value) -> Vec<f64> {
        numbers(&self.output(function, input))
    }

    /// For each number in these fields, the central differences of the numbers of the output.
    fn differences(&mut self, function: &str, input: &Value, fields: &[&str]) -> Vec<Vec<f64>> {
        const STEP: f64 = 1e-5;
        let mut all = Vec::new();
        for &field in fields {
            for at in 0..numbers(&input[field]).len() {
                let [above, below] = [STEP, -STEP].map(|step| {
                    let mut moved = input.clone();
                    let number = places(&mut moved[field]).swap_remove(at);
                    *number = json!(number.as_f64().unwrap() + step);
                    self.numbers(function, &moved)
                });
                all.push(above.iter().zip(below).map(|(a, b)| (a - b) / (2.0 * STEP)).collect());
            }
        }
        all
    }

    fn check_gradient(&mut self, [function, gradient]: [&str; 2], input: &Value, fields: &[&str]) {
        assert_close(&self.numbers(gradient, input), &self.differences(function, input, fields).concat());
    }
}

/// The numbers in a value, those of an object in the order of its keys.
fn places(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Array(items) => items.iter_mut().flat_map(places).collect(),
        Value::Object(fields) => fields.values_mut().flat_map(places).collect(),
        number => vec![number],
    }
}

fn numbers(value: &Value) -> Vec<f64> {
    places(&mut value.clone()).into_iter().map(|it| it.as_f64().expect("a finite number")).collect()
}

/// An array of this shape with irregular elements between -1 and 1.
fn sample(shape: &[usize], seed: usize) -> Value {
    match shape {
        [] => json!((seed as f64 * 12.9898).sin()),
        [length, inner @ ..] => (0..*length).map(|i| sample(inner, 31 * seed + i * i)).collect(),
    }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * (1.0 + b.abs());
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{found:?} != {expected:?}"
    );
}

fn column(rows: &[Vec<f64>], at: usize) -> Vec<f64> {
    rows.iter().map(|row| row[at]).collect()
}

#[test]
fn protocol() {
    let mut session = Session::define("lse");
    let tool = &mut session.tool;
    assert_eq!(tool.respond(&json!({ "id": 0, "kind": "start" })), json!({ "id": 0, "tool": "dsmooth" }));
    assert_eq!(tool.respond(&json!({ "id": 7, "kind": "analysis", "of": 2 })), json!({ "id": 7 }));
    assert_eq!(tool.respond(&json!({ "id": 8, "kind": "define", "module": "other" }))["success"], false);
    let timed = session.respond("primal", &json!({ "x": [0.0], "min_runs": 3, "min_seconds": 0 }));
    assert_eq!(timed["timings"].as_array().map(Vec::len), Some(3));
    assert_eq!(session.respond("other", &json!({ "x": [0.0] }))["success"], false);
    assert_eq!(session.respond("primal", &json!({ "x": [[0.0]] }))["error"], "the input needs `x`, a Vector");
    assert!(session.respond("primal", &json!({ "x": [] }))["error"].to_string().contains("empty vector"));
}

#[test]
fn hello() {
    let mut session = Session::define("hello");
    assert_eq!([session.output("square", &json!(3.0)), session.output("double", &json!(3.0))], [9.0, 6.0]);
}

#[test]
fn lse() {
    let mut session = Session::define("lse");
    assert_close(&session.numbers("primal", &json!({ "x": [900.0, 900.0] })), &[900.0 + 2f64.ln()]);
    session.check_gradient(["primal", "gradient"], &json!({ "x": sample(&[9], 1) }), &["x"]);
}

#[test]
fn llsq() {
    let mut session = Session::define("llsq");
    assert_close(&session.numbers("primal", &json!({ "x": [1.0, 2.0], "n": 3 })), &[2.5]);
    session.check_gradient(["primal", "gradient"], &json!({ "x": sample(&[5], 1), "n": 19 }), &["x"]);
}

#[test]
fn det() {
    let mut session = Session::define("det");
    assert_close(&session.numbers("primal", &json!({ "A": [2, 0, 1, 1, 3, 2, 1, 1, 4], "ell": 3 })), &[18.0]);
    session.check_gradient(["primal", "gradient"], &json!({ "A": sample(&[25], 1), "ell": 5 }), &["A"]);
}

/// With more than four elements for each step the gradient would be zero, and the test would show nothing.
#[test]
fn ode() {
    let mut session = Session::define("ode");
    assert_close(&session.numbers("primal", &json!({ "x": [1.0, 2.0, 3.0], "s": 2 })), &[2.0, 4.0, 8.0]);
    let input = json!({ "x": [1.0, 2.0, 0.5, 1.5, 3.0], "s": 3 });
    let last = column(&session.differences("primal", &input, &["x"]), 4);
    assert_close(&session.numbers("gradient", &input), &last);
}

/// Newton's step takes each centroid to the mean of its points.
#[test]
fn kmeans() {
    let mut session = Session::define("kmeans");
    let input = json!({ "points": [[0, 0], [2, 1], [10, 10]], "centroids": [[0, 1], [9, 12]] });
    assert_close(&session.numbers("cost", &input), &[10.0]);
    assert_close(&session.numbers("dir", &input), &[-1.0, 0.5, -1.0, 2.0]);
}

#[test]
fn gmm() {
    let input = json!({
        "alpha": sample(&[2], 1), "l": sample(&[2, 3], 2), "mu": sample(&[2, 3], 3), "q": sample(&[2, 3], 4),
        "x": sample(&[5, 3], 5), "m": 1, "gamma": 0.7,
    });
    Session::define("gmm").check_gradient(["objective", "jacobian"], &input, &["alpha", "l", "mu", "q"]);
}

#[test]
fn lstm() {
    let input = json!({
        "main_params": sample(&[4, 12], 1), "extra_params": sample(&[3, 3], 2),
        "state": sample(&[4, 3], 3), "sequence": sample(&[5, 3], 4),
    });
    Session::define("lstm").check_gradient(
        ["objective", "jacobian"],
        &input,
        &["main_params", "extra_params"],
    );
}

#[test]
fn ba() {
    let mut session = Session::define("ba");
    let input = json!({
        "n": 2, "m": 3, "p": 12, "cam": sample(&[11], 1), "x": [0.5, -1.0, 6.0], "w": 0.4, "feat": [0.1, 0.2],
    });
    let slopes = session.differences("objective", &input, &["cam", "x", "w"]);
    let output = session.output("jacobian", &input);
    assert_close(&numbers(&output["vals"]), &[column(&slopes, 0), column(&slopes, 1), vec![-0.8]].concat());
    assert_eq!(numbers(&output["cols"])[10..16], [10.0, 22.0, 23.0, 24.0, 31.0, 0.0]);
    assert_eq!([&output["rows"][24], &output["rows"][25], &output["rows"][30]], [360, 361, 372]);
    assert_eq!(output["cols"][30], 42);
}

#[test]
fn ht() {
    let mut session = Session::define("ht");
    let parents: Vec<i64> = (0..22).map(|bone| if bone % 4 == 1 { 0 } else { bone - 1 }).collect();
    let model = json!({
        "parents": parents, "base_relatives": sample(&[22, 4, 4], 1), "inverse_base_absolutes": sample(&[22, 4, 4], 2),
        "base_positions": sample(&[3, 4], 3), "weights": sample(&[3, 22], 4),
        "triangles": [[0, 1, 2], [2, 0, 1]], "is_mirrored": true,
    });
    for us in [json!([]), json!([[0.2, 0.3]])] {
        let data = json!({ "model": model, "correspondences": [1], "points": sample(&[1, 3], 5) });
        let input = json!({ "data": data, "us": us, "theta": sample(&[26], 6) });
        let slopes = session.differences("objective", &input, &["us", "theta"]);
        let rows: Vec<_> = (0..3).flat_map(|at| column(&slopes, at)).collect();
        assert_close(&session.numbers("jacobian", &input), &rows);
    }
}

#[test]
fn saddle() {
    let mut session = Session::define("saddle");
    for modes in ["ff", "fr", "rf", "rr"] {
        let point = session.numbers(modes, &json!({ "start": [1.0, -0.5] }));
        assert!(point.len() == 4 && point.iter().all(|it| it.abs() < 1e-4), "{modes}: {point:?}");
    }
}

/// Two starts lead to the same optimum, in every mix of modes.
#[test]
fn particle() {
    let mut session = Session::define("particle");
    let optimum = session.numbers("ff", &json!({ "w": 0.1 }))[0];
    for modes in ["ff", "fr", "rf", "rr"] {
        let found = session.numbers(modes, &json!({ "w": 0.0 }))[0];
        assert!((found - optimum).abs() < 1e-3, "{modes}: {found} != {optimum}");
    }
}
