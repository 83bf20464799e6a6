//! The one way from loose transitions to a valid model, which every reader takes.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Job;
use super::fields::no_such_state;
use super::rounded_rows;
use crate::base::{Error, Remedy, Result, Span, limits, number};
use crate::model::{
    ActionId, Condition, Demand, Graph, Model, ModelType, NO_ACTION, Rewards, StateId, StateVariables, WeightId,
    WeightTable,
};
use crate::transform;

/// How many more states a header may claim than its transitions can mention. Each costs memory that nothing
/// in the file vouches for. This many take about a megabyte, and leave room for any file written by hand.
const UNMENTIONED_STATES: usize = 1 << 16;

#[derive(Debug, Clone, Copy)]
pub struct Transition {
    pub source: StateId,
    /// Counts from 0 within the source; always 0 in a chain.
    pub choice: u32,
    pub target: StateId,
    pub weight: WeightId,
    pub action: ActionId,
}

/// Finds where a file gives the transitions of a state, or with `None` the model's type and size.
pub type Locator<'a> = &'a dyn Fn(Option<StateId>) -> Option<Span>;

/// A model's parts, in any order and not yet checked.
pub struct Builder {
    /// What messages call the input.
    pub name: String,
    pub states: usize,
    /// `None` for a chain that does not say which kind it is.
    pub kind: Option<ModelType>,
    /// Whether the file writes some probability as an interval, which makes it an interval model.
    pub has_intervals: bool,
    pub table: WeightTable,
    pub transitions: Vec<Transition>,
    /// The states of each label, `init` and `deadlock` included.
    pub labels: IndexMap<String, Vec<StateId>, FxBuildHasher>,
    /// Here the `choice` lists, like the `branch` lists, have one entry for each of `transitions`.
    /// Any list may stop early, and is then 0 from there on.
    pub rewards: Vec<Rewards>,
    pub valuations: Option<StateVariables>,
    /// The name of each state, or none.
    pub names: Vec<String>,
    actions: IndexSet<String, FxBuildHasher>,
}

impl Builder {
    pub fn new(name: &str, states: usize, kind: Option<ModelType>) -> Self {
        let (table, transitions, labels, rewards, valuations, names) = Default::default();
        let actions = [String::new()].into_iter().collect();
        Self {
            name: name.to_owned(),
            states,
            kind,
            has_intervals: false,
            table,
            transitions,
            labels,
            rewards,
            valuations,
            names,
            actions,
        }
    }

    pub fn action(&mut self, name: &str) -> ActionId {
        ActionId::new(self.actions.get_index_of(name).unwrap_or_else(|| self.actions.insert_full(name.to_owned()).0))
    }

    /// The states that carry a label, to add to.
    pub fn label(&mut self, name: &str) -> &mut Vec<StateId> {
        let known = self.labels.get_index_of(name);
        let index = known.unwrap_or_else(|| self.labels.insert_full(name.to_owned(), Vec::new()).0);
        &mut self.labels[index]
    }

    pub fn finish(self, job: &Job, locate: Locator) -> Result<Model> {
        self.finish_with(job, locate, |_| Ok(()))
    }

    /// Lets `annotate` add to the model while it still has the transitions of weight 0, to which
    /// other files may refer.
    pub fn finish_with(
        mut self,
        job: &Job,
        locate: Locator,
        annotate: impl FnOnce(&mut Model) -> Result<()>,
    ) -> Result<Model> {
        let at = |error: Error, state| locate(state).iter().fold(error, Error::at);
        self.check_sizes().map_err(|error| at(error, None))?;
        self.sort();
        let kind = self.model_type(job).map_err(|error| at(error, None))?;
        if job.normalises && !kind.is_continuous_time() {
            rounded_rows::normalise(&mut self, job);
        }
        let conditions = self.check_weights(kind).map_err(|(error, state)| match locate(Some(state)) {
            Some(span) => error.at(&span),
            None => error.context(format_args!("of {}", self.name)),
        })?;
        job.monitor.check()?;
        let mut model = self.assemble(kind);
        if let [first, ..] = model.deadlocks[..] {
            let (count, name) = (model.deadlocks.len(), &self.name);
            job.warn(format!("{name} has {count} state(s) without transitions, such as {first}; each got a self-loop"));
        }
        self.transitions = Vec::new();
        self.add_labels(&mut model, job);
        let mut model =
            Model { table: self.table, valuations: self.valuations, names: self.names, conditions, ..model };
        model.action_names = self.actions.into_iter().collect();
        if transform::merge_branches(&mut model) {
            job.warn(format!("{} gives some transitions more than once; their weights were added", self.name));
        }
        annotate(&mut model)?;
        transform::normalise_rewards(&mut model);
        if model.graph.weights.contains(&WeightId::ZERO) {
            model.drop_zero_branches();
            // Rewards that differed only on those transitions can now stand on the choice.
            transform::normalise_rewards(&mut model);
        }
        Ok(model)
    }

    fn check_sizes(&self) -> Result<()> {
        let (name, states, count) = (&self.name, self.states, self.transitions.len());
        if states == 0 {
            return Err(Error::input(format!("{name} has no states")).hint("check that this is the right file"));
        }
        if states > 2 * count + UNMENTIONED_STATES {
            return Err(Error::input(format!("{name} claims {states} states, but has only {count} transitions"))
                .hint("correct the number of states, or give absorbing states their self-loops"));
        }
        if states + count > Graph::CAPACITY {
            return Err(Error::limit(format!("{name} has more than {} transitions", Graph::CAPACITY)));
        }
        let label_bytes = self.labels.len() * states / 8;
        let reward_bytes = self.rewards.len() * size_of::<WeightId>() * (states + count);
        check_memory(name, label_bytes + reward_bytes)?;
        let mentioned = self.transitions.iter().map(|transition| transition.source.max(transition.target));
        match mentioned.chain(self.labels.values().flatten().copied()).max() {
            Some(last) if last.index() >= states => Err(no_such_state(last.index(), states)),
            _ => Ok(()),
        }
    }

    /// Brings the transitions of each choice together, and keeps their order within it.
    fn sort(&mut self) {
        let key = |transition: &Transition| (transition.source, transition.choice);
        if self.transitions.is_sorted_by_key(key) {
            return;
        }
        let mut order: Vec<u32> = (0..self.transitions.len() as u32).collect();
        order.sort_by_key(|&index| key(&self.transitions[index as usize]));
        self.transitions = order.iter().map(|&index| self.transitions[index as usize]).collect();
        for rewards in &mut self.rewards {
            for list in [&mut rewards.choice, &mut rewards.branch].into_iter().filter(|list| !list.is_empty()) {
                *list = order.iter().map(|&index| Rewards::entry(list, index as usize)).collect();
            }
        }
    }

    /// The type that the file or the caller gives, or else the one that the weights suggest.
    fn model_type(&self, job: &Job) -> Result<ModelType> {
        let conflict = |holds: &str, given: ModelType| {
            let finding = format!("{} holds {holds}", self.name);
            let error = Error::input(format!("{finding}, but the type {given} was given"));
            Err(error.remedy(Remedy::DropMatrixType { finding, given: given.to_string() }))
        };
        let kind = match (self.kind, job.kind) {
            (Some(kind), Some(given)) if kind.without_intervals() != given.without_intervals() => {
                conflict(&format!("a model of type {kind}"), given)
            }
            (None, Some(given)) if given.has_choices() => conflict("a chain, with no choices", given),
            (Some(kind), _) | (None, Some(kind)) => Ok(kind),
            (None, None) if self.has_intervals => Ok(ModelType::Idtmc),
            (None, None) if job.normalises => Ok(ModelType::Dtmc),
            (None, None) => Ok(self.guess_chain_type(job)),
        }?;
        if self.has_intervals { kind.with_intervals() } else { Ok(kind) }
    }

    /// A chain is taken for a DTMC if every row sums to 1.
    fn guess_chain_type(&self, job: &Job) -> ModelType {
        let name = &self.name;
        let weights = choices(&self.transitions).map(|row| row.iter().map(|transition| transition.weight));
        let Some((row, sum)) = first_sum_other_than_one(&self.table, weights) else {
            let guess = format!("{name} could be a DTMC or a CTMC; every row sums to 1, so a DTMC was assumed");
            job.warn_with(guess, Remedy::ConfirmDtmc);
            return ModelType::Dtmc;
        };
        let state = choices(&self.transitions).nth(row).map_or(StateId::new(0), |row| row[0].source);
        let sum = sum.map_or("a function of the parameters".to_owned(), |sum| number::brief(sum, 10));
        let guess =
            format!("{name} does not say its type; the row of state {state} sums to {sum}, so a CTMC was assumed");
        job.warn_with(guess, Remedy::ConfirmCtmc);
        ModelType::Ctmc
    }

    /// Checks the weights that are constant, and gives the conditions on the others.
    fn check_weights(&mut self, kind: ModelType) -> Result<Vec<Condition>, (Error, StateId)> {
        let (mut conditions, mut demanded) = (Vec::new(), FxHashSet::default());
        let mut previous: Option<Transition> = None;
        for row in choices(&self.transitions) {
            let state = row[0].source;
            check_choice(kind, row, previous.replace(row[0])).map_err(|error| (error, state))?;
            let check = |demand: Demand, value: f64| match demand.is_met(value) {
                true => Ok(()),
                false => {
                    Err((unmet(demand, value, self.names.get(state.index()).unwrap_or(&state.to_string())), state))
                }
            };
            let mut require = |table: &WeightTable, demand: Demand, weight: WeightId| {
                let Some(value) = table.as_constant(weight) else {
                    if demanded.insert((demand, weight)) {
                        conditions.push(Condition { demand, weight, state: state.to_string(), span: None });
                    }
                    return Ok(());
                };
                check(demand, value)
            };
            let weights = row.iter().map(|transition| transition.weight);
            if kind.has_intervals() && weights.clone().any(|weight| self.table.is_interval(weight)) {
                for (demand, weight) in self.table.interval_demands(&Vec::from_iter(weights)) {
                    require(&self.table, demand, weight)?;
                }
                continue;
            }
            let (sign, mut sum) = (Demand::NonNegative(kind.weight_word()), Some(0.0));
            for weight in weights.clone() {
                require(&self.table, sign, weight)?;
                sum = sum.zip(self.table.as_constant(weight)).map(|(sum, value)| sum + value);
            }
            match sum {
                Some(sum) if kind.is_continuous_time() => check(sign, sum)?,
                None if kind.is_continuous_time() => {}
                // A chain's row of zeros is a deadlock.
                Some(0.0) if !kind.has_choices() => {}
                Some(sum) => check(Demand::SumsToOne, sum)?,
                None => {
                    let sum = self.table.sum(weights);
                    require(&self.table, Demand::SumsToOne, sum)?;
                }
            }
        }
        Ok(conditions)
    }

    /// The graph with its actions and rewards. A state that lists no transition gets a loop.
    fn assemble(&self, kind: ModelType) -> Model {
        let is_mdp = kind.has_choices();
        let mut model = Model::new(kind, Graph::new(is_mdp), WeightTable::default(), Vec::new());
        /// The origin of a deadlock's self-loop. It is past the end of every list, so it has no action and no reward.
        const NONE: u32 = u32::MAX;
        // For each choice and each branch, the position of the transition that it comes from.
        let (mut choice_origins, mut branch_origins) = (Vec::new(), Vec::new());
        let (mut rows, mut position) = (choices(&self.transitions).peekable(), 0);
        for state in (0..self.states).map(StateId::new) {
            let graph = &mut model.graph;
            let before = graph.branch_count();
            while let Some(row) = rows.next_if(|row| row[0].source == state) {
                for (transition, origin) in row.iter().zip(position..) {
                    graph.push_branch(transition.target, transition.weight);
                    branch_origins.push(origin);
                }
                graph.end_choice();
                choice_origins.push(position);
                position += row.len() as u32;
            }
            if graph.weights[before..].iter().all(|&weight| weight == WeightId::ZERO) {
                model.deadlocks.push(state);
            }
            if graph.branch_count() == before {
                graph.push_branch(state, WeightId::ONE);
                graph.end_choice();
                branch_origins.push(NONE);
                choice_origins.push(NONE);
            }
            graph.end_state();
        }
        if self.actions.len() > 1 {
            let action = |&origin: &u32| self.transitions.get(origin as usize).map_or(NO_ACTION, |t| t.action);
            model.actions = if is_mdp { &choice_origins } else { &branch_origins }.iter().map(action).collect();
        }
        let pick = |list: &[WeightId], origins: &mut dyn Iterator<Item = u32>| match list {
            [] => Vec::new(),
            _ => origins.map(|origin| Rewards::entry(list, origin as usize)).collect(),
        };
        model.rewards.extend(self.rewards.iter().map(|rewards| Rewards {
            name: rewards.name.clone(),
            state: pick(&rewards.state, &mut (0..self.states as u32)),
            choice: pick(&rewards.choice, &mut choice_origins.iter().copied()),
            branch: pick(&rewards.branch, &mut branch_origins.iter().copied()),
        }));
        model
    }

    fn add_labels(&mut self, model: &mut Model, job: &Job) {
        for (name, states) in self.labels.drain(..) {
            match name.as_str() {
                "init" => model.initial = states,
                "deadlock" => model.deadlocks.extend(states),
                _ => model.labels.push((name, model.set_of(&states))),
            }
        }
        for list in [&mut model.initial, &mut model.deadlocks] {
            list.sort_unstable();
            list.dedup();
        }
        if model.initial.is_empty() {
            model.initial.push(StateId::new(0));
            if !job.has_initial {
                let guess = format!("{} has no initial state, so state 0 was taken", self.name);
                job.warn_with(guess, Remedy::NameInitialStates);
            }
        }
    }
}

fn choices(transitions: &[Transition]) -> impl Iterator<Item = &[Transition]> {
    transitions.chunk_by(|a, b| (a.source, a.choice) == (b.source, b.choice))
}

#[cold]
fn unmet(demand: Demand, value: f64, state: &str) -> Error {
    let error = demand.error(value, state);
    if demand == Demand::SumsToOne && rounded_rows::may_be_rounded(value) {
        error.remedy(Remedy::NormaliseRows)
    } else {
        error
    }
}

fn check_choice(kind: ModelType, row: &[Transition], previous: Option<Transition>) -> Result<()> {
    let Transition { source, choice, action, .. } = row[0];
    let expected = previous.filter(|previous| previous.source == source).map_or(0, |previous| previous.choice + 1);
    if !kind.has_choices() && choice > 0 {
        Err(Error::input(format!("state {source} has several choices, which a {kind} cannot have"))
            .hint("a model with choices has the type mdp"))
    } else if choice != expected {
        Err(Error::input(format!("state {source} has a choice {choice}, but no transition for choice {expected}"))
            .hint("number the choices of each state from 0, without gaps"))
    } else if kind.has_choices() && row.iter().any(|transition| transition.action != action) {
        Err(Error::input(format!("choice {choice} of state {source} has more than one action"))
            .hint("give all transitions of a choice the same action"))
    } else {
        Ok(())
    }
}

/// The first row that rules out a DTMC, with its sum if that is constant. A sum of functions is
/// taken to be 1 if it is so at two unrelated points.
pub fn first_sum_other_than_one<Row: Iterator<Item = WeightId>>(
    table: &WeightTable,
    rows: impl Iterator<Item = Row>,
) -> Option<(usize, Option<f64>)> {
    // Multiples of an irrational step give each parameter its own value from 0.1 to 0.35, with no relation among them.
    let point = |step: f64| (1..=table.parameters.len()).map(|i| 0.1 + (i as f64 * step).fract() / 4.0).collect();
    let points: [Vec<f64>; 2] = [point(std::f64::consts::SQRT_2), point(std::f64::consts::E)];
    let values = points.map(|point| table.values(&point));
    let sums = rows.map(|row| row.fold((0.0, 0.0), |(a, b), id| (a + values[0][id], b + values[1][id])));
    sums.enumerate()
        .find(|&(_, (a, b))| (a, b) != (0.0, 0.0) && !(Demand::SumsToOne.is_met(a) && Demand::SumsToOne.is_met(b)))
        .map(|(row, (a, b))| (row, (a == b).then_some(a)))
}

/// Fails before an allocation that is a product of sizes, and so may far exceed the file's size.
pub fn check_memory(name: &str, bytes: usize) -> Result<()> {
    if limits::has_room(bytes as u64) {
        return Ok(());
    }
    Err(Error::limit(format!("{name} needs {} MB for its transitions, labels, rewards or variables", bytes >> 20))
        .hint("export fewer of them, or use a machine with more memory"))
}
