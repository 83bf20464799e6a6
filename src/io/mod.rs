//! File formats, each to and from [`Model`]. `formats/` has a page on each.
//!
//! [`ModelFiles`] reads a model's files and [`save`] writes them; only these two touch the disk for a model.
//! Each format's own reader takes text or bytes, and its writer a stream. Every reader ends in
//! [`builder::Builder`], which checks what a model must meet. A writer names in a warning whatever
//! its format cannot hold, and keeps expected values right.

mod builder;
pub mod compression;
pub mod distribution;
mod dot;
mod drn;
mod explicit;
mod exporter;
mod fields;
mod file_name;
mod generator_matrix;
mod input;
mod job;
pub mod json;
mod language;
mod load;
mod losses;
mod market;
mod matlab;
pub mod plot;
mod print;
pub mod program;
pub mod results;
mod rounded_rows;
mod save;
mod scan;
pub mod sparse;
mod spell;
mod table;
mod tarball;
mod text;
mod umb;
mod variables;
pub mod vector;
mod weight;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::{Error, Result};
use crate::frontend::Language;
use crate::model::{Model, ModelType, StateSet};
pub use file_name::FileName;
pub use input::Input;
pub use job::Job;
pub use load::ModelFiles;
pub use save::{as_text, output_format, save};

/// A file format for models.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// PRISM's modelling language: .prism, .pm, .nm, .sm
    Prism,
    /// PRISM's explicit files: .tra with .sta, .lab, .srew and .trew
    #[serde(alias = "explicit")]
    Tra,
    /// Storm's explicit files: .tra with .lab, .srew and .trew
    Storm,
    /// Storm's direct encoding: .drn
    Drn,
    /// The unified Markov binary format: .umb
    Umb,
    /// Matrix Market: .mtx
    Mtx,
    /// Refract's own JSON: .json
    Json,
    /// Graphviz, for writing only: .dot, .gv
    Dot,
    /// A Matlab script, for writing only: .m
    Matlab,
    /// JANI: .jani
    Jani,
    /// SBML, for reading only: .xml, .sbml
    Sbml,
    /// A matrix or a list of edges, with commas or any other separator: .csv
    Csv,
    /// The same with tabs: .tsv
    Tsv,
    /// PRISM's explicit files in one: .pexp
    Pexp,
}

impl Format {
    /// The format that a lower-case extension stands for.
    pub(crate) fn of_extension(extension: &str) -> Option<Self> {
        Some(match extension {
            "prism" | "pm" | "nm" | "sm" => Self::Prism,
            "all" | "tra" | "sta" | "lab" | "rew" | "srew" | "trew" => Self::Tra,
            "drn" => Self::Drn,
            "umb" => Self::Umb,
            "mtx" => Self::Mtx,
            "json" => Self::Json,
            "dot" | "gv" => Self::Dot,
            "m" => Self::Matlab,
            "csv" => Self::Csv,
            "tsv" => Self::Tsv,
            "pexp" => Self::Pexp,
            "jani" => Self::Jani,
            "xml" | "sbml" => Self::Sbml,
            _ => return None,
        })
    }

    /// The modelling language, unless the format lists states.
    pub(crate) fn language(self) -> Option<Language> {
        match self {
            Self::Prism => Some(Language::Prism),
            Self::Jani => Some(Language::Jani),
            Self::Sbml => Some(Language::Sbml),
            Self::Tra
            | Self::Storm
            | Self::Drn
            | Self::Umb
            | Self::Mtx
            | Self::Json
            | Self::Dot
            | Self::Matlab
            | Self::Csv
            | Self::Tsv
            | Self::Pexp => None,
        }
    }
}

/// The model type that `word` names, in any case, if it names one.
fn model_type(word: &str) -> Result<Option<ModelType>> {
    match word.to_ascii_lowercase().as_str() {
        "dtmc" => Ok(Some(ModelType::Dtmc)),
        "ctmc" => Ok(Some(ModelType::Ctmc)),
        "mdp" => Ok(Some(ModelType::Mdp)),
        "idtmc" => Ok(Some(ModelType::Idtmc)),
        "imdp" => Ok(Some(ModelType::Imdp)),
        "ma" | "pomdp" | "smg" | "lts" | "ipomdp" | "pta" => {
            Err(Error::unsupported(format!("models of type {word} are not supported"))
                .hint("Refract works on DTMCs, CTMCs and MDPs"))
        }
        _ => Ok(None),
    }
}

/// A model's labels, after `init` and `deadlock`.
fn all_labels(model: &Model) -> Vec<(&str, StateSet)> {
    let special = [("init", model.set_of(&model.initial)), ("deadlock", model.set_of(&model.deadlocks))];
    special.into_iter().chain(model.labels.iter().map(|(name, states)| (name.as_str(), states.clone()))).collect()
}
