//! `bounds`: how far a result moves when parameters are imprecise.

mod text;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lists::split;
use super::open;
use super::options::{Common, OneOrMany, Properties, one_or_many};
use super::output::parse_outputs;
use super::parameters::parse_parameters;
use crate::base::{Context, Error, Result, Span};
use crate::library;
use crate::perturbation::Options;

pub use crate::perturbation::BoundsReport;

/// The options of `bounds`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(
    after_help = "Example:\n  refract bounds models/iaas.sm --pf 'P=? [ F<=10 \"violation\" ]' --param mu1=5%,mu2=5%,lambda=5%"
)]
#[non_exhaustive]
pub struct BoundsRequest {
    /// The model and its constants.
    #[command(flatten)]
    #[serde(flatten)]
    pub common: Common,
    /// The properties to bound.
    #[command(flatten)]
    #[serde(flatten)]
    pub properties: Properties,

    /// The imprecise constants: mu=5%, mu=-2%:5% or mu=0.9:1.1; action:NAME or reward:NAME on matrices; @FILE
    #[arg(long, value_name = "NAME=RANGE,...", help_heading = "Bounds")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub param: Vec<String>,

    /// Further boxes, in which every parameter has the same imprecision, as in 5%,10%
    #[arg(long, value_name = "A%,B%", help_heading = "Bounds")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub imprecision: Vec<String>,

    /// Also prove an interval that contains the true range
    #[arg(long, help_heading = "Bounds")]
    pub guaranteed: bool,

    /// The most boxes that --guaranteed examines for one result [default: 2000]
    #[arg(long, value_name = "N", help_heading = "Bounds")]
    pub max_boxes: Option<usize>,
}

pub fn run(request: &BoundsRequest, context: &Context) -> Result<BoundsReport> {
    let outputs = parse_outputs(&request.properties)?;
    let mut experiment = open::with_properties(&request.common, &request.properties, context)?;
    let options = Options {
        parameters: parse_parameters(&request.param)?,
        imprecisions: imprecisions(&request.imprecision)?,
        guaranteed: request.guaranteed,
        max_boxes: request.max_boxes,
        precision: request.common.precision()?,
    };
    library::bounds::run(&mut experiment, &options, &outputs)
}

/// The shares that `--imprecision` lists.
fn imprecisions(texts: &[String]) -> Result<Vec<f64>> {
    let parts = texts.iter().flat_map(|text| split(&Span::of_text("--imprecision", text), ','));
    let share = |part: Span| {
        let percent = part.text().strip_suffix('%').and_then(|digits| digits.trim().parse::<f64>().ok());
        percent
            .and_then(|percent| library::bounds::share(percent).ok())
            .ok_or_else(|| Error::input("this is not a percentage").at(&part).hint("write it as 5% or 2.5%"))
    };
    parts.map(share).collect()
}
