//! `pareto`: the trade-offs between several objectives.

mod text;

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lists::option_lines;
use super::open;
use super::options::{Common, OneOrMany, Properties, one_or_many};
use super::output::parse_outputs;
use super::parameters::parse_parameters;
use super::search::parse_objectives;
use crate::base::{Context, Result};
use crate::library::pareto::Selection;
use crate::library::{self, ModelOutput};
use crate::synthesis::{Aim, Instance, Options, Task};

pub use crate::synthesis::ParetoReport;

/// The options of `pareto`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(after_help = "Example:\n  refract pareto models/brp.nm --const N=16,MAX=2 --param pK=0.7:1,pL=0.7:1 \
    --minimize 'pK+pL' --maximize 'Pmin=? [ F \"delivered\" ]' --plot front.svg")]
#[non_exhaustive]
pub struct ParetoRequest {
    /// The model and its constants.
    #[command(flatten)]
    #[serde(flatten)]
    pub common: Common,
    /// The requirements, and any objectives that a file names.
    #[command(flatten)]
    #[serde(flatten)]
    pub properties: Properties,

    /// The constants that may vary, as in p=0.2:0.9,n={1,2,4},mu=5%, or @FILE. No range means 0:1
    #[arg(long, value_name = "NAME=RANGE,...", help_heading = "Search")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub param: Vec<String>,

    /// A condition on the parameters, as in 'p+q<=1', or @FILE with one on each line
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, help_heading = "Search")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub constraint: Vec<String>,

    /// An objective to make least, over parameters and queries such as `R=? [ S ]`; may be repeated
    #[arg(long, alias = "minimise", value_name = "X", allow_hyphen_values = true, help_heading = "Search")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub minimize: Vec<String>,

    /// An objective to make greatest; may be repeated
    #[arg(long, alias = "maximise", value_name = "X", allow_hyphen_values = true, help_heading = "Search")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub maximize: Vec<String>,

    /// The most points of a front that is not exact [default: 100]
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub points: Option<usize>,

    /// Stop after evaluating so many points; a discrete space this small gets its exact front [default: 10000]
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub max_evaluations: Option<u64>,

    /// Clear each requirement's bound by this share of it
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, help_heading = "Search")]
    pub margin: Option<f64>,

    /// Write the model with the values of one point
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,

    /// The number of the point to write [default: the nearest to the best of every objective]
    #[arg(long, value_name = "N", help_heading = "Output")]
    pub choose: Option<usize>,
}

pub fn run(request: &ParetoRequest, context: &Context) -> Result<ParetoReport> {
    let ParetoRequest { common, properties, .. } = request;
    let outputs = parse_outputs(properties)?;
    let options = Options::of_front(request.max_evaluations, request.margin, common.precision()?, common.seed());
    let experiment = open::experiment(common, properties, context)?;
    let output = request.output.as_deref().map(|path| ModelOutput::new(path, &experiment, None)).transpose()?;
    let task = Task {
        instances: vec![Instance::new(experiment, parse_objectives(&request.minimize, &request.maximize)?)],
        parameters: parse_parameters(&request.param)?,
        constraints: option_lines("--constraint", &request.constraint)?,
        outside: None,
        aim: Aim::Front,
        gap: None,
        options,
    };
    library::pareto::run(task, Selection { points: request.points, choose: request.choose }, output, &outputs)
}
