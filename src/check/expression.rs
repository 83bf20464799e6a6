//! A number of a query as plain arithmetic on the parameters and on operators' values in single
//! states. A filter is replaced by the states that it picks at one valuation, so the expression is
//! valid near that valuation, which is what derivatives need.

use std::sync::Arc;

use indexmap::IndexSet;

use super::evaluation::{Evaluation, Run, Values};
use crate::base::arithmetic::Binary;
use crate::base::{Error, ErrorKind, Result};
use crate::ir::Expr;
use crate::logic::Leaf;
use crate::model::{Node, StateId, WeightId, WeightTable};
use crate::solve::{Horizon, Plan};

pub struct ValueExpression {
    /// Its inputs are the parameters, then `operands`.
    pub table: WeightTable,
    pub root: WeightId,
    pub operands: Vec<Operand>,
    /// The value of each input.
    pub inputs: Vec<f64>,
}

/// An operator's value in one state.
pub struct Operand {
    pub leaf: usize,
    pub state: StateId,
    pub plan: Arc<Plan>,
    pub horizon: Horizon,
}

impl Evaluation<'_> {
    /// Writes out a numerical part of the query's expression, in an initial state.
    pub fn value_expression(&self, expr: &Expr, state: StateId) -> Result<ValueExpression> {
        let (mut table, mut used) = (WeightTable::default(), IndexSet::new());
        let root = self.write_out(expr, state, &mut table, &mut used)?;
        let values = used.iter().map(|&(leaf, state)| self.input(self.parameters.len() + leaf, state).value);
        let inputs = self.parameters.iter().copied().chain(values).collect();
        let operand = |(leaf, state): (usize, StateId)| {
            let Run { plan, horizon, .. } = self.leaves[leaf]
                .run
                .as_ref()
                .ok_or_else(|| Error::new(ErrorKind::Internal, "a result from SIMD lanes has no derivatives"))?;
            Ok(Operand { leaf, state, plan: Arc::clone(plan), horizon: *horizon })
        };
        Ok(ValueExpression { table, root, operands: used.into_iter().map(operand).collect::<Result<_>>()?, inputs })
    }

    /// Adds `expr` in a state to `table`. `used` numbers the operands, each a leaf and a state.
    fn write_out(
        &self,
        expr: &Expr,
        state: StateId,
        table: &mut WeightTable,
        used: &mut IndexSet<(usize, StateId)>,
    ) -> Result<WeightId> {
        let variables = self.setting.model.valuations.as_ref().map(|valuations| valuations.values(state));
        let (mut own, mut ids) = (WeightTable::default(), Vec::<WeightId>::new());
        let root = expr.lower(&variables.unwrap_or_default(), &mut own)?;
        for (id, node) in own.entries() {
            ids.push(match node {
                Node::Parameter(input) if input >= self.parameters.len() => {
                    self.write_leaf(input - self.parameters.len(), state, table, used)?
                }
                _ => table.adopt(&own, id, |operand| ids[operand]),
            });
        }
        Ok(ids[root])
    }

    fn write_leaf(
        &self,
        leaf: usize,
        state: StateId,
        table: &mut WeightTable,
        used: &mut IndexSet<(usize, StateId)>,
    ) -> Result<WeightId> {
        match (&self.query.leaves[leaf], &self.leaves[leaf].values) {
            (Leaf::Operator(_), _) => Ok(table.parameter(self.parameters.len() + used.insert_full((leaf, state)).0)),
            (Leaf::Filter(filter), Values::Numbers { .. }) => self.write_out(&filter.value, state, table, used),
            (Leaf::Filter(filter), Values::Uniform { sources, .. }) => {
                sources.iter().try_fold(WeightId::ZERO, |sum, &(source, share)| {
                    let (value, share) = (self.write_out(&filter.value, source, table, used)?, table.constant(share));
                    let term = table.binary(Binary::Multiply, share, value);
                    Ok(table.binary(Binary::Add, sum, term))
                })
            }
            _ => Ok(table.constant(self.input(self.parameters.len() + leaf, state).value)),
        }
    }
}
