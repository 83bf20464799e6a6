//! The plans made so far for one question about one model.

use std::sync::{Arc, Mutex, PoisonError};

use super::{Plan, Problem, Setting};
use crate::base::{Result, limits};

/// A search near the boundary meets a few shapes of the graph again and again.
const KEPT_PLANS: usize = 8;

/// A valuation that makes a weight 0 changes the graph, so each plan is filed under the entries of
/// the table that were 0. The one used last comes last.
#[derive(Default)]
pub struct PlanCache(Mutex<Vec<(Vec<usize>, Arc<Plan>)>>);

impl PlanCache {
    pub fn plan(&self, setting: &Setting, problem: Problem) -> Result<Arc<Plan>> {
        let zeros: Vec<usize> = (1..setting.weights.len()).filter(|&entry| setting.weights[entry] == 0.0).collect();
        // No lock is held while planning, which may use the thread pool.
        let plans = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = plans()
            .iter()
            .find(|(own, plan)| *own == zeros && plan.problem == problem && plan.suits(setting.weights))
            .map(|(_, plan)| Arc::clone(plan));
        let is_new = known.is_none();
        let plan = known.map_or_else(|| Plan::new(setting, problem).map(Arc::new), Ok)?;
        let mut plans = plans();
        plans.retain(|(own, other)| *own != zeros || other.problem != plan.problem || !other.suits(setting.weights));
        if is_new {
            // A plan is about as large as its model.
            limits::make_room(&mut plans, setting.model.bytes(), KEPT_PLANS);
        }
        plans.push((zeros, Arc::clone(&plan)));
        Ok(plan)
    }
}
