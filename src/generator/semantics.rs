//! What a program means in one state, by PRISM's rules and with no regard for speed.
//!
//! 1. A command is *enabled* if its guard holds: [`Program::enabled`].
//! 2. A *combination* takes one enabled command from each group of a synchronisation. A command that is
//!    in some combination *can fire*, and only such a command can be at fault: [`can_fire`].
//! 3. Its weights must be finite and not negative, and unless they are rates they must sum to 1: [`weights`].
//! 4. A *branch* of a combination takes one update of positive weight from each command. Its weight is their
//!    product, which must be a positive double. All assignments read the state before: [`apply`].
//! 5. In an MDP each combination with a branch is a choice. A CTMC adds them up, and a DTMC averages them.
//! 6. A state without a branch is a *deadlock*: [`deadlock_condition`]. It gets a self-loop that earns no
//!    transition reward.
//! 7. A reward must be finite: [`check_reward`].
//! 8. A command with intervals must allow some distribution. Products and sums of intervals are taken end by end. No
//!    row of intervals can say that two commands with intervals are equally likely, so an interval DTMC may not
//!    have such a state: [`overlapping_intervals`].

use smallvec::SmallVec;

use crate::base::arithmetic::Binary;
use crate::base::{Error, Result, Span};
use crate::ir::{Command, CommandId, Expr, Initial, Program, Synchronisation, Term, Type, Update};
use crate::model::{Demand, ModelType};

/// The probability or rate of a deadlock's self-loop.
pub const DEADLOCK_LOOP_WEIGHT: f64 = 1.0;

/// Whether the weights of each command must sum to 1.
#[inline]
pub fn has_distributions(kind: ModelType) -> bool {
    !kind.is_continuous_time()
}

/// Whether an enabled command has enabled partners in some synchronisation.
pub fn can_fire(program: &Program, command: CommandId, enabled: &[CommandId]) -> bool {
    let is_in = |group: usize, command: CommandId| program.composition.groups[group].contains(&command.index());
    let has_enabled = |group: usize| enabled.iter().any(|&other| is_in(group, other));
    program.composition.synchronisations.iter().any(|Synchronisation { groups, .. }| {
        groups.iter().any(|&group| is_in(group, command)) && groups.iter().all(|&group| has_enabled(group))
    })
}

#[inline]
pub fn evaluate(program: &Program, expr: &Expr, state: &[i32]) -> Result<f64> {
    expr.evaluate(state, &[]).map_err(|error| program.in_state(error, state))
}

/// The weights of a command's updates, checked to be rates or a distribution.
pub fn weights(program: &Program, command: &Command, state: &[i32]) -> Result<SmallVec<[f64; 8]>> {
    let mut weights = SmallVec::new();
    check_weights(program, command, state, |_, update| {
        evaluate(program, &update.weight, state).inspect(|&weight| weights.push(weight))
    })?;
    Ok(weights)
}

/// Checks the weights that `weight_of` gives for each of a command's updates and its position.
#[inline]
pub fn check_weights(
    program: &Program,
    command: &Command,
    state: &[i32],
    mut weight_of: impl FnMut(usize, &Update) -> Result<f64>,
) -> Result<()> {
    let mut sum = 0.0;
    for (position, update) in command.updates.iter().enumerate() {
        let weight = weight_of(position, update)?;
        require(program, weight_demand(program.kind), weight, &update.span, state)?;
        sum += weight;
    }
    if has_distributions(program.kind) {
        require(program, Demand::SumsToOne, sum, &command.span, state)?;
    }
    Ok(())
}

/// What each weight must meet by itself.
#[inline]
pub fn weight_demand(kind: ModelType) -> Demand {
    Demand::NonNegative(kind.weight_word())
}

/// Fails, with the place and the state, unless `value` meets the demand.
#[inline]
pub fn require(program: &Program, demand: Demand, value: f64, span: &Span, state: &[i32]) -> Result<()> {
    if demand.is_met(value) { Ok(()) } else { Err(demand.error(value, &program.layout.describe(state)).at(span)) }
}

/// Whether a product of positive weights has neither underflowed nor overflowed.
#[inline]
pub fn is_valid_product(weight: f64) -> bool {
    weight != 0.0 && weight != f64::INFINITY
}

/// The error for a product that is not valid, in which `command` has a factor.
#[cold]
pub fn invalid_product(program: &Program, command: CommandId, state: &[i32]) -> Error {
    let error = Error::limit("the product of these synchronised weights is beyond the range of doubles");
    program.in_state(error, state).at(&program.commands[command.index()].span).hint("rescale the rates")
}

#[cold]
pub fn overlapping_intervals(program: &Program, command: CommandId, state: &[i32]) -> Error {
    let error = Error::unsupported("several commands with intervals are enabled at once in this DTMC");
    let error = program.in_state(error, state).at(&program.commands[command.index()].span);
    error.hint("make their guards exclude each other, pick between them in a step of its own, or make the model an mdp")
}

/// A state's rates may each be finite and still add up to more than a double holds.
#[inline(always)]
pub fn check_exit_rate(program: &Program, total: f64, state: &[i32]) -> Result<()> {
    if total == f64::INFINITY { Err(infinite_exit_rate(program, state)) } else { Ok(()) }
}

#[cold]
fn infinite_exit_rate(program: &Program, state: &[i32]) -> Error {
    program
        .in_state(Error::limit("the sum of the rates is beyond the range of doubles"), state)
        .hint("rescale the rates")
}

/// Makes an update's assignments, which read `before`, in `after`. Gives whether a value changed.
pub fn apply(program: &Program, update: &Update, before: &[i32], after: &mut [i32]) -> Result<bool> {
    let mut changed = false;
    for assignment in &update.assignments {
        after[assignment.variable] = program.assigned_value(assignment, before)?;
        changed |= after[assignment.variable] != before[assignment.variable];
    }
    Ok(changed)
}

/// Checks a value of the reward `expr`. The caller adds the state to the error.
#[inline]
pub fn check_reward(value: f64, expr: &Expr) -> Result<f64> {
    if value.is_finite() {
        return Ok(value);
    }
    let error = Error::input(format!("a reward is {value}")).at(expr.span());
    Err(error.hint("a reward must be finite: look for a division by 0"))
}

/// A condition that holds in the initial states and no others.
pub fn initial_condition(program: &Program, span: &Span) -> Expr {
    let has_value = |(index, &value): (usize, &i32)| {
        let variable = Expr::new(Term::Variable(index), Type::Int, span);
        let value = Expr::constant(f64::from(value), Type::Int, span);
        Expr::new(Term::Compare(Binary::Equal, variable, value), Type::Bool, span)
    };
    match &program.initial {
        Initial::One(state) => Expr::all(state.iter().enumerate().map(has_value), span),
        Initial::Satisfying(predicate) => predicate.clone(),
    }
}

/// A condition that holds in the deadlocks and no other states.
pub fn deadlock_condition(program: &Program, span: &Span) -> Expr {
    let zero = Expr::constant(0.0, Type::Int, span);
    let is_possible =
        |update: &Update| Expr::new(Term::Compare(Binary::Less, zero.clone(), update.weight.clone()), Type::Bool, span);
    let command_moves = |command: &Command| {
        Expr::all([command.guard.clone(), Expr::any(command.updates.iter().map(is_possible), span)], span)
    };
    let groups = program.composition.groups.iter();
    let group_moves: Vec<Expr> =
        groups.map(|group| Expr::any(program.commands[group.clone()].iter().map(command_moves), span)).collect();
    let has_branch =
        |own: &Synchronisation| Expr::all(own.groups.iter().map(|&group| group_moves[group].clone()), span);
    Expr::any(program.composition.synchronisations.iter().map(has_branch), span).negated()
}

/// The rules put together. Only tests can afford to list transitions in this way.
#[cfg(test)]
pub mod reference {
    use super::*;
    use crate::model::{ActionId, NO_ACTION};

    #[derive(Debug, Clone)]
    pub struct Branch {
        pub action: ActionId,
        pub target: Vec<i32>,
        pub weight: f64,
    }

    /// The commands that can fire, if their guards and weights are valid.
    pub fn firing_commands(program: &Program, state: &[i32]) -> Result<Vec<CommandId>> {
        let mut enabled = Vec::new();
        for (id, command) in (0..).map(CommandId::new).zip(&program.commands) {
            if evaluate(program, &command.guard, state)? != 0.0 {
                enabled.push(id);
            }
        }
        let firing: Vec<CommandId> = enabled.iter().copied().filter(|&id| can_fire(program, id, &enabled)).collect();
        for &id in &firing {
            weights(program, &program.commands[id.index()], state)?;
        }
        Ok(firing)
    }

    /// The branches of each combination that has any. There is none in a deadlock.
    pub fn combinations(program: &Program, state: &[i32]) -> Result<Vec<Vec<Branch>>> {
        let firing = firing_commands(program, state)?;
        let mut all = Vec::new();
        for Synchronisation { action, groups } in &program.composition.synchronisations {
            let mut so_far = vec![vec![Branch { action: *action, target: state.to_vec(), weight: 1.0 }]];
            for &group in groups {
                let mut extended = Vec::new();
                for &id in firing.iter().filter(|&&id| program.composition.groups[group].contains(&id.index())) {
                    for branches in &so_far {
                        extended.push(join(program, branches, id, state)?);
                    }
                }
                so_far = extended;
            }
            all.extend(so_far.into_iter().filter(|branches| !branches.is_empty()));
        }
        Ok(all)
    }

    /// Each of `branches` with each possible update of a further command.
    fn join(program: &Program, branches: &[Branch], id: CommandId, state: &[i32]) -> Result<Vec<Branch>> {
        let command = &program.commands[id.index()];
        let mut joined = Vec::new();
        for (update, weight) in command.updates.iter().zip(weights(program, command, state)?) {
            if weight == 0.0 {
                continue;
            }
            // A value out of range is a fault even if a partner's rate of 0 leaves no branch.
            apply(program, update, state, &mut state.to_vec())?;
            for mut branch in branches.iter().cloned() {
                branch.weight *= weight;
                if !is_valid_product(branch.weight) {
                    return Err(invalid_product(program, id, state));
                }
                apply(program, update, state, &mut branch.target)?;
                joined.push(branch);
            }
        }
        Ok(joined)
    }

    /// The choices of a state in the explicit model.
    pub fn choices(program: &Program, state: &[i32]) -> Result<Vec<Vec<Branch>>> {
        let combinations = combinations(program, state)?;
        if combinations.is_empty() {
            return Ok(vec![vec![Branch { action: NO_ACTION, target: state.to_vec(), weight: DEADLOCK_LOOP_WEIGHT }]]);
        }
        let averaged = |branch: Branch| Branch { weight: branch.weight / combinations.len() as f64, ..branch };
        Ok(match program.kind {
            ModelType::Dtmc | ModelType::Idtmc => vec![combinations.concat().into_iter().map(averaged).collect()],
            ModelType::Ctmc => vec![combinations.concat()],
            ModelType::Mdp | ModelType::Imdp => combinations,
        })
    }
}
