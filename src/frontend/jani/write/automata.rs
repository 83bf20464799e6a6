//! A network's modules as automata with one location each, and its composition as synchronisation vectors.

use indexmap::{IndexMap, IndexSet};

use super::Writer;
use super::text::{lines, list, object, string, wrapped};
use crate::base::{Names, Result};
use crate::ir::{Command, Expr, Synchronisation, Update};
use crate::model::{ActionId, NO_ACTION};

const LOCATION: &str = "\"l\"";

/// A group of commands, and the action whose rewards its edges earn. The first group of a synchronisation earns them.
type Role = (usize, Option<ActionId>);

/// The texts of a model's `actions`, `automata` and `system`.
pub fn write(writer: &Writer) -> Result<[String; 3]> {
    let network = writer.network;
    let first = |group: usize| &network.commands[network.composition.groups[group].start];
    let (mut labels, mut modules): (IndexMap<Role, String>, IndexMap<&str, Vec<Role>>) = Default::default();
    modules.extend(network.commands.iter().map(|command| (command.module.as_str(), Vec::new())));
    if modules.is_empty() {
        modules.insert("idle", Vec::new());
    }
    let (mut vectors, mut actions) = (Vec::new(), IndexSet::new());
    let mut taken: Vec<Names> = modules.iter().map(|_| Names::default()).collect();
    for Synchronisation { action, groups } in &network.composition.synchronisations {
        let mut entries = vec!["null".to_owned(); modules.len()];
        let is_rewarded =
            network.rewards.iter().any(|own| own.by_action.get(action.index()).is_some_and(Option::is_some));
        for (position, &group) in groups.iter().enumerate() {
            let (role, command) = ((group, (position == 0 && is_rewarded).then_some(*action)), first(group));
            let (module, _, roles) =
                modules.get_full_mut(command.module.as_str()).expect("each command's module is listed");
            entries[module].clone_from(labels.entry(role).or_insert_with(|| {
                roles.push(role);
                let name = &network.action_names[command.action];
                if command.action == NO_ACTION { String::new() } else { string(&taken[module].fresh(name)) }
            }));
        }
        // Commands without an action are silent edges, which need no vector.
        if first(groups[0]).action != NO_ACTION {
            let result = if *action == NO_ACTION { String::new() } else { string(&network.action_names[*action]) };
            vectors.push(object(&[("synchronise", &list(entries)), ("result", &result)]));
            actions.insert(result);
        }
    }
    actions.extend(labels.values().cloned());
    let mut automata = Vec::new();
    for (module, roles) in &modules {
        let mut edges = Vec::new();
        for role in roles {
            for command in &network.commands[network.composition.groups[role.0].clone()] {
                edges.extend(writer.edges(command, &labels[role], role.1)?);
            }
        }
        let values = if automata.is_empty() { writer.transient_values()? } else { String::new() };
        let locations = list([object(&[("name", LOCATION), ("transient-values", &values)])]);
        let (name, initial, edges) = (string(module), list([LOCATION.to_owned()]), lines(edges, 2));
        automata.push(object(&[
            ("name", &name),
            ("locations", &locations),
            ("initial-locations", &initial),
            ("edges", &edges),
        ]));
    }
    let actions = actions.iter().filter(|name| !name.is_empty()).map(|name| object(&[("name", name)]));
    let elements = list(modules.keys().map(|module| object(&[("automaton", &string(module))])));
    Ok([lines(actions, 1), lines(automata, 1), object(&[("elements", &elements), ("syncs", &lines(vectors, 1))])])
}

impl Writer<'_> {
    /// The labels, and what each state earns.
    fn transient_values(&self) -> Result<String> {
        let labels = self.network.labels.iter().map(|(_, states)| Some(states)).zip(&self.labels);
        let rewards = self.network.rewards.iter().map(|own| own.state.as_ref()).zip(&self.rewards);
        let set = labels.chain(rewards).filter_map(|(value, name)| Some(self.assignment(name, value?)));
        let values: Vec<String> = set.collect::<Result<_>>()?;
        Ok(if values.is_empty() { String::new() } else { lines(values, 2) })
    }

    fn assignment(&self, variable: &str, value: &Expr) -> Result<String> {
        Ok(object(&[("ref", variable), ("value", &self.vocabulary.text(value)?)]))
    }

    /// In a CTMC each update is an edge with its own rate, so that nothing is divided by a rate that may be 0.
    fn edges(&self, command: &Command, action: &str, earned: Option<ActionId>) -> Result<Vec<String>> {
        let guard = wrapped(&self.vocabulary.text(&command.guard)?);
        let edge = |rate: &str, destinations: Vec<String>| {
            object(&[
                ("location", LOCATION),
                ("action", action),
                ("guard", &guard),
                ("rate", rate),
                ("destinations", &list(destinations)),
            ])
        };
        let weight = |update: &Update| self.vocabulary.text(&update.weight).map(|text| wrapped(&text));
        if self.network.kind.is_continuous_time() {
            return command
                .updates
                .iter()
                .map(|own| Ok(edge(&weight(own)?, vec![self.destination(own, "", earned)?])))
                .collect();
        }
        let destinations = command.updates.iter().map(|own| self.destination(own, &weight(own)?, earned));
        Ok(vec![edge("", destinations.collect::<Result<_>>()?)])
    }

    fn destination(&self, update: &Update, probability: &str, earned: Option<ActionId>) -> Result<String> {
        let own = update.assignments.iter().map(|own| (&self.vocabulary.variables[own.variable].0, &own.value));
        let rewards = self.rewards.iter().zip(&self.network.rewards);
        let rewards = rewards.filter_map(|(name, own)| Some((name, own.by_action.get(earned?.index())?.as_ref()?)));
        let assignments: Vec<String> =
            own.chain(rewards).map(|(name, value)| self.assignment(name, value)).collect::<Result<_>>()?;
        Ok(object(&[("location", LOCATION), ("probability", probability), ("assignments", &list(assignments))]))
    }
}
