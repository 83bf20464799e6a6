//! From a batch of states to their transitions. Successors stay packed
//! states here, so batches can be expanded in parallel while another is being numbered.

use super::choice::{OpenChoice, Rows};
use super::effects::{Effects, State, Weight};
use super::kernel::Kernel;
use crate::base::arithmetic::Binary;
use crate::base::{Error, Result, limits};
use crate::generator::semantics;
use crate::ir::{CommandId, Expr, Matcher, Program};
use crate::model::{ModelType, NO_ACTION};

pub struct Expander<'a> {
    program: &'a Program,
    /// The states that get a self-loop in place of their transitions.
    absorbing: Option<&'a Expr>,
    /// The packed states to expand.
    pub batch: Vec<u64>,
    pub rows: Rows,
    pub effects: Effects<'a>,
    choice: OpenChoice,
    matcher: Matcher,
    enabled: Vec<CommandId>,
}

impl<'a> Expander<'a> {
    pub fn new(program: &'a Program, absorbing: Option<&'a Expr>) -> Self {
        let (batch, rows, choice, matcher, enabled) = Default::default();
        Self { program, absorbing, batch, rows, effects: Effects::new(program), choice, matcher, enabled }
    }

    /// Replaces `rows` by the transitions of `batch`.
    pub fn expand(&mut self, kernel: Option<&Kernel>) -> Result<()> {
        self.rows.clear();
        let layout = &self.program.layout;
        let batch = std::mem::take(&mut self.batch);
        let mut values: smallvec::SmallVec<[i32; 64]> = smallvec::smallvec![0; layout.variables.len()];
        let result = batch.chunks_exact(layout.width).try_for_each(|packed| {
            layout.unpack(packed, &mut values);
            self.expand_state(State { packed, values: &values }, None, kernel)
        });
        self.batch = batch;
        result
    }

    /// Replaces `rows` by the transitions of one state, for a caller that knows which commands can fire there. They
    /// must be ascending. Another state may follow even after an error.
    pub fn expand_with(&mut self, state: State, firing: &[CommandId], kernel: Option<&Kernel>) -> Result<()> {
        self.rows.clear();
        self.choice.branches.clear();
        self.expand_state(state, Some(firing), kernel)
    }

    fn expand_state(&mut self, state: State, firing: Option<&[CommandId]>, kernel: Option<&Kernel>) -> Result<()> {
        let program = self.program;
        let choices_before = self.rows.branches_per_choice.len();
        let absorbed = self.absorbing.map_or(Ok(false), |states| states.holds(state.values, &[]));
        let absorbed = absorbed.map_err(|error| program.in_state(error, state.values))?;
        let fired = if absorbed { 0 } else { self.fire_all(state, firing, kernel)? };
        let Self { rows, choice, effects: Effects { table, .. }, .. } = self;
        if fired == 0 {
            if !absorbed {
                rows.deadlocks.push(rows.choices_per_state.len() as u32);
            }
            rows.targets.extend_from_slice(state.packed);
            choice.branches.push((Weight::Number(semantics::DEADLOCK_LOOP_WEIGHT), NO_ACTION));
        }
        match program.kind {
            ModelType::Dtmc | ModelType::Idtmc if fired > 1 => {
                rows.overlap.get_or_insert_with(|| program.layout.describe(state.values));
                for (weight, _) in &mut choice.branches {
                    *weight = weight.combine(Binary::Divide, Weight::Number(fired as f64), table);
                }
            }
            ModelType::Dtmc | ModelType::Ctmc | ModelType::Mdp | ModelType::Idtmc | ModelType::Imdp => {}
        }
        if !choice.branches.is_empty() {
            choice.close(program, rows, table);
        }
        rows.choices_per_state.push((rows.branches_per_choice.len() - choices_before) as u32);
        Ok(())
    }

    /// Fires every enabled combination of commands, and counts those that have a branch.
    fn fire_all(&mut self, state: State, firing: Option<&[CommandId]>, kernel: Option<&Kernel>) -> Result<usize> {
        let Self { program, rows, effects, choice, matcher, enabled, .. } = self;
        if firing.is_none() && !kernel.is_some_and(|kernel| kernel.enabled(state.values, enabled)) {
            program.enabled(state.values, enabled)?;
        }
        let (mut fired, closed_before) = (0, rows.weights.len());
        matcher.for_each(&program.composition, firing.unwrap_or(enabled), |action, commands| {
            let first = choice.branches.len();
            for (position, &command) in commands.iter().enumerate() {
                effects.compute(command, state, kernel)?;
                let (updates, table) = effects.updates();
                if position == 0 {
                    choice.start(updates, state.packed, action, &mut rows.targets);
                } else {
                    let count = (choice.branches.len() - first) * updates.clone().count();
                    if count + first + rows.weights.len() - closed_before > limits::BRANCHES_PER_STATE {
                        return Err(too_many_branches(program, state));
                    }
                    choice.multiply(first, updates, program.layout.width, &mut rows.targets, table);
                    if choice.branches[first..].iter().any(|(weight, _)| weight.is_invalid_product()) {
                        return Err(semantics::invalid_product(program, command, state.values));
                    }
                }
            }
            fired += usize::from(choice.branches.len() > first);
            match program.kind {
                ModelType::Mdp | ModelType::Imdp => choice.close(program, rows, &mut effects.table),
                ModelType::Idtmc if first > 0 && choice.has_intervals_around(first, &effects.table) => {
                    return Err(semantics::overlapping_intervals(program, commands[0], state.values));
                }
                ModelType::Dtmc | ModelType::Ctmc | ModelType::Idtmc => {}
            }
            Ok(())
        })?;
        Ok(fired)
    }
}

fn too_many_branches(program: &Program, state: State) -> Error {
    let error = Error::limit(format!("there are more than {} transitions", limits::BRANCHES_PER_STATE));
    program.in_state(error, state.values).hint("synchronise fewer probabilistic commands at once")
}
