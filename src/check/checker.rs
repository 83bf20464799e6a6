//! A model with its queries, and the same at one valuation of its parameters.

use std::sync::{Arc, Mutex, PoisonError};

use super::evaluation::{Evaluation, LeafMemory};
use super::lower::{Checkable, Lowered};
use crate::base::{ConstantValue, Monitor, Result};
use crate::logic::{Filter, Operator, Query};
use crate::model::{Model, Settled, StateSet};
use crate::solve::{Estimate, Horizon, LaneMemory, Problem, Setting};

pub struct Checker {
    pub model: Arc<Model>,
    pub queries: Arc<[Query]>,
    /// For each query.
    pub(super) lowered: Vec<Lowered>,
    idle: Mutex<Vec<Scratch>>,
}

/// The operators that [`Checker::solve_ahead`] has solved for one valuation.
#[derive(Default)]
pub struct Ahead(pub(super) Vec<SolvedLeaf>);

#[derive(Debug, PartialEq)]
pub(super) struct SolvedLeaf {
    pub query: usize,
    pub leaf: usize,
    /// For each initial state.
    pub estimates: Vec<Estimate>,
}

/// Memory that one evaluation leaves to the next.
#[derive(Default)]
pub struct Scratch {
    weights: Vec<f64>,
    /// For each query, for each of its leaves.
    leaves: Vec<Vec<LeafMemory>>,
    pub(super) lanes: LaneMemory,
}

impl Checker {
    pub fn new(model: Arc<Model>, queries: Vec<Checkable>) -> Self {
        let (queries, lowered): (Vec<Query>, _) = queries.into_iter().map(|own| (own.query, own.lowered)).unzip();
        Self { model, queries: queries.into(), lowered, idle: Mutex::default() }
    }

    /// The same queries on another part of the same program's states.
    pub fn on(&self, model: Arc<Model>) -> Result<Self> {
        let lowered = self.queries.iter().map(|query| Lowered::new(query, model.kind)).collect::<Result<_>>()?;
        Ok(Self { model, queries: Arc::clone(&self.queries), lowered, idle: Mutex::default() })
    }

    /// Lends `work` a scratch that no other thread is using.
    pub fn with_scratch<T>(&self, work: impl FnOnce(&mut Scratch) -> T) -> T {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = idle().pop().unwrap_or_default();
        let result = work(&mut scratch);
        idle().push(scratch);
        result
    }

    /// What an operator that [has fixed states](Operator::has_fixed_states) asks of the solvers.
    pub fn problem(&self, query: usize, operator: &Operator, parameters: &[f64]) -> Result<(Problem, Horizon)> {
        self.without_solving(query, parameters, |evaluation| evaluation.problem(operator))
    }

    /// The states that a filter ranges over, if they are the same at every valuation.
    pub fn fixed_states(&self, query: usize, filter: &Filter) -> Result<Option<Arc<StateSet>>> {
        if !filter.states.is_fixed {
            return Ok(None);
        }
        let unread = vec![f64::NAN; self.queries[query].parameters];
        self.without_solving(query, &unread, |evaluation| evaluation.filter_states(filter).map(Some))
    }

    /// Lends `work` an evaluation that knows the parameters and the labels, but no operator or filter.
    fn without_solving<T>(&self, query: usize, parameters: &[f64], work: impl FnOnce(&Evaluation) -> T) -> T {
        let setting = Setting { model: &self.model, weights: &[], precision: 0.0, monitor: &Monitor::default() };
        work(&Evaluation::new(&self.queries[query], &self.lowered[query], setting, parameters, &mut Vec::new()))
    }

    /// Starts on a valuation of the model's parameters. Fails if it makes the model invalid, or time is up.
    pub fn at<'a>(
        &'a self,
        parameters: &'a [f64],
        scratch: &'a mut Scratch,
        monitor: &'a Monitor,
    ) -> Result<Valuation<'a>> {
        monitor.check()?;
        let settled = self.model.table.evaluate(parameters, &mut scratch.weights);
        self.model.check_conditions(&scratch.weights)?;
        scratch.leaves.resize_with(self.queries.len(), Vec::new);
        Ok(Valuation { checker: self, parameters, scratch, monitor, settled, ahead: Ahead::default() })
    }

    /// Runs `work` at a valuation. Gives `None` if only a model that is built for this very valuation can answer.
    pub fn try_at<T>(
        &self,
        values: &[ConstantValue],
        monitor: &Monitor,
        work: impl FnOnce(&mut Valuation) -> Result<T>,
    ) -> Result<Option<T>> {
        let doubles: Vec<f64> = values.iter().map(ConstantValue::to_f64).collect();
        if !self.doubles_suffice(values, &doubles) {
            return Ok(None);
        }
        self.with_scratch(|scratch| {
            let mut valuation = self.at(&doubles, scratch, monitor)?;
            (!valuation.needs_own_model()).then(|| work(&mut valuation)).transpose()
        })
    }

    /// A parameter is a double. It can stand in for a fraction such as 1/3 as long as no weight cancels, and
    /// there are no intervals, whose ends cancel in the solver.
    fn doubles_suffice(&self, values: &[ConstantValue], doubles: &[f64]) -> bool {
        values.iter().all(|value| value.as_fraction().is_none())
            || !self.model.kind.has_intervals()
                && values.iter().all(ConstantValue::is_within_rounding)
                && self.model.table.evaluate(doubles, &mut Vec::new()) == Settled::ByDoubles
    }
}

/// A checker at one valuation.
pub struct Valuation<'a> {
    checker: &'a Checker,
    parameters: &'a [f64],
    scratch: &'a mut Scratch,
    pub(super) monitor: &'a Monitor,
    settled: Settled,
    ahead: Ahead,
}

impl Valuation<'_> {
    /// Takes what [`Checker::solve_ahead`] found for this valuation. It serves each query's next
    /// evaluation, which then has no gradient.
    pub fn adopt(&mut self, ahead: Ahead) {
        self.ahead = ahead;
    }

    /// Whether only a model that is built for this very valuation can answer the queries. One that counts
    /// states depends on which are reachable, and only building can name a weight that is not settled.
    fn needs_own_model(&self) -> bool {
        self.settled == Settled::NotAtAll
            || self.checker.queries.iter().any(Query::counts_states) && self.drops_transitions()
    }

    /// Whether some transition of the model has the weight 0 here.
    fn drops_transitions(&self) -> bool {
        let (model, weights) = (&self.checker.model, &self.scratch.weights);
        weights[1..].contains(&0.0) && model.graph.weights.iter().any(|id| weights[id.index()] == 0.0)
    }

    /// Computes a query's operators once, aiming at `precision`. [`Self::answer`] also refines.
    pub fn evaluate(&mut self, query: usize, precision: f64) -> Result<Evaluation<'_>> {
        let Scratch { weights, leaves, .. } = &mut *self.scratch;
        let setting = Setting { model: &self.checker.model, weights, precision, monitor: self.monitor };
        let Checker { queries, lowered, .. } = self.checker;
        let mut evaluation =
            Evaluation::new(&queries[query], &lowered[query], setting, self.parameters, &mut leaves[query]);
        let solved = self.ahead.0.extract_if(.., |solved| solved.query == query);
        evaluation.compute_leaves(solved.map(|solved| (solved.leaf, solved.estimates)).collect())?;
        Ok(evaluation)
    }
}
