//! The options of `bounds`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::api::options::{Common, OneOrMany, Properties, one_or_many};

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
