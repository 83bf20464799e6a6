//! `--exportresults`: results in the four forms in which PRISM writes them.

use std::path::PathBuf;

use indexmap::IndexSet;

use super::values::{Value, Values, assignments};
use crate::base::{Error, Result, files};
use crate::lang::syntax::{ExprKind, Measure, Property};

const OPTIONS: [&str; 4] = ["csv", "matrix", "dataframe", "comment"];

#[derive(Debug, Clone, Copy, PartialEq)]
enum Shape {
    List,
    Matrix,
    Frame,
    Comment,
}

/// Where results go, and in which form.
#[derive(Debug, Clone)]
pub struct Export {
    path: PathBuf,
    shape: Shape,
    csv: bool,
}

/// One property's results, by the values of the constants given.
pub struct Table<'a> {
    pub property: &'a Property,
    pub rows: Vec<(&'a Values, Value)>,
}

impl Export {
    /// Reads `FILE[:option,...]`. Called before the work, so that a slip does not waste it.
    pub fn parse(option: Option<&str>) -> Result<Option<Self>> {
        let Some(text) = option else { return Ok(None) };
        // What follows the colon of a Windows drive is a path, not options.
        let (path, options) =
            text.rsplit_once(':').filter(|(_, options)| !options.contains(['/', '\\', '.'])).unwrap_or((text, ""));
        let mut export = Self { path: path.into(), shape: Shape::List, csv: false };
        for option in options.split(',').map(str::trim).filter(|option| !option.is_empty()) {
            match option {
                "csv" => export.csv = true,
                "matrix" => export.shape = Shape::Matrix,
                "dataframe" => export.shape = Shape::Frame,
                "comment" => export.shape = Shape::Comment,
                _ => {
                    return Err(
                        Error::input(format!("--exportresults has no form `{option}`")).suggest(option, OPTIONS)
                    );
                }
            }
        }
        Ok(Some(export))
    }

    pub fn write(&self, tables: &[Table]) -> Result<()> {
        files::write(&self.path, self.render(tables).as_bytes())
    }

    fn render(&self, tables: &[Table]) -> String {
        let block = |table: &Table| match self.shape {
            Shape::Comment => {
                let line = |(constants, value): &(&Values, Value)| match constants.is_empty() {
                    true => format!("// RESULT: {value}\n"),
                    false => format!("// RESULT ({}): {value}\n", assignments(constants)),
                };
                let property = (tables.len() > 1).then(|| super::study::title(table.property) + "\n");
                table.rows.iter().map(line).chain(property).collect()
            }
            _ => {
                let heading = (tables.len() > 1).then(|| self.heading(&super::study::title(table.property)));
                heading.unwrap_or_default()
                    + &if self.shape == Shape::Matrix { self.matrix(table) } else { self.list(table) }
            }
        };
        if self.shape == Shape::Frame {
            frame(tables)
        } else {
            tables.iter().map(block).collect::<Vec<String>>().join("\n")
        }
    }

    fn heading(&self, text: &str) -> String {
        if self.csv { csv_line([text.to_owned()], csv::QuoteStyle::Always) } else { format!("{text}:\n") }
    }

    fn line(&self, cells: impl Iterator<Item = String>) -> String {
        if self.csv { csv_line(cells, csv::QuoteStyle::Necessary) } else { cells.collect::<Vec<_>>().join("\t") + "\n" }
    }

    fn list(&self, table: &Table) -> String {
        let swept = table.swept();
        let header = self.line(swept.iter().copied().chain(["Result"]).map(str::to_owned));
        let row =
            |(constants, value): &(&Values, Value)| self.line(cells(constants, &swept).chain([value.to_string()]));
        [header].into_iter().chain(table.rows.iter().map(row)).collect()
    }

    /// The last swept constant runs along the columns, the one before it down the rows, and any
    /// others from one matrix to the next.
    fn matrix(&self, table: &Table) -> String {
        let swept = table.swept();
        let (outer, inner) = swept.split_at(swept.len().saturating_sub(2));
        let blocks = table.rows.chunk_by(|a, b| agree(outer, a.0, b.0));
        blocks.map(|block| self.one_matrix(block, outer, inner)).collect::<Vec<_>>().join("\n")
    }

    /// The matrix over the `inner` constants, of rows that agree on the `outer` ones.
    fn one_matrix(&self, block: &[(&Values, Value)], outer: &[&str], inner: &[&str]) -> String {
        let down = &inner[..inner.len().saturating_sub(1)];
        let lines: Vec<_> = block.chunk_by(|a, b| agree(down, a.0, b.0)).collect();
        let mut text = String::new();
        if let Some(&across) = inner.last() {
            let fixed = outer.iter().map(|&name| format!("{name}={}, ", block[0].0[name]));
            text += &self.heading(&fixed.chain([inner.join("\\")]).collect::<String>());
            let columns = lines[0].iter().map(|(constants, _)| constants[across].to_string());
            text += &self.line(down.iter().map(|_| String::new()).chain(columns));
        }
        for line in lines {
            text += &self.line(cells(line[0].0, down).chain(line.iter().map(|(_, value)| value.to_string())));
        }
        text
    }
}

impl Table<'_> {
    /// The constants that take several values.
    pub fn swept(&self) -> Vec<&str> {
        let Some((first, _)) = self.rows.first() else { return Vec::new() };
        first
            .iter()
            .filter(|(name, value)| self.rows.iter().any(|(other, _)| other[*name] != **value))
            .map(|(name, _)| name.as_str())
            .collect()
    }

    /// What the property's values are, for the head of a column or an axis.
    pub fn quantity(&self) -> &'static str {
        match &self.property.expr.kind {
            ExprKind::Operator(operator) if operator.bound.is_none() => match operator.measure {
                Measure::Probability(_) | Measure::LongRun(_) => "Probability",
                Measure::Reward(..) => "Expected reward",
            },
            _ => "Result",
        }
    }
}

/// What all the tables' values are.
pub fn common_quantity(tables: &[Table]) -> &'static str {
    let quantities: IndexSet<&str> = tables.iter().map(Table::quantity).collect();
    if quantities.len() == 1 { quantities[0] } else { "Result" }
}

fn agree(names: &[&str], a: &Values, b: &Values) -> bool {
    names.iter().all(|&name| a[name] == b[name])
}

fn cells<'a>(constants: &'a Values, names: &'a [&str]) -> impl Iterator<Item = String> + 'a {
    names.iter().map(|&name| constants[name].to_string())
}

fn frame(tables: &[Table]) -> String {
    let swept = tables.first().map(Table::swept).unwrap_or_default();
    let header = ["Property"].into_iter().chain(swept.iter().copied()).chain([common_quantity(tables)]);
    let mut text = csv_line(header.map(str::to_owned), csv::QuoteStyle::Necessary);
    for (table, number) in tables.iter().zip(1..) {
        let name = table.property.name.as_ref().map_or(format!("Property_{number}"), |name| name.text.clone());
        for (constants, value) in &table.rows {
            text += &csv_line(
                [name.clone()].into_iter().chain(cells(constants, &swept)).chain([value.to_string()]),
                csv::QuoteStyle::Necessary,
            );
        }
    }
    text
}

fn csv_line(cells: impl IntoIterator<Item = String>, quoting: csv::QuoteStyle) -> String {
    let mut writer = csv::WriterBuilder::new().quote_style(quoting).buffer_capacity(256).from_writer(Vec::new());
    writer.write_record(cells).expect("writing to memory does not fail");
    String::from_utf8_lossy(&writer.into_inner().expect("writing to memory does not fail")).into_owned()
}
