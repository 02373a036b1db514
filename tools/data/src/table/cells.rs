//! The numbers in a table's cells, with decimal points or decimal commas.

use super::layout::Table;
use crate::Error;
use crate::number::Number;

/// How spreadsheets and statistics packages write a missing value.
const MISSING: [&str; 9] = ["na", "n/a", "#n/a", "null", "none", "-", "?", "#div/0!", "#value!"];

pub(super) fn parse(cell: &str, decimal_mark: char) -> Option<Number> {
    let truth = || cell.to_ascii_lowercase().parse().map(Number::Bool);
    let double = || cell.replacen(decimal_mark, ".", 1).parse().map(Number::Double);
    cell.parse().map(Number::Integer).or_else(|_| double()).or_else(|_| truth()).ok()
}

/// Why a cell is not a number.
pub(super) fn complaint(cell: &str) -> String {
    let shown: String = cell.chars().take(40).flat_map(char::escape_debug).collect();
    if cell.is_empty() {
        "the cell is empty; write NaN for a missing value".into()
    } else if cell.replace(['.', ',', ' ', '\''], "").parse::<f64>().is_ok() {
        format!("`{shown}` is not a number; write numbers without separators of thousands")
    } else {
        format!("`{shown}` is not a number")
    }
}

/// Whether the cell is a number, or a spoilt or missing one, so that its row must not pass for a heading.
pub(super) fn looks_like_data(cell: &str) -> bool {
    let letters = cell.chars().filter(|character| character.is_alphabetic()).count();
    let starts_with_digit = cell.chars().find(|it| it.is_alphanumeric()).is_some_and(char::is_numeric);
    parse(cell, ',').is_some()
        || (starts_with_digit && letters < 3)
        || MISSING.contains(&cell.to_lowercase().as_str())
}

/// The table's one decimal mark. It is an error if the cells disagree, or could all be read another way.
pub(super) fn decimal_mark(table: &Table) -> Result<char, Error> {
    let first_with =
        |mark| table.cells().find(|(_, cell)| cell.contains(mark) && parse(cell, mark).is_some());
    let always_groups =
        |mark| table.cells().all(|(_, cell)| !cell.contains(mark) || could_group_thousands(cell, mark));
    match (first_with('.'), first_with(',')) {
        (Some((point, _)), Some((place, cell))) => Err(Error::At(
            place,
            format!("`{cell}` has a comma, but line {} has a decimal point", point.line),
        )),
        (None, Some((place, cell))) if table.delimiter != b';' && always_groups(',') => Err(Error::At(
            place,
            format!(
                "the comma in `{cell}` could mark decimals or thousands; use a decimal point and no separators"
            ),
        )),
        (None, Some(_)) => Ok(','),
        (Some((place, cell)), None) if table.delimiter == b';' && always_groups('.') => Err(Error::At(
            place,
            format!(
                "among semicolons, the point in `{cell}` could mark decimals or thousands; use decimal commas, or commas between the cells"
            ),
        )),
        (_, None) => Ok('.'),
    }
}

/// Such as `1,234` and `-12,345`, but not `0,234` or `1,23`.
fn could_group_thousands(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['+', '-']).split_once(mark).is_some_and(|(whole, fraction)| {
        let is_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        is_digits && (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3
    })
}
