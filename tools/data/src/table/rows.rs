//! Splits a text into rows of cells, at the delimiter that it declares or seems to use.

use super::cells::{count_from, looks_like_data};
use crate::{Error, Place};
use csv::{ReaderBuilder, StringRecord, Trim};

/// A text without its comments.
pub(super) struct Sheet {
    pub(super) delimiter: u8,
    pub(super) rows: Vec<Row>,
    /// The numbers of the lines that hold nothing, not even a delimiter. They are not among the rows.
    pub(super) blank_lines: Vec<usize>,
}

pub(super) struct Row {
    pub(super) line: usize,
    pub(super) quoted: Quoted,
    cells: StringRecord,
}

/// Which cells of a row are in quotes. R quotes names and labels, and never numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quoted {
    NotFirst,
    FirstButNotAll,
    All,
}

impl Row {
    pub(super) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(unquoted)
    }

    /// The cell in this column, counting from 0. It is empty if the row is shorter.
    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", unquoted)
    }

    /// How many cells it has, empty ones included.
    pub(super) fn width(&self) -> usize {
        self.cells.len()
    }

    /// How many cells it has, up to the last that is not empty.
    pub(super) fn filled_width(&self) -> usize {
        (0..self.width()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.filled_width() == 0
    }

    /// Whether it is `0,1,2` and so on, as pandas heads columns that have no names.
    pub(super) fn is_numbered(&self) -> bool {
        count_from(0, self.cells())
    }

    /// An error in this column, counting from 0.
    pub(super) fn error(&self, column: usize, message: impl Into<String>) -> Error {
        Error::At(Place { line: self.line, column: column + 1 }, message.into())
    }
}

/// The cells of one column, counting from 0.
pub(super) fn column(rows: &[Row], column: usize) -> impl Iterator<Item = &str> {
    rows.iter().map(move |row| row.cell(column))
}

/// `csv` sees a quote only at the very start of a cell, and not after `, `.
fn unquoted(cell: &str) -> &str {
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).map_or(cell, str::trim)
}

impl Sheet {
    pub(super) fn split(text: &str) -> Result<Self, Error> {
        let declared = declared_delimiter(text);
        let delimiter = declared.unwrap_or_else(|| likely_delimiter(text));
        // `csv` counts the blank lines before a record as part of it, and forgets quotes, so both are noted here.
        let (mut kept, mut origins, mut blank_lines) = (String::new(), Vec::new(), Vec::new());
        for (line, number) in text.lines().zip(1..).skip(declared.is_some().into()) {
            let has_cells = !line.trim().is_empty() || (delimiter == b'\t' && line.contains('\t'));
            if !has_cells {
                blank_lines.push(number);
            } else if !is_comment(line) {
                match delimiter {
                    b' ' => kept += &line.split_whitespace().collect::<Vec<_>>().join(" "),
                    _ => kept += line,
                }
                kept.push('\n');
                origins.push((number, quoted(line, delimiter)));
            }
        }
        let mut options = ReaderBuilder::new();
        options.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
        let row = |record: csv::Result<StringRecord>| {
            let cells = record.map_err(|error| Error::Invalid(error.to_string()))?;
            let (line, quoted) = origins[cells.position().map_or(0, |start| start.line() as usize - 1)];
            Ok(Row { line, quoted, cells })
        };
        let rows =
            options.from_reader(kept.as_bytes()).into_records().map(row).collect::<Result<_, Error>>()?;
        Ok(Self { delimiter, rows, blank_lines })
    }
}

fn is_comment(line: &str) -> bool {
    line.starts_with("# ") || line == "#"
}

fn outside_quotes(line: &str) -> impl Iterator<Item = &str> {
    line.split('"').step_by(2)
}

fn quoted(line: &str, delimiter: u8) -> Quoted {
    let separates = |byte: u8| byte == delimiter || byte.is_ascii_whitespace();
    if !line.trim_start().starts_with('"') {
        Quoted::NotFirst
    } else if outside_quotes(line).flat_map(str::bytes).all(separates) {
        Quoted::All
    } else {
        Quoted::FirstButNotAll
    }
}

/// Spreadsheets read and write a first line such as `sep=;`.
fn declared_delimiter(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
        &[delimiter] => Some(delimiter),
        _ => None,
    }
}

/// Goes by the last line of numbers, because a title may hold any punctuation. A comma is a delimiter only
/// if nothing that cannot be part of a number is.
fn likely_delimiter(text: &str) -> u8 {
    let is_numbers = |line: &&str| {
        let mut words = line.split([',', ';', '\t', '|', ' ', '"']).filter(|word| !word.is_empty());
        // The first word may be a label.
        words.next().is_some_and(looks_like_data) || words.next_back().is_some_and(looks_like_data)
    };
    let line = text.lines().filter(|line| !is_comment(line)).rfind(is_numbers).unwrap_or_default();
    let inside = outside_quotes(line.trim()).collect::<Vec<_>>().join("0").replace(",\t", ",");
    // A tab at either end of a lone number sets off an empty cell.
    let otherwise = if line.contains('\t') { b'\t' } else { b',' };
    [b';', b'\t', b'|', b',', b' ']
        .into_iter()
        .find(|delimiter| inside.as_bytes().contains(delimiter))
        .unwrap_or(otherwise)
}
