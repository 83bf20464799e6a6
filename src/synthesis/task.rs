//! What a search is asked to do.

use super::instance::Instance;
use super::outside::Outside;
use crate::base::{Error, Result, Span};
use crate::experiment::{Amount, ParameterSpec};
use crate::optimise::{CostKind, SearchMethod, Walk};

/// A margin is a share of a bound. Beyond a half it would be a new requirement, not a safeguard.
const LARGEST_MARGIN: f64 = 0.5;

#[derive(Clone)]
pub struct Task<'a> {
    /// The models that share the parameters, each with its requirements. The first is the main one.
    pub instances: Vec<Instance<'a>>,
    pub parameters: Vec<ParameterSpec>,
    /// Conditions on the parameters, in PRISM's language.
    pub constraints: Vec<Span>,
    /// Another checker, with requirements of its own.
    pub outside: Option<&'a Outside<'a>>,
    pub aim: Aim,
    /// The share of the cost or the objective within which the answer is to be proved best.
    pub gap: Option<f64>,
    pub options: Options,
}

#[derive(Clone)]
pub enum Aim {
    /// One valuation, however far from the nominal one.
    Valuation,
    Repair(RepairOptions),
    /// The trade-offs between the objectives, which are not added up.
    Front,
}

impl Aim {
    pub fn repair(&self) -> Option<&RepairOptions> {
        if let Self::Repair(options) = self { Some(options) } else { None }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Options {
    pub method: SearchMethod,
    pub walk: Walk,
    pub max_evaluations: Option<u64>,
    /// The share of its bound by which each requirement must clear it. `None` asks for the default margin.
    pub margin: Option<f64>,
    pub precision: f64,
    pub seed: u64,
}

#[derive(Debug, Clone, Default)]
pub struct RepairOptions {
    pub cost: CostKind,
    /// What a change of each named parameter costs. The others have the weight 1.
    pub weights: Vec<(Span, Amount)>,
    pub max_cost: Option<f64>,
    /// The states whose transitions become parameters.
    pub controllable: Option<Span>,
}

impl Task<'_> {
    pub fn validate(&self) -> Result<()> {
        self.options.validate()?;
        if let Some(most) = self.aim.repair().and_then(|own| own.max_cost).filter(|most| !(0.0..).contains(most)) {
            return Err(Error::invalid_setting("max_cost", most, "give a cost of 0 or more"));
        }
        if let Some(gap) = self.gap.filter(|&gap| !(gap > 0.0 && gap < 1.0)) {
            return Err(Error::invalid_setting("prove", gap, "give a share such as 0.01"));
        }
        Ok(())
    }
}

impl Options {
    /// A front has a method of its own.
    pub fn of_front(max_evaluations: Option<u64>, margin: Option<f64>, precision: f64, seed: u64) -> Self {
        Self { method: SearchMethod::Auto, walk: Walk::default(), max_evaluations, margin, precision, seed }
    }

    fn validate(&self) -> Result<()> {
        if let Some(margin) = self.margin.filter(|margin| !(0.0..=LARGEST_MARGIN).contains(margin)) {
            let advice = format!("give a share of the bound from 0 to {LARGEST_MARGIN}, such as 1e-4");
            return Err(Error::invalid_setting("margin", margin, advice));
        }
        if self.max_evaluations == Some(0) {
            return Err(Error::invalid_setting("max_evaluations", 0, "allow at least 1"));
        }
        Ok(())
    }
}
