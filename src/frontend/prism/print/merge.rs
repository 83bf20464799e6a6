//! PRISM lets only a command without an action change a global variable. Where one with an action does,
//! the modules that change that variable become one, which owns it.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::base::{Context, Result};
use crate::frontend::prism::Allowance;
use crate::frontend::prism::syntax::{Command, Expr, ModelFile, Module, ModuleBody, Name, Update, Variable};

pub fn localise_globals(file: &mut ModelFile, context: &Context) -> Result<()> {
    let (leaders, owners) = groups(file);
    let mut groups: IndexMap<usize, (Vec<Module>, Vec<Variable>)> = IndexMap::new();
    for (module, leader) in std::mem::take(&mut file.modules).into_iter().zip(leaders) {
        groups.entry(leader).or_default().0.push(module);
    }
    for variable in file.globals.extract_if(.., |variable| owners.contains_key(&variable.name.text)) {
        groups[&owners[&variable.name.text]].1.push(variable);
    }
    for (modules, variables) in groups.into_values() {
        if let ([_, _, ..], [shared, ..]) = (&modules[..], &variables[..]) {
            let names: Vec<&str> = modules.iter().map(|module| module.name.text.as_str()).collect();
            context.warn(format!(
                "PRISM's language cannot let a command with an action change a shared variable such as `{}`; the \
                 modules {} were flattened into one",
                shared.name.text,
                names.join(", ")
            ));
        }
        file.modules.push(merged(&modules, variables)?);
    }
    Ok(())
}

/// The global variables that a command with an action changes, each with all the modules that change it.
pub fn writers(file: &ModelFile) -> FxHashMap<&str, Vec<usize>> {
    let mut writers: FxHashMap<&str, (Vec<usize>, bool)> =
        file.globals.iter().map(|variable| (variable.name.text.as_str(), Default::default())).collect();
    for (index, module) in file.modules.iter().enumerate() {
        for command in module.body.written().1 {
            for (name, _) in command.updates.iter().flat_map(|update| &update.assignments) {
                if let Some((modules, has_action)) = writers.get_mut(name.text.as_str()) {
                    modules.extend((modules.last() != Some(&index)).then_some(index));
                    *has_action |= command.action.is_some();
                }
            }
        }
    }
    writers.into_iter().filter_map(|(name, (modules, has_action))| has_action.then_some((name, modules))).collect()
}

/// The first module of each module's group, and of the group that is to own each such variable.
fn groups(file: &ModelFile) -> (Vec<usize>, FxHashMap<String, usize>) {
    let writers = writers(file);
    let mut parents: Vec<usize> = (0..file.modules.len()).collect();
    let root = |parents: &[usize], module: usize| {
        std::iter::successors(Some(module), |&own| (parents[own] != own).then_some(parents[own]))
            .last()
            .unwrap_or(module)
    };
    for pair in writers.values().flat_map(|modules| modules.windows(2)) {
        let (a, b) = (root(&parents, pair[0]), root(&parents, pair[1]));
        parents[a.max(b)] = a.min(b);
    }
    let leaders: Vec<usize> = (0..parents.len()).map(|module| root(&parents, module)).collect();
    let owners = writers.iter().map(|(&name, modules)| (name.to_owned(), leaders[modules[0]])).collect();
    (leaders, owners)
}

/// The parallel composition of some modules, which also owns further `variables`.
fn merged(modules: &[Module], mut variables: Vec<Variable>) -> Result<Module> {
    let first = &modules[0].name;
    let allowance = Allowance::for_text(&first.span.source().text);
    let (mut commands, mut by_action) = (Vec::new(), IndexMap::<&str, Vec<Command>>::new());
    for module in modules {
        let mut own: IndexMap<&str, Vec<&Command>> = IndexMap::new();
        variables.extend_from_slice(module.body.written().0);
        for command in module.body.written().1 {
            match &command.action {
                Some(action) if modules.len() > 1 => own.entry(&action.text).or_default().push(command),
                _ => commands.push(command.clone()),
            }
        }
        for (action, own) in own {
            let joint = match by_action.get(action) {
                None => own.into_iter().cloned().collect(),
                Some(earlier) => {
                    let pairs = earlier.iter().flat_map(|a| own.iter().map(move |b| (a, b)));
                    pairs.map(|(a, b)| product(a, b, &allowance)).collect::<Result<_>>()?
                }
            };
            by_action.insert(action, joint);
        }
    }
    commands.extend(by_action.into_values().flatten());
    let name = Name::new(
        if modules.len() > 1 { format!("{} and others", first.text) } else { first.text.clone() },
        &first.span,
    );
    Ok(Module { name, body: ModuleBody::Written { variables, commands } })
}

fn product(a: &Command, b: &Command, allowance: &Allowance) -> Result<Command> {
    let joint = |(a, b): (&Update, &Update)| {
        let weight = Expr::product([a.weight.clone(), b.weight.clone()], &a.span);
        let assignments = [&a.assignments[..], &b.assignments[..]].concat();
        let update = Update { weight, least: None, assignments, span: a.span.clone() };
        charge(&update, allowance).map(|()| update)
    };
    let updates = a.updates.iter().flat_map(|own| b.updates.iter().map(move |other| (own, other))).map(joint);
    let guard = Expr::all([allowance.copy(&a.guard)?, allowance.copy(&b.guard)?], &a.span);
    Ok(Command { action: a.action.clone(), guard, updates: updates.collect::<Result<_>>()?, span: a.span.clone() })
}

/// Pays for a copy of an update.
pub fn charge(update: &Update, allowance: &Allowance) -> Result<()> {
    allowance.spend(1, &update.span)?;
    let values = update.assignments.iter().map(|(_, value)| value);
    update.weight.iter().chain(values).try_for_each(|own| allowance.charge(own))
}
