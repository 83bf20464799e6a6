//! Requests in, reports out: the entry for every front end that takes options as text.
//!
//! Each command has a module with its request, which it turns into a typed problem for `library`, and the
//! text of its report.

mod advice;
pub mod bounds;
pub mod build;
pub mod check;
mod choices;
mod constants;
pub mod convert;
pub mod job;
mod json;
mod lists;
mod matrix;
mod open;
pub mod options;
mod output;
mod parameters;
pub mod pareto;
pub mod regions;
pub mod repair;
pub mod search;
mod session;
pub mod simulate;
pub mod synth;

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::{Context, Result};
use options::Common;

pub use session::Session;

/// Declares the commands. Each has a module with a `run` function, a request with a `common`
/// field, and a report with a `warnings` field that prints itself for people.
macro_rules! commands {
    ($($(#[$doc:meta])* $variant:ident: $module:ident::{$request:ident, $report:ident},)*) => {
        /// A command with its options. As JSON it is an object with `command`, `model` and the long
        /// options without their leading dashes.
        #[derive(Debug, Clone, Serialize, Deserialize, JsonSchema, clap::Subcommand)]
        #[serde(tag = "command", rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum Request {
            $($(#[$doc])* $variant($module::$request),)*
        }

        /// What a command found. It displays as text for people and serialises as JSON for programs.
        #[derive(Debug, Clone, Serialize, JsonSchema)]
        #[serde(tag = "command", rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum Report {
            $($(#[$doc])* $variant($module::$report),)*
        }

        impl Request {
            /// The options that every command has.
            pub fn common(&self) -> &Common {
                match self {
                    $(Self::$variant(request) => &request.common,)*
                }
            }

            /// The options that every command has, to change them.
            pub fn common_mut(&mut self) -> &mut Common {
                match self {
                    $(Self::$variant(request) => &mut request.common,)*
                }
            }
        }

        impl Report {
            /// What the user should know before trusting the result.
            pub fn warnings(&self) -> &[String] {
                match self {
                    $(Self::$variant(report) => &report.warnings,)*
                }
            }
        }

        impl fmt::Display for Report {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$variant(report) => report.fmt(f),)*
                }
            }
        }

        impl Session {
            /// Runs any request.
            pub fn run(&self, request: &Request, monitor: &crate::Monitor) -> Result<Report> {
                match request {
                    $(Request::$variant(request) => self.$module(request, monitor).map(Report::$variant),)*
                }
            }

            $(
                $(#[$doc])*
                pub fn $module(&self, request: &$module::$request, monitor: &crate::Monitor) -> Result<$module::$report> {
                    self.enter(&request.common, monitor, |context: &Context| {
                        let mut report = $module::run(request, context)?;
                        report.warnings = context.take_warnings();
                        Ok(report)
                    })
                }
            )*
        }
    };
}

commands! {
    /// Build the state space, and report its size, deadlocks, labels and constants
    Build: build::{BuildRequest, BuildReport},
    /// Give the values of properties, with proved error bounds, over ranges of constants too
    Check: check::{CheckRequest, CheckReport},
    /// Find values of parameters that meet requirements, or the best such values
    Synth: synth::{SynthRequest, SynthReport},
    /// Find the cheapest change of parameters or transitions that meets requirements
    Repair: repair::{RepairRequest, RepairReport},
    /// Find the trade-offs between two or more objectives
    Pareto: pareto::{ParetoRequest, ParetoReport},
    /// Estimate how far a result moves when parameters are imprecise, or prove it
    Bounds: bounds::{BoundsRequest, BoundsReport},
    /// Prove which parts of the parameter space meet the requirements and which do not
    Regions: regions::{RegionsRequest, RegionsReport},
    /// Estimate properties from random paths, however large the model, rare events included
    Simulate: simulate::{SimulateRequest, SimulateReport},
    /// Write a model in another format
    Convert: convert::{ConvertRequest, ConvertReport},
}

impl Report {
    /// The command line's exit code: 1 if a search has no valuation to offer, otherwise 0.
    pub fn exit_code(&self) -> u8 {
        match self {
            Self::Synth(synth::SynthReport { search, .. }) | Self::Repair(repair::RepairReport { search, .. }) => {
                u8::from(!search.status.is_success())
            }
            Self::Pareto(report) => u8::from(!report.status.is_success()),
            _ => 0,
        }
    }
}
