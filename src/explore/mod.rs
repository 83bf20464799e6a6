//! From a program to its explicit model, by breadth-first search, with parameters left symbolic.
//!
//! While one round of batches is being numbered, the next is expanded on the other cores. Batches
//! have fixed sizes and are numbered in order, so the model is the same at any thread count.
//!
//! A model that has no end is explored in part, as a [`Truncation`].

mod annotate;
mod pump;
pub mod quotient;
mod steering;
mod store;
#[cfg(test)]
mod tests;
mod truncation;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::base::{Error, Monitor, Remedy, Result, limits};
use crate::generator::batch::{Expander, Kernel};
use crate::ir::{Expr, Program};
use crate::model::{Demand, Graph, Model, StateId, StateVariables, WeightId, WeightTable};
pub use annotate::{Reader, add_labels, add_rewards, in_state, satisfying};
pub use pump::{Pump, find_pump};
pub use steering::Steering;
use store::Store;
pub use truncation::Truncation;

/// A batch is one core's task: large enough to repay handing it over, and small enough to stay in its cache.
const BATCH_STATES: usize = 256;

/// The batches that are expanded while the round before is numbered, and so the most cores that can help.
const ROUND_BATCHES: usize = 16;

/// Starting the compiler costs about what compiled code saves on this many states.
const STATES_BEFORE_COMPILING: usize = 2000;

/// Compiling one node of the program costs about what compiled code saves on this many states.
const STATES_PER_COMPILED_NODE: usize = 8;

/// Solving a model takes a few times the memory that holding it does.
const MEMORY_HEADROOM: u64 = 3;

/// Below this, asking the system about memory would cost more than it could save.
const SMALL_MODEL_BYTES: usize = 16 << 20;

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// States that get a self-loop in place of their transitions, as nothing after them matters.
    pub absorbing: Option<Expr>,
    pub max_states: Option<usize>,
    /// The number of states after which to compile; by default, when that starts to pay.
    pub compile_after: Option<usize>,
}

pub struct Explored {
    /// Without labels and rewards: see [`add_labels`] and [`add_rewards`].
    pub model: Model,
    pub warnings: Vec<String>,
}

pub fn explore(program: &Program, options: &Options, monitor: &Monitor) -> Result<Explored> {
    let mut builder = Builder::new(program, options, monitor)?;
    let compile_after = options.compile_after.unwrap_or_else(|| states_worth_compiling(program));
    let mut kernel = None;
    let mut tried_compiling = false;
    let mut expanded = Round::default();
    let mut expanding = Round::default();
    // The first state that no round has taken yet.
    let mut next = 0;
    while next < builder.store.len() || expanded.used > 0 {
        if !tried_compiling && next >= compile_after {
            kernel = Kernel::compile(program);
            tried_compiling = true;
        }
        next += expanding.take(&builder, next);
        if expanding.used > 1 {
            let (numbered, result) =
                rayon::join(|| builder.append(&mut expanded), || expanding.expand(kernel.as_ref()));
            numbered.and(result)?;
        } else {
            // With so few states in the queue, a second core would cost more than it saves.
            builder.append(&mut expanded)?;
            expanding.expand(kernel.as_ref())?;
            builder.append(&mut expanding)?;
        }
        std::mem::swap(&mut expanded, &mut expanding);
    }
    complete(builder.model, program, builder.store.words, builder.overlap)
}

fn states_worth_compiling(program: &Program) -> usize {
    STATES_BEFORE_COMPILING + STATES_PER_COMPILED_NODE * program.size()
}

/// An expander, with the map from the entries of its own weight table to those of the model's.
struct Worker<'a> {
    expander: Expander<'a>,
    weight_ids: Vec<WeightId>,
}

/// Batches that are expanded together. The first `used` workers hold one; the others are kept for their memory.
#[derive(Default)]
struct Round<'a> {
    workers: Vec<Worker<'a>>,
    used: usize,
}

impl<'a> Round<'a> {
    /// Deals out the states from `first` on, and says how many.
    fn take(&mut self, builder: &Builder<'a>, first: usize) -> usize {
        let width = builder.program.layout.width;
        let count = (builder.store.len() - first).min(BATCH_STATES * ROUND_BATCHES);
        self.deal(builder, &builder.store.words[first * width..(first + count) * width]);
        count
    }

    /// Deals out packed states.
    fn deal(&mut self, builder: &Builder<'a>, states: &[u64]) {
        for batch in states.chunks(BATCH_STATES * builder.program.layout.width) {
            if self.used == self.workers.len() {
                let expander = Expander::new(builder.program, builder.options.absorbing.as_ref());
                self.workers.push(Worker { expander, weight_ids: Vec::new() });
            }
            batch.clone_into(&mut self.workers[self.used].expander.batch);
            self.used += 1;
        }
    }

    fn expand(&mut self, kernel: Option<&Kernel>) -> Result<()> {
        match &mut self.workers[..self.used] {
            [] => Ok(()),
            [only] => only.expander.expand(kernel),
            // Report the error of the earliest batch, so that it does not depend on which thread finishes first.
            workers => workers
                .par_iter_mut()
                .with_max_len(1)
                .map(|worker| worker.expander.expand(kernel))
                .reduce(|| Ok(()), Result::and),
        }
    }
}

/// The model so far.
struct Builder<'a> {
    program: &'a Program,
    options: &'a Options,
    monitor: &'a Monitor,
    store: Store,
    model: Model,
    demanded: FxHashSet<(Demand, WeightId)>,
    overlap: Option<String>,
    /// The memory available, once the model has grown enough to ask.
    memory: Option<u64>,
    branches_at_last_report: usize,
}

impl<'a> Builder<'a> {
    fn new(program: &'a Program, options: &'a Options, monitor: &'a Monitor) -> Result<Self> {
        let graph = Graph::new(program.kind.has_choices());
        let mut model = Model::new(program.kind, graph, WeightTable::new(program.parameters.clone()), Vec::new());
        model.action_names.clone_from(&program.action_names);
        let (store, demanded) = (Store::new(program.layout.width), FxHashSet::default());
        let mut builder = Self {
            program,
            options,
            monitor,
            store,
            model,
            demanded,
            overlap: None,
            memory: None,
            branches_at_last_report: 0,
        };
        let mut packed = Vec::new();
        program.for_each_initial(monitor, |state| {
            packed.clear();
            program.layout.pack(state, &mut packed);
            builder.store.number_all(&packed, &mut builder.model.initial);
            builder.check_limits()
        })?;
        Ok(builder)
    }

    /// Numbers the successors of an expanded round, and adds its rows to the model.
    fn append(&mut self, round: &mut Round) -> Result<()> {
        for Worker { expander, weight_ids } in &mut round.workers[..std::mem::take(&mut round.used)] {
            let (model, rows) = (&mut self.model, &mut expander.rows);
            if model.graph.branch_count() + rows.weights.len() > Graph::CAPACITY {
                return Err(too_large(format!("the model has more than {} transitions", Graph::CAPACITY)));
            }
            model.table.import(&expander.effects.table, weight_ids);
            for mut condition in expander.effects.conditions.drain(..) {
                condition.weight = weight_ids[condition.weight];
                if self.demanded.insert((condition.demand, condition.weight)) {
                    model.conditions.push(condition);
                }
            }
            let first = model.states();
            model.deadlocks.extend(rows.deadlocks.iter().map(|&position| StateId::new(first + position as usize)));
            model.actions.extend_from_slice(&rows.actions);
            model.graph.weights.extend(rows.weights.iter().map(|&weight| weight_ids[weight]));
            self.store.number_all(&rows.targets, &mut model.graph.targets);
            model.graph.end_many(&rows.choices_per_state, &rows.branches_per_choice);
            if self.overlap.is_none() {
                self.overlap = rows.overlap.take();
            }
            self.check_limits()?;
        }
        Ok(())
    }

    fn check_limits(&mut self) -> Result<()> {
        let states = self.store.len();
        if let Some(limit) = self.options.max_states.filter(|&limit| states > limit) {
            return Err(too_many_states(limit));
        }
        let bytes = self.store.bytes() + self.model.bytes();
        if bytes > SMALL_MODEL_BYTES
            && MEMORY_HEADROOM * bytes as u64 > *self.memory.get_or_insert_with(limits::available_memory)
        {
            return Err(too_large(format!("the model will not fit in memory: it has more than {states} states")));
        }
        if self.model.graph.branch_count() >= self.branches_at_last_report + BATCH_STATES * ROUND_BATCHES {
            self.branches_at_last_report = self.model.graph.branch_count();
            self.monitor.report("exploring states", states as u64, None);
            self.monitor.check()?;
        }
        Ok(())
    }
}

/// Finishes a model that has all its rows. `words` are its packed states, and `overlap` is the first of a DTMC in
/// which several commands are enabled.
fn complete(mut model: Model, program: &Program, words: Vec<u64>, overlap: Option<String>) -> Result<Explored> {
    model.normalise()?;
    model.valuations = Some(StateVariables { layout: program.layout.clone(), words });
    let mut warnings = Vec::new();
    if let Some(&first) = model.deadlocks.first() {
        let (count, state) = (model.deadlocks.len(), model.describe(first));
        warnings.push(format!("{count} deadlock state(s) got a self-loop; the first is {state}"));
    }
    if let Some(state) = overlap {
        warnings.push(format!("commands of this DTMC overlap and are taken as equally likely, first in state {state}"));
    }
    Ok(Explored { model, warnings })
}

fn too_many_states(limit: usize) -> Error {
    Error::limit(format!("the model has more than {limit} states")).remedy(Remedy::AllowMoreStates)
}

fn too_large(message: String) -> Error {
    Error::limit(message).remedy(Remedy::ShrinkOrSimulate)
}
