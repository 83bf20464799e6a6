//! Moves the assignments to shared variables into one module, their keeper, which makes them in step with the others.
//!
//! PRISM lets only a command without an action change a global variable. If the new value follows from the state and the
//! command, then an action can tell the keeper which assignments to make, and the modules stay apart.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::merge::{charge, writers};
use super::to_text;
use crate::base::{Context, Names, Result};
use crate::frontend::prism::Allowance;
use crate::frontend::prism::syntax::{
    Command, Expr, ModelFile, Module, ModuleBody, Name, RewardItem, RewardSite, Update,
};

/// The commands of one module and one action that make the same assignments to shared variables, without those.
struct Variant {
    module: usize,
    assignments: Vec<(Name, Expr)>,
    commands: Vec<Command>,
}

struct Splitter {
    allowance: Allowance,
    actions: Names,
    /// Those of each module, and last the keeper's.
    commands: Vec<Vec<Command>>,
    /// The actions that have been split off each old one, or off the commands without any.
    offspring: FxHashMap<Option<String>, Vec<Name>>,
}

pub fn keep_shared_variables(file: &mut ModelFile, context: &Context) -> Result<()> {
    let shared = writers(file).into_iter().filter(|(_, modules)| modules.len() > 1).map(|(name, _)| name).collect();
    let by_action = variants(file, &shared);
    let mut taken_over = by_action.values().flatten().flatten().flat_map(|variant| &variant.assignments);
    let Some((Name { text: example, span }, _)) = taken_over.next() else { return Ok(()) };
    let mut splitter = Splitter {
        allowance: Allowance::for_text(&span.source().text),
        actions: Names::new(by_action.keys().flatten().map(String::as_str)),
        commands: vec![Vec::new(); file.modules.len() + 1],
        offspring: FxHashMap::default(),
    };
    by_action.iter().try_for_each(|(action, modules)| splitter.split(action, modules))?;
    splitter.copy_rewards(file)?;
    let name = Name::new(Names::new(file.modules.iter().map(|own| own.name.text.as_str())).fresh("shared"), span);
    context.warn(format!(
        "PRISM's language cannot let a command with an action change a shared variable such as `{example}`; the module \
         {} now does so for the others, and actions were split to tell it how",
        name.text
    ));
    file.modules.push(Module { name, body: ModuleBody::Written { variables: Vec::new(), commands: Vec::new() } });
    for (module, commands) in file.modules.iter_mut().zip(splitter.commands) {
        module.body = ModuleBody::Written { variables: module.body.written().0.to_vec(), commands };
    }
    Ok(())
}

/// Takes out of a command the assignments to shared variables that all of its updates make alike.
fn take_certain(command: &mut Command, shared: &FxHashSet<&str>) -> Vec<(Name, Expr)> {
    let key = |(name, value): &(Name, Expr)| shared.contains(&*name.text).then(|| (name.text.clone(), to_text(value)));
    let mut counts: FxHashMap<(String, String), usize> = FxHashMap::default();
    for own in command.updates.iter().flat_map(|update| &update.assignments).filter_map(key) {
        *counts.entry(own).or_default() += 1;
    }
    let (updates, mut certain) = (command.updates.len(), Vec::new());
    for update in &mut command.updates {
        certain =
            update.assignments.extract_if(.., |own| key(own).is_some_and(|own| counts[&own] == updates)).collect();
    }
    certain
}

/// For each action, the variants of each module that has it.
fn variants(file: &ModelFile, shared: &FxHashSet<&str>) -> IndexMap<Option<String>, Vec<Vec<Variant>>> {
    let mut by_action: IndexMap<Option<String>, Vec<Vec<Variant>>> = IndexMap::new();
    for (module, own) in file.modules.iter().enumerate() {
        let mut found: IndexMap<Option<String>, IndexMap<String, Variant>> = IndexMap::new();
        for mut command in own.body.written().1.iter().cloned() {
            let assignments = take_certain(&mut command, shared);
            let text = assignments.iter().map(|(name, value)| format!("{}={};", name.text, to_text(value))).collect();
            let variants = found.entry(command.action.as_ref().map(|name| name.text.clone())).or_default();
            variants
                .entry(text)
                .or_insert(Variant { module, assignments, commands: Vec::new() })
                .commands
                .push(command);
        }
        for (action, variants) in found {
            by_action.entry(action).or_default().push(variants.into_values().collect());
        }
    }
    by_action
}

impl Splitter {
    /// Each way to pick a variant in every module that takes part gets an action. The first keeps the old name.
    fn split(&mut self, action: &Option<String>, modules: &[Vec<Variant>]) -> Result<()> {
        let first = &modules[0][0].commands[0];
        if action.is_none() {
            return modules.iter().flatten().try_for_each(|variant| {
                let new = (!variant.assignments.is_empty()).then(|| self.split_off(action, first));
                self.add(&new, &[variant])
            });
        }
        let mut picks: Vec<Vec<&Variant>> = vec![Vec::new()];
        for variants in modules {
            self.allowance.spend(picks.len() * variants.len() * modules.len(), &first.span)?;
            picks =
                picks.iter().flat_map(|pick| variants.iter().map(move |own| [&pick[..], &[own]].concat())).collect();
        }
        picks.iter().enumerate().try_for_each(|(position, pick)| {
            let new = if position == 0 { first.action.clone() } else { Some(self.split_off(action, first)) };
            self.add(&new, pick)
        })
    }

    fn split_off(&mut self, action: &Option<String>, command: &Command) -> Name {
        let name = Name::new(self.actions.fresh(action.as_deref().unwrap_or("tau")), &command.span);
        self.offspring.entry(action.clone()).or_default().push(name.clone());
        name
    }

    fn add(&mut self, action: &Option<Name>, pick: &[&Variant]) -> Result<()> {
        let span = &pick[0].commands[0].span;
        let (mut guards, mut assignments) = (Vec::new(), Vec::new());
        for variant in pick {
            for command in &variant.commands {
                self.allowance.charge(&command.guard)?;
                command.updates.iter().try_for_each(|update| charge(update, &self.allowance))?;
                self.commands[variant.module].push(Command { action: action.clone(), ..command.clone() });
            }
            // PRISM checks a command's new values wherever its own guard holds, so the keeper repeats the guards.
            if !variant.assignments.is_empty() {
                guards.push(Expr::any(variant.commands.iter().map(|own| own.guard.clone()), span));
                assignments.extend_from_slice(&variant.assignments);
            }
        }
        if let (false, Some(keeper)) = (assignments.is_empty(), self.commands.last_mut()) {
            let updates = vec![Update { weight: None, least: None, assignments, span: span.clone() }];
            charge(&updates[0], &self.allowance)?;
            keeper.push(Command {
                action: action.clone(),
                guard: Expr::all(guards, span),
                updates,
                span: span.clone(),
            });
        }
        Ok(())
    }

    /// An action that was split off earns what the old one does.
    fn copy_rewards(&self, file: &mut ModelFile) -> Result<()> {
        for rewards in &mut file.rewards {
            let mut copies = Vec::new();
            for RewardItem { site, guard, value } in &rewards.items {
                let RewardSite::Action(action) = site else { continue };
                for new in self.offspring.get(&action.as_ref().map(|name| name.text.clone())).into_iter().flatten() {
                    let (guard, value) = (self.allowance.copy(guard)?, self.allowance.copy(value)?);
                    copies.push(RewardItem { site: RewardSite::Action(Some(new.clone())), guard, value });
                }
            }
            rewards.items.extend(copies);
        }
        Ok(())
    }
}
