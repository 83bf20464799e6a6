//! An explicit model as a chain. A state is its index.
//!
//! There are no commands to tilt and no conditions to read a distance from, but there is a graph.
//! The distance to an atom is the cost of the likeliest path to it, and an event is a class of
//! transitions: those with one action, one order of magnitude, and about the same effect on the distance.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::chain::Chain;
use super::features::IMPORTANCE;
use crate::base::{Monitor, Result};
use crate::generator::step::{Behaviour, EventId, StateRewards, Transition, total_weight};
use crate::ir::Expr;
use crate::logic::distance::FARTHEST;
use crate::logic::nnf::Atoms;
use crate::logic::nnf::Formula;
use crate::model::{ActionId, BranchId, ChoiceId, Model, Rewards, StateId, Variable};
use crate::simulate::estimand::Estimand;

/// What even a certain step costs, so that it counts as progress.
const COST_OF_A_STEP: f32 = 0.01;

/// The decrease in distance is counted in units of 0.5, up to this many. A greater one is as good as arriving,
/// and the limit keeps the classes few.
const LARGEST_GAIN: f64 = 200.0;

/// An action, a power of ten, and the decrease in distance in those units.
type Class = (ActionId, i32, i32);

pub struct Explicit<'a> {
    model: &'a Model,
    values: Vec<f64>,
    initial: Vec<Vec<i32>>,
    atoms: Vec<Atoms>,
    /// By atom, then by state.
    distances: Vec<Vec<f32>>,
    classes: IndexSet<Class, FxBuildHasher>,
    /// The class of each branch.
    events: Vec<EventId>,
    rewards: Option<&'a Rewards>,
    importance: Option<Expr>,
    feature_names: Vec<String>,
}

impl<'a> Explicit<'a> {
    pub fn new(model: &'a Model, estimand: &Estimand, monitor: &Monitor) -> Result<Self> {
        let mut chain = Self {
            model,
            values: model.table.values(&[]),
            initial: model.initial.iter().map(|&state| vec![state.index() as i32]).collect(),
            atoms: atoms_by_state(model, estimand)?,
            distances: Vec::new(),
            classes: IndexSet::default(),
            events: Vec::new(),
            rewards: estimand.rewards.map(|index| &model.rewards[index]),
            importance: estimand.importance.clone(),
            feature_names: estimand.importance.iter().map(|_| IMPORTANCE.to_owned()).collect(),
        };
        if estimand.seeks_rewards() {
            let earns = |state| Atoms::from(chain.rewards_of(state) != StateRewards::default());
            chain.atoms = model.state_ids().map(earns).collect();
        }
        let predecessors = chain.predecessors();
        for atom in 0..estimand.formula.atoms.len() {
            monitor.check()?;
            chain.distances.push(chain.costs_to(atom, &predecessors));
        }
        chain.classify(&estimand.formula);
        Ok(chain)
    }

    fn weight(&self, branch: BranchId) -> f64 {
        self.values[self.model.graph.weights[branch]]
    }

    fn rewards_of(&self, state: StateId) -> StateRewards {
        let Some(rewards) = self.rewards else { return StateRewards::default() };
        let graph = &self.model.graph;
        let of_choice = |choice: ChoiceId| {
            let reward = move |branch| self.values[rewards.of_choice(choice)] + self.values[rewards.of_branch(branch)];
            graph.branches(choice).map(move |branch| self.weight(branch) * reward(branch))
        };
        let transitions = graph.choices(state).flat_map(of_choice).sum();
        StateRewards { state: self.values[rewards.of_state(state)], transitions }
    }

    /// Each transition as its target, source and cost, ordered by target.
    fn predecessors(&self) -> Vec<(StateId, StateId, f32)> {
        let graph = &self.model.graph;
        let mut transitions = Vec::with_capacity(graph.branch_count());
        for state in graph.state_ids() {
            let total: f64 = graph.branches_of_state(state).map(|branch| self.weight(branch)).sum();
            let cost = |branch| COST_OF_A_STEP + (total / self.weight(branch)).ln() as f32;
            transitions.extend(graph.branches_of_state(state).map(|b| (graph.targets[b], state, cost(b))));
        }
        transitions.sort_unstable_by_key(|&(target, source, _)| (target, source));
        transitions
    }

    /// The cost from each state to an atom, by Dijkstra's algorithm run backwards. Costs are not negative,
    /// so the queue can order them by their bits.
    fn costs_to(&self, atom: usize, predecessors: &[(StateId, StateId, f32)]) -> Vec<f32> {
        let at_first = |atoms: &Atoms| if atoms >> atom & 1 == 1 { 0.0 } else { FARTHEST as f32 };
        let mut costs: Vec<f32> = self.atoms.iter().map(at_first).collect();
        let goals = self.model.state_ids().filter(|&state| costs[state] == 0.0);
        let mut queue: BinaryHeap<_> = goals.map(|state| Reverse((0, state))).collect();
        while let Some(Reverse((bits, state))) = queue.pop() {
            let cost = f32::from_bits(bits);
            let incoming = &predecessors[predecessors.partition_point(|&(target, ..)| target < state)..];
            let is_current = cost == costs[state];
            for &(_, source, step) in incoming.iter().take_while(|&&(target, ..)| is_current && target == state) {
                if cost + step < costs[source] {
                    costs[source] = cost + step;
                    queue.push(Reverse(((cost + step).to_bits(), source)));
                }
            }
        }
        costs
    }

    /// Gives each branch its class, which is its event.
    fn classify(&mut self, formula: &Formula) {
        let (model, mut by_atom) = (self.model, vec![0.0; self.distances.len()]);
        let distance = |state: StateId| {
            self.distances(None, &[state.index() as i32], &mut by_atom);
            formula.distance(formula.root, &by_atom)
        };
        let distances: Vec<f64> = model.state_ids().map(distance).collect();
        for state in model.state_ids() {
            for choice in model.graph.choices(state) {
                for branch in model.graph.branches(choice) {
                    let action = model.action_of(choice, branch);
                    let gain = 2.0 * (distances[state] - distances[model.graph.targets[branch]]);
                    let gain = gain.round().clamp(-LARGEST_GAIN, LARGEST_GAIN) as i32;
                    let class = (action, self.weight(branch).log10().floor() as i32, gain);
                    self.events.push(EventId::new(self.classes.insert_full(class).0));
                }
            }
        }
    }
}

/// The simulator holds a state's number as its one variable.
fn state_id(state: &[i32]) -> StateId {
    StateId::from(state[0] as u32)
}

fn atoms_by_state(model: &Model, estimand: &Estimand) -> Result<Vec<Atoms>> {
    let labels: Vec<_> = estimand.stored_labels.iter().map(|name| model.label(name.as_ref()?)).collect();
    let atoms = &estimand.formula.atoms;
    let valuations = model.valuations.as_ref().filter(|_| atoms.iter().any(|atom| atom.reads_state()));
    let of_state = |state: StateId| {
        let values = valuations.map(|valuations| valuations.values(state)).unwrap_or_default();
        let inputs: Vec<f64> =
            labels.iter().map(|label| f64::from(label.as_ref().is_some_and(|set| set.contains(state)))).collect();
        let bits = atoms.iter().zip(0..).map(|(atom, bit)| Ok(Atoms::from(atom.holds(&values, &inputs)?) << bit));
        bits.sum::<Result<Atoms>>().map_err(|error| error.context(format_args!("in state {}", model.describe(state))))
    };
    model.state_ids().map(of_state).collect()
}

impl Chain for Explicit<'_> {
    fn initial_states(&self) -> &[Vec<i32>] {
        &self.initial
    }

    fn event_count(&self) -> usize {
        self.classes.len()
    }

    fn event_name(&self, event: EventId) -> String {
        let (action, magnitude, gain) = self.classes[event.index()];
        format!("[{}] 1e{magnitude} gain {}", self.model.action_names[action], f64::from(gain) / 2.0)
    }

    fn event_lines(&self, _: EventId) -> Vec<usize> {
        Vec::new()
    }

    fn expand(&self, behaviour: &mut Behaviour) -> Result<()> {
        let state = state_id(&behaviour.state);
        let transition = |branch: BranchId| Transition {
            event: self.events[branch],
            detail: branch.into(),
            weight: self.weight(branch),
        };
        behaviour.atoms = self.atoms[state];
        behaviour.transitions.clear();
        behaviour.transitions.extend(
            self.model.graph.branches_of_state(state).map(transition).filter(|transition| transition.weight > 0.0),
        );
        behaviour.total = total_weight(&behaviour.transitions);
        Ok(())
    }

    fn advance(
        &self,
        behaviour: &mut Behaviour,
        index: usize,
        _: &mut dyn FnMut(&[Transition]) -> usize,
    ) -> Result<bool> {
        let target = self.model.graph.targets[BranchId::from(behaviour.transitions[index].detail)].index() as i32;
        let changed = std::mem::replace(&mut behaviour.state[0], target) != target;
        self.expand(behaviour).map(|()| changed)
    }

    fn is_settled(&self, _: &Transition) -> bool {
        true
    }

    fn distances(&self, _: Option<usize>, state: &[i32], distances: &mut [f64]) {
        for (distance, by_state) in distances.iter_mut().zip(&self.distances) {
            *distance = f64::from(by_state[state_id(state)]);
        }
    }

    fn variables(&self) -> &[Variable] {
        self.model.valuations.as_ref().map_or(&[], |valuations| &valuations.layout.variables)
    }

    fn values<'s>(&self, state: &'s [i32]) -> Cow<'s, [i32]> {
        let values = self.model.valuations.as_ref().map(|valuations| valuations.values(state_id(state)));
        Cow::Owned(values.unwrap_or_default())
    }

    fn feature_names(&self) -> &[String] {
        &self.feature_names
    }

    fn features(&self, state: &[i32], values: &mut [f64]) {
        if let Some(importance) = &self.importance {
            values[0] = importance.evaluate(&self.values(state), &[]).unwrap_or(0.0);
        }
    }

    fn action_name(&self, transition: &Transition) -> String {
        format!("[{}]", self.model.action_names[self.classes[transition.event.index()].0.index()])
    }

    fn rewards(&self, behaviour: &Behaviour) -> Result<StateRewards> {
        Ok(self.rewards_of(state_id(&behaviour.state)))
    }

    fn may_earn_negative(&self) -> bool {
        let lists = self.rewards.into_iter().flat_map(|rewards| [&rewards.state, &rewards.choice, &rewards.branch]);
        lists.flatten().any(|&reward| self.values[reward] < 0.0)
    }
}
