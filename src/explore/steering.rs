//! Grows the truncation of a CTMC to where its probability goes.
//!
//! The distribution is followed forwards in time by uniformisation, and a state of the frontier is expanded as
//! soon as enough has flowed into it, as in fast adaptive uniformisation (Mateescu, Wolf, Didier and Henzinger,
//! 2010). This only chooses states, and no result rests on its numbers, so it may cut corners.

use super::Truncation;
use crate::base::rounding::Rounded;
use crate::base::{Monitor, Result};
use crate::model::StateId;

/// The horizon is cut into at least so many steps, so that the rates of new states are noticed in time.
const FEWEST_STEPS: f64 = 16.0;

/// States that would need more steps than this are slowed down. The solvers have shortcuts for stiff models, and
/// choosing their states should not take longer than solving.
const MOST_STEPS: f64 = 50_000.0;

/// A state that holds less than this share of the threshold is passed over, which spares most of the work.
const NEGLIGIBLE_SHARE: f64 = 1e-6;

/// Which states to expand.
pub struct Steering<'a> {
    pub parameters: &'a [f64],
    /// The last time that matters.
    pub horizon: f64,
    /// A state is expanded once the probability of reaching it by then is at least this.
    pub threshold: f64,
    /// Growth ends early once so many states are expanded, or one that is left at a higher rate than this.
    pub most_states: usize,
    pub most_rate: f64,
}

/// How a truncation stands after it has been steered.
pub struct Steered {
    /// The highest exit rate.
    pub fastest: f64,
    /// Whether growth ended before the horizon.
    pub was_cut_short: bool,
}

impl Truncation<'_> {
    pub fn steer(&mut self, steering: &Steering, monitor: &Monitor) -> Result<Steered> {
        let mut flow = Flow::default();
        flow.add_rows(self, steering.parameters);
        flow.probabilities[..self.rows().initial.len()].fill(1.0);
        let mut clock = Clock { left: steering.horizon, steps_in_time: 0.0, steps: 0.0 };
        let mut relevance = f64::from(steering.horizon > 0.0);
        while self.can_grow() && relevance > steering.threshold {
            if self.states() >= steering.most_states || flow.fastest > steering.most_rate {
                return Ok(Steered { fastest: flow.fastest, was_cut_short: true });
            }
            monitor.check()?;
            let duration = steering.horizon / (flow.fastest * steering.horizon).clamp(FEWEST_STEPS, MOST_STEPS);
            flow.step(&self.expanded, duration, NEGLIGIBLE_SHARE * steering.threshold);
            relevance = clock.advance(duration);
            self.expand(|state| relevance * flow.probabilities[state] >= steering.threshold)?;
            flow.add_rows(self, steering.parameters);
        }
        Ok(Steered { fastest: flow.fastest, was_cut_short: false })
    }
}

/// Counts the steps of uniformisation. Their number by the horizon is random, so later ones still matter a little.
struct Clock {
    left: f64,
    steps_in_time: f64,
    steps: f64,
}

impl Clock {
    /// Takes a step, and gives Chernoff's bound on the probability that it comes before the horizon.
    fn advance(&mut self, duration: f64) -> f64 {
        self.steps += 1.0;
        if self.left > 0.0 && self.steps <= MOST_STEPS {
            self.left -= duration;
            self.steps_in_time = self.steps;
        }
        (self.steps - self.steps_in_time - self.steps * (self.steps / self.steps_in_time).ln()).exp()
    }
}

/// The rates at one valuation, and the distribution that they move.
#[derive(Default)]
struct Flow {
    weights: Vec<Rounded>,
    /// For each expanded state: where its branches end, and its exit rate.
    rows: Vec<(usize, f64)>,
    /// Without self-loops.
    branches: Vec<(StateId, f64)>,
    fastest: f64,
    /// For each state that has been found. One of the frontier keeps what flows into it.
    probabilities: Vec<f64>,
    next: Vec<f64>,
}

impl Flow {
    /// Takes in the states that have been expanded since the last call.
    fn add_rows(&mut self, truncation: &Truncation, parameters: &[f64]) {
        let model = truncation.rows();
        model.table.extend_rounded(parameters, &mut self.weights);
        for (row, &state) in truncation.expanded.iter().enumerate().skip(self.rows.len()) {
            let mut exit_rate = 0.0;
            for (target, weight) in model.graph.chain_row(StateId::new(row)) {
                // A rate that is not valid is left for the checker to report.
                let rate = self.weights[weight].value;
                if target != state && rate > 0.0 && rate.is_finite() {
                    self.branches.push((target, rate));
                    exit_rate += rate;
                }
            }
            self.rows.push((self.branches.len(), exit_rate));
            self.fastest = self.fastest.max(exit_rate);
        }
        self.probabilities.resize(truncation.found(), 0.0);
    }

    fn step(&mut self, expanded: &[StateId], duration: f64, negligible: f64) {
        self.next.clone_from(&self.probabilities);
        for &state in expanded {
            self.next[state] = 0.0;
        }
        let mut start = 0;
        for (&state, &(end, exit_rate)) in expanded.iter().zip(&self.rows) {
            let probability = self.probabilities[state];
            if probability > negligible {
                let time = if exit_rate * duration > 1.0 { 1.0 / exit_rate } else { duration };
                self.next[state] += probability * (1.0 - exit_rate * time).max(0.0);
                for &(target, rate) in &self.branches[start..end] {
                    self.next[target] += probability * time * rate;
                }
            }
            start = end;
        }
        std::mem::swap(&mut self.probabilities, &mut self.next);
    }
}
