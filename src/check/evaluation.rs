//! A query's leaves at one valuation, and expressions over them.

use std::cell::Cell;
use std::sync::Arc;

use super::lower::{CachedPredicate, Lowered};
use crate::base::arithmetic::Binary;
use crate::base::{Error, Interval, Result};
use crate::explore::{self, Reader};
use crate::ir::{Expr, Term, Type};
use crate::logic::specification::Interpretation;
use crate::logic::{Filter, Leaf, Query};
use crate::model::{StateId, StateSet};
use crate::solve::{Estimate, Horizon, Plan, Setting, Workspace};

/// What a leaf is in each state.
#[derive(Default)]
pub enum Values {
    #[default]
    Unknown,
    Set(Arc<StateSet>),
    /// For every state, or else for the initial states in their order.
    Numbers {
        estimates: Vec<Estimate>,
        everywhere: bool,
    },
    /// The same in every state. `sources` are the states that it came from, with their shares in it.
    Uniform {
        estimate: Estimate,
        sources: Vec<(StateId, f64)>,
    },
    Range(Estimate, Estimate),
}

#[derive(Default)]
pub struct LeafMemory {
    pub values: Values,
    /// An operator's latest solve, which gradients go back through and whose memory the next one reuses.
    pub run: Option<Run>,
    /// The same for the opposite event, which is solved where a probability is nearly 1.
    pub complement: Option<Run>,
}

/// A plan, with what solving it left behind.
pub struct Run {
    pub plan: Arc<Plan>,
    pub workspace: Workspace,
    pub horizon: Horizon,
}

/// A probability that a truncation leaves too wide.
#[derive(Clone, Copy)]
pub struct Gap {
    pub estimate: Estimate,
    /// Whether it is that of the opposite event, which is what counts near 1.
    pub is_of_opposite: bool,
}

/// A query at one valuation, with the values of its leaves.
pub struct Evaluation<'a> {
    pub query: &'a Query,
    pub(super) lowered: &'a Lowered,
    pub(super) setting: Setting<'a>,
    pub(super) parameters: &'a [f64],
    pub(super) leaves: &'a mut Vec<LeafMemory>,
    /// Set once a comparison was too close to call. Its two sides are then taken as equal.
    pub(super) undecided: Cell<bool>,
    /// The lines that `print` filters gave.
    pub(super) printed: Vec<String>,
    /// The widest of the probabilities that a truncation keeps from the precision, if it keeps any.
    pub too_wide: Option<Gap>,
}

impl<'a> Evaluation<'a> {
    /// An evaluation that knows only the labels so far. `leaves` is empty, or left by an earlier one of the same query.
    pub(super) fn new(
        query: &'a Query,
        lowered: &'a Lowered,
        setting: Setting<'a>,
        parameters: &'a [f64],
        leaves: &'a mut Vec<LeafMemory>,
    ) -> Self {
        let fresh = |leaf: &Leaf| match leaf {
            Leaf::Label(name) => LeafMemory {
                values: Values::Set(Arc::new(setting.model.label(name).unwrap_or_default())),
                ..LeafMemory::default()
            },
            _ => LeafMemory::default(),
        };
        leaves.extend(query.leaves[leaves.len()..].iter().map(fresh));
        Self {
            query,
            lowered,
            setting,
            parameters,
            leaves,
            undecided: Cell::new(false),
            printed: Vec::new(),
            too_wide: None,
        }
    }

    /// The states in which [`Self::estimate`] can be asked about the query's own expression.
    pub fn initial_states(&self) -> impl Iterator<Item = StateId> + use<'a> {
        self.setting.model.initial.iter().copied()
    }

    /// Whether a comparison so far was too close to call.
    pub fn is_undecided(&self) -> bool {
        self.undecided.get()
    }

    /// The value of a parameter or a leaf in a state.
    pub(super) fn input(&self, input: usize, state: StateId) -> Estimate {
        let Some(leaf) = input.checked_sub(self.parameters.len()) else {
            return Estimate::exact(self.parameters[input]);
        };
        match &self.leaves[leaf].values {
            Values::Set(states) => Estimate::exact(f64::from(states.contains(state))),
            Values::Numbers { estimates, everywhere: true } => estimates[state],
            Values::Numbers { estimates, .. } => {
                estimates[self.setting.model.initial.partition_point(|&initial| initial < state)]
            }
            Values::Uniform { estimate, .. } => *estimate,
            Values::Range(..) | Values::Unknown => Estimate { value: f64::NAN, range: Interval::EVERYTHING },
        }
    }

    /// The value of the query's expression, or of any part of it, in an initial state.
    pub fn estimate(&self, expr: &Expr, state: StateId) -> Result<Estimate> {
        self.estimates(expr, [state].into_iter()).map(|estimates| estimates[0])
    }

    pub(super) fn estimates(&self, expr: &Expr, states: impl Iterator<Item = StateId>) -> Result<Vec<Estimate>> {
        if let Term::Input(input) = *expr.term() {
            return Ok(states.map(|state| self.input(input, state)).collect());
        }
        let model = self.setting.model;
        let variables = expr.variables();
        let used = expr.inputs();
        let mut reader = Reader::new(model, &variables);
        let mut values = vec![0.0; self.parameters.len() + self.leaves.len()];
        let mut ranges = vec![Interval::EVERYTHING; values.len()];
        let is_condition = |&input: &usize| {
            let leaf = input.checked_sub(self.parameters.len()).map(|leaf| &self.query.leaves[leaf]);
            matches!(leaf, Some(Leaf::Operator(operator)) if operator.is_condition)
        };
        let conditions: Vec<usize> = used.iter().copied().filter(is_condition).collect();
        let estimate = |state: StateId| {
            if conditions.iter().any(|&input| self.input(input, state).value == 0.0) {
                let error = Error::input("the condition has the probability 0").at(expr.span());
                return Err(
                    explore::in_state(error, model, state).hint("nothing has a probability given what follows `||`")
                );
            }
            for &input in &used {
                Estimate { value: values[input], range: ranges[input] } = self.input(input, state);
            }
            let variables = reader.read(state);
            let value =
                expr.evaluate(variables, &values).map_err(|error: Error| explore::in_state(error, model, state))?;
            if used.iter().all(|&input| ranges[input].is_point()) {
                return Ok(Estimate::exact(value));
            }
            let range = self.enclose(expr, variables, &ranges);
            // The range decides a truth, since it takes a comparison that is too close to call as a tie.
            let at_least_low = if expr.ty() == Type::Bool || value < range.low { range.low } else { value };
            Ok(Estimate { value: if at_least_low > range.high { range.high } else { at_least_low }, range })
        };
        states.map(estimate).collect()
    }

    /// The range of an expression in a state, given the ranges of its inputs.
    fn enclose(&self, expr: &Expr, variables: &[i32], inputs: &[Interval]) -> Interval {
        expr.enclose(&|part| match part.term() {
            // Such a part has no solver's error, so it gets its plain value rather than a range rounded outwards.
            _ if !part.reads_input() => part.evaluate(variables, &[]).ok().map(Interval::point),
            Term::Input(input) => Some(inputs[*input]),
            Term::Compare(operation, left, right) => {
                let left = self.enclose(left, variables, inputs);
                let right = self.enclose(right, variables, inputs);
                let truth = left.binary(*operation, right).truth();
                self.undecided.set(self.undecided.get() || truth.is_none());
                Some(Interval::point(f64::from(truth.unwrap_or(*operation != Binary::Less))))
            }
            _ => None,
        })
    }

    /// The states that one of the query's filters ranges over.
    pub fn filter_states(&self, filter: &Filter) -> Result<Arc<StateSet>> {
        self.states(&self.lowered.filters[filter.id])
    }

    pub(super) fn states(&self, predicate: &CachedPredicate) -> Result<Arc<StateSet>> {
        if let Some(known) = predicate.fixed.as_ref().and_then(|fixed| fixed.get()) {
            return Ok(Arc::clone(known));
        }
        let (model, expr) = (self.setting.model, &predicate.expr);
        let states = if let Some(truth) = expr.as_constant() {
            if truth != 0.0 {
                crate::graph::everything(model.states())
            } else {
                StateSet::with_capacity(model.states())
            }
        } else if expr.inputs().iter().all(|&input| input < self.parameters.len()) {
            explore::satisfying(model, expr, self.parameters)?
        } else {
            let mut states = StateSet::with_capacity(model.states());
            let truths = self.estimates(expr, model.state_ids())?;
            states.extend(model.state_ids().filter(|&state| truths[state].value != 0.0));
            states
        };
        let states = Arc::new(states);
        Ok(predicate.fixed.as_ref().map_or(Arc::clone(&states), |fixed| Arc::clone(fixed.get_or_init(|| states))))
    }
}

impl Interpretation for Evaluation<'_> {
    fn initial_states(&self) -> impl Iterator<Item = StateId> {
        Evaluation::initial_states(self)
    }

    fn value(&self, expr: &Expr, state: StateId) -> Result<f64> {
        Ok(self.estimate(expr, state)?.value)
    }

    fn filter_states(&self, filter: &Filter) -> Result<Arc<StateSet>> {
        Evaluation::filter_states(self, filter)
    }
}
