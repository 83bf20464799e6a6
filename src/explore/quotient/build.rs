//! Explores a family. In each state, holes are filled one by one until the state's behaviour is known.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::dependence::{Commands, Dependence, Partial};
use super::program::FamilyProgram;
use super::{Colour, Colouring, Hole, INVALID, Options, Quotient, Variant};
use crate::base::arithmetic::Binary;
use crate::base::{Error, ErrorKind, Monitor, Result};
use crate::explore::annotate::{Reward, lower_reward};
use crate::explore::states_worth_compiling;
use crate::explore::store::Store;
use crate::generator::batch::{Expander, Kernel, State};
use crate::ir::network::Network;
use crate::ir::{CommandId, Expr, Program, RewardStructure};
use crate::model::{
    Condition, Demand, Graph, Model, NO_ACTION, Rewards, StateId, StateVariables, WeightId, WeightTable,
};
use crate::transform::Budget;

/// The monitor is asked once for so many expansions.
const EXPANSIONS_PER_CHECK: usize = 1024;

pub struct Request<'a> {
    /// They are the network's last inputs.
    pub holes: &'a [Hole],
    /// The states that get a self-loop in place of their transitions.
    pub absorbing: Option<&'a Expr>,
    /// The reward structures to build.
    pub structures: &'a [usize],
    pub max_states: Option<usize>,
    /// It gives up once it has worked out so many transitions, repeats included.
    pub most_transitions: usize,
}

/// Fails if the quotient is too large, or if a guard has no value in some design.
pub fn build(network: Network, request: &Request, monitor: &Monitor) -> Result<Quotient> {
    let family = &FamilyProgram::new(network, request.holes)?;
    let program = &family.program;
    let mut builder = Builder::new(family, request, monitor);
    let (mut store, mut packed) = (Store::new(program.layout.width), Vec::new());
    let mut model = Model::new(program.kind, Graph::new(true), WeightTable::default(), Vec::new());
    model.rewards =
        program.rewards.iter().map(|own| Rewards { name: own.name.clone(), ..Rewards::default() }).collect();
    program.for_each_initial(monitor, |state| {
        program.layout.pack(state, &mut packed);
        Ok(())
    })?;
    store.number_all(&packed, &mut model.initial);

    let (mut variants, mut colouring_of) = (Vec::new(), Vec::new());
    let (mut colourings, mut budget) = (IndexSet::<Colouring, FxBuildHasher>::default(), Budget::default());
    while model.states() < store.len() {
        let words = &store.words[model.states() * program.layout.width..][..program.layout.width];
        program.layout.unpack(words, &mut builder.values);
        colouring_of.push(colourings.insert_full(builder.colouring()?).0 as u32);
        builder.add_state(&mut model, &mut store, &mut variants);
        let is_allowed = request.max_states.is_none_or(|most| store.len() <= most);
        if !is_allowed || !budget.allows(model.bytes() + store.bytes(), &model.graph) {
            return Err(too_large());
        }
    }
    for Rewards { state, choice, branch, .. } in &mut model.rewards {
        [state, choice, branch]
            .into_iter()
            .filter(|list| list.iter().all(|&id| id == WeightId::ZERO))
            .for_each(Vec::clear);
    }
    model.table = builder.expander.effects.table;
    model.table.parameters.clone_from(&program.parameters);
    model.conditions = builder.expander.effects.conditions;
    model.valuations = Some(StateVariables { layout: program.layout.clone(), words: store.words });
    Ok(Quotient { model: Arc::new(model), variants, colouring_of, colourings: colourings.into_iter().collect() })
}

fn too_large() -> Error {
    Error::limit("the model of all designs together is too large")
}

/// What a state does in some designs.
#[derive(PartialEq, Eq, Hash)]
struct Behaviour {
    branches_per_choice: SmallVec<[u32; 2]>,
    /// Packed, with each hole at its first option.
    targets: SmallVec<[u64; 8]>,
    weights: SmallVec<[WeightId; 8]>,
    /// For each structure that is built: what the state earns, and then what each branch does.
    rewards: SmallVec<[WeightId; 16]>,
}

struct Builder<'a> {
    family: &'a FamilyProgram,
    request: &'a Request<'a>,
    monitor: &'a Monitor,
    dependence: Dependence<'a>,
    expander: Expander<'a>,
    kernel: Option<Kernel>,
    compile_after: usize,
    /// For each structure that is built, what a state earns and what each action does.
    rewards: Vec<(Option<Reward<'a>>, Vec<Option<Reward<'a>>>)>,
    packed: Vec<u64>,
    /// The state in hand, and then the holes' variables.
    values: Vec<i32>,
    inputs: Vec<f64>,
    /// The bits of a packed state that hold the holes.
    hole_bits: Vec<u64>,
    /// The variants of the state in hand.
    behaviours: IndexSet<Behaviour, FxBuildHasher>,
    expansions: usize,
    transitions: usize,
}

impl<'a> Builder<'a> {
    fn new(family: &'a FamilyProgram, request: &'a Request, monitor: &'a Monitor) -> Self {
        let (program, holes) = (&family.program, request.holes.len());
        let variables = program.layout.variables.len();
        let reward = |expr: &'a Option<Expr>| expr.as_ref().map(|expr| Reward::in_layout(expr, Some(&program.layout)));
        let rewards = |own: &'a RewardStructure| (reward(&own.state), own.by_action.iter().map(reward).collect());
        Self {
            kernel: None,
            compile_after: states_worth_compiling(program),
            rewards: request.structures.iter().map(|&index| rewards(&program.rewards[index])).collect(),
            packed: Vec::new(),
            family,
            request,
            monitor,
            dependence: Dependence::new(family, request.structures),
            expander: Expander::new(program, request.absorbing),
            values: vec![0; variables],
            inputs: vec![f64::NAN; program.parameters.len() + holes],
            hole_bits: program.layout.mask(variables - holes..variables),
            behaviours: IndexSet::default(),
            expansions: 0,
            transitions: 0,
        }
    }

    fn program(&self) -> &'a Program {
        &self.family.program
    }

    fn colouring(&mut self) -> Result<Colouring> {
        self.behaviours.clear();
        let is_absorbing = self.request.absorbing.map_or(Ok(false), |states| states.holds(&self.values, &[]))?;
        let candidates = if is_absorbing { Commands::new() } else { self.dependence.candidates(&self.values)? };
        let colours = self.colours(candidates)?;
        let mut holes: Vec<usize> = colours.iter().flat_map(|colour| &colour.needs).map(|&(hole, _)| hole).collect();
        holes.sort_unstable();
        holes.dedup();
        Ok(Colouring { colours, holes })
    }

    /// Divides the designs that agree with the holes filled so far.
    fn colours(&mut self, mut candidates: Commands) -> Result<Vec<Colour>> {
        let uniform = |variant: Variant| Ok(vec![Colour { variant, needs: SmallVec::new() }]);
        let partial =
            Partial { state: &self.values, inputs: &self.inputs, first_hole: self.program().parameters.len() };
        for range in &self.family.ranges {
            let value = f64::from(self.values[range.variable]);
            if range.common.contains(value) {
                continue;
            }
            if let Some(hole) = partial.missing(&range.ends) {
                return self.colours_by(hole, &candidates);
            }
            let [low, high] = range.ends.each_ref().map(|end| end.evaluate(&[], &self.inputs));
            if !(low?..=high?).contains(&value) {
                return uniform(INVALID);
            }
        }
        match self.dependence.narrow(&mut candidates, partial)? {
            Some(hole) => self.colours_by(hole, &candidates),
            None => uniform(self.variant(&candidates)?),
        }
    }

    /// Tries each option of a hole. Those that make no difference share their colours.
    fn colours_by(&mut self, hole: usize, candidates: &Commands) -> Result<Vec<Colour>> {
        let holes = self.request.holes;
        let (input, variable) = (self.inputs.len() - holes.len() + hole, self.values.len() - holes.len() + hole);
        let mut groups: Vec<(Options, Vec<Colour>)> = Vec::new();
        for (position, option) in holes[hole].options.iter().enumerate() {
            (self.inputs[input], self.values[variable]) = (option.to_f64(), holes[hole].code(position));
            let colours = self.colours(candidates.clone())?;
            match groups.iter_mut().find(|(_, own)| *own == colours) {
                Some((options, _)) => *options |= 1 << position,
                None => groups.push((1 << position, colours)),
            }
        }
        (self.inputs[input], self.values[variable]) = (f64::NAN, holes[hole].code(0));
        if groups.len() > 1 {
            for (options, colours) in &mut groups {
                colours.iter_mut().for_each(|colour| colour.needs.push((hole, *options)));
            }
        }
        Ok(groups.into_iter().flat_map(|(_, colours)| colours).collect())
    }

    /// The state's variant under the holes filled so far, which are all that matter.
    fn variant(&mut self, firing: &[CommandId]) -> Result<Variant> {
        self.expansions += 1;
        if self.expansions.is_multiple_of(EXPANSIONS_PER_CHECK) {
            self.monitor.report("exploring all designs", self.transitions as u64, None);
            self.monitor.check()?;
        }
        if self.expansions == self.compile_after {
            self.kernel = Kernel::compile(self.program());
        }
        let behaviour = self.behaviour(firing);
        self.transitions += behaviour.as_ref().map_or(1, |own| own.weights.len());
        match behaviour {
            _ if self.transitions > self.request.most_transitions => Err(too_large()),
            Ok(behaviour) => Ok(self.behaviours.insert_full(behaviour).0 as Variant),
            Err(error) if error.kind() == ErrorKind::Input => Ok(INVALID),
            Err(error) => Err(error),
        }
    }

    fn behaviour(&mut self, firing: &[CommandId]) -> Result<Behaviour> {
        let program = self.program();
        self.packed.clear();
        program.layout.pack(&self.values, &mut self.packed);
        self.expander.expand_with(
            State { packed: &self.packed, values: &self.values },
            firing,
            self.kernel.as_ref(),
        )?;
        let Expander { rows, effects, .. } = &mut self.expander;
        let mut earn = |reward: Option<&mut Reward>| {
            let lower = |expr: &Expr| {
                let (id, defined) = lower_reward(expr, &self.values, &mut effects.table)?;
                if defined != WeightId::ONE {
                    let (state, span) = (program.layout.describe(&self.values), Some(expr.span().clone()));
                    effects.conditions.push(Condition { demand: Demand::IsDefined, weight: defined, state, span });
                }
                Ok(id)
            };
            reward.map_or(Ok(WeightId::ZERO), |reward| reward.recall(&self.packed, lower))
        };
        let sizes = rows.branches_per_choice.iter().enumerate();
        let choices = sizes.flat_map(|(choice, &size)| std::iter::repeat_n(choice, size as usize));
        let mut rewards = SmallVec::new();
        for (of_state, by_action) in &mut self.rewards {
            rewards.push(earn(of_state.as_mut())?);
            for (branch, choice) in choices.clone().enumerate() {
                let action = rows.actions.get(if program.kind.has_choices() { choice } else { branch });
                // The self-loop of a deadlock is no transition of the program's.
                let reward =
                    by_action.get_mut(action.unwrap_or(&NO_ACTION).index()).filter(|_| rows.deadlocks.is_empty());
                rewards.push(earn(reward.and_then(Option::as_mut))?);
            }
        }
        let targets =
            rows.targets.iter().zip(self.hole_bits.iter().cycle()).map(|(word, holes)| word & !holes).collect();
        let (branches_per_choice, weights) = (rows.branches_per_choice[..].into(), rows.weights[..].into());
        Ok(Behaviour { branches_per_choice, targets, weights, rewards })
    }

    /// Adds the state in hand. One that is at fault in every design gets a loop, since it must have some choice.
    fn add_state(&mut self, model: &mut Model, store: &mut Store, variants: &mut Vec<Variant>) {
        let state = StateId::new(model.states());
        for (behaviour, variant) in self.behaviours.iter().zip(0..) {
            store.number_all(&behaviour.targets, &mut model.graph.targets);
            model.graph.weights.extend_from_slice(&behaviour.weights);
            variants.extend(behaviour.branches_per_choice.iter().map(|_| variant));
        }
        let mut sizes: Vec<u32> = self.behaviours.iter().flat_map(|own| own.branches_per_choice.clone()).collect();
        if sizes.is_empty() {
            model.graph.push_branch(state, WeightId::ONE);
            variants.push(INVALID);
            sizes.push(1);
        }
        model.graph.end_many(&[sizes.len() as u32], &sizes);
        for (position, &structure) in self.request.structures.iter().enumerate() {
            self.add_rewards(position, structure, model);
        }
    }

    /// If the designs differ in what the state earns, each choice earns that in its place.
    fn add_rewards(&mut self, position: usize, structure: usize, model: &mut Model) {
        let own = |behaviour: &'_ Behaviour| -> SmallVec<[WeightId; 16]> {
            behaviour.rewards.chunks(1 + behaviour.weights.len()).nth(position).unwrap_or_default().into()
        };
        let (rewards, table) = (&mut model.rewards[structure], &mut self.expander.effects.table);
        let first = self.behaviours.first().map_or(WeightId::ZERO, |first| own(first)[0]);
        let is_common = self.behaviours.iter().all(|behaviour| own(behaviour)[0] == first);
        rewards.state.push(if is_common { first } else { WeightId::ZERO });
        for behaviour in &self.behaviours {
            let earned = own(behaviour);
            let mut per_visit = if is_common { WeightId::ZERO } else { earned[0] };
            if model.kind.is_continuous_time() && !is_common {
                let exit_rate = table.sum(behaviour.weights.iter().copied());
                per_visit = table.binary(Binary::Divide, per_visit, exit_rate);
            }
            rewards.choice.extend(behaviour.branches_per_choice.iter().map(|_| per_visit));
            rewards.branch.extend_from_slice(&earned[1..]);
        }
        rewards.choice.resize(model.graph.choice_count(), WeightId::ZERO);
        rewards.branch.resize(model.graph.branch_count(), WeightId::ZERO);
    }
}
