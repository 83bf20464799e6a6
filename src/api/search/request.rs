//! The options that `synth` and `repair` share.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::api::options::{Common, OneOrMany, Properties, one_or_many};
use crate::io::Input;
use crate::model::ModelType;
use crate::optimise::{SearchMethod, Walk};

/// The parameters of a search, its objective and its method.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema, clap::Args)]
#[serde(default, rename_all = "kebab-case")]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct SearchOptions {
    /// The constants that may vary, as in p=0.2:0.9,n={1,2,4},mu=5%, or @FILE. No range means 0:1; * is all others
    #[arg(long, value_name = "NAME=RANGE,...", help_heading = "Search")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub param: Vec<String>,

    /// A condition on the parameters, as in 'p+q<=1', or @FILE with one on each line
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true, help_heading = "Search")]
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub constraint: Vec<String>,

    /// Make this least: an expression over parameters and queries such as `R=? [ S ]`
    #[arg(long, alias = "minimise", value_name = "X", allow_hyphen_values = true, help_heading = "Search")]
    pub minimize: Option<String>,

    /// Make this greatest
    #[arg(long, alias = "maximise", value_name = "X", allow_hyphen_values = true, help_heading = "Search")]
    pub maximize: Option<String>,

    /// How to search
    #[arg(long, value_enum, default_value_t, help_heading = "Search")]
    pub method: SearchMethod,

    /// How mcmc proposes its next point
    #[arg(long, value_enum, default_value_t, help_heading = "Search")]
    pub walk: Walk,

    /// Stop after evaluating so many points [default: 2000, and more for over 20 parameters]
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub max_evaluations: Option<u64>,

    /// Clear each bound by this share of it, at any cost [default: what PRISM needs, for 0.05% more cost]
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, help_heading = "Search")]
    pub margin: Option<f64>,

    /// Write the model with the values found; of PRISM's language, only the changed constants differ
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    pub output: Option<PathBuf>,

    /// Further models that share the parameters, each with requirements of its own.
    #[arg(skip)]
    pub models: Vec<FurtherModel>,
}

/// Another model in the same search. A parameter applies to each model that declares it.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FurtherModel {
    /// The model, in any format that `convert` reads.
    pub model: Input,
    /// Values of its constants.
    #[serde(rename = "const", deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub constants: Vec<String>,
    /// Its type, where the file does not say.
    #[serde(rename = "type")]
    pub kind: Option<ModelType>,
    /// A file of requirements.
    pub props: Option<Input>,
    /// Requirements.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub pf: Vec<String>,
    /// Only these properties of the file, by name or by position from 1.
    #[serde(deserialize_with = "one_or_many")]
    #[schemars(with = "OneOrMany")]
    pub prop: Vec<String>,
    /// This model's term of the sum to make least.
    pub minimize: Option<String>,
    /// This model's term of the sum to make greatest.
    pub maximize: Option<String>,
    /// Where to write this model with the values found.
    pub output: Option<PathBuf>,
}

impl FurtherModel {
    /// The options of a request about this model alone, which runs as `main` does.
    pub(super) fn options(&self, main: &Common) -> (Common, Properties) {
        let mut common = Common {
            model: self.model.clone(),
            constants: self.constants.clone(),
            max_states: main.max_states,
            ..Common::default()
        };
        match self.kind {
            Some(ModelType::Dtmc | ModelType::Idtmc) => common.dtmc = true,
            Some(ModelType::Ctmc) => common.ctmc = true,
            Some(ModelType::Mdp | ModelType::Imdp) => common.mdp = true,
            None => {}
        }
        let (props, pf, prop) = (self.props.clone(), self.pf.clone(), self.prop.clone());
        (common, Properties { props, pf, prop, ..Properties::default() })
    }
}
