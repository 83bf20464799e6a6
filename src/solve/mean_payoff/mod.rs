//! Long-run averages of an MDP: the best average inside each MEC, and then the best mixture of those.

mod policy_iteration;

use super::linear::{Layout, Slot, Solution, System, UNKNOWN};
use super::long_run::Gain;
use super::rewards::{Part, duration};
use super::unbounded::{Planner, TOP, ZERO, read};
use super::{Accuracy, Setting, fill_wanted};
use crate::base::Result;
use crate::graph::{Direction, GraphAnalysis, Owners, Partition, complement, everything, without};
use crate::model::{ChoiceId, ChoiceSet, Graph, StateId, StateSet};
use crate::transform::WithExits;
use policy_iteration::Components;
pub use policy_iteration::Optimum;

pub struct MeanPayoff {
    gain: Gain,
    direction: Direction,
    /// The MECs whose best average is neither 0 nor, for a probability, 1.
    open: Partition,
    /// Its given slots are 0, 1, and the average of each open MEC.
    mixing: System,
}

impl MeanPayoff {
    pub fn new(planner: &Planner, setting: &Setting, gain: Gain) -> Result<Self> {
        let (graph, direction) = (planner.graph, planner.direction);
        let mecs = planner.analysis.mecs(&everything(graph.states()), planner.monitor)?;
        let gaining = gaining_choices(&gain, setting);
        let never = is_attained(planner, &mecs, &complement(&gaining), direction == Direction::Min)?;
        let always = match gain {
            Gain::Probability(_) => is_attained(planner, &mecs, &gaining, direction == Direction::Max)?,
            Gain::Reward(_) => vec![false; never.len()],
        };
        let (mut open, mut given, mut sinks) = (Partition::new(graph.states()), TOP.index() + 1, Vec::new());
        for (part, members) in mecs.iter().enumerate() {
            if never[part] || always[part] {
                sinks.push(if never[part] { ZERO } else { TOP });
            } else {
                open.push(members);
                sinks.push(Slot::new(given));
                given += 1;
            }
        }
        let exit = |state: StateId| mecs.part_of(state).filter(|&part| mecs.members(part)[0] == state);
        let exits = WithExits::new(graph, given, |state| exit(state).map(|part| sinks[part].index()));
        let mixing = mixing(
            &Planner { roots: planner.roots, ..Planner::everywhere(&exits.graph, direction, planner.monitor) },
            given,
        )?;
        Ok(Self { gain, direction, open, mixing })
    }

    pub fn solve(
        &self,
        setting: &Setting,
        graph: &Graph,
        wanted: Option<&[StateId]>,
        output: &mut Vec<f64>,
    ) -> Result<Accuracy> {
        // The averages and their mixture share the error.
        let setting = &Setting { precision: setting.precision / 2.0, ..*setting };
        let averages = optimise(setting, graph, &self.open, &self.gain, self.direction)?.averages;
        let given: Vec<f64> = [0.0, 1.0].into_iter().chain(averages.iter().map(|own| own.value)).collect();
        let mut mixed = Solution::default();
        let of_mixing = self.mixing.solve(setting, &given, &[], &mut mixed)?;
        if mixed.values.iter().any(|value| !value.is_finite()) {
            return Err(super::overflow());
        }
        let is_probability = matches!(self.gain, Gain::Probability(_));
        fill_wanted(output, wanted, graph.states(), |state| {
            read(mixed.values[self.mixing.slots[state]], self.mixing.slots[state], is_probability)
        });
        let relative =
            |own: &super::Estimate| if own.range.low > 0.0 { own.error() / own.range.low } else { f64::INFINITY };
        Ok(Accuracy { relative: averages.iter().map(relative).fold(0.0, f64::max), absolute: 0.0 }.then(of_mixing))
    }
}

/// The best that a scheduler can do inside each of some MECs, after any shift of the rewards.
pub fn optimise(
    setting: &Setting,
    graph: &Graph,
    mecs: &Partition,
    gain: &Gain,
    direction: Direction,
) -> Result<Optimum> {
    let Setting { model, weights, .. } = *setting;
    let of_choice = |choice: ChoiceId| duration(model, graph.row(choice).map(|(_, weight)| weights[weight]).sum());
    let durations: Vec<f64> = graph.choice_ids().map(of_choice).collect();
    let rates: Vec<f64> = match gain {
        Gain::Reward(rewards) => {
            let shift = rewards.shift(model, weights);
            graph.choice_ids().map(|choice| rewards.positive_rate(model, weights, choice, shift)).collect()
        }
        Gain::Probability(_) => {
            let gaining = gaining_choices(gain, setting);
            graph.choice_ids().map(|choice| f64::from(gaining.contains(choice)) * durations[choice]).collect()
        }
    };
    let analysis = &GraphAnalysis::new(graph);
    let inside = &analysis.choices_inside(mecs);
    Components { setting, graph, analysis, mecs, inside, durations: &durations }.optimise(&rates, direction)
}

fn gaining_choices(gain: &Gain, setting: &Setting) -> ChoiceSet {
    let graph = &setting.model.graph;
    match gain {
        Gain::Reward(rewards) if rewards.part == Part::Both => everything(graph.choice_count()),
        Gain::Reward(rewards) => rewards.rewarded_choices(setting.model, setting.weights),
        Gain::Probability(states) => {
            let owners = Owners::new(graph);
            ChoiceSet::from_fn(graph.choice_count(), |choice| states.contains(owners.of(choice)))
        }
    }
}

/// For each MEC, whether the best scheduler ends up taking only some `choices`. If it `wants_to`, one end component
/// made of them is enough. If it does not, the MEC must have no other choice.
fn is_attained(planner: &Planner, mecs: &Partition, choices: &ChoiceSet, wants_to: bool) -> Result<Vec<bool>> {
    let analysis = &planner.analysis;
    let deciding = if wants_to {
        analysis.restricted(choices).mecs(&mecs.states(), planner.monitor)?.states()
    } else {
        let mut owners = StateSet::with_capacity(planner.graph.states());
        owners.extend(without(&analysis.choices_inside(mecs), choices).ones().map(|choice| analysis.owner(choice)));
        owners
    };
    Ok(mecs.iter().map(|members| members.iter().any(|&state| deciding.contains(state)) == wants_to).collect())
}

/// The best mixture of the values of the graph's last states, of which the first two have 0 and 1.
fn mixing(planner: &Planner, given: usize) -> Result<System> {
    let Planner { graph, analysis, direction, monitor, .. } = planner;
    let (all, first_sink) = (everything(graph.states()), graph.states() - given);
    // Each MEC is taken as one state that must be left, by its exit if need be.
    let merged = analysis.mecs(&StateSet::from_fn(graph.states(), |state| state.index() < first_sink), monitor)?;
    let surely_ending_in = |slot: Slot, wants_to: bool| {
        let own = StateSet::from_fn(graph.states(), |state| state.index() == first_sink + slot.index());
        if wants_to {
            return analysis.prob1(&analysis.prob_positive(&all, &own, Direction::Max), &own, Direction::Max, monitor);
        }
        let others = StateSet::from_fn(graph.states(), |state| state.index() >= first_sink && !own.contains(state));
        Ok(complement(&analysis.prob_positive(&all, &others, Direction::Max)))
    };
    let mut slots = vec![UNKNOWN; first_sink];
    slots.extend((0..given).map(Slot::new));
    for (slot, seeker) in [(ZERO, Direction::Min), (TOP, Direction::Max)] {
        for state in surely_ending_in(slot, *direction == seeker)?.ones() {
            slots[state] = slot;
        }
    }
    Ok(Layout { merged: Some(&merged), roots: planner.roots, ..Layout::new(graph, *direction, slots, given) }.build())
}
