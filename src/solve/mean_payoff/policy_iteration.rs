//! The best long-run average inside each MEC, by policy iteration for communicating MDPs (Puterman, section 9.5).
//!
//! A policy's own average is one end of the result. For the other, take any number `g` and any vector `h`, and call
//! `r - g + Σ p·h[t] - h[s]` the advantage of a choice. Every scheduler's average is `g` plus its average advantage,
//! since the terms in `h` cancel along a path. So it is enough that no choice has much advantage.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::base::{Interval, Result};
use crate::graph::{Attractor, Direction, GraphAnalysis, Partition};
use crate::model::{ChoiceId, ChoiceSet, Graph, StateId};
use crate::solve::linear::Solution;
use crate::solve::{Estimate, ROUNDING, Setting, cycles, overflow};

/// Advantages are differences of values, so those are solved to this share of the precision, as far as rounding lets
/// an iteration get.
const PRECISION_SHARE: f64 = 1e-4;
const FINEST: f64 = 1e-13;

pub struct Optimum {
    /// A choice for each state. That of a state of a MEC stays inside it.
    pub policy: Vec<ChoiceId>,
    /// For each MEC.
    pub averages: Vec<Estimate>,
}

pub struct Components<'a> {
    pub setting: &'a Setting<'a>,
    pub graph: &'a Graph,
    pub analysis: &'a GraphAnalysis<'a>,
    pub mecs: &'a Partition,
    pub inside: &'a ChoiceSet,
    /// For each choice. Like its rate, this is times the sum of its weights.
    pub durations: &'a [f64],
}

/// What a policy gives.
struct Evaluation {
    /// For each state, the reward and the time until a regeneration state.
    rewards: Vec<f64>,
    times: Vec<f64>,
    bsccs: Partition,
    /// For each BSCC.
    averages: Vec<f64>,
    /// The relative error of any of these numbers.
    error: f64,
}

/// A choice's advantage in the wanted direction, per unit of time.
#[derive(Clone, Copy)]
struct Advantage {
    value: f64,
    /// What rounding may have changed it by.
    rounding: f64,
    /// How much of it may be due to the errors of the evaluation.
    noise: f64,
}

impl Components<'_> {
    /// `rates` has an entry for each choice, and none is negative.
    pub fn optimise(&self, rates: &[f64], direction: Direction) -> Result<Optimum> {
        let (mut optimum, excess) = self.iterate(rates, direction)?;
        let mut gaps = self.greatest(&excess);
        if gaps.iter().zip(&optimum.averages).any(|(gap, own)| *gap > self.setting.precision * own.value / 2.0) {
            // Rounding leaves some advantage where values are large, as they are in the rare states that a small
            // average comes from. What counts is the most that a scheduler can collect of it on average.
            let (of_excess, rest) = self.iterate(&excess, Direction::Max)?;
            for ((gap, most), rest) in gaps.iter_mut().zip(of_excess.averages).zip(self.greatest(&rest)) {
                *gap = gap.min((most.range.high + rest) * (1.0 + ROUNDING));
            }
        }
        for (average, gap) in optimum.averages.iter_mut().zip(gaps) {
            let beyond = if direction == Direction::Max { gap } else { -gap };
            average.range = average.range.hull(Interval::point(average.value) + Interval::point(beyond));
        }
        Ok(optimum)
    }

    /// Gives the last policy with its own averages, and for each choice a rate that is at least its advantage.
    fn iterate(&self, rates: &[f64], direction: Direction) -> Result<(Optimum, Vec<f64>)> {
        let mut policy = self.greedy(rates, direction);
        let mut seen = FxHashSet::default();
        loop {
            self.setting.monitor.check()?;
            let evaluation = self.evaluate(&policy, rates)?;
            let best = self.best_bsccs(&evaluation, direction);
            if best.len() < evaluation.averages.len() {
                policy = self.rerouted(&policy, &evaluation.bsccs, &best);
                continue;
            }
            let averages: Vec<f64> = best.iter().map(|&bscc| evaluation.averages[bscc]).collect();
            let advantage = |part: usize, choice| self.advantage(&evaluation, averages[part], rates, choice, direction);
            // A gain below the errors of the evaluation can be undone by the next choice among BSCCs.
            if seen.insert(FxBuildHasher.hash_one(&policy)) && self.improve(&mut policy, &averages, advantage) {
                continue;
            }
            let mut excess = vec![0.0; rates.len()];
            for (part, choice) in self.choices() {
                let Advantage { value, rounding, .. } = advantage(part, choice);
                excess[choice] = (value + rounding).max(0.0) * self.durations[choice];
            }
            let estimate = |value: f64| Estimate {
                value,
                range: Interval::point(value) * Interval::new(1.0 - evaluation.error, 1.0 + evaluation.error),
            };
            return Ok((Optimum { policy, averages: averages.into_iter().map(estimate).collect() }, excess));
        }
    }

    fn choices_of(&self, state: StateId) -> impl Iterator<Item = ChoiceId> {
        self.graph.choices(state).filter(|&choice| self.inside.contains(choice))
    }

    /// Each choice that stays in a MEC, with the number of that.
    fn choices(&self) -> impl Iterator<Item = (usize, ChoiceId)> {
        self.inside.ones().filter_map(|choice| Some((self.mecs.part_of(self.analysis.owner(choice))?, choice)))
    }

    /// For each MEC, the greatest of some rates per unit of time.
    fn greatest(&self, rates: &[f64]) -> Vec<f64> {
        let mut greatest = vec![0.0_f64; self.mecs.iter().count()];
        for (part, choice) in self.choices() {
            greatest[part] = greatest[part].max(rates[choice] / self.durations[choice]);
        }
        greatest
    }

    fn greedy(&self, rates: &[f64], direction: Direction) -> Vec<ChoiceId> {
        let best = |state: StateId| {
            let choices: Vec<ChoiceId> = self.choices_of(state).collect();
            if choices.is_empty() {
                return self.graph.choices(state).start;
            }
            direction.argbest(choices.into_iter(), |choice| rates[choice] / self.durations[choice])
        };
        self.graph.state_ids().map(best).collect()
    }

    fn evaluate(&self, policy: &[ChoiceId], rates: &[f64]) -> Result<Evaluation> {
        let precision = (PRECISION_SHARE * self.setting.precision).max(FINEST).min(self.setting.precision);
        let setting = &Setting { precision, ..*self.setting };
        let mut chain = Graph::new(false);
        for &choice in policy {
            self.graph.row(choice).for_each(|(target, weight)| chain.push_branch(target, weight));
            chain.end_choice();
        }
        let bsccs = GraphAnalysis::new(&chain).mecs(&self.mecs.states(), setting.monitor)?;
        let starts = cycles::regeneration_states(&chain, setting.weights, &bsccs);
        let system = cycles::system(&chain, self.mecs, &starts);
        let solve = |by_choice: &[f64]| {
            let rows = system.origins[1..].iter().map(|&origin| by_choice[policy[chain.chain_state(origin)]]);
            let mut solution = Solution::default();
            let accuracy =
                system.solve(setting, &[0.0], &Vec::from_iter([0.0].into_iter().chain(rows)), &mut solution)?;
            solution
                .values
                .iter()
                .all(|value| value.is_finite())
                .then_some((solution.values, accuracy))
                .ok_or_else(overflow)
        };
        let (rewards, times) = rayon::join(|| solve(rates), || solve(self.durations));
        let ((rewards, of_rewards), (times, of_times)) = (rewards?, times?);
        let cycles = rewards.len() - starts.len()..rewards.len();
        let least = rewards[cycles.clone()].iter().copied().filter(|&own| own > 0.0).fold(f64::INFINITY, f64::min);
        let relative = of_rewards.relative + of_rewards.absolute / least + of_times.relative + 2.0 * ROUNDING;
        let by_state = |values: &[f64]| system.slots.iter().map(|&slot| values[slot]).collect();
        Ok(Evaluation {
            averages: cycles.map(|slot| rewards[slot] / times[slot]).collect(),
            rewards: by_state(&rewards),
            times: by_state(&times),
            bsccs,
            error: relative / (1.0 - relative).max(0.0),
        })
    }

    /// For each MEC, the BSCC inside it that has the best average.
    fn best_bsccs(&self, evaluation: &Evaluation, direction: Direction) -> Vec<usize> {
        let mut inside = vec![Vec::new(); self.mecs.iter().count()];
        for (bscc, members) in evaluation.bsccs.iter().enumerate() {
            inside[self.mecs.part_of(members[0]).expect("the BSCCs lie inside the MECs")].push(bscc);
        }
        inside.into_iter().map(|own| direction.argbest(own.into_iter(), |bscc| evaluation.averages[bscc])).collect()
    }

    /// A policy under which all states lead to the `best` BSCCs. It keeps as much of the old one as it can.
    fn rerouted(&self, policy: &[ChoiceId], bsccs: &Partition, best: &[usize]) -> Vec<ChoiceId> {
        let is_new = |choice: ChoiceId| policy[self.analysis.owner(choice)] != choice;
        let regret = |choice: ChoiceId| self.inside.contains(choice).then(|| f64::from(is_new(choice)));
        let mut attractor = Attractor::new(self.analysis, regret);
        best.iter().flat_map(|&bscc| bsccs.members(bscc)).for_each(|&state| attractor.take(policy[state]));
        attractor.grow(1.0);
        attractor.scheduler.into_iter().zip(policy).map(|(new, &old)| new.unwrap_or(old)).collect()
    }

    fn advantage(
        &self,
        of: &Evaluation,
        average: f64,
        rates: &[f64],
        choice: ChoiceId,
        direction: Direction,
    ) -> Advantage {
        let bias = |state: StateId| of.rewards[state] - average * of.times[state];
        let size = |state: StateId| of.rewards[state] + average * of.times[state];
        let (state, duration) = (self.analysis.owner(choice), self.durations[choice]);
        let mut sum = rates[choice] - average * duration;
        let mut terms = rates[choice] + average * duration;
        let mut sizes = terms;
        for (target, weight) in self.graph.row(choice).filter(|&(target, _)| target != state) {
            let weight = self.setting.weights[weight];
            sum += weight * (bias(target) - bias(state));
            terms += weight * (bias(target) - bias(state)).abs();
            sizes += weight * (size(target) + size(state));
        }
        // The rate and the duration are themselves sums over the row.
        let roundings = (3 * self.graph.branches(choice).len() + 8) as f64;
        Advantage {
            value: if direction == Direction::Max { sum } else { -sum } / duration,
            rounding: roundings * ROUNDING * terms / duration,
            noise: 2.0 * of.error * sizes / duration,
        }
    }

    /// Switches to choices whose advantage is real and matters. Gives whether there were any.
    fn improve(
        &self,
        policy: &mut [ChoiceId],
        averages: &[f64],
        advantage: impl Fn(usize, ChoiceId) -> Advantage,
    ) -> bool {
        let mut has_changed = false;
        for (part, members) in self.mecs.iter().enumerate() {
            for &state in members {
                let mut best = PRECISION_SHARE * self.setting.precision * averages[part];
                let current = policy[state];
                for choice in self.choices_of(state).filter(|&choice| choice != current) {
                    let Advantage { value, rounding, noise } = advantage(part, choice);
                    if value > best.max(rounding + noise) {
                        (best, policy[state], has_changed) = (value, choice, true);
                    }
                }
            }
        }
        has_changed
    }
}
