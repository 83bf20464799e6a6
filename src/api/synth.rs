//! `synth`: a valuation that meets the requirements, or the best one.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Session;
use super::options::{Common, Properties};
use super::search::{self, SearchOptions};
use crate::base::{Context, Monitor, Result};
use crate::synthesis::{Aim, Outside, OutsideOracle};

pub use crate::synthesis::SynthReport;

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

    /// Prove that no objective is better by more than this share, such as 0.01
    #[arg(long, value_name = "GAP", allow_negative_numbers = true, help_heading = "Search")]
    pub prove: Option<f64>,
}

pub fn run(request: &SynthRequest, context: &Context) -> Result<SynthReport> {
    run_with(request, None, context)
}

fn run_with(request: &SynthRequest, outside: Option<&Outside>, context: &Context) -> Result<SynthReport> {
    let SynthRequest { common, properties, search, prove } = request;
    Ok(search::run((common, properties, search), Aim::Valuation, *prove, outside, context)?.into_synth_report())
}

impl Session {
    /// Runs `synth` with the requirements that `oracle` checks.
    ///
    /// Of the request's `model` and `props`, only the constants and formulas are read, so the rest may
    /// be anything that the oracle understands. `pf` and `prop` are not used. An objective in the request
    /// may use the parameters alone. The answer is as sound as the oracle.
    pub fn synth_with(
        &self,
        request: &SynthRequest,
        oracle: &mut dyn OutsideOracle,
        monitor: &Monitor,
    ) -> Result<SynthReport> {
        self.enter(&request.common, monitor, |context| {
            let report = run_with(request, Some(&Outside::new(oracle)), context)?;
            Ok(SynthReport { warnings: context.take_warnings(), ..report })
        })
    }
}
