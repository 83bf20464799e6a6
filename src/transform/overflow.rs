//! Checks that sums and rescaled numbers are still within the range of doubles.

use crate::base::{Error, Result};
use crate::model::{Graph, Model};

/// Fails if the rates of a state add up to infinity, as they may in a program. Readers refuse such a file.
pub fn check_exit_rates(model: &Model) -> Result<()> {
    /// Rates up to this cannot overflow even if one state has all the branches. Nearly every model passes
    /// this test of its table of weights, which saves a pass over the graph.
    const HARMLESS: f64 = f64::MAX / Graph::CAPACITY as f64;
    let rate = |id| model.table.as_constant(id).unwrap_or(0.0);
    if !model.kind.is_continuous_time() || model.table.entries().all(|(id, _)| rate(id) <= HARMLESS) {
        return Ok(());
    }
    let exit_rate = |state| model.graph.chain_row(state).map(|(_, id)| rate(id)).sum::<f64>();
    let Some(state) = model.state_ids().find(|&state| exit_rate(state).is_infinite()) else { return Ok(()) };
    let message = format!("the sum of the rates is beyond the range of doubles in state {}", model.describe(state));
    Err(Error::limit(message).hint("rescale the rates"))
}

/// Fails if rescaling has taken a reward out of the range of doubles.
pub fn check_rewards(model: &Model) -> Result<()> {
    let mut rewards = model.rewards.iter().flat_map(|rewards| rewards.state.iter().chain(&rewards.branch));
    if rewards.all(|&reward| model.table.as_constant(reward).is_none_or(f64::is_finite)) {
        return Ok(());
    }
    Err(Error::limit("a reward becomes too large for a double when it is rescaled")
        .hint("give rewards in a larger unit"))
}
