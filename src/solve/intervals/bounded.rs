//! A bounded number of steps, in each of which the scheduler chooses and nature then fills the row.

use super::policy::Policy;
use super::rows::Rows;
use crate::base::{Interval, Result, limits};
use crate::graph::{everything, without};
use crate::model::{ChoiceId, RewardSource, StateSet};
use crate::solve::bounded::{longest_row, too_long};
use crate::solve::rewards::{Part, RewardRates};
use crate::solve::{Estimate, Horizon, Measure, Path, Problem, ROUNDING, Setting, TINY, overflow};

pub struct Walk<'a> {
    rows: &'a Rows<'a>,
    problem: &'a Problem,
    /// That of the latest step. Few rows change their order from one step to the next.
    policy: Option<Policy>,
}

impl<'a> Walk<'a> {
    pub fn new(rows: &'a Rows<'a>, problem: &'a Problem) -> Self {
        Self { rows, problem, policy: None }
    }

    pub fn cumulative(&mut self, steps: f64) -> Result<Vec<Estimate>> {
        let states = self.rows.graph.states();
        self.advance(vec![Estimate::exact(0.0); states], &everything(states), steps)
    }

    pub fn instant(&mut self, source: RewardSource, steps: f64) -> Result<Vec<Estimate>> {
        let Setting { model, weights, .. } = self.rows.setting;
        let rates = RewardRates::new(model, source, Part::Gains);
        rates.check(model, weights)?;
        let start = model.state_ids().map(|state| Estimate::exact(weights[rates.of_state(model, state)]));
        self.advance(start.collect(), &everything(model.states()), steps)
    }

    /// The probability of an until whose window is open for so many steps.
    pub fn window(&mut self, path: &Path, steps: f64) -> Result<Vec<Estimate>> {
        let at_once = |state| Estimate::exact(f64::from(path.target.contains(state) != path.negated));
        self.advance(self.rows.graph.state_ids().map(at_once).collect(), &without(&path.safe, &path.target), steps)
    }

    /// From the probabilities at the start of the window to those at the start of the path.
    pub fn before_window(
        &mut self,
        path: &Path,
        horizon: Horizon,
        mut estimates: Vec<Estimate>,
    ) -> Result<Vec<Estimate>> {
        let all = &everything(self.rows.graph.states());
        if path.delayed {
            // The state at the window's start need not be safe, but all before it must.
            estimates = self.advance(estimates, all, 1.0)?;
            for state in without(all, &path.safe).ones() {
                estimates[state] = Estimate::exact(f64::from(path.negated));
            }
            estimates = self.advance(estimates, &path.safe, horizon.from - 1.0)?;
        }
        self.advance(estimates, all, path.nexts as f64)
    }

    /// A step never lowers one value for the sake of raising another, so the ends of the ranges can walk by themselves.
    fn advance(&mut self, start: Vec<Estimate>, moving: &StateSet, steps: f64) -> Result<Vec<Estimate>> {
        if steps == 0.0 {
            return Ok(start);
        }
        let mut walk = |part: fn(&Estimate) -> f64| self.values(start.iter().map(part).collect(), moving, steps);
        let values = walk(|own| own.value)?;
        let (lows, highs) = match start.iter().all(|own| own.range.is_point()) {
            true => (values.clone(), values.clone()),
            false => (walk(|own| own.range.low)?, walk(|own| own.range.high)?),
        };
        let relative = (steps * (2 * longest_row(self.rows.graph) + 6) as f64 * ROUNDING).exp_m1();
        let ceiling = if matches!(self.problem.measure, Measure::Reward(..)) { f64::INFINITY } else { 1.0 };
        let mut estimates = start;
        for state in moving.ones() {
            let error = |value: f64| relative * value + steps * TINY;
            let (low, high) = (lows[state] - error(lows[state]), highs[state] + error(highs[state]));
            estimates[state] = match values[state] {
                0.0 => Estimate::exact(0.0),
                value => Estimate {
                    value: value.min(ceiling),
                    range: Interval::new(low.max(0.0_f64.next_up()), high.min(ceiling)),
                },
            };
        }
        Ok(estimates)
    }

    fn values(&mut self, mut values: Vec<f64>, moving: &StateSet, steps: f64) -> Result<Vec<f64>> {
        let Self { rows, problem, .. } = *self;
        let policy = self.policy.get_or_insert_with(|| Policy::new(rows));
        if steps > limits::STEPS {
            return Err(too_long());
        }
        let mut next = values.clone();
        for _ in 0..steps as u64 {
            rows.setting.monitor.spend(rows.graph.branch_count());
            rows.setting.monitor.check()?;
            for state in moving.ones() {
                next[state] = problem.direction.worst();
                for choice in rows.graph.choices(state) {
                    policy.sort(rows, choice, problem.nature, |branch| rows.worth(branch, &values));
                    next[state] = problem.direction.best(next[state], mean(rows, policy, choice, &values));
                }
            }
            if next == values {
                break;
            }
            std::mem::swap(&mut values, &mut next);
        }
        if values.iter().all(|value| value.is_finite()) { Ok(values) } else { Err(overflow()) }
    }
}

/// The value of a choice. It is 0 only if it is exactly 0.
#[inline]
fn mean(rows: &Rows, policy: &Policy, choice: ChoiceId, values: &[f64]) -> f64 {
    let (mut sum, mut total, mut is_positive) = (0.0, 0.0, false);
    for (branch, mass) in policy.masses(rows, choice).filter(|&(_, mass)| mass > 0.0) {
        let worth = rows.worth(branch, values);
        sum += mass * worth;
        total += mass;
        is_positive |= worth > 0.0;
    }
    rows.choice_reward(choice) + if is_positive { (sum / total).max(f64::MIN_POSITIVE) } else { 0.0 }
}
