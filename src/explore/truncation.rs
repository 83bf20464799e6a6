//! A part of a state space, grown in whatever order its user chooses.
//!
//! A state is *found* once a transition leads to it, and *expanded* once its own transitions are known. The
//! states that are only found are the frontier. In the model that is handed out, they are one sink.

use super::{BATCH_STATES, Builder, Explored, Options, Round, complete, too_many_states};
use crate::base::{Error, ErrorKind, Monitor, Result};
use crate::ir::Program;
use crate::model::{Model, NO_ACTION, StateId, WeightId};

pub struct Truncation<'a> {
    /// Its model has a row for each expanded state. Targets and initial states are numbered as they were found.
    builder: Builder<'a>,
    round: Round<'a>,
    /// The state of each row.
    pub(super) expanded: Vec<StateId>,
    frontier: Vec<StateId>,
    /// The limit on states or memory that it has reached, if any.
    pub limit: Option<Error>,
}

impl<'a> Truncation<'a> {
    /// Expands the initial states of a chain.
    pub fn new(program: &'a Program, options: &'a Options, monitor: &'a Monitor) -> Result<Self> {
        let builder = Builder::new(program, options, monitor)?;
        let frontier = builder.model.initial.clone();
        let mut truncation = Self { builder, round: Round::default(), expanded: Vec::new(), frontier, limit: None };
        truncation.expand(|_| true)?;
        match truncation.limit {
            Some(limit) if truncation.expanded.len() < truncation.builder.model.initial.len() => Err(limit),
            _ => Ok(truncation),
        }
    }

    /// The number of states that are expanded.
    pub fn states(&self) -> usize {
        self.expanded.len()
    }

    /// Whether every reachable state is expanded.
    pub fn is_complete(&self) -> bool {
        self.frontier.is_empty()
    }

    pub fn can_grow(&self) -> bool {
        self.limit.is_none() && !self.is_complete()
    }

    pub(super) fn found(&self) -> usize {
        self.builder.store.len()
    }

    /// The rows so far, whose targets are numbered as they were found.
    pub(super) fn rows(&self) -> &Model {
        &self.builder.model
    }

    /// Expands the frontier, layer by layer, until so many states are expanded.
    pub fn grow_breadth_first(&mut self, states: usize) -> Result<()> {
        while self.can_grow() && self.states() < states {
            self.expand(|_| true)?;
        }
        Ok(())
    }

    /// Expands the chosen states of the frontier, or as many as the limits allow.
    pub(super) fn expand(&mut self, is_chosen: impl Fn(StateId) -> bool) -> Result<()> {
        let mut chosen: Vec<StateId> = self.frontier.extract_if(.., |&mut state| is_chosen(state)).collect();
        let (rows_before, found_before) = (self.states(), self.found());
        // The sink counts as a state too.
        let most = self.builder.options.max_states.unwrap_or(usize::MAX);
        let allowed = chosen.len().min(most.saturating_sub(rows_before + 1));
        let outcome = chosen[..allowed].chunks(BATCH_STATES).try_for_each(|batch| self.expand_batch(batch));
        let outcome = if allowed < chosen.len() { outcome.and(Err(too_many_states(most))) } else { outcome };
        self.frontier.extend(chosen.drain(self.expanded.len() - rows_before..));
        self.frontier.extend((found_before..self.builder.store.len()).map(StateId::new));
        match outcome {
            Err(error) if error.kind() == ErrorKind::Limit => {
                self.limit = Some(error);
                self.builder.monitor.check()
            }
            outcome => outcome,
        }
    }

    fn expand_batch(&mut self, batch: &[StateId]) -> Result<()> {
        self.round.used = 0;
        self.round.deal(&self.builder, &self.packed(batch));
        self.round.expand(None)?;
        // The limits are looked at after the rows have been added, so an error may leave them in place.
        let outcome = self.builder.append(&mut self.round);
        self.expanded.extend_from_slice(&batch[..self.builder.model.states() - self.expanded.len()]);
        outcome
    }

    fn packed(&self, states: &[StateId]) -> Vec<u64> {
        let width = self.builder.program.layout.width;
        states.iter().flat_map(|state| &self.builder.store.words[state.index() * width..][..width]).copied().collect()
    }

    /// The expanded states, followed by a [sink](Model::sink) unless they are all there are.
    pub fn model(&self) -> Result<Explored> {
        let mut model = self.builder.model.clone();
        let mut words = self.packed(&self.expanded);
        let sink = StateId::new(self.states());
        let mut places = vec![sink; self.found()];
        for (row, &state) in self.expanded.iter().enumerate() {
            places[state] = StateId::new(row);
        }
        for target in &mut model.graph.targets {
            *target = places[*target];
        }
        if !self.is_complete() {
            model.graph.push_branch(sink, WeightId::ONE);
            model.graph.end_choice();
            if !model.actions.is_empty() {
                model.actions.push(NO_ACTION);
            }
            // With the values of a real state, the sink makes no expression fail that would not have anyway.
            words.extend_from_within(..self.builder.program.layout.width);
            model.sink = Some(sink);
        }
        complete(model, self.builder.program, words, self.builder.overlap.clone())
    }
}
