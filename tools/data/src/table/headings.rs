//! Where the titles and the header of a table end, and its data start.

use super::cells::{count_from, is_date, is_double, is_label, looks_like_data};
use super::rows::{Quoted, Row, column};

/// How many rows come before the data. Empty rows just above the data belong with them: they may be missing values.
pub(super) fn count(rows: &[Row], delimiter: u8) -> usize {
    // Where spaces delimit, the words of a title may be numbers, so only the first tells. Unless it is a label.
    let is_labelled = |row: &Row| row.quoted == Quoted::FirstButNotAll || !looks_like_data(row.cell(0));
    let first_cell_tells = delimiter == b' ' && !rows.last().is_some_and(is_labelled);
    let holds_data = |row: &Row| match first_cell_tells {
        true => looks_like_data(row.cell(0)),
        false => row.cells().any(looks_like_data),
    };
    let Some(first) = rows.iter().position(holds_data) else { return rows.len() };
    let last_heading = rows[..first].iter().rposition(|row| !row.is_empty());
    let has_header = last_heading.is_some_and(|last| rows[last].filled_width() >= rows[first].filled_width());
    if !has_header && is_header_of_numbers(&rows[first], &rows[first + 1..]) {
        return first + 1;
    }
    last_heading.map_or(0, |last| last + 1)
}

/// Whether something shows that this row, which holds numbers, names the columns of those below it.
fn is_header_of_numbers(row: &Row, below: &[Row]) -> bool {
    let Some(next) = below.first() else { return false };
    if row.quoted == Quoted::All {
        // A decimal comma needs its quotes, so they say nothing.
        let has_comma = row.cells().any(|cell| cell.contains(','));
        if !has_comma && below.iter().all(|row| row.quoted != Quoted::All) {
            return true;
        }
    }
    // pandas numbers the columns that have no names, after a cell for each level of the index.
    let levels = row.cells().take_while(|cell| !looks_like_data(cell)).count();
    let is_numbered = count_from(0, row.cells().skip(levels));
    if row.cell(0).is_empty() {
        let has_index = count_from(0, column(below, 0)) || column(below, 0).all(is_label);
        is_numbered || has_index || row.cells().any(|cell| !cell.is_empty() && !looks_like_data(cell))
    } else {
        // The name of an index stands out above dates and numbers. Above other names, the numbers must.
        let stands_out = is_numbered && looks_like_data(next.cell(0));
        let numbers_stand_out =
            is_numbered && row.width() > levels + 1 && next.cells().skip(levels).all(is_double);
        levels > 0 && (stands_out || numbers_stand_out || column(below, 0).all(is_date))
    }
}
