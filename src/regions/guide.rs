//! Where to split a family, and which of its designs to try.
//!
//! The best scheduler of a quotient may fill one hole in different ways in different states. Holding it to one option
//! would cost, to first order, the visits to each state times what the best choice with that option loses there. A hole
//! is worth splitting if even its cheapest option costs much. No proof rests on this: it only orders the work.

use smallvec::SmallVec;

use crate::base::{ErrorKind, Result};
use crate::explore::quotient::{INVALID, Options, SubModel, Variant, positions};
use crate::model::{ChoiceId, Graph, StateId, StateSet};
use crate::solve::{self, Accumulation, Estimate, Measure, Problem, Setting};

/// Passes over the scheduler's chain. They find the share of the visits well enough, if not their number.
const PASSES: usize = 4;

/// Passes in search of choices that lead on. A state that they leave out keeps its first best choice.
const MOST_BACKWARD_PASSES: usize = 32;

/// What a choice that is as good as the scheduler's, but not it, counts as losing. It may go round in circles.
const TIE: f64 = 1e-7;

/// What a choice counts as losing at most, as a multiple of the value. The loss may be infinite.
const WORST: f64 = 100.0;

/// For each axis that is a hole.
#[derive(Clone)]
pub struct Guide(Vec<Advice>);

#[derive(Clone, Default)]
struct Advice {
    /// For each option, the share of the bound that would be lost. Empty if nothing is known.
    losses: Vec<f64>,
    /// The positions that are wanted, each times what is at stake, and the sum of those stakes.
    pull: f64,
    stakes: f64,
}

impl Guide {
    pub fn new(axes: usize) -> Self {
        Self(vec![Advice::default(); axes])
    }

    /// Notes what each of some options of a hole would lose, and which position is wanted.
    pub fn add(&mut self, axis: usize, losses: impl Iterator<Item = (usize, f64)>, wanted: f64) {
        let (advice, mut stake) = (&mut self.0[axis], 0.0_f64);
        for (position, loss) in losses {
            if advice.losses.len() <= position {
                advice.losses.resize(position + 1, 0.0);
            }
            advice.losses[position] += loss;
            stake = stake.max(loss);
        }
        advice.pull += stake * wanted;
        advice.stakes += stake;
    }

    pub(super) fn add_optimum(
        &mut self,
        setting: &Setting,
        sub: &SubModel,
        (problem, values): (&Problem, &[Estimate]),
        (family, axes): (&[Options], &[usize]),
    ) -> Result<()> {
        let graph = &setting.model.graph;
        let worth = solve::choice_values(setting, problem, values);
        let scheduler = scheduler(setting, problem, values, &worth)?;
        let size = Some(values[0].value.abs()).filter(|size| size.is_normal()).unwrap_or(1.0);
        let mut regrets: Vec<f64> = Vec::new();
        for (state, visits) in visits(graph, setting, &scheduler) {
            let remainder = sub.colours(state);
            if remainder.holes.is_empty() {
                continue;
            }
            let (chosen, choices) = (scheduler[state], graph.choices(state));
            regrets.clear();
            regrets.resize(sub.variants[choices.end.index() - 1] as usize + 1, WORST);
            for choice in choices {
                let (lost, variant) = ((worth[choice] - worth[chosen]).abs() / size, sub.variants[choice] as usize);
                let regret = if choice == chosen { 0.0 } else { TIE + if lost.is_nan() { 0.0 } else { lost } };
                regrets[variant] = regrets[variant].min(regret);
            }
            let regret = |variant: Variant| if variant == INVALID { WORST } else { regrets[variant as usize] };
            for &hole in &remainder.holes {
                let span = (Options::BITS - family[hole].leading_zeros()) as usize;
                let mut least: SmallVec<[f64; 16]> = smallvec::smallvec![WORST; span];
                for colour in &remainder.colours {
                    for position in positions(colour.options(hole) & family[hole]) {
                        least[position] = least[position].min(regret(colour.variant));
                    }
                }
                let wanted = || positions(family[hole]).filter(|&position| least[position] == 0.0);
                let middle = wanted().sum::<usize>() as f64 / wanted().count() as f64;
                self.add(axes[hole], positions(family[hole]).map(|own| (own, visits * least[own])), middle);
            }
        }
        Ok(())
    }

    /// The position that loses least among those from `first` to `last`, if anything is known of the axis.
    pub fn best_option(&self, axis: usize, (first, last): (usize, usize)) -> Option<usize> {
        let losses = self.0[axis].losses.get(..=last)?;
        (first..=last).min_by(|&a, &b| losses[a].total_cmp(&losses[b]))
    }

    /// How much splitting a hole promises, and the last position of its lower part. As in the branching rules of integer
    /// programming, that is the product of what its best and its worst option lose.
    pub fn conflict(&self, axis: usize, (first, last): (usize, usize)) -> Option<(f64, usize)> {
        let Advice { losses, pull, stakes } = &self.0[axis];
        let least = losses[self.best_option(axis, (first, last))?];
        let most = losses[first..=last].iter().copied().fold(0.0, f64::max).min(1.0);
        (first < last && least > 0.0).then(|| (least * most, ((pull / stakes) as usize).clamp(first, last - 1)))
    }
}

/// A best choice for each state, or the best first step where the question needs memory. Of equal choices it takes one
/// that leads on to a state without any way out, so as not to go round in circles.
fn scheduler(setting: &Setting, problem: &Problem, values: &[Estimate], worth: &[f64]) -> Result<Vec<ChoiceId>> {
    // In the long run all states of a cycle are worth the same, so values do not tell choices apart.
    if matches!(problem.measure, Measure::SteadyState(_) | Measure::Reward(_, Accumulation::LongRun)) {
        match solve::scheduler_from_values(setting, problem, values) {
            Err(error) if error.kind() != ErrorKind::Internal => setting.monitor.check()?,
            found => return found,
        }
    }
    let graph = &setting.model.graph;
    let best = |state: StateId| problem.direction.argbest(graph.choices(state), |choice| worth[choice]);
    let mut scheduler: Vec<ChoiceId> = graph.state_ids().map(best).collect();
    let is_end = |state: StateId| match &problem.measure {
        Measure::Probability(path) if values[state].value == f64::from(path.negated) => true,
        _ => graph.targets[graph.branches_of_state(state)].iter().all(|&target| target == state),
    };
    let mut leads_on = StateSet::from_fn(graph.states(), is_end);
    // Later states tend to be nearer the end, so a few passes backwards reach most.
    let mut open: Vec<StateId> = graph.state_ids().rev().filter(|&state| !leads_on.contains(state)).collect();
    for _ in 0..MOST_BACKWARD_PASSES {
        let before = open.len();
        open.retain(|&state| {
            let best = worth[scheduler[state]];
            let is_as_good = |choice: ChoiceId| {
                worth[choice] == best || (worth[choice] - best).abs() <= setting.precision * best.abs()
            };
            let gets_on = |choice: ChoiceId| graph.successors(choice).iter().any(|&target| leads_on.contains(target));
            let mut choices = [scheduler[state]].into_iter().chain(graph.choices(state));
            let Some(choice) = choices.find(|&choice| is_as_good(choice) && gets_on(choice)) else { return true };
            scheduler[state] = choice;
            leads_on.insert(state);
            false
        });
        if open.len() == before {
            break;
        }
    }
    Ok(scheduler)
}

/// The states that a scheduler reaches, each with roughly how often it is entered.
fn visits(graph: &Graph, setting: &Setting, scheduler: &[ChoiceId]) -> Vec<(StateId, f64)> {
    let (mut order, mut seen) = (setting.model.initial.clone(), setting.model.set_of(&setting.model.initial));
    let (mut arriving, mut visits) = (vec![0.0; graph.states()], vec![0.0; graph.states()]);
    order.iter().for_each(|&state| arriving[state] = 1.0);
    for _ in 0..PASSES {
        let mut next = 0;
        while let Some(&state) = order.get(next) {
            next += 1;
            let mass = std::mem::take(&mut arriving[state]);
            visits[state] += mass;
            let leaving = graph.row(scheduler[state]).filter(|&(target, _)| target != state);
            let total: f64 = leaving.clone().map(|(_, weight)| setting.weights[weight]).sum();
            for (target, weight) in leaving {
                arriving[target] += mass * setting.weights[weight] / total;
                if !seen.put(target) {
                    order.push(target);
                }
            }
        }
    }
    order.into_iter().map(|state| (state, visits[state])).collect()
}
