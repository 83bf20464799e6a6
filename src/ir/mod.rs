//! A model as guarded commands over typed expressions, in no language's terms.
//!
//! A front end gives a [`Network`](network::Network), in which constants may be open. That becomes a [`Program`],
//! which the explorer and the simulator run.

mod cancellation;
mod composition;
mod evaluate;
mod expr;
mod guard_index;
mod initial;
mod lower;
pub mod native;
pub mod network;
mod substitute;
mod unsettled;

use crate::base::{Error, Result, Span, index_type};
use crate::model::{ActionId, Layout, ModelType};
pub use composition::{Composition, Matcher, Synchronisation};
pub use evaluate::is_int;
pub use expr::{Expr, Fault, Term, Type};
pub use guard_index::GuardIndex;
pub use initial::Initial;
pub use substitute::Substitution;
pub use unsettled::UnsettledWeights;

index_type! {
    /// An index into [`Program::commands`].
    pub struct CommandId;
}

#[derive(Debug)]
pub struct Program {
    pub kind: ModelType,
    /// The variables, globals first, and how a state is packed.
    pub layout: Layout,
    pub initial: Initial,
    /// Commands of one module with one action stand together.
    pub commands: Vec<Command>,
    pub guards: GuardIndex,
    pub composition: Composition,
    /// Starts with the empty name of unlabelled commands.
    pub action_names: Vec<String>,
    pub labels: Vec<(String, Expr)>,
    pub rewards: Vec<RewardStructure>,
    /// The names of the inputs. Only weights, rewards and labels read them.
    pub parameters: Vec<String>,
    /// The weights and rewards whose sign or first digits could not be found. The list grows as they are evaluated.
    pub unsettled: UnsettledWeights,
}

#[derive(Debug, Clone)]
pub struct Command {
    pub module: String,
    /// The action as the module writes it, before a `system` block renames or hides it.
    pub action: ActionId,
    pub guard: Expr,
    pub updates: Vec<Update>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Update {
    /// The probability or rate, or the upper end of its interval.
    pub weight: Expr,
    /// The lower end of an interval.
    pub least: Option<Expr>,
    pub assignments: Vec<Assignment>,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct Assignment {
    pub variable: usize,
    pub value: Expr,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub struct RewardStructure {
    pub name: Option<String>,
    /// What a state earns, if anything.
    pub state: Option<Expr>,
    /// What a transition earns in the state that it leaves, indexed by its action.
    /// It is empty if no action earns anything, since a reaction network has a structure for each of its species.
    pub by_action: Vec<Option<Expr>>,
    /// Whether some of those are the means of rewards that depend on which update is taken.
    pub has_means: bool,
}

impl Update {
    /// The weight, or both ends of its interval from the lower one on.
    pub fn ends(&self) -> impl Iterator<Item = &Expr> {
        self.least.iter().chain([&self.weight])
    }
}

impl Program {
    /// Adds the state to an error from evaluating an expression in it.
    pub fn in_state(&self, error: Error, state: &[i32]) -> Error {
        error.context(format_args!("in state {}", self.layout.describe(state)))
    }

    /// The value that an assignment gives its variable, which must be in range.
    #[inline]
    pub fn assigned_value(&self, assignment: &Assignment, state: &[i32]) -> Result<i32> {
        let value = assignment.value.evaluate(state, &[]).map_err(|error| self.in_state(error, state))? as i32;
        let variable = &self.layout.variables[assignment.variable];
        if (variable.low..=variable.high).contains(&value) {
            return Ok(value);
        }
        let message = format!(
            "this update sets `{}` to {value}, outside its range {}..{},",
            variable.name, variable.low, variable.high
        );
        Err(self
            .in_state(Error::input(message), state)
            .at(&assignment.span)
            .hint("strengthen the command's guard, or widen the range"))
    }

    /// Replaces `enabled` by the commands whose guards hold, ascending.
    pub fn enabled(&self, state: &[i32], enabled: &mut Vec<CommandId>) -> Result<()> {
        enabled.clear();
        self.guards.collect(state, enabled).map_err(|error| self.in_state(error, state))?;
        enabled.sort_unstable();
        Ok(())
    }

    /// The nodes in all commands, which is what compiling them costs.
    pub fn size(&self) -> usize {
        let of_update = |update: &Update| {
            update.weight.size() + update.assignments.iter().map(|a| 1 + a.value.size()).sum::<usize>()
        };
        self.commands
            .iter()
            .map(|command| command.guard.size() + command.updates.iter().map(of_update).sum::<usize>())
            .sum()
    }
}
