//! Computes a query's operators and filters, inner ones first.

use super::evaluation::{Evaluation, LeafMemory, Values};
use crate::base::Result;
use crate::logic::{Leaf, Operator};
use crate::solve::Estimate;

impl Evaluation<'_> {
    /// Solves the operator that is the leaf with this index.
    fn operator(&mut self, index: usize, operator: &Operator) -> Result<Values> {
        let (problem, horizon) = self.problem(operator)?;
        let estimates = match self.setting.model.sink {
            Some(sink) => self.bracket(index, operator, &problem, horizon, sink)?,
            None => self.solve(index, operator, problem, horizon)?,
        };
        Ok(Values::Numbers { estimates, everywhere: operator.everywhere })
    }

    /// `solved` holds leaves, by index, whose values in the initial states are known already.
    pub(super) fn compute_leaves(&mut self, mut solved: Vec<(usize, Vec<Estimate>)>) -> Result<()> {
        for (index, leaf) in self.query.leaves.iter().enumerate() {
            if let Some((_, estimates)) = solved.extract_if(.., |(own, _)| *own == index).next() {
                let values = Values::Numbers { estimates, everywhere: false };
                self.leaves[index] = LeafMemory { values, ..LeafMemory::default() };
                continue;
            }
            self.leaves[index].values = match leaf {
                Leaf::Label(_) => continue,
                Leaf::Operator(operator) => self.operator(index, operator).map_err(|error| error.at(&operator.span))?,
                Leaf::Filter(filter) => self.filter(filter)?,
            };
        }
        Ok(())
    }
}
