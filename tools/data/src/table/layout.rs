//! A table's rectangle of data, and the headings above it.

use super::cells::{is_digits, is_double};
use super::rows::Row;
use crate::{Error, Place};
use std::ops::Range;

pub(super) struct Table {
    pub(super) delimiter: u8,
    /// Titles and headers, of which none is empty.
    pub(super) headings: Vec<Row>,
    /// At least one, which is not empty.
    pub(super) rows: Vec<Row>,
    /// Those that hold data, counting from 0.
    pub(super) columns: Range<usize>,
    pub(super) notes: Vec<(usize, String)>,
}

impl Table {
    pub(super) fn new(delimiter: u8, mut headings: Vec<Row>, rows: Vec<Row>) -> Result<Self, Error> {
        let mut width = rows.iter().map(Row::filled_width).max().unwrap_or_default();
        if width == 0 {
            return Err(Error::Invalid("the file holds no numbers".into()));
        }
        headings.retain(|row| !row.is_empty());
        // An empty cell at the end of every line is only a delimiter there, unless its column has a name.
        let names = headings.last().map_or(0, Row::filled_width);
        if rows.iter().all(|row| row.width() >= names) {
            width = width.max(names);
        }
        let notes = headings.iter().map(|row| (row.line, "skipped as a heading".to_owned())).collect();
        Ok(Self { delimiter, headings, rows, columns: 0..width, notes })
    }

    /// The last heading that reaches just to the last column.
    pub(super) fn header(&self) -> Option<&Row> {
        self.headings.iter().rfind(|row| row.filled_width() == self.columns.end)
    }

    /// The cells of data, row by row.
    pub(super) fn cells(&self) -> impl Iterator<Item = (Place, &str)> {
        self.rows.iter().flat_map(|row| {
            self.columns.clone().map(|at| (Place { line: row.line, column: at + 1 }, row.cell(at)))
        })
    }

    pub(super) fn check_rows(&self) -> Result<(), Error> {
        let width_of = |row: &Row| row.width().min(self.columns.end);
        let (first, expected) = (self.rows[0].line, width_of(&self.rows[0]));
        let Some(row) = self.rows.iter().find(|row| width_of(row) != expected) else { return Ok(()) };
        let found = width_of(row);
        let message = format!("ragged row: it has {found} cells, and line {first} has {expected}");
        Err(row.error(found.min(expected), message))
    }

    /// The last heading must name every column, or every column of data.
    pub(super) fn check_header(&self) -> Result<(), Error> {
        let Some(header) = self.headings.last() else { return Ok(()) };
        let (names, width) = (header.filled_width(), self.columns.end);
        let may_be_title = names == 1 || self.delimiter == b' ';
        if may_be_title || names == width || names == self.columns.len() {
            return Ok(());
        }
        let message =
            format!("the header on line {} has {names} cells, and the rows have {width}", header.line);
        Err(self.rows[0].error(names.min(width), message))
    }

    /// Without an index or quotes, nothing proves that a first row of integers names the columns.
    pub(super) fn note_header_of_numbers(&mut self) {
        let (first, below) = (&self.rows[0], &self.rows[1..]);
        if self.header().is_some() || below.is_empty() {
            return;
        }
        let are_doubles = below.iter().all(|row| row.cells().all(is_double));
        if first.is_numbered() || (first.cells().all(is_digits) && are_doubles) {
            let note = "read as data, though it may be a header that numbers the columns; \
                        if pandas wrote it, save with header=False";
            self.notes.push((first.line, note.into()));
        }
    }
}
