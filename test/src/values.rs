//! The values in cases: JSON with bare `NaN` and `Infinity`, and short names for large arguments.

use crate::Failure;

/// The items of a list, as text.
pub(crate) fn items(list: &str) -> Result<Vec<&str>, Failure> {
    let inside =
        list.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).ok_or("expected a list")?;
    let mut depth = 0;
    let is_outer_comma = |character| {
        depth += i32::from(character == '[') - i32::from(character == ']');
        character == ',' && depth == 0
    };
    Ok(inside.split(is_outer_comma).map(str::trim).filter(|item| !item.is_empty()).collect())
}

/// The JSON that `v100`, `m30x40` or `i100` stands for: doubles in [0.5, 1.5), or indices below the length.
pub(crate) fn generated(name: &str) -> Result<String, Failure> {
    // Multiples of the golden ratio fill the unit interval evenly, and never repeat.
    let mut fractions = (1..).map(|k| (f64::from(k) * 0.618_033_988_749_895).fract());
    let mut vector = |length| fractions.by_ref().take(length).map(|it| 0.5 + it).collect::<Vec<_>>();
    let (kind, sizes) = name.split_at_checked(1).ok_or("an argument has no name")?;
    Ok(match (kind, &sizes.split('x').map(str::parse).collect::<Result<Vec<usize>, _>>()?[..]) {
        ("v", &[length]) => format!("{:?}", vector(length)),
        ("m", &[rows, columns]) => format!("{:?}", (0..rows).map(|_| vector(columns)).collect::<Vec<_>>()),
        ("i", &[length]) => {
            let indices = vector(length).into_iter().map(|it| ((it - 0.5) * length as f64) as usize);
            format!("{:?}", indices.collect::<Vec<_>>())
        }
        _ => return Err(format!("`{name}` names no argument").into()),
    })
}

/// Whether two values have the same structure, and numbers that agree to rounding.
pub(crate) fn agree(found: &str, expected: &str) -> bool {
    let (found, expected) = (tokens(found), tokens(expected));
    let magnitudes = expected.iter().filter_map(|token| token.parse().ok().map(f64::abs));
    let scale = magnitudes.filter(|&it| it.is_finite() && it > 0.0).reduce(f64::max).unwrap_or(1.0);
    let is_close = |a: f64, b: f64| {
        a == b || ((a - b).is_finite() && (a - b).abs() <= (1e-9 * a.abs().max(b.abs())).max(1e-12 * scale))
    };
    let same = |(a, b): (&String, &String)| {
        a == b || matches!((a.parse(), b.parse()), (Ok(a), Ok(b)) if is_close(a, b))
    };
    found.len() == expected.len() && found.iter().zip(&expected).all(same)
}

fn tokens(json: &str) -> Vec<String> {
    json.replace('[', " [ ")
        .replace(']', " ] ")
        .replace(',', " ")
        .split_whitespace()
        .map(str::to_owned)
        .collect()
}
