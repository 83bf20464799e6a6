//! Which commands fire together.
//!
//! The commands of one module with one action form a group. Any composition of modules comes down to a
//! list of synchronisations, each of which takes one enabled command from each of its groups.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Command, CommandId};
use crate::base::{Error, Result};
use crate::model::{ActionId, Variable};

#[derive(Debug, Clone)]
pub struct Synchronisation {
    pub action: ActionId,
    /// Indices into [`Composition::groups`].
    pub groups: Vec<usize>,
}

#[derive(Debug)]
pub struct Composition {
    /// The commands of each group.
    pub groups: Vec<Range<usize>>,
    pub synchronisations: Vec<Synchronisation>,
    group_of: Vec<usize>,
    /// For each group, the synchronisations that have it first.
    led_by: Vec<Vec<usize>>,
}

impl Composition {
    /// The groups of a program's commands.
    pub fn groups_of(commands: &[Command]) -> Vec<Range<usize>> {
        let mut groups: Vec<Range<usize>> = Vec::new();
        for group in commands.chunk_by(|a, b| a.module == b.module && a.action == b.action) {
            let start = groups.last().map_or(0, |last| last.end);
            groups.push(start..start + group.len());
        }
        groups
    }

    pub fn new(groups: Vec<Range<usize>>, synchronisations: Vec<Synchronisation>) -> Self {
        let group_of = groups.iter().enumerate().flat_map(|(index, group)| group.clone().map(move |_| index)).collect();
        let mut led_by = vec![Vec::new(); groups.len()];
        for (index, synchronisation) in synchronisations.iter().enumerate() {
            led_by[synchronisation.groups[0]].push(index);
        }
        Self { groups, synchronisations, group_of, led_by }
    }

    pub fn group_of(&self, command: CommandId) -> usize {
        self.group_of[command.index()]
    }

    /// The synchronisations that have a command's group first.
    pub fn led_by(&self, command: CommandId) -> impl Iterator<Item = &Synchronisation> {
        self.led_by[self.group_of(command)].iter().map(|&index| &self.synchronisations[index])
    }

    /// Commands that fire together must not write the same global variable.
    pub fn check_writes(&self, commands: &[Command], variables: &[Variable]) -> Result<()> {
        for synchronisation in self.synchronisations.iter().filter(|synchronisation| synchronisation.groups.len() > 1) {
            let mut writers = FxHashMap::default();
            for &group in &synchronisation.groups {
                let updates = commands[self.groups[group].clone()].iter().flat_map(|command| &command.updates);
                for assignment in updates.flat_map(|update| &update.assignments) {
                    if *writers.entry(assignment.variable).or_insert(group) != group {
                        let message = format!(
                            "two modules that synchronise both change `{}`",
                            variables[assignment.variable].name
                        );
                        return Err(Error::input(message)
                            .at(&assignment.span)
                            .hint("let only one module change it on this action"));
                    }
                }
            }
        }
        Ok(())
    }
}

/// Finds the combinations of commands that fire in a state, without allocating.
#[derive(Debug, Default)]
pub struct Matcher {
    /// Where each group's commands stand in the list of enabled ones. All empty between calls.
    runs: Vec<Range<usize>>,
    positions: Vec<usize>,
    picked: Vec<CommandId>,
}

impl Matcher {
    /// Calls `fire` with the action and commands of each combination. `enabled` must be ascending.
    #[inline]
    pub fn for_each(
        &mut self,
        composition: &Composition,
        enabled: &[CommandId],
        mut fire: impl FnMut(ActionId, &[CommandId]) -> Result<()>,
    ) -> Result<()> {
        self.runs.resize(composition.groups.len(), 0..0);
        let group_at = |position: usize| composition.group_of[enabled[position].index()];
        for position in 0..enabled.len() {
            let run = &mut self.runs[group_at(position)];
            *run = if run.end == 0 { position } else { run.start }..position + 1;
        }
        let result = (0..enabled.len()).try_for_each(|position| {
            composition.led_by[group_at(position)].iter().try_for_each(|&index| {
                match &composition.synchronisations[index] {
                    Synchronisation { action, groups } if groups.len() == 1 => {
                        fire(*action, &enabled[position..=position])
                    }
                    synchronisation => self.combine(synchronisation, enabled, position, &mut fire),
                }
            })
        });
        for position in 0..enabled.len() {
            self.runs[group_at(position)] = 0..0;
        }
        result
    }

    /// Fires the command at `leader` with each choice of partners, counting like an odometer.
    fn combine(
        &mut self,
        synchronisation: &Synchronisation,
        enabled: &[CommandId],
        leader: usize,
        fire: &mut impl FnMut(ActionId, &[CommandId]) -> Result<()>,
    ) -> Result<()> {
        let partners = &synchronisation.groups[1..];
        if partners.iter().any(|&group| self.runs[group].is_empty()) {
            return Ok(());
        }
        self.positions.clear();
        self.positions.extend(partners.iter().map(|&group| self.runs[group].start));
        loop {
            self.picked.clear();
            self.picked.push(enabled[leader]);
            self.picked.extend(self.positions.iter().map(|&position| enabled[position]));
            fire(synchronisation.action, &self.picked)?;
            let advanced = self.positions.iter_mut().zip(partners).any(|(position, &group)| {
                let more = *position + 1 < self.runs[group].end;
                *position = if more { *position + 1 } else { self.runs[group].start };
                more
            });
            if !advanced {
                return Ok(());
            }
        }
    }
}
