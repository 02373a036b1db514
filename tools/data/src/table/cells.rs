//! What one cell of a table holds: a number, a spoilt or missing one, or a label.

use crate::number::Number;

/// How spreadsheets and statistics packages write a missing value.
const MISSING: [&str; 14] = [
    "na", "n/a", "<na>", "null", "none", "-", "?", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?",
    "#null!",
];

pub(super) fn parse(cell: &str, decimal_mark: char) -> Option<Number> {
    match cell.parse() {
        // An integer has no sign of zero.
        Ok(0) if cell.starts_with('-') => return Some(Number::Double(-0.0)),
        Ok(integer) => return Some(Number::Integer(integer)),
        Err(_) => {}
    }
    let truth = || cell.to_ascii_lowercase().parse().map(Number::Bool);
    cell.replacen(decimal_mark, ".", 1).parse().map(Number::Double).or_else(|_| truth()).ok()
}

/// Why a cell is not a number.
pub(super) fn complaint(cell: &str) -> String {
    let shown: String = cell.chars().take(40).flat_map(char::escape_debug).collect();
    if cell.is_empty() {
        "the cell is empty; write NaN for a missing value".into()
    } else if is_missing(cell) {
        format!("`{shown}` is not a number; write NaN for a missing value")
    } else if !is_date(cell) && cell.replace(['.', ',', ' ', '\''], "").parse::<f64>().is_ok() {
        format!("`{shown}` is not a number; write numbers without separators of thousands")
    } else {
        format!("`{shown}` is not a number")
    }
}

/// Whether the cell is a number, or a spoilt or missing one, so that its row must not pass for a heading.
pub(super) fn looks_like_data(cell: &str) -> bool {
    let letters = cell.chars().filter(|character| character.is_alphabetic()).count();
    let starts_with_digit = cell.chars().find(|it| it.is_alphanumeric()).is_some_and(char::is_numeric);
    parse(cell, ',').is_some() || (starts_with_digit && letters < 3) || is_missing(cell)
}

/// Whether the cell is a name or a date, and so not even a spoilt number such as `5%` or `$3`.
pub(super) fn is_label(cell: &str) -> bool {
    is_date(cell) || (cell.starts_with(char::is_alphabetic) && !looks_like_data(cell))
}

/// Whether it is written as pandas writes every double, a whole one as `2.0`. Spreadsheets and R write `2`.
pub(super) fn is_double(cell: &str) -> bool {
    matches!(parse(cell, '.'), Some(Number::Double(_)))
}

pub(super) fn is_digits(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the cells are `first`, `first + 1` and so on, written as integers.
pub(super) fn count_from<'a>(first: usize, cells: impl Iterator<Item = &'a str>) -> bool {
    cells.zip(first..).all(|(cell, number)| cell == number.to_string())
}

fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|missing| missing.eq_ignore_ascii_case(cell))
}

/// Such as `2024-01`, `2024-01-31 12:00` and `31.1.2024`, but not `1.234.567`.
pub(super) fn is_date(cell: &str) -> bool {
    let day = cell.split([' ', 'T']).next().unwrap_or_default();
    let digit_counts = |separator| -> Option<Vec<usize>> {
        day.split(separator).map(|part| is_digits(part).then_some(part.len())).collect()
    };
    let is_day = |separator| {
        matches!(digit_counts(separator).as_deref(), Some([4, 1..=2, 1..=2] | [1..=2, 1..=2, 2 | 4]))
    };
    ['-', '/', '.'].into_iter().any(is_day) || digit_counts('-').as_deref() == Some(&[4, 2])
}
