//! The distribution after a number of steps or a time: `Σ c[k] · π₀ Pᵏ`, by one walk for all times, or by squaring.

use super::{Distribution, possible_graph, steady_state};
use crate::base::{Error, Remedy, Result, limits};
use crate::model::{Graph, StateId, StateSet};
use crate::solve::bounded::{
    ENDLESS_WALK, LONG_WALK, LONG_WALK_SHARE, Matrix, NEGLIGIBLE, ProductRule, STEPS_PER_CHECK, Squaring, StepWeights,
    TRIAL_SHARE, TRUNCATION_SHARE, too_long, walk_cost,
};
use crate::solve::{Accuracy, ROUNDING, Setting};

/// A probability this close to its steady state has settled, whatever their ratio. It lies well above the floor at
/// which a walk holds states that have drained, and far below any probability that is promised its digits.
const SETTLED_GAP: f64 = 1e-297;

/// The distribution of a chain at each of `times`, which are whole numbers in a DTMC.
pub fn transient(setting: &Setting, times: &[f64]) -> Result<Vec<Distribution>> {
    let graph = &*possible_graph(setting);
    let mut start = vec![0.0; graph.states()];
    for &state in &setting.model.initial {
        start[state] = 1.0 / setting.model.initial.len() as f64;
    }
    let chain = Chain { setting, graph, matrix: Matrix::transposed(graph, setting), start };
    chain.require_room(times)?;
    let walked = chain.walk(times.iter().map(|&time| chain.sum_for(time)).collect::<Result<_>>()?)?;
    let unfinished = times.iter().zip(&walked).filter(|(_, found)| found.is_none());
    let squarings: Vec<Squaring> =
        unfinished.map(|(&time, _)| chain.squaring(time).ok_or_else(too_long)).collect::<Result<_>>()?;
    let mut squared = chain.square(&squarings)?.into_iter();
    let found = walked.into_iter().filter_map(|found| found.or_else(|| squared.next()));
    found.map(|distribution| distribution.checked(setting.precision)).collect()
}

struct Chain<'a> {
    setting: &'a Setting<'a>,
    graph: &'a Graph,
    matrix: Matrix,
    start: Vec<f64>,
}

/// One time's weighted sum of iterates.
struct Sum {
    time: f64,
    step_weights: StepWeights,
    /// It is given up after this step.
    most_steps: usize,
    /// Whether it is worth computing the steady state, in order to stop once the iterates are close to that.
    is_long: bool,
    probabilities: Vec<f64>,
    /// Set once it is complete.
    accuracy: Option<Accuracy>,
}

impl Sum {
    fn add(&mut self, coefficient: f64, iterate: &[f64]) {
        if coefficient > 0.0 {
            for (sum, probability) in self.probabilities.iter_mut().zip(iterate) {
                *sum += coefficient * probability;
            }
        }
    }
}

impl Chain<'_> {
    /// The expected number of steps.
    fn steps_in(&self, time: f64) -> f64 {
        self.matrix.rate.unwrap_or(1.0) * time
    }

    fn squaring(&self, time: f64) -> Option<Squaring> {
        let rule = ProductRule::first_order(0);
        Squaring::if_possible(self.graph, self.matrix.rate, time, &rule, self.setting.precision / 2.0)
    }

    /// The steps after which the walk to `time` is given up.
    fn most_steps(&self, time: f64) -> usize {
        let (steps, most_steps) = (self.steps_in(time), self.matrix.most_steps(self.setting.precision));
        let budget = match self.squaring(time).map(|squaring| squaring.cost(&ProductRule::first_order(0))) {
            Some(cost) if cost < walk_cost(self.graph, steps) => TRIAL_SHARE * cost,
            _ if steps > most_steps => ENDLESS_WALK,
            _ => f64::INFINITY,
        };
        most_steps.min(budget / walk_cost(self.graph, 1.0)) as usize
    }

    /// Each time needs its probabilities, and its Poisson weights if the walk can get as far as those.
    fn require_room(&self, times: &[f64]) -> Result<()> {
        let of_weights = |&time: &f64| match self.matrix.rate {
            Some(_) => StepWeights::poisson_bytes(self.steps_in(time).min(2.0 * self.most_steps(time) as f64)),
            None => 0.0,
        };
        let of_probabilities = times.len() as f64 * size_of_val(&self.start[..]) as f64;
        let bytes = (of_probabilities + times.iter().map(of_weights).sum::<f64>()) as u64;
        if limits::has_room(bytes) {
            return Ok(());
        }
        let error = Error::limit(format!("the distributions at {} times need {} MB", times.len(), bytes >> 20));
        Err(error.hint("ask for fewer times at once").remedy(Remedy::UseLessMemory))
    }

    fn sum_for(&self, time: f64) -> Result<Sum> {
        let (steps, most_steps) = (self.steps_in(time), self.most_steps(time));
        let step_weights = match self.matrix.rate {
            _ if !steps.is_finite() => return Err(too_long()),
            None => StepWeights::after(steps as usize),
            Some(_) if most_steps < StepWeights::early_steps(steps) => StepWeights::distant_poisson(steps),
            Some(_) => StepWeights::poisson(steps),
        };
        let is_long = walk_cost(self.graph, steps.min(most_steps as f64)) > LONG_WALK;
        Ok(Sum { time, step_weights, most_steps, is_long, probabilities: vec![0.0; self.start.len()], accuracy: None })
    }

    /// Gives `None` for each sum that neither ends nor settles in time.
    fn walk(&self, mut sums: Vec<Sum>) -> Result<Vec<Option<Distribution>>> {
        let Self { setting, graph, matrix, .. } = self;
        // Any failure only means that the walk goes on to its end.
        let limit = || steady_state(&Setting { precision: setting.precision / 16.0, ..**setting }).ok();
        let limit = sums.iter().any(|sum| sum.is_long).then(limit).flatten();
        let reachable = self.reachable_from(&self.start);
        let last = sums.iter().map(|sum| sum.step_weights.last().min(sum.most_steps)).max().unwrap_or(0);
        let mut current = self.start.clone();
        current.resize(Matrix::padded(graph.states()), 0.0);
        let mut next = current.clone();
        for step in 0..=last {
            let mut drift = None;
            if step % STEPS_PER_CHECK == STEPS_PER_CHECK - 1 {
                setting.monitor.report("taking steps", step as u64, Some(last as u64));
                setting.monitor.check()?;
                drift = limit.as_ref().and_then(|limit| self.drift(&current, limit));
            }
            let mut open = sums.iter_mut().filter(|sum| sum.accuracy.is_none() && step <= sum.most_steps).peekable();
            if open.peek().is_none() {
                break;
            }
            for sum in open {
                self.add_iterate(sum, step, &current, &reachable, drift);
            }
            matrix.multiply(&current, &mut next);
            std::mem::swap(&mut current, &mut next);
        }
        let finish = |Sum { probabilities, accuracy, .. }| Some(Distribution { probabilities, accuracy: accuracy? });
        Ok(sums.into_iter().map(finish).collect())
    }

    /// Adds the iterate after `step` steps, and completes the sum if the later ones do not matter.
    fn add_iterate(&self, sum: &mut Sum, step: usize, iterate: &[f64], reachable: &StateSet, drift: Option<Accuracy>) {
        let (weight, rest) = (sum.step_weights.weight(step), sum.step_weights.rest(step));
        sum.add(weight, iterate);
        // No iterate exceeds 1, so the rest of the sum adds at most `rest` to any state.
        let share = TRUNCATION_SHARE * self.setting.precision;
        let is_negligible = || reachable.ones().all(|state| rest <= share * sum.probabilities[state]);
        let cut = if rest == 0.0 {
            Accuracy::default()
        } else if rest <= share && is_negligible() {
            Accuracy { relative: share, absolute: 0.0 }
        } else if let Some(drift) = drift.filter(|_| sum.is_long) {
            sum.add(rest, iterate);
            mark_positive(&mut sum.probabilities, &self.reachable_from(iterate));
            drift
        } else {
            return;
        };
        if self.matrix.rate.is_some() && sum.time > 0.0 {
            mark_positive(&mut sum.probabilities, reachable);
        }
        let relative = (step as f64 * self.matrix.rounding + sum.step_weights.error() + 4.0 * ROUNDING).exp_m1();
        // What a step adds to each state by raising it to the floor may later gather in one.
        let absolute = 1e3 * NEGLIGIBLE + (step * self.start.len()) as f64 * self.matrix.floor;
        sum.accuracy = Some(cut.then(Accuracy { relative, absolute }));
    }

    /// How far every later iterate lies from this one, if that is little enough to stop.
    ///
    /// A step is monotone and keeps the steady state as it is. So an iterate that lies between two multiples of the
    /// steady state has all its successors between them too.
    fn drift(&self, iterate: &[f64], limit: &Distribution) -> Option<Accuracy> {
        let gap = LONG_WALK_SHARE * self.setting.precision / 4.0;
        let is_close = |(own, steady): (&f64, &f64)| (own - steady).abs() <= gap * steady + SETTLED_GAP;
        iterate.iter().zip(&limit.probabilities).all(is_close).then(|| {
            let width = gap + limit.relative_error() + 2.0 * ROUNDING;
            let absolute = 2.0 * self.start.len() as f64 * (SETTLED_GAP + 2.0 * limit.absolute_error());
            Accuracy { relative: 2.0 * width / (1.0 - 2.0 * width).max(0.0), absolute }
        })
    }

    fn square(&self, squarings: &[Squaring]) -> Result<Vec<Distribution>> {
        let Self { setting, graph, start, .. } = self;
        let found = Squaring::distributions(squarings, graph, setting.weights, start, setting.monitor)?;
        let finish = |(squaring, mut probabilities): (&Squaring, Vec<f64>)| {
            if probabilities.contains(&0.0) {
                let positive = match squaring.tick {
                    Some(_) => self.reachable_from(start),
                    None => squaring.reachable(graph, setting.model.set_of(&setting.model.initial)),
                };
                mark_positive(&mut probabilities, &positive);
            }
            Distribution { probabilities, accuracy: squaring.accuracy(1.0) }
        };
        Ok(squarings.iter().zip(found).map(finish).collect())
    }

    /// The states that can be reached from one with a positive probability.
    fn reachable_from(&self, probabilities: &[f64]) -> StateSet {
        let mut open: Vec<StateId> = self.graph.state_ids().filter(|&state| probabilities[state] > 0.0).collect();
        let mut reached = self.setting.model.set_of(&open);
        while let Some(state) = open.pop() {
            open.extend(self.graph.chain_row(state).map(|(target, _)| target).filter(|&target| !reached.put(target)));
        }
        reached
    }
}

/// Keeps underflow from passing for an exact 0.
fn mark_positive(probabilities: &mut [f64], positive: &StateSet) {
    for state in positive.ones() {
        probabilities[state] = probabilities[state].max(f64::MIN_POSITIVE);
    }
}
