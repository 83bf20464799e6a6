//! `repair`: the cheapest change of the parameters that meets the requirements.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Session;
use super::lists::{Item, listed};
use super::options::{Common, OneOrMany, Properties, one_or_many};
use super::search::{self, SearchOptions};
use crate::base::{Context, Error, Monitor, Result, Span};
use crate::experiment::Amount;
use crate::optimise::CostKind;
use crate::synthesis::{Aim, Outside, OutsideOracle, RepairOptions};

pub use crate::synthesis::RepairReport;

/// The options of `repair`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(after_help = "Example:\n  refract repair models/brp.nm --const N=1000,MAX=3 \
    --pf 'P>=0.9 [ F \"delivered\" ]' --param pK=0.7:1,pL=0.7:1 -o fixed.nm")]
#[non_exhaustive]
pub struct RepairRequest {
    /// The model and its constants, which give the nominal values.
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

    /// How the changes add up to a cost
    #[arg(long, value_enum, default_value_t, help_heading = "Repair")]
    pub cost: CostKind,

    /// What a change of a parameter costs, as in p=10,q=0.5, or @FILE [default: 1]
    #[arg(long, value_name = "NAME=W,...", help_heading = "Repair")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub weight: Vec<String>,

    /// Stop at the first repair this cheap; none dearer counts
    #[arg(long, value_name = "B", allow_negative_numbers = true, help_heading = "Repair")]
    pub max_cost: Option<f64>,

    /// Let every transition out of these states change: numbers such as 0,4, a label, or a condition
    #[arg(long, value_name = "STATES", help_heading = "Repair")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub controllable: Vec<String>,

    /// Prove that no repair is cheaper by more than this share, such as 0.01
    #[arg(long, value_name = "GAP", allow_negative_numbers = true, help_heading = "Repair")]
    pub prove: Option<f64>,
}

impl RepairRequest {
    fn options(&self) -> Result<RepairOptions> {
        let weight = |Item { name, value }| match value {
            Some(value) => Ok((name, Amount::Expression(value))),
            None => Err(Error::input(format!("`{}` has no weight", name.text())).at(&name).hint("write NAME=WEIGHT")),
        };
        let states = || Span::of_text("--controllable", &self.controllable.join(","));
        Ok(RepairOptions {
            cost: self.cost,
            weights: listed("--weight", &self.weight)?.into_iter().map(weight).collect::<Result<_>>()?,
            max_cost: self.max_cost,
            controllable: (!self.controllable.is_empty()).then(states),
        })
    }
}

pub fn run(request: &RepairRequest, context: &Context) -> Result<RepairReport> {
    run_with(request, None, context)
}

fn run_with(request: &RepairRequest, outside: Option<&Outside>, context: &Context) -> Result<RepairReport> {
    let RepairRequest { common, properties, search, .. } = request;
    let aim = Aim::Repair(request.options()?);
    Ok(search::run((common, properties, search), aim, request.prove, outside, context)?.into_repair_report())
}

impl Session {
    /// Runs `repair` as [`Self::synth_with`] runs `synth`.
    pub fn repair_with(
        &self,
        request: &RepairRequest,
        oracle: &mut dyn OutsideOracle,
        monitor: &Monitor,
    ) -> Result<RepairReport> {
        if !request.controllable.is_empty() {
            let error = Error::unsupported("--controllable needs a model that Refract reads itself");
            return Err(error.hint("name constants with --param instead"));
        }
        self.enter(&request.common, monitor, |context| {
            let report = run_with(request, Some(&Outside::new(oracle)), context)?;
            Ok(RepairReport { warnings: context.take_warnings(), ..report })
        })
    }
}
