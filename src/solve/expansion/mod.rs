//! Running a chain's plan on jets: its result with the gradient and the Hessian, in one pass.
//!
//! Every stage is built on sums `Σ w·(x[t] - x[s])` over a row. Their derivatives are the same sums
//! over the derivatives of `x`, plus a few [`Term`]s for each weight that depends on a parameter.

mod steps;
mod systems;

use super::linear::Slot;
use super::pipeline::{Pipeline, Stage};
use super::rewards::RewardRates;
use super::{Horizon, Setting};
use crate::base::Result;
use crate::base::arithmetic::Binary;
use crate::model::{Jet, StateId, WeightId};

/// Part of the product rule: lane `to` of a sum gains `factor` times lane `from` of the difference.
#[derive(Clone, Copy)]
struct Term {
    to: u32,
    from: u32,
    factor: f64,
}

/// A jet for each of some states, one after another.
#[derive(Clone, Default)]
struct Jets(Vec<f64>);

struct Expander<'a> {
    setting: &'a Setting<'a>,
    /// The jet of each entry of the table, and its terms.
    weights: &'a [Jet],
    terms: Vec<Vec<Term>>,
    parameters: usize,
    lanes: usize,
}

/// Each state's jet at each horizon.
pub type Results = Vec<Vec<Jet>>;

impl Pipeline {
    /// Whether the result is smooth in a weight even where that weight is 0. An unbounded one may
    /// jump there.
    pub fn is_bounded(&self) -> bool {
        let is_bounded = |stage: &Stage| {
            matches!(stage, Stage::Indicator(_) | Stage::StateRewards(_) | Stage::Next | Stage::Steps(..))
        };
        self.stages.iter().all(is_bounded)
    }

    /// For each horizon, the jet of each state that [`Self::solve`] gives a value for. Horizons that
    /// differ only in the last stage share one pass, and memory does not grow with them.
    pub fn expand(&self, setting: &Setting, weights: &[Jet], horizons: &[Horizon]) -> Result<Results> {
        let parameters = weights[0].parameters;
        let expander = Expander {
            setting,
            weights,
            terms: weights.iter().map(terms).collect(),
            parameters,
            lanes: Jet::lane_count(parameters),
        };
        let mut results = vec![Vec::new(); horizons.len()];
        let all: Vec<(usize, Horizon)> = horizons.iter().copied().enumerate().collect();
        expander.run(self, 0, &Jets::default(), &all, &mut results)?;
        Ok(results)
    }
}

fn terms(weight: &Jet) -> Vec<Term> {
    let count = weight.parameters;
    let own = (1..weight.lanes.len()).map(|lane| (lane, 0, weight.lanes[lane]));
    let pairs = (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
    let crossed =
        pairs.map(|(i, j)| (Jet::second_lane(count, i, j), 1 + j, weight.first(i) * if i == j { 2.0 } else { 1.0 }));
    own.chain(crossed)
        .filter(|&(.., factor)| factor != 0.0)
        .map(|(to, from, factor)| Term { to: to as u32, from: from as u32, factor })
        .collect()
}

impl Expander<'_> {
    /// Runs the stages from `index` on, for horizons that agree on all earlier ones.
    fn run(
        &self,
        plan: &Pipeline,
        index: usize,
        input: &Jets,
        horizons: &[(usize, Horizon)],
        results: &mut Results,
    ) -> Result<()> {
        let model = self.setting.model;
        let Some(stage) = plan.stages.get(index) else {
            let jets: Vec<Jet> =
                input.0.chunks_exact(self.lanes).map(|lanes| Jet::from_lanes(self.parameters, lanes)).collect();
            for &(position, _) in horizons {
                results[position].clone_from(&jets);
            }
            return Ok(());
        };
        let states: Vec<StateId> = match plan.wanted(model, index) {
            Some(wanted) => wanted.to_vec(),
            None => model.state_ids().collect(),
        };
        let each = |jet: &dyn Fn(StateId) -> Jet| Jets(states.iter().flat_map(|&state| jet(state).lanes).collect());
        let output = match stage {
            Stage::Indicator(set) => each(&|state| self.constant(f64::from(set.contains(state)))),
            Stage::StateRewards(reward_rates) => {
                each(&|state| self.reward(reward_rates, reward_rates.of_state(model, state)))
            }
            Stage::MeanPayoff(_) | Stage::Signed(_) => unreachable!("only chains are expanded"),
            Stage::Next => each(&|state| self.mean(input, state)),
            Stage::Unbounded(unbounded) => self.pick(&self.unbounded(unbounded)?, &unbounded.system.slots, &states),
            Stage::LongRun(long_run) => {
                self.pick(&self.long_run(long_run, plan.graph(model))?, &long_run.mixing.slots, &states)
            }
            Stage::Steps(steps, length) => {
                let mut sorted = horizons.to_vec();
                sorted.sort_by(|a, b| length.of(a.1, model).total_cmp(&length.of(b.1, model)));
                let groups: Vec<_> = sorted.chunk_by(|a, b| length.of(a.1, model) == length.of(b.1, model)).collect();
                // Keeping every state's jets for many lengths at once would take too much memory.
                for batch in groups.chunks(if states.len() <= model.initial.len() { groups.len() } else { 1 }) {
                    let lengths: Vec<f64> = batch.iter().map(|group| length.of(group[0].1, model)).collect();
                    for (group, output) in batch.iter().zip(self.steps(steps, input, &lengths, &states)?) {
                        self.run(plan, index + 1, &output, group, results)?;
                    }
                }
                return Ok(());
            }
        };
        self.run(plan, index + 1, &output, horizons, results)
    }

    fn constant(&self, value: f64) -> Jet {
        Jet::constant(self.parameters, value)
    }

    fn weight(&self, id: WeightId) -> &Jet {
        &self.weights[id]
    }

    /// The lanes of a state of the model, or of a slot.
    fn at<'j>(&self, jets: &'j Jets, state: StateId) -> &'j [f64] {
        &jets.0[state.index() * self.lanes..][..self.lanes]
    }

    fn jet(&self, jets: &Jets, state: StateId) -> Jet {
        Jet::from_lanes(self.parameters, self.at(jets, state))
    }

    /// The jets of `states`, from those of the slots.
    fn pick(&self, by_slot: &Jets, slots: &[Slot], states: &[StateId]) -> Jets {
        Jets(states.iter().flat_map(|&state| self.at(by_slot, slots[state])).copied().collect())
    }

    fn sum(&self, terms: impl Iterator<Item = Jet>) -> Jet {
        terms.fold(self.constant(0.0), |mut sum, term| {
            sum.lanes.iter_mut().zip(term.lanes).for_each(|(sum, term)| *sum += term);
            sum
        })
    }

    fn total(&self, state: StateId) -> Jet {
        self.sum(self.setting.model.graph.chain_row(state).map(|(_, weight)| self.weight(weight).clone()))
    }

    fn mean(&self, values: &Jets, state: StateId) -> Jet {
        let terms = self
            .setting
            .model
            .graph
            .chain_row(state)
            .map(|(target, weight)| self.weight(weight).binary(Binary::Multiply, &self.jet(values, target)));
        self.sum(terms).binary(Binary::Divide, &self.total(state))
    }

    /// As [`super::rewards::duration`].
    fn duration(&self, state: StateId) -> Jet {
        if self.setting.model.kind.is_continuous_time() { self.constant(1.0) } else { self.total(state) }
    }

    /// As [`RewardRates::value`].
    fn reward(&self, reward_rates: &RewardRates, id: WeightId) -> Jet {
        let (mut jet, sign) = (self.weight(id).clone(), reward_rates.sign(self.setting.weights[id]));
        jet.lanes.iter_mut().for_each(|lane| *lane *= sign);
        jet
    }

    /// As [`RewardRates::rate`].
    fn rate(&self, reward_rates: &RewardRates, state: StateId) -> Jet {
        let model = self.setting.model;
        let choice = model.graph.chain_choice(state);
        let (of_state, of_choice) = reward_rates.of_choice(model, choice);
        let times = |reward: WeightId, amount: &dyn Fn() -> Jet| {
            (reward != WeightId::ZERO).then(|| self.reward(reward_rates, reward).binary(Binary::Multiply, &amount()))
        };
        let on_branches = reward_rates
            .of_branches(model, choice)
            .map(|(weight, reward)| times(reward, &|| self.weight(weight).clone()));
        self.sum(
            [times(of_state, &|| self.duration(state)), times(of_choice, &|| self.total(state))]
                .into_iter()
                .chain(on_branches)
                .flatten(),
        )
    }
}
