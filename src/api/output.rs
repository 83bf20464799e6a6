//! The options that name files to write, and the parts that the texts of all reports share.

use std::fmt;
use std::path::PathBuf;

use super::options::Properties;
use crate::base::values::assignments;
use crate::base::{Error, Result};
use crate::experiment::SkippedPoint;
use crate::io::results::{Export, Shape};
use crate::library::Outputs;
use crate::library::strategy::{StrategyExport, StrategyForm};

const FORMS: [&str; 4] = ["csv", "matrix", "dataframe", "comment"];

/// Called before the work, so that a slip in a file's name does not waste it.
pub fn parse_outputs(properties: &Properties) -> Result<Outputs> {
    Outputs::new(properties.exportresults.as_deref().map(parse_export).transpose()?, properties.plot.as_deref())
}

/// The file that an export names, or `None` for standard output.
pub fn destination(name: &str) -> Option<PathBuf> {
    (name != "stdout").then(|| name.into())
}

/// Reads `FILE[:option=value,...]`.
pub fn parse_strategy(text: &str) -> Result<StrategyExport> {
    const OPTIONS: [&str; 9] = [
        "type=actions",
        "type=induced",
        "type=dot",
        "mode=reduce",
        "mode=restrict",
        "reach=true",
        "reach=false",
        "states=true",
        "states=false",
    ];
    let (path, options) = split_options(text);
    let mut export = StrategyExport::new(destination(path), None);
    for option in options.split(',').map(str::trim).filter(|option| !option.is_empty()) {
        match option {
            "type=actions" => export.form = StrategyForm::Actions,
            "type=induced" => export.form = StrategyForm::Induced,
            "type=dot" => export.form = StrategyForm::Dot,
            "mode=reduce" | "mode=restrict" => export.stays_mdp = option == "mode=restrict",
            "reach=true" | "reach=false" => export.only_reachable = option == "reach=true",
            "states=true" | "states=false" => export.shows_variables = option == "states=true",
            _ => return Err(Error::input(format!("--exportstrat has no option `{option}`")).suggest(option, OPTIONS)),
        }
    }
    Ok(export)
}

/// Reads `FILE[:form,...]`.
fn parse_export(text: &str) -> Result<Export> {
    let (path, forms) = split_options(text);
    let mut export = Export { path: destination(path), shape: Shape::List, csv: false };
    for form in forms.split(',').map(str::trim).filter(|form| !form.is_empty()) {
        match form {
            "csv" => export.csv = true,
            "matrix" => export.shape = Shape::Matrix,
            "dataframe" => export.shape = Shape::Frame,
            "comment" => export.shape = Shape::Comment,
            _ => return Err(Error::input(format!("--exportresults has no form `{form}`")).suggest(form, FORMS)),
        }
    }
    Ok(export)
}

/// The file's name, and the options after its colon, or in PRISM's older form after a comma.
pub fn split_options(text: &str) -> (&str, &str) {
    // What follows the colon of a Windows drive, or a comma within a name, is a path.
    let are_options = |(_, options): &(&str, &str)| !options.contains(['/', '\\', '.']);
    let after_comma = || {
        let mut splits = text.match_indices(',').map(|(at, _)| (&text[..at], &text[at + 1..]));
        splits.find(|(_, options)| options.split(',').all(|option| FORMS.contains(&option)))
    };
    text.rsplit_once(':').filter(are_options).or_else(after_comma).unwrap_or((text, ""))
}

/// Lists the points that have no results.
pub fn write_skipped(f: &mut fmt::Formatter<'_>, skipped: &[SkippedPoint]) -> fmt::Result {
    if !skipped.is_empty() {
        writeln!(f, "\nSkipped:")?;
    }
    skipped.iter().try_for_each(|point| writeln!(f, "  {}: {}", assignments(&point.constants), point.message))
}

/// The end of a report's text, if its results were exported to `stdout`.
pub fn write_exported(f: &mut fmt::Formatter<'_>, exported: Option<&str>) -> fmt::Result {
    exported.map_or(Ok(()), |text| write!(f, "\n{text}"))
}

/// Rows under a heading, in columns that are as wide as they must be.
pub fn write_table(
    f: &mut fmt::Formatter<'_>,
    heading: Vec<String>,
    rows: impl Iterator<Item = Vec<String>>,
) -> fmt::Result {
    let rows: Vec<Vec<String>> = [heading].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..rows[0].len()).filter_map(width).collect();
    for row in &rows {
        let line: String = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}")).collect();
        writeln!(f, "{}", line.trim_end())?;
    }
    Ok(())
}
