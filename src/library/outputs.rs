//! Where results go, besides into a report.

use std::path::{Path, PathBuf};

use crate::base::Result;
use crate::io::plot::{Plot, PlotFile};
use crate::io::results::{Export, Shape, Table};

/// The forms in which PRISM exports results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResultsForm {
    /// A row for each point of the sweep, with tabs between its cells.
    List,
    /// The same with commas.
    CsvList,
    /// A grid over the first two swept constants, with tabs between its cells.
    Matrix,
    /// The same with commas.
    CsvMatrix,
    /// One CSV table for all properties.
    DataFrame,
    /// `// RESULT` lines, as in a regression test.
    Comment,
}

impl ResultsForm {
    pub(super) fn export_to(self, path: PathBuf) -> Export {
        let shape = match self {
            Self::List | Self::CsvList => Shape::List,
            Self::Matrix | Self::CsvMatrix => Shape::Matrix,
            Self::DataFrame => Shape::Frame,
            Self::Comment => Shape::Comment,
        };
        Export { path: Some(path), shape, csv: matches!(self, Self::CsvList | Self::CsvMatrix) }
    }
}

#[derive(Default)]
pub struct Outputs {
    export: Option<Export>,
    pub plot: Option<PlotFile>,
}

impl Outputs {
    /// Fails if the plot's name gives no format.
    pub fn new(export: Option<Export>, plot: Option<&Path>) -> Result<Self> {
        Ok(Self { export, plot: plot.map(PlotFile::new).transpose()? })
    }

    /// Writes the results if that was asked for. Gives the text that is meant for standard output.
    pub fn export<'t>(&self, tables: impl FnOnce() -> Vec<Table<'t>>) -> Result<Option<String>> {
        self.export.as_ref().map_or(Ok(None), |export| export.write(&tables()))
    }

    /// The same for a heading and rows.
    pub fn export_rows(&self, rows: impl FnOnce() -> Vec<Vec<String>>) -> Result<Option<String>> {
        self.export.as_ref().map_or(Ok(None), |export| export.write_rows(rows()))
    }

    /// Draws the plot if that was asked for.
    pub fn draw(&self, plot: impl FnOnce() -> Result<Plot>) -> Result<()> {
        self.plot.as_ref().map_or(Ok(()), |file| file.write(plot()?))
    }
}
