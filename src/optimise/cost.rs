//! The cost of a repair: how far a point lies from the nominal one.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How the changes of a repair add up to its cost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CostKind {
    /// The weighted sum of the squared changes
    #[default]
    L2,
    /// The weighted sum of the absolute changes, which tends to change few parameters
    L1,
    /// The greatest weighted absolute change
    Linf,
}

#[derive(Debug, Clone)]
pub struct Cost {
    pub kind: CostKind,
    pub nominal: Vec<f64>,
    /// Not negative.
    pub weights: Vec<f64>,
}

impl Cost {
    pub fn of(&self, point: &[f64]) -> f64 {
        let changes = point.iter().zip(&self.nominal).map(|(value, nominal)| (value - nominal).abs());
        changes.zip(&self.weights).fold(0.0, |cost, (change, weight)| match self.kind {
            CostKind::L2 => cost + weight * change * change,
            CostKind::L1 => cost + weight * change,
            CostKind::Linf => cost.max(weight * change),
        })
    }

    /// How far one parameter can be from its nominal value at a point that costs no more than `budget`.
    pub fn farthest(&self, axis: usize, budget: f64) -> f64 {
        match (self.kind, self.weights[axis]) {
            (_, 0.0) => f64::INFINITY,
            (CostKind::L2, weight) => (budget / weight).sqrt(),
            (CostKind::L1 | CostKind::Linf, weight) => budget / weight,
        }
    }
}
