//! The options that commands share. One definition gives the flag, the JSON key and the schema.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::base::{Error, Result};
use crate::experiment;
use crate::io::{Format, Input};
use crate::model::ModelType;

/// The model, and the options of every command.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Common {
    /// The model: PRISM language, or any format that `convert` reads
    pub model: Input,

    /// Values of constants, as in N=16,p=1/3. a:b, a:step:b and {a,b,c} sweep; @FILE reads them
    #[arg(long = "const", value_name = "NAME=VALUE,...", help_heading = "Model")]
    #[serde(rename = "const", deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub constants: Vec<String>,

    /// The model is a DTMC, where the file does not say
    #[arg(long, help_heading = "Model")]
    pub dtmc: bool,

    /// The model is a CTMC, where the file does not say
    #[arg(long, help_heading = "Model")]
    pub ctmc: bool,

    /// The model is an MDP, where the file does not say
    #[arg(long, help_heading = "Model")]
    pub mdp: bool,

    /// The model's format, where the extension does not say
    #[arg(long, value_name = "FORMAT", hide_possible_values = true, help_heading = "Model")]
    pub from: Option<Format>,

    /// The initial states of a matrix: numbers such as 0,4, a label, or a condition on variables
    #[arg(long, value_name = "STATES", help_heading = "Model")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub init: Vec<String>,

    /// Scale the rows of a matrix that miss 1 through rounding, and say by how much
    #[arg(long, alias = "normalize", help_heading = "Model")]
    pub normalise: bool,

    /// The relative error allowed in numerical results [default: 1e-6]
    #[arg(long, value_name = "E", help_heading = "Running")]
    pub precision: Option<f64>,

    /// The seed of all random choices; one seed gives one answer at any thread count
    #[arg(long, value_name = "N", help_heading = "Running")]
    pub seed: Option<u64>,

    /// The number of threads [default: one per core]
    #[arg(long, value_name = "N", help_heading = "Running")]
    pub threads: Option<usize>,

    /// Stop after this many seconds; a search then reports its best point so far
    #[arg(long, value_name = "S", help_heading = "Running")]
    pub timeout: Option<f64>,

    /// Stop if the model has more states than this
    #[arg(long, value_name = "N", help_heading = "Running")]
    pub max_states: Option<usize>,
}

impl Common {
    pub(crate) fn model_type(&self) -> Result<Option<ModelType>> {
        let flags = [(self.dtmc, ModelType::Dtmc), (self.ctmc, ModelType::Ctmc), (self.mdp, ModelType::Mdp)];
        let mut given = flags.into_iter().filter_map(|(given, kind)| given.then_some(kind));
        match (given.next(), given.next()) {
            (Some(first), Some(second)) => {
                Err(Error::input(format!("--{first} and --{second} contradict each other")).hint("give one of them"))
            }
            (kind, _) => Ok(kind),
        }
    }

    pub(crate) fn precision(&self) -> Result<f64> {
        experiment::checked_precision(self.precision)
    }

    pub(crate) fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(experiment::fresh_seed)
    }
}

/// The properties to work on, and where their results go.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Properties {
    /// A file of properties
    pub props: Option<Input>,

    /// A property, or several separated by `;`
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, help_heading = "Properties")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub pf: Vec<String>,

    /// Only these properties of the file, by name or by position from 1
    #[arg(long, value_name = "A,B", help_heading = "Properties")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub prop: Vec<String>,

    /// Write the results as PRISM does, to FILE or stdout; add :csv, :matrix, :dataframe or :comment
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub exportresults: Option<String>,

    /// Draw the results, as .svg or as PRISM's .gra
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub plot: Option<PathBuf>,
}

/// The value of an option that may be repeated.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a string, or a list of strings")]
pub(crate) enum OneOrMany {
    One(String),
    Number(serde_json::Number),
    Many(Vec<String>),
}

pub(crate) fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    Ok(match OneOrMany::deserialize(deserializer)? {
        OneOrMany::One(text) => vec![text],
        OneOrMany::Number(number) => vec![number.to_string()],
        OneOrMany::Many(texts) => texts,
    })
}
