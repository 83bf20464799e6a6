//! Which hole must be filled next before a state's behaviour is known.
//!
//! It follows the evaluator, which skips what a condition has made needless. So a controller that looks up one hole of
//! hundreds depends on just that one.

use smallvec::SmallVec;

use super::program::FamilyProgram;
use crate::base::Result;
use crate::ir::{Command, CommandId, Expr, GuardIndex, Term};
use crate::model::NO_ACTION;

/// A state in a design that is only partly known.
#[derive(Clone, Copy)]
pub struct Partial<'a> {
    pub state: &'a [i32],
    /// NaN for the parameters that stay symbolic, which come first, and for the holes that are not filled.
    pub inputs: &'a [f64],
    pub first_hole: usize,
}

/// What keeps an expression from having a value.
#[derive(Clone, Copy, PartialEq)]
enum Lack {
    Nothing,
    Parameter,
    Hole(usize),
}

impl Partial<'_> {
    /// The first hole that the evaluator would miss.
    pub fn missing<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Option<usize> {
        if let Lack::Hole(hole) = self.lack_of_all(exprs) { Some(hole) } else { None }
    }

    fn lack_of_all<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Lack {
        let mut lack = Lack::Nothing;
        for expr in exprs {
            match self.lack(expr) {
                Lack::Nothing => {}
                Lack::Parameter => lack = Lack::Parameter,
                hole => return hole,
            }
        }
        lack
    }

    fn lack(&self, expr: &Expr) -> Lack {
        match *expr.term() {
            _ if !expr.reads_input() => Lack::Nothing,
            Term::Input(input) if !self.inputs[input].is_nan() => Lack::Nothing,
            Term::Input(input) => input.checked_sub(self.first_hole).map_or(Lack::Parameter, Lack::Hole),
            Term::Constant(_) | Term::Variable(_) | Term::Guarded(..) | Term::Fault(_) => Lack::Nothing,
            Term::Unary(_, ref operand) => self.lack(operand),
            Term::Compare(_, ref left, ref right) => self.lack_of_all([left, right]),
            Term::Fold(ref first, ref rest) => {
                self.lack_of_all([first].into_iter().chain(rest.iter().map(|own| &own.1)))
            }
            Term::All(ref operands) => self.lack_in_turn(operands.iter().map(|own| (own, None)), false, None),
            Term::Any(ref operands) => self.lack_in_turn(operands.iter().map(|own| (own, None)), true, None),
            Term::Cases(ref cases, ref otherwise) => self.lack_in_turn(
                cases.iter().map(|(condition, value)| (condition, Some(value))),
                true,
                Some(otherwise),
            ),
        }
    }

    /// For conditions that are tried until one is `decisive`, each with what is evaluated then.
    fn lack_in_turn<'e>(
        &self,
        mut cases: impl Iterator<Item = (&'e Expr, Option<&'e Expr>)>,
        decisive: bool,
        otherwise: Option<&'e Expr>,
    ) -> Lack {
        while let Some((condition, value)) = cases.next() {
            match self.lack(condition) {
                Lack::Nothing => match condition.holds(self.state, self.inputs) {
                    Ok(truth) if truth == decisive => return self.lack_of_all(value),
                    Ok(_) => {}
                    // The evaluator stops at a fault too.
                    Err(_) => return Lack::Nothing,
                },
                // Any case may be the one, so all that follows counts.
                Lack::Parameter => {
                    let rest = cases.flat_map(|(condition, value)| [condition].into_iter().chain(value));
                    let hole = self.missing(value.into_iter().chain(rest).chain(otherwise));
                    return hole.map_or(Lack::Parameter, Lack::Hole);
                }
                hole => return hole,
            }
        }
        self.lack_of_all(otherwise)
    }
}

pub type Commands = SmallVec<[CommandId; 16]>;

/// Finds the commands that may fire in a state, and the holes that they read.
pub struct Dependence<'a> {
    family: &'a FamilyProgram,
    /// Of the guards' conjuncts that read no hole.
    index: GuardIndex,
    /// For each command, the rest of its guard.
    residues: Vec<Expr>,
    /// The reward structures that are built.
    structures: &'a [usize],
    /// For each group of commands, whether one of them may be enabled, and whether it may fire. All false between calls.
    is_offered: Vec<bool>,
    can_fire: Vec<bool>,
}

impl<'a> Dependence<'a> {
    pub fn new(family: &'a FamilyProgram, structures: &'a [usize]) -> Self {
        let part = |guard: &Expr, with_holes: bool| {
            Expr::all(guard.conjuncts().iter().filter(|own| own.reads_input() == with_holes).cloned(), guard.span())
        };
        let relaxed = |command: &Command| Command { guard: part(&command.guard, false), ..command.clone() };
        let index = GuardIndex::new(&Vec::from_iter(family.commands.iter().map(relaxed)));
        let residues = family.commands.iter().map(|command| part(&command.guard, true)).collect();
        let groups = vec![false; family.program.composition.groups.len()];
        Self { family, index, residues, structures, is_offered: groups.clone(), can_fire: groups }
    }

    /// The commands that may fire in a state in some design.
    pub fn candidates(&mut self, state: &[i32]) -> Result<Commands> {
        let mut found = Vec::new();
        self.index.collect(state, &mut found)?;
        let mut candidates = Commands::from_vec(found);
        self.drop_blocked(&mut candidates);
        candidates.sort_unstable();
        Ok(candidates)
    }

    /// Drops the candidates that cannot fire under the holes filled so far. Gives a hole that the rest depends on.
    pub fn narrow(&mut self, candidates: &mut Commands, partial: Partial) -> Result<Option<usize>> {
        let mut possible = Commands::new();
        for &id in candidates.iter() {
            let residue = &self.residues[id.index()];
            if partial.missing([residue]).is_some() || residue.holds(partial.state, partial.inputs)? {
                possible.push(id);
            }
        }
        if possible.len() < candidates.len() {
            self.drop_blocked(&mut possible);
            *candidates = possible;
        }
        let commands = || candidates.iter().map(|id| &self.family.commands[id.index()]);
        let guards = candidates.iter().map(|id| &self.residues[id.index()]);
        let updates = commands().flat_map(|command| &command.updates);
        let effects =
            updates.flat_map(|own| [&own.weight].into_iter().chain(own.assignments.iter().map(|own| &own.value)));
        Ok(partial.missing(guards.chain(effects)).or_else(|| self.missing_in_rewards(candidates, partial)))
    }

    fn missing_in_rewards(&self, firing: &[CommandId], partial: Partial) -> Option<usize> {
        let composition = &self.family.program.composition;
        // Where nothing fires, the state gets a loop without an action.
        let of_loop = firing.is_empty().then_some(NO_ACTION);
        let actions = || firing.iter().flat_map(|&id| composition.led_by(id)).map(|own| own.action).chain(of_loop);
        self.structures.iter().map(|&index| &self.family.rewards[index]).find_map(|rewards| {
            let by_action = actions().filter_map(|action| rewards.by_action.get(action.index())?.as_ref());
            partial.missing(rewards.state.iter().chain(by_action))
        })
    }

    /// Drops the commands that lack a partner.
    fn drop_blocked(&mut self, commands: &mut Commands) {
        let composition = &self.family.program.composition;
        commands.iter().for_each(|&id| self.is_offered[composition.group_of(id)] = true);
        for synchronisation in commands.iter().flat_map(|&id| composition.led_by(id)) {
            if synchronisation.groups.iter().all(|&group| self.is_offered[group]) {
                synchronisation.groups.iter().for_each(|&group| self.can_fire[group] = true);
            }
        }
        commands.iter().for_each(|&id| self.is_offered[composition.group_of(id)] = false);
        commands.retain(|id| self.can_fire[composition.group_of(*id)]);
        commands.iter().for_each(|&id| self.can_fire[composition.group_of(id)] = false);
    }
}
