//! The gradient of a query's numbers by the parameters: the chain rule through its
//! arithmetic, then one adjoint solve for each operator.
//!
//! What is only compared or selects states is a step function, and has the derivative 0.

use super::evaluation::{Evaluation, Run};
use crate::base::Result;
use crate::ir::Expr;
use crate::logic::Leaf;
use crate::model::StateId;

/// The derivative of the result by a leaf's value in some states.
type Seed = Vec<(StateId, f64)>;

impl Evaluation<'_> {
    /// The gradient of a numerical part of the query's expression, in an initial state.
    ///
    /// There is none where a weight or reward that depends on parameters is 0, where a value is
    /// infinite, or where a time bound depends on a parameter that the caller marks as `varying`.
    pub fn gradient(
        &mut self,
        expr: &Expr,
        state: StateId,
        varying: impl Fn(usize) -> bool,
    ) -> Result<Option<Vec<f64>>> {
        let setting = self.setting;
        let expression = self.value_expression(expr, state)?;
        let mut by_entry = vec![0.0; expression.table.len()];
        let mut gradient = vec![0.0; expression.inputs.len()];
        by_entry[expression.root] = 1.0;
        expression.table.backpropagate(&expression.table.values(&expression.inputs), &mut by_entry, &mut gradient);

        let mut seeds: Vec<Seed> = vec![Vec::new(); self.leaves.len()];
        let by_operand = gradient.split_off(self.parameters.len());
        for (operand, derivative) in
            expression.operands.iter().zip(by_operand).filter(|&(_, derivative)| derivative != 0.0)
        {
            seeds[operand.leaf].push((operand.state, derivative));
        }
        let mut by_weight = vec![0.0; setting.weights.len()];
        for (index, seed) in seeds.iter().enumerate().filter(|(_, seed)| !seed.is_empty()) {
            let horizon_varies =
                matches!(&self.query.leaves[index], Leaf::Operator(operator) if operator.horizon_depends_on(&varying));
            if horizon_varies || !self.backpropagate(index, seed, &mut by_weight)? {
                return Ok(None);
            }
        }
        setting.model.table.backpropagate(setting.weights, &mut by_weight, &mut gradient);
        Ok(gradient.iter().all(|derivative| derivative.is_finite()).then_some(gradient))
    }

    /// Adds an operator's derivatives by the weights to `by_weight`. Gives false if it has none.
    fn backpropagate(&mut self, operator: usize, seed: &Seed, by_weight: &mut [f64]) -> Result<bool> {
        if seed.iter().any(|&(state, _)| self.input(self.parameters.len() + operator, state).value.is_infinite()) {
            return Ok(false);
        }
        let Some(Run { plan, workspace, horizon }) = &mut self.leaves[operator].run else { return Ok(false) };
        // The solvers need seeds that are not negative, so the positive and the negative part are propagated
        // separately.
        for sign in [1.0, -1.0] {
            let part: Seed = seed
                .iter()
                .map(|&(state, derivative)| (state, sign * derivative))
                .filter(|&(_, derivative)| derivative > 0.0)
                .collect();
            if part.is_empty() {
                continue;
            }
            let mut own = vec![0.0; by_weight.len()];
            if !plan.backpropagate(&self.setting, *horizon, workspace, part, &mut own)? {
                return Ok(false);
            }
            for (sum, own) in by_weight.iter_mut().zip(own) {
                *sum += sign * own;
            }
        }
        Ok(true)
    }
}
