//! From text to rows of cells, whatever separates them.

use std::sync::Arc;

use crate::base::encoding::is_blank;
use crate::base::{Error, Result, Source, Span};
use crate::io::Job;

/// The rarer a character is inside a cell, the earlier it is tried. A comma may well be a decimal one.
const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];

/// The rows that tell the separator. Titles stand above them, and are seldom so many.
const SAMPLED_ROWS: usize = 50;

/// What a spreadsheet takes for the start of a formula. An apostrophe in front keeps it text.
pub const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// A row in which some cell is not empty.
pub struct Row {
    cells: csv::StringRecord,
    pub span: Span,
}

impl Row {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Without the white space around it. A cell beyond the row's end is empty.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim_matches(is_blank)
    }

    /// The cells that are not empty, with their columns.
    pub fn filled(&self) -> impl DoubleEndedIterator<Item = (usize, &str)> + Clone {
        (0..self.len()).map(|column| (column, self.cell(column))).filter(|(_, cell)| !cell.is_empty())
    }

    /// A cell as the name of a state.
    pub fn name(&self, column: usize) -> Result<&str> {
        match self.cell(column) {
            "" => Err(self
                .error(column, format!("the name in column {} is missing", column + 1))
                .hint("give every state a name")),
            cell => Ok(cell.strip_prefix('\'').filter(|rest| needs_apostrophe(rest)).unwrap_or(cell)),
        }
    }

    /// An error at a cell, or at the whole row if its text is not found there.
    pub fn error(&self, column: usize, message: impl Into<String>) -> Error {
        let mut rest = self.span.text();
        for earlier in (0..column).map(|own| self.cell(own)) {
            rest = rest.split_once(earlier).map_or(rest, |(_, after)| after);
        }
        let cell = rest.matches(self.cell(column)).next().filter(|own| !own.is_empty());
        Error::input(message).at(&cell.map_or(self.span.clone(), |own| self.span.source().span_of(own)))
    }
}

/// Whether a name is written with an apostrophe in front. One that has its own there needs another, to read back.
pub fn needs_apostrophe(name: &str) -> bool {
    name.trim_start_matches('\'').starts_with(FORMULA_STARTS)
}

pub fn rows(source: &Arc<Source>, job: &Job) -> Result<Vec<Row>> {
    // Excel may name the separator in a line of its own.
    let (text, separator) = match source.text.strip_prefix("sep=").map(|rest| (rest, rest.as_bytes())) {
        Some((rest, &[separator, b'\r' | b'\n', ..])) => (&rest[1..], separator),
        _ => (&source.text[..], separator(source)),
    };
    let mut rows = Vec::new();
    for row in split(source, text, separator) {
        if rows.len() % (1 << 15) == 0 {
            job.progress("reading rows", row.span.range().start, source.text.len())?;
        }
        rows.push(row);
    }
    Ok(rows)
}

/// The first that splits most rows.
fn separator(source: &Arc<Source>) -> u8 {
    let splits_most = |&separator: &u8| {
        let sample: Vec<bool> =
            split(source, &source.text, separator).take(SAMPLED_ROWS).map(|row| row.len() > 1).collect();
        sample.last() == Some(&true) && 2 * sample.iter().filter(|&&splits| splits).count() >= sample.len()
    };
    SEPARATORS.into_iter().find(splits_most).unwrap_or(b',')
}

fn split<'a>(source: &'a Arc<Source>, text: &'a str, separator: u8) -> impl Iterator<Item = Row> + 'a {
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let records = std::iter::from_fn(move || {
        let (start, mut cells) = (reader.position().byte() as usize, csv::StringRecord::new());
        // The text is UTF-8, the separator is ASCII and rows may have any length, so reading cannot fail.
        reader
            .read_record(&mut cells)
            .ok()?
            .then(|| (cells, text[start..reader.position().byte() as usize].trim_matches(['\r', '\n'])))
    });
    let row = move |(cells, line): (csv::StringRecord, &str)| Row {
        // Spaces align columns, so several of them are one separator.
        cells: if separator == b' ' { cells.iter().filter(|cell| !cell.is_empty()).collect() } else { cells },
        span: source.span_of(line),
    };
    records.map(row).filter(|row| row.filled().next().is_some())
}
