//! Whether a table's numbers have decimal points or decimal commas.

use super::cells::parse;
use super::layout::Table;
use crate::Error;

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
