//! The gradient of a query's numbers by the parameters: the chain rule through arithmetic and
//! filters, then one adjoint solve for each operator.
//!
//! What is only compared or selects states is a step function, and has the derivative 0.

use super::evaluation::{Evaluation, Values};
use super::query::Leaf;
use crate::base::Result;
use crate::model::WeightTable;
use crate::program::Expr;

/// The derivative of the result by a leaf's value in some states.
type Seed = Vec<(usize, f64)>;

impl Evaluation<'_> {
    /// The gradient of a numerical part of the query's expression, in an initial state.
    ///
    /// There is none where a weight or reward that depends on parameters is 0, where a value is
    /// infinite, or where a time bound depends on a parameter that the caller marks as `varying`.
    pub fn gradient(&mut self, expr: &Expr, state: usize, varying: impl Fn(usize) -> bool) -> Result<Option<Vec<f64>>> {
        let (query, setting) = (self.query, self.setting);
        let mut gradient = vec![0.0; self.parameters.len()];
        let mut seeds: Vec<Seed> = vec![Vec::new(); query.leaves.len()];
        let mut by_weight = vec![0.0; setting.weights.len()];
        self.spread(expr, (state, 1.0), &mut gradient, &mut seeds)?;
        for (index, leaf) in query.leaves.iter().enumerate().rev() {
            let seed = std::mem::take(&mut seeds[index]);
            match leaf {
                _ if seed.is_empty() => {}
                Leaf::Label(_) => {}
                Leaf::Filter(filter) => {
                    for source in self.sources(index, seed) {
                        self.spread(&filter.value, source, &mut gradient, &mut seeds)?;
                    }
                }
                Leaf::Operator(operator) => {
                    let moves_horizon = operator.times().flat_map(|time| time.value.inputs()).any(&varying);
                    if moves_horizon || !self.backpropagate(index, &seed, &mut by_weight)? {
                        return Ok(None);
                    }
                }
            }
        }
        setting.model.table.backpropagate(setting.weights, &mut by_weight, &mut gradient);
        Ok(gradient.iter().all(|slope| slope.is_finite()).then_some(gradient))
    }

    /// Passes the derivative by `expr` in one state on to its parameters and leaves.
    fn spread(
        &self,
        expr: &Expr,
        (state, slope): (usize, f64),
        gradient: &mut [f64],
        seeds: &mut [Seed],
    ) -> Result<()> {
        let variables = self.setting.model.valuations.as_ref().map(|valuations| valuations.values(state));
        let mut table = WeightTable::default();
        let root = expr.lower(&variables.unwrap_or_default(), &mut table)?;
        let (used, mut inputs) = (expr.inputs(), vec![0.0; gradient.len() + seeds.len()]);
        used.iter().for_each(|&input| inputs[input] = self.input(input, state).value);
        let (mut by_entry, mut by_input) = (vec![0.0; table.len()], vec![0.0; inputs.len()]);
        by_entry[root.index()] = slope;
        table.backpropagate(&table.values(&inputs), &mut by_entry, &mut by_input);
        for input in used.into_iter().filter(|&input| by_input[input] != 0.0) {
            match input.checked_sub(gradient.len()) {
                Some(leaf) => seeds[leaf].push((state, by_input[input])),
                None => gradient[input] += by_input[input],
            }
        }
        Ok(())
    }

    /// From the derivative by a filter's result to those by the values that went into it.
    fn sources(&self, filter: usize, seed: Seed) -> Seed {
        let total: f64 = seed.iter().map(|(_, slope)| slope).sum();
        match &self.leaves[filter].values {
            Values::Uniform { sources, .. } => sources.iter().map(|&(state, share)| (state, share * total)).collect(),
            Values::Numbers { .. } => seed,
            _ => Vec::new(),
        }
    }

    fn backpropagate(&mut self, operator: usize, seed: &Seed, by_weight: &mut [f64]) -> Result<bool> {
        if seed.iter().any(|&(state, _)| self.input(self.parameters.len() + operator, state).value.is_infinite()) {
            return Ok(false);
        }
        let Some((plan, workspace, horizon)) = &mut self.leaves[operator].runs[0] else { return Ok(false) };
        // The solvers never subtract, so gains and losses go through them apart.
        for sign in [1.0, -1.0] {
            let part: Seed =
                seed.iter().map(|&(state, slope)| (state, sign * slope)).filter(|&(_, slope)| slope > 0.0).collect();
            if part.is_empty() {
                continue;
            }
            let mut own = vec![0.0; by_weight.len()];
            if !plan.backpropagate(&self.setting, *horizon, workspace, part, &mut own)? {
                return Ok(false);
            }
            by_weight.iter_mut().zip(own).for_each(|(sum, own)| *sum += sign * own);
        }
        Ok(true)
    }
}
