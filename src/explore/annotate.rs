//! Labels and rewards of an explored model. They are evaluated afterwards, and only when needed.

use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::base::{Error, Remedy, Result};
use crate::generator::batch::masked;
use crate::generator::semantics;
use crate::ir::{Expr, Program};
use crate::model::{ActionId, Condition, Demand, Layout, Model, Rewards, StateId, StateSet, WeightId, WeightTable};

/// The states in one word of a set.
const BLOCK_BITS: usize = usize::BITS as usize;

/// Fewer blocks than this are evaluated sooner than another core could take them over.
const BLOCKS_PER_TASK: usize = 256;

/// Reads from each state only the variables that some expression needs.
pub struct Reader<'a> {
    model: &'a Model,
    used: &'a [usize],
    values: Vec<i32>,
}

impl<'a> Reader<'a> {
    pub fn new(model: &'a Model, used: &'a [usize]) -> Self {
        Self { model, used, values: vec![0; used.last().map_or(0, |last| last + 1)] }
    }

    #[inline]
    pub fn read(&mut self, state: StateId) -> &[i32] {
        if let Some(valuations) = &self.model.valuations {
            let packed = valuations.packed(state);
            for &index in self.used {
                self.values[index] = valuations.layout.fields[index].read(packed);
            }
        }
        &self.values
    }
}

/// Adds the state to an error from evaluating an expression in it.
pub fn in_state(error: Error, model: &Model, state: StateId) -> Error {
    error.context(format_args!("in state {}", model.describe(state)))
}

/// The states in which `predicate` holds.
pub fn satisfying(model: &Model, predicate: &Expr, inputs: &[f64]) -> Result<StateSet> {
    let (states, used) = (model.states(), predicate.variables());
    let block = |reader: &mut Reader, block: usize| {
        (block * BLOCK_BITS..states.min((block + 1) * BLOCK_BITS)).try_fold(0, |bits, index| {
            let state = StateId::new(index);
            let holds = predicate.holds(reader.read(state), inputs).map_err(|error| in_state(error, model, state))?;
            Ok(bits | usize::from(holds) << (index % BLOCK_BITS))
        })
    };
    let blocks = (0..states.div_ceil(BLOCK_BITS)).into_par_iter().with_min_len(BLOCKS_PER_TASK);
    let blocks: Vec<Result<usize>> = blocks.map_init(|| Reader::new(model, &used), block).collect();
    Ok(StateSet::with_capacity_and_blocks(states, blocks.into_iter().collect::<Result<Vec<_>>>()?))
}

/// Adds the program's labels, none of which may depend on a parameter.
pub fn add_labels(program: &Program, model: &mut Model) -> Result<()> {
    for (name, predicate) in &program.labels {
        if predicate.reads_input() {
            let message = format!("the label \"{name}\" depends on a parameter, so it is no fixed set of states");
            return Err(Error::unsupported(message).at(predicate.span()).remedy(Remedy::FixLabel));
        }
        let states = satisfying(model, predicate, &[])?;
        model.labels.push((name.clone(), states));
    }
    Ok(())
}

/// Adds the program's reward structures. Those that are not `wanted` keep their place and name but
/// stay empty.
pub fn add_rewards(program: &Program, model: &mut Model, wanted: impl Fn(usize) -> bool) -> Result<()> {
    let mut table = Lowered { table: std::mem::take(&mut model.table), conditions: IndexMap::new() };
    for (index, structure) in program.rewards.iter().enumerate() {
        let mut rewards = Rewards { name: structure.name.clone(), ..Rewards::default() };
        if let Some(expr) = structure.state.as_ref().filter(|_| wanted(index)) {
            let mut reward = Reward::new(expr, model);
            rewards.state =
                model.state_ids().map(|state| reward.at(model, state, &mut table)).collect::<Result<_>>()?;
        }
        if wanted(index) && structure.by_action.iter().any(Option::is_some) {
            let list = if model.kind.has_choices() { &mut rewards.choice } else { &mut rewards.branch };
            *list = transition_rewards(&structure.by_action, model, &mut table)?;
        }
        model.rewards.push(rewards);
    }
    model.table = table.table;
    model.conditions.extend(table.conditions.into_values());
    Ok(())
}

fn transition_rewards(by_action: &[Option<Expr>], model: &Model, table: &mut Lowered) -> Result<Vec<WeightId>> {
    let mut by_action: Vec<Option<Reward>> =
        by_action.iter().map(|expr| expr.as_ref().map(|expr| Reward::new(expr, model))).collect();
    let (deadlocks, mut rewards) = (model.set_of(&model.deadlocks), Vec::new());
    for state in model.state_ids() {
        let mut earn = |action: ActionId| -> Result<()> {
            rewards.push(match &mut by_action[action] {
                // The self-loop of a deadlock is no transition of the program's.
                Some(reward) if !deadlocks.contains(state) => reward.at(model, state, table)?,
                _ => WeightId::ZERO,
            });
            Ok(())
        };
        if model.kind.has_choices() {
            model.graph.choices(state).try_for_each(|choice| earn(model.choice_action(choice)))?;
        } else {
            model.graph.branches_of_state(state).try_for_each(|branch| earn(model.branch_action(branch)))?;
        }
    }
    Ok(rewards)
}

/// The model's table, and the conditions that its rewards add.
struct Lowered {
    table: WeightTable,
    conditions: IndexMap<WeightId, Condition>,
}

/// A reward expression that remembers its value by the variables that it reads.
pub(super) struct Reward<'a> {
    expr: &'a Expr,
    mask: Vec<u64>,
    known: FxHashMap<SmallVec<[u64; 2]>, WeightId>,
}

impl<'a> Reward<'a> {
    /// Beyond this many entries, the memo would miss the cache and cost more than it saves.
    const REMEMBERED: usize = 1 << 16;

    fn new(expr: &'a Expr, model: &Model) -> Self {
        Self::in_layout(expr, model.valuations.as_ref().map(|valuations| &valuations.layout))
    }

    pub fn in_layout(expr: &'a Expr, layout: Option<&Layout>) -> Self {
        Self {
            expr,
            mask: layout.map(|layout| layout.mask(expr.variables())).unwrap_or_default(),
            known: FxHashMap::default(),
        }
    }

    /// Its entry in a packed state, which `lower` works out unless it is remembered.
    #[inline]
    pub fn recall(&mut self, packed: &[u64], lower: impl FnOnce(&Expr) -> Result<WeightId>) -> Result<WeightId> {
        let key = masked(packed, &self.mask);
        if let Some(&known) = self.known.get(&key) {
            return Ok(known);
        }
        let id = lower(self.expr)?;
        if self.known.len() < Self::REMEMBERED {
            self.known.insert(key, id);
        }
        Ok(id)
    }

    #[inline]
    fn at(&mut self, model: &Model, state: StateId, lowered: &mut Lowered) -> Result<WeightId> {
        let Some(valuations) = &model.valuations else { return self.expr.lower(&[], &mut lowered.table) };
        self.recall(valuations.packed(state), |expr| {
            let describe = || model.describe(state);
            lowered.reward(expr, &valuations.values(state), describe).map_err(|error| in_state(error, model, state))
        })
    }
}

impl Lowered {
    fn reward(&mut self, expr: &Expr, values: &[i32], describe: impl Fn() -> String) -> Result<WeightId> {
        let (id, defined) = lower_reward(expr, values, &mut self.table)?;
        if defined != WeightId::ONE {
            let span = Some(expr.span().clone());
            let condition = || Condition { demand: Demand::IsDefined, weight: defined, state: describe(), span };
            self.conditions.entry(defined).or_insert_with(condition);
        }
        Ok(id)
    }
}

/// The entries for a reward in a state, and for whether it has a value there.
pub(super) fn lower_reward(expr: &Expr, values: &[i32], table: &mut WeightTable) -> Result<(WeightId, WeightId)> {
    let id = expr.lower(values, table)?;
    if let Some(value) = table.as_constant(id) {
        semantics::check_reward(value, expr)?;
    }
    Ok((id, expr.lower_definedness(values, table)?))
}
