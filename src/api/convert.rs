//! `convert`: a model in another format.

use std::fmt;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lists::items;
use super::open;
use super::options::{Common, OneOrMany, Properties, one_or_many};
use crate::base::{Context, Error, Result, number};
use crate::io::{self, Format, Input};
use crate::library::convert::{self, Discretisation, Options};

pub use crate::library::convert::ConvertReport;

/// The options of `convert`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(after_help = "Example:\n  refract convert models/brp.nm brp.drn --const N=16,MAX=2")]
#[non_exhaustive]
pub struct ConvertRequest {
    /// The model and its constants.
    #[command(flatten)]
    #[serde(flatten)]
    pub common: Common,

    /// The file to write. m.tra and m.all get their siblings, m.tra,lab just those; .gz or .xz compresses
    #[arg(value_name = "OUT")]
    pub output: PathBuf,

    /// The format to write, where the extension does not say
    #[arg(long, value_name = "FORMAT", help_heading = "Output")]
    pub to: Option<Format>,

    /// A file of properties, for JANI to hold beside the model
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub props: Option<Input>,

    /// Keep these constants as parameters of the weights
    #[arg(long, value_name = "NAME,...", help_heading = "Output")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub param: Vec<String>,

    /// Write a CTMC's embedded DTMC: the chain of its jumps
    #[arg(long, help_heading = "Output")]
    pub embedded: bool,

    /// Write a CTMC's uniformised DTMC, at 1.02 times its greatest exit rate
    #[arg(long, alias = "uniformized", help_heading = "Output")]
    pub uniformised: bool,
}

pub fn run(request: &ConvertRequest, context: &Context) -> Result<ConvertReport> {
    if request.output.as_os_str().is_empty() {
        return Err(Error::input("the request names no file to write").hint("give its path as `output`"));
    }
    let format = io::output_format(&request.output, request.to)?;
    let discretisation = match (request.embedded, request.uniformised) {
        (false, false) => None,
        (true, false) => Some(Discretisation::Embedded),
        (false, true) => Some(Discretisation::Uniformised),
        (true, true) => {
            return Err(Error::input("--embedded and --uniformised contradict each other").hint("give one of them"));
        }
    };
    let experiment = open::experiment(
        &request.common,
        &Properties { props: request.props.clone(), ..Properties::default() },
        context,
    )?;
    if request.props.is_some()
        && (format != Format::Jani || discretisation.is_some() || experiment.loaded.source().is_none())
    {
        return Err(Error::input("properties are written only into JANI, and only with a model in a language")
            .hint("leave out --props"));
    }
    let parameters = items("--param", &request.param)?.into_iter().map(|item| item.name).collect();
    convert::run(&experiment, &Options { parameters, discretisation }, &request.output, format)
}

impl fmt::Display for ConvertReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.model)?;
        if !self.parameters.is_empty() {
            writeln!(f, "Parameters: {}", self.parameters.join(", "))?;
        }
        if let Some(rate) = self.uniformisation_rate {
            writeln!(f, "Uniformisation rate: {}", number::exact(rate))?;
        }
        writeln!(f, "Wrote: {}", self.files.join(", "))
    }
}
