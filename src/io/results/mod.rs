//! Results in the four forms in which PRISM writes them.

mod sheet;
mod table;

use std::path::PathBuf;

use indexmap::IndexSet;

use crate::base::{Result, files};
use sheet::{Row, Sheet};

pub use table::{Layout, Table, common_quantity};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    List,
    Matrix,
    Frame,
    Comment,
}

/// Where results go, and in which form.
#[derive(Debug, Clone)]
pub struct Export {
    /// `None` stands for `stdout`. The report then carries the text, since only a front end may print.
    pub path: Option<PathBuf>,
    pub shape: Shape,
    /// Whether cells are separated by commas and not by tabs.
    pub csv: bool,
}

impl Export {
    /// Writes the file, or gives the text that is meant for standard output.
    pub fn write(&self, tables: &[Table]) -> Result<Option<String>> {
        let sheets: Vec<Sheet> = tables.iter().map(Sheet::new).collect();
        let text = match self.shape {
            Shape::Frame => frame(&sheets, common_quantity(tables)),
            _ => sheets.iter().map(|sheet| self.block(sheet, sheets.len() > 1)).collect::<Vec<_>>().join("\n"),
        };
        self.deliver(text)
    }

    /// The same for one table that is no sweep's. It is CSV whatever the form.
    pub fn write_rows(&self, rows: Vec<Vec<String>>) -> Result<Option<String>> {
        self.deliver(rows.into_iter().map(|row| csv_line(row, csv::QuoteStyle::Necessary)).collect())
    }

    fn deliver(&self, text: String) -> Result<Option<String>> {
        match &self.path {
            Some(path) => files::write(path, text.as_bytes()).map(|()| None),
            None => Ok(Some(text)),
        }
    }

    /// One property's part of the file. Among several, it is named.
    fn block(&self, sheet: &Sheet, is_named: bool) -> String {
        let name = is_named.then(|| sheet.table.title.clone());
        let heading = name.as_ref().map(|name| self.heading(name)).unwrap_or_default();
        match self.shape {
            Shape::Comment => comments(sheet) + &name.map(|name| name + "\n").unwrap_or_default(),
            Shape::Matrix => heading + &self.matrix(sheet),
            Shape::List | Shape::Frame => heading + &self.list(sheet),
        }
    }

    fn heading(&self, text: &str) -> String {
        if self.csv { csv_line([text.to_owned()], csv::QuoteStyle::Always) } else { format!("{text}:\n") }
    }

    fn line(&self, cells: impl Iterator<Item = String>) -> String {
        if self.csv { csv_line(cells, csv::QuoteStyle::Necessary) } else { cells.collect::<Vec<_>>().join("\t") + "\n" }
    }

    fn list(&self, sheet: &Sheet) -> String {
        let header = self.line(sheet.swept.iter().copied().chain(["Result"]).map(str::to_owned));
        let line = |row: &Row| self.line(row.values(&sheet.swept).chain([row.cell.clone()]));
        [header].into_iter().chain(sheet.rows.iter().map(line)).collect()
    }

    /// The last swept constant runs along the columns, the one before it down the rows, and any
    /// others from one matrix to the next.
    fn matrix(&self, sheet: &Sheet) -> String {
        let (outer, inner) = sheet.swept.split_at(sheet.swept.len().saturating_sub(2));
        let blocks = sheet.rows.chunk_by(|a, b| a.agrees(b, outer));
        blocks.map(|block| self.one_matrix(block, outer, inner)).collect::<Vec<_>>().join("\n")
    }

    /// The matrix over the `inner` constants, of rows that agree on the `outer` ones.
    fn one_matrix(&self, block: &[Row], outer: &[&str], inner: &[&str]) -> String {
        let down = &inner[..inner.len().saturating_sub(1)];
        let Some(&across) = inner.last() else { return self.line(block.iter().map(|row| row.cell.clone())) };
        // A simulation that was stopped lacks some rows, whose cells must stay empty.
        let lines: Vec<&[Row]> = block.chunk_by(|a, b| a.agrees(b, down)).collect();
        let longest = lines.iter().copied().max_by_key(|line| line.len()).unwrap_or_default();
        let column_of = |row: &Row| row.constants[across].to_string();
        let columns: IndexSet<String> = longest.iter().chain(block).map(column_of).collect();

        let fixed = outer.iter().map(|&name| format!("{name}={}, ", block[0].constants[name]));
        let mut text = self.heading(&fixed.chain([inner.join("\\")]).collect::<String>());
        text += &self.line(down.iter().map(|_| String::new()).chain(columns.iter().cloned()));
        for line in lines {
            let mut cells = vec![String::new(); columns.len()];
            for row in line {
                cells[columns.get_index_of(&column_of(row)).expect("every row has a column")].clone_from(&row.cell);
            }
            text += &self.line(line[0].values(down).chain(cells));
        }
        text
    }
}

fn comments(sheet: &Sheet) -> String {
    let names = [&sheet.fixed[..], &sheet.swept].concat();
    let line = |row: &Row| {
        let constants: Vec<String> =
            names.iter().zip(row.values(&names)).map(|(name, value)| format!("{name}={value}")).collect();
        match constants.is_empty() {
            true => format!("// RESULT: {}\n", row.cell),
            false => format!("// RESULT ({}): {}\n", constants.join(","), row.cell),
        }
    };
    sheet.rows.iter().map(line).collect()
}

/// One table for all properties. A constant that a property does not use has an empty cell.
fn frame(sheets: &[Sheet], quantity: &str) -> String {
    let columns: IndexSet<&str> = sheets.iter().flat_map(|sheet| &sheet.swept).copied().collect();
    let header = ["Property"].into_iter().chain(columns.iter().copied()).chain([quantity]);
    let mut text = csv_line(header.map(str::to_owned), csv::QuoteStyle::Necessary);
    for (sheet, number) in sheets.iter().zip(1..) {
        let name = sheet.table.name.clone().unwrap_or_else(|| format!("Property_{number}"));
        for row in &sheet.rows {
            let value = |&constant: &&str| match sheet.swept.contains(&constant) {
                true => row.constants[constant].to_string(),
                false => String::new(),
            };
            let cells = [name.clone()].into_iter().chain(columns.iter().map(value)).chain([row.cell.clone()]);
            text += &csv_line(cells, csv::QuoteStyle::Necessary);
        }
    }
    text
}

fn csv_line(cells: impl IntoIterator<Item = String>, quoting: csv::QuoteStyle) -> String {
    let mut writer = csv::WriterBuilder::new().quote_style(quoting).buffer_capacity(256).from_writer(Vec::new());
    writer.write_record(cells).expect("writing to memory does not fail");
    String::from_utf8_lossy(&writer.into_inner().expect("writing to memory does not fail")).into_owned()
}
