//! Which commands fire together.
//!
//! The commands of one module with one action form a group. Any `system` block comes down to a
//! list of synchronisations, each of which takes one enabled command from each of its groups.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::modules::unknown_module;
use super::{Command, CommandId};
use crate::base::{Error, Result, Span, limits};
use crate::lang::syntax::{ModelFile, Name, System};
use crate::model::{ActionId, NO_ACTION, Variable};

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
    pub fn new(file: &ModelFile, commands: &[Command], actions: &mut IndexSet<String>) -> Result<Self> {
        let (mut groups, mut group_of) = (Vec::new(), Vec::new());
        let mut modules: FxHashMap<&str, Option<Vec<Synchronisation>>> =
            file.modules.iter().map(|module| (module.name.text.as_str(), Some(Vec::new()))).collect();
        for group in commands.chunk_by(|a, b| a.module == b.module && a.action == b.action) {
            let alone = Synchronisation { action: group[0].action, groups: vec![groups.len()] };
            modules.entry(&group[0].module).or_default().get_or_insert_default().push(alone);
            groups.push(group_of.len()..group_of.len() + group.len());
            group_of.resize(group_of.len() + group.len(), groups.len() - 1);
        }
        let synchronisations = Composer { file, modules, actions, depth: 0 }.whole()?;
        let mut led_by = vec![Vec::new(); groups.len()];
        for (index, synchronisation) in synchronisations.iter().enumerate() {
            led_by[synchronisation.groups[0]].push(index);
        }
        Ok(Self { groups, synchronisations, group_of, led_by })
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
        let group_at = |position: usize| composition.group_of[enabled[position] as usize];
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
        (0..enabled.len()).for_each(|position| self.runs[group_at(position)] = 0..0);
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

/// A part of the system.
#[derive(Default)]
struct Process {
    /// Its named actions. One that it can never take still counts, and so blocks its partners.
    alphabet: FxHashSet<ActionId>,
    synchronisations: Vec<Synchronisation>,
}

struct Composer<'a> {
    file: &'a ModelFile,
    /// Each module's groups, taken when the system uses the module.
    modules: FxHashMap<&'a str, Option<Vec<Synchronisation>>>,
    actions: &'a mut IndexSet<String>,
    depth: usize,
}

impl Composer<'_> {
    fn whole(mut self) -> Result<Vec<Synchronisation>> {
        let everything =
            System::Parallel(self.file.modules.iter().map(|module| System::Module(module.name.clone())).collect());
        let system = self.file.systems.iter().find(|(name, _)| name.is_none()).or(self.file.systems.first());
        let whole = self.compose(system.map_or(&everything, |(_, system)| system))?;
        match self.file.modules.iter().find(|module| self.modules[module.name.text.as_str()].is_some()) {
            Some(module) => Err(misused(
                &module.name.span,
                &format!("the `system` block leaves out the module `{}`", module.name.text),
            )),
            None => Ok(whole.synchronisations),
        }
    }

    fn compose(&mut self, system: &System) -> Result<Process> {
        match system {
            System::Module(name) => self.module(name),
            System::Reference(name) => self.reference(name),
            System::Interleaved(operands) => operands.iter().try_fold(Process::default(), |left, operand| {
                synchronise(left, self.compose(operand)?, &FxHashSet::default())
            }),
            System::Parallel(operands) => operands.iter().try_fold(Process::default(), |left, operand| {
                let right = self.compose(operand)?;
                let shared = &left.alphabet & &right.alphabet;
                synchronise(left, right, &shared)
            }),
            System::Synchronised(left, actions, right) => {
                let (left, right) = (self.compose(left)?, self.compose(right)?);
                synchronise(left, right, &actions.iter().map(|action| self.action(action)).collect::<Result<_>>()?)
            }
            System::Relabelled(inner, steps) => {
                steps.iter().try_fold(self.compose(inner)?, |inner, step| self.relabel(inner, step))
            }
        }
    }

    fn module(&mut self, name: &Name) -> Result<Process> {
        let groups = self.modules.get_mut(name.text.as_str()).ok_or_else(|| unknown_module(name, self.file))?;
        let synchronisations =
            groups.take().ok_or_else(|| misused(&name.span, &format!("the module `{}` is used twice", name.text)))?;
        let alphabet = synchronisations.iter().map(|own| own.action).filter(|&action| action != NO_ACTION).collect();
        Ok(Process { alphabet, synchronisations })
    }

    fn reference(&mut self, name: &Name) -> Result<Process> {
        let named = self.file.systems.iter().find(|(own, _)| own.as_ref().is_some_and(|own| own.text == name.text));
        let (_, system) = named.ok_or_else(|| {
            Error::input(format!("there is no system \"{}\"", name.text))
                .at(&name.span)
                .hint("define it with `system \"name\" ... endsystem`")
        })?;
        /// Each level of references may itself be nested to the parser's limit.
        const DEEPEST: usize = 32;
        if self.depth >= DEEPEST {
            let message = format!("`system` blocks refer to one another in a cycle, or more than {DEEPEST} deep");
            return Err(Error::input(message).at(&name.span).hint("write the composition out in one block"));
        }
        self.depth += 1;
        let composed = self.compose(system);
        self.depth -= 1;
        composed
    }

    fn relabel(&mut self, mut inner: Process, step: &[(Name, Option<Name>)]) -> Result<Process> {
        let mut mapping = FxHashMap::default();
        for (old, new) in step {
            let old = self.action(old)?;
            mapping.insert(
                old,
                new.as_ref().map_or(NO_ACTION, |new| self.actions.insert_full(new.text.clone()).0 as ActionId),
            );
        }
        let relabelled = |action| mapping.get(&action).copied().unwrap_or(action);
        inner.synchronisations.iter_mut().for_each(|own| own.action = relabelled(own.action));
        inner.alphabet = inner.alphabet.into_iter().map(relabelled).filter(|&action| action != NO_ACTION).collect();
        Ok(inner)
    }

    fn action(&self, name: &Name) -> Result<ActionId> {
        super::compile::action_index(self.actions, name).map(|index| index as ActionId)
    }
}

fn misused(span: &Span, message: &str) -> Error {
    Error::input(message).at(span).hint("a `system` block must use every module exactly once")
}

/// Pairs the two sides on each action in `shared`, and lets them take other actions alone.
fn synchronise(left: Process, right: Process, shared: &FxHashSet<ActionId>) -> Result<Process> {
    let (joint_left, mut result): (Vec<_>, Vec<_>) =
        left.synchronisations.into_iter().partition(|own| shared.contains(&own.action));
    let mut partners: FxHashMap<ActionId, Vec<Vec<usize>>> = FxHashMap::default();
    for synchronisation in right.synchronisations {
        match shared.contains(&synchronisation.action) {
            true => partners.entry(synchronisation.action).or_default().push(synchronisation.groups),
            false => result.push(synchronisation),
        }
    }
    for Synchronisation { action, groups } in joint_left {
        result.extend(
            partners
                .get(&action)
                .into_iter()
                .flatten()
                .map(|others| Synchronisation { action, groups: [&groups[..], others].concat() }),
        );
        if result.len() > limits::SYNCHRONISATIONS {
            let message =
                format!("the `system` block lets modules synchronise in more than {} ways", limits::SYNCHRONISATIONS);
            return Err(Error::limit(message).hint("interleave fewer modules that share an action"));
        }
    }
    let mut alphabet = left.alphabet;
    alphabet.extend(right.alphabet);
    Ok(Process { alphabet, synchronisations: result })
}
