//! The ordinary model that is left once nature has some distributions, or one, for each row.

use super::policy::Policy;
use super::rows::{Fill, Rows};
use crate::base::{Error, IdRange, Result};
use crate::graph::Direction;
use crate::model::{BranchId, ChoiceId, Graph, Model, Rewards, StateId, StateSet, WeightId, WeightTable};
use crate::solve::{Estimate, Horizon, Plan, Problem, Setting, Workspace};
use crate::transform::Budget;

/// The states between two looks at the time: a second's worth where each row lists a thousand corners.
const STATES_PER_CHECK: usize = 256;

/// An unbounded question, and the part of the model in which it is still open.
#[derive(Clone)]
pub struct Arena {
    /// It is about every state.
    pub problem: Problem,
    /// The other states only loop.
    pub moving: StateSet,
    /// The one choice that each state is held to, if any.
    pub scheduler: Option<Vec<ChoiceId>>,
}

impl Arena {
    pub fn choices(&self, graph: &Graph, state: StateId) -> IdRange<ChoiceId> {
        self.scheduler.as_ref().map_or(graph.choices(state), |chosen| IdRange::single(chosen[state]))
    }
}

/// It has the states of the interval model, and the entries of its table in the same places.
pub struct Resolved {
    pub model: Model,
    pub weights: Vec<f64>,
    /// The branch of the interval model behind each branch. A self-loop that was added has none.
    pub origins: Vec<Option<BranchId>>,
}

/// Collects the distributions of a [`Resolved`] model.
pub struct Builder<'a> {
    rows: &'a Rows<'a>,
    graph: Graph,
    table: WeightTable,
    weights: Vec<f64>,
    choice_origins: Vec<ChoiceId>,
    origins: Vec<Option<BranchId>>,
}

impl Builder<'_> {
    /// Adds a distribution of `choice` as a choice of its own.
    pub fn add(&mut self, choice: ChoiceId, order: &[BranchId], fill: Fill) {
        let graph = self.rows.graph;
        for (branch, mass) in self.rows.masses(order, fill).filter(|&(_, mass)| mass > 0.0) {
            let own = graph.weights[branch];
            let weight = if self.table.is_interval(own) { self.table.constant(mass) } else { own };
            self.weights.resize(self.table.len(), mass);
            self.graph.push_branch(graph.targets[branch], weight);
            self.origins.push(Some(branch));
        }
        self.end_choice(choice);
    }

    fn add_loop(&mut self, state: StateId, choice: ChoiceId) {
        self.graph.push_branch(state, WeightId::ONE);
        self.origins.push(None);
        self.end_choice(choice);
    }

    fn end_choice(&mut self, choice: ChoiceId) {
        self.graph.end_choice();
        self.choice_origins.push(choice);
    }

    fn rewards(&self, original: &Rewards) -> Rewards {
        let mut rewards = Rewards { state: original.state.clone(), ..Rewards::default() };
        if !original.choice.is_empty() {
            rewards.choice.extend(self.choice_origins.iter().map(|&choice| original.choice[choice]));
        }
        if !original.branch.is_empty() {
            rewards
                .branch
                .extend(self.origins.iter().map(|own| own.map_or(WeightId::ZERO, |own| original.branch[own])));
        }
        rewards
    }
}

impl Resolved {
    /// With no scheduler in the arena, its choices have the numbers of the interval model's.
    pub fn of_policy(rows: &Rows, arena: &Arena, policy: &Policy) -> Result<Self> {
        Self::new(rows, arena, |builder, choice| {
            let (order, fill) = policy.row(rows, choice);
            builder.add(choice, order, fill);
        })
    }

    /// `offer` adds one or more distributions for a choice.
    pub fn new(rows: &Rows, arena: &Arena, mut offer: impl FnMut(&mut Builder, ChoiceId)) -> Result<Self> {
        let Setting { model: original, weights, .. } = rows.setting;
        let (table, weights) = (original.table.clone(), weights.to_vec());
        let mut builder =
            Builder { rows, graph: Graph::new(true), table, weights, choice_origins: Vec::new(), origins: Vec::new() };
        let mut budget = Budget::default();
        for state in original.state_ids() {
            for choice in arena.choices(rows.graph, state) {
                if arena.moving.contains(state) { offer(&mut builder, choice) } else { builder.add_loop(state, choice) }
            }
            builder.graph.end_state();
            if state.index() % STATES_PER_CHECK == 0 {
                rows.setting.monitor.check()?;
            }
            if !budget.allows(builder.graph.bytes(), &builder.graph) {
                return Err(Error::limit("the ways to resolve this model's intervals will not fit in memory")
                    .hint("use smaller constants"));
            }
        }
        builder.graph.simplify();
        let mut rewards = vec![Rewards::default(); original.rewards.len()];
        if let Some(structure) = arena.problem.measure.structure() {
            rewards[structure] = builder.rewards(&original.rewards[structure]);
        }
        let Builder { graph, table, weights, origins, .. } = builder;
        let model = Model::new(original.kind.without_intervals(), graph, table, original.initial.clone());
        Ok(Self { model: Model { rewards, ..model }, weights, origins })
    }

    pub fn setting<'a>(&'a self, rows: &Rows<'a>) -> Setting<'a> {
        /// Successors whose values cannot be told apart cost the proof its tightness, so the values are found this
        /// much more precisely than the result is wanted.
        const PRECISION_SHARE: f64 = 1e-3;
        /// Doubles allow no more.
        const FINEST: f64 = 1e-14;
        let precision = (PRECISION_SHARE * rows.setting.precision).max(FINEST);
        Setting { model: &self.model, weights: &self.weights, precision, monitor: rows.setting.monitor }
    }

    /// The value of every state, where all choices that are left are made in this direction.
    pub fn solve(&self, rows: &Rows, arena: &Arena, direction: Direction) -> Result<Vec<Estimate>> {
        let (setting, mut estimates) = (&self.setting(rows), Vec::new());
        let plan = Plan::new(setting, Problem { direction, ..arena.problem.clone() })?;
        plan.solve(setting, Horizon::default(), &mut Workspace::default(), &mut estimates)?;
        Ok(estimates)
    }
}
