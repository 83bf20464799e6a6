//! `synth`: a valuation that meets the requirements, or the best one.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::options::{Common, Properties};
use super::search::{self, Job, Outside, SearchOptions, SearchResult};
use super::session::Context;
use crate::base::Result;

/// The options of `synth`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(after_help = "Example:\n  refract synth models/brp.nm --const N=16 --pf 'P>=0.99 [ F \"delivered\" ]' \
    --param MAX=1:20 --minimize MAX")]
#[non_exhaustive]
pub struct SynthRequest {
    /// The model and its constants.
    #[command(flatten)]
    #[serde(flatten)]
    pub common: Common,
    /// The requirements.
    #[command(flatten)]
    #[serde(flatten)]
    pub properties: Properties,
    /// The parameters, and how to search them.
    #[command(flatten)]
    #[serde(flatten)]
    pub search: SearchOptions,
}

/// What `synth` found.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SynthReport {
    /// The valuation, and how it was found.
    #[serde(flatten)]
    pub search: SearchResult,
    /// What the user should know.
    pub warnings: Vec<String>,
}

pub fn run(request: &SynthRequest, context: &Context) -> Result<SynthReport> {
    run_with(request, None, context)
}

pub fn run_with(request: &SynthRequest, outside: Option<&Outside>, context: &Context) -> Result<SynthReport> {
    let SynthRequest { common, properties, search: options } = request;
    let solved = search::run(&Job { common, properties, options, repair: None, outside }, context)?;
    Ok(SynthReport { search: solved.result, warnings: Vec::new() })
}

impl fmt::Display for SynthReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.search.write(f, None)
    }
}
