//! From synchronisation vectors to commands that synchronise by PRISM's rule.
//!
//! Each vector gets an action of its own, and each of its automata a command for each edge. Edges that leave different
//! values in transient variables get different actions, since a reward goes by action. Where the automata of a vector
//! see one another's assignments, their edges are multiplied out, and the first automaton gets the products.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::assignments::{self, Effect};
use super::automaton::{Automaton, Destination, Edge};
use super::check_keys;
use super::declarations::Declarations;
use crate::base::json::Json;
use crate::base::{Error, Names, Result, Span};
use crate::frontend::prism::print::to_text;
use crate::frontend::prism::syntax::{Command, Expr, Name, Update};

pub struct System {
    /// For each automaton.
    pub commands: Vec<Vec<Command>>,
    pub actions: Vec<Action>,
}

pub struct Action {
    /// `None` for commands without one.
    pub name: Option<Name>,
    /// Just one, unless it depends on the destination.
    pub outcomes: Vec<Outcome>,
    pub span: Span,
}

/// What a step leaves in transient variables.
#[derive(Clone, Default)]
pub struct Outcome {
    pub probability: Option<Expr>,
    pub values: Effect,
}

/// Commands that have the same outcomes.
#[derive(Default)]
struct Class {
    outcomes: Vec<Outcome>,
    commands: Vec<Command>,
}

/// An automaton, with the edges by which it takes part in a vector.
type Participant<'e> = (usize, &'e [Edge]);

struct Composer<'c> {
    declarations: &'c Declarations<'c>,
    names: Names,
    system: System,
}

impl System {
    pub fn new(root: Json, automata: &[Automaton], declarations: &mut Declarations) -> Result<Self> {
        let written = root.require("system")?;
        check_keys(written, &["elements", "syncs"])?;
        let actions = declared_actions(root, automata)?;
        let system = Self { commands: vec![Vec::new(); automata.len()], actions: Vec::new() };
        let mut composer = Composer { declarations, names: Names::default(), system };
        composer.add_silent(automata)?;
        let vectors = written.list("syncs")?;
        for &vector in &vectors {
            check_keys(vector, &["synchronise", "result"])?;
            let participants = participants(vector.require("synchronise")?, automata, &actions)?;
            let result = vector.get("result").map(Json::string).transpose()?;
            composer.add_vector(result.as_deref().unwrap_or("tau"), &participants, &vector.span())?;
        }
        let mut are_alone = false;
        for (index, automaton) in automata.iter().enumerate().filter(|_| vectors.is_empty()) {
            for (action, edges) in automaton.edges.iter().filter_map(|(action, edges)| Some((action.as_ref()?, edges)))
            {
                composer.add_vector(action, &[(index, edges)], &written.span())?;
                are_alone = automata.len() > 1 || written.get("syncs").is_some();
            }
        }
        let system = composer.system;
        let warning = "the system has no \"syncs\", so each automaton takes its actions alone";
        declarations.warnings.extend(are_alone.then(|| warning.to_owned()));
        Ok(system)
    }
}

/// Fails if an edge has an action that is not declared, since no vector could then name it.
fn declared_actions(root: Json, automata: &[Automaton]) -> Result<FxHashSet<String>> {
    let name = |action: Json| Ok(action.require("name")?.string()?.into_owned());
    let declared: FxHashSet<String> = root.list("actions")?.into_iter().map(name).collect::<Result<_>>()?;
    for (action, edges) in automata.iter().flat_map(|own| &own.edges) {
        action.iter().try_for_each(|action| require_action(action, &declared, &edges[0].span))?;
    }
    Ok(declared)
}

fn require_action(action: &str, declared: &FxHashSet<String>, span: &Span) -> Result<()> {
    let unknown = || Error::input(format!("there is no action `{action}`")).at(span).suggest(action, declared);
    if declared.contains(action) { Ok(()) } else { Err(unknown().hint("declare it under \"actions\"")) }
}

fn participants<'e>(
    vector: Json<'e>,
    automata: &'e [Automaton<'e>],
    actions: &FxHashSet<String>,
) -> Result<Vec<Participant<'e>>> {
    let entries = vector.items()?;
    if entries.len() != automata.len() {
        let message = format!("this vector has {} entries, but the system {} automata", entries.len(), automata.len());
        return Err(Error::input(message).at(&vector.span()).hint("write null for each that takes no part"));
    }
    let mut participants = Vec::new();
    for (index, entry) in entries.into_iter().enumerate().filter(|(_, entry)| !entry.is_null()) {
        require_action(&entry.string()?, actions, &entry.span())?;
        participants.push((index, automata[index].edges.get(&Some(entry.string()?)).map_or(&[][..], |edges| edges)));
    }
    Ok(participants)
}

impl Composer<'_> {
    /// The silent edges that leave nothing in transient variables, or else all of one class, stay without an action.
    fn add_silent(&mut self, automata: &[Automaton]) -> Result<()> {
        let silent = automata.iter().map(|own| self.classes(own.edges.get(&None).map_or(&[], |edges| edges)));
        let silent: Vec<IndexMap<String, Class>> = silent.collect::<Result<_>>()?;
        let unlabelled = silent.iter().flatten().min_by_key(|(key, _)| !key.is_empty());
        let Some((key, class)) = unlabelled else { return Ok(()) };
        let (key, span) = (key.clone(), class.commands[0].span.clone());
        self.system.actions.push(Action { name: None, outcomes: class.outcomes.clone(), span });
        for (index, classes) in silent.into_iter().enumerate() {
            for (own, class) in classes {
                match own == key {
                    true => self.system.commands[index].extend(class.commands),
                    false => self.add_action("tau", &[(index, &class)], &class.commands[0].span)?,
                }
            }
        }
        Ok(())
    }

    fn add_vector(&mut self, result: &str, participants: &[Participant], span: &Span) -> Result<()> {
        if participants.is_empty() || participants.iter().any(|(_, edges)| edges.is_empty()) {
            return Ok(());
        }
        let mut classes = Vec::new();
        if self.interact(participants) {
            let products = participants[1..].iter().try_fold(participants[0].1.to_vec(), |left, (_, right)| {
                left.iter().flat_map(|a| right.iter().map(|b| self.product(a, b))).collect::<Result<Vec<_>>>()
            })?;
            classes.push((participants[0].0, self.classes(&products)?));
        } else {
            for &(index, edges) in participants {
                classes.push((index, self.classes(edges)?));
            }
        }
        // At most one of them has several classes, since no more than one sets transient variables.
        let count = classes.iter().map(|(_, own)| own.len()).max().unwrap_or(0);
        for position in 0..count {
            let picked: Vec<(usize, &Class)> =
                classes.iter().map(|(index, own)| (*index, &own[position.min(own.len() - 1)])).collect();
            self.add_action(result, &picked, span)?;
        }
        Ok(())
    }

    /// Whether several automata assign one variable, or transient ones, or in more than one level.
    fn interact(&self, participants: &[Participant]) -> bool {
        let (mut writers, mut levels) = (FxHashMap::default(), FxHashSet::default());
        for &(index, edges) in participants.iter().filter(|_| participants.len() > 1) {
            for write in edges.iter().flat_map(|own| &own.destinations).flat_map(|own| &own.writes) {
                let variable =
                    Some(&write.target.text).filter(|name| !self.declarations.transients.contains_key(*name));
                levels.insert(write.level);
                if *writers.entry(variable).or_insert(index) != index {
                    return true;
                }
            }
        }
        levels.len() > 1
    }

    fn product(&self, a: &Edge, b: &Edge) -> Result<Edge> {
        let allowance = &self.declarations.allowance;
        let joint = |(a, b): (&Destination, &Destination)| {
            let joint = Destination {
                probability: Expr::product([a.probability.clone(), b.probability.clone()], &a.span),
                weight: Expr::product([a.weight.clone(), b.weight.clone()], &a.span),
                writes: [&a.writes[..], &b.writes[..]].concat(),
                span: a.span.clone(),
            };
            allowance.spend(1, &a.span)?;
            let mut parts =
                joint.writes.iter().flat_map(|own| own.condition.iter().chain([&own.value])).chain(&joint.weight);
            parts.try_for_each(|part| allowance.charge(part)).map(|()| joint.clone())
        };
        let pairs = a.destinations.iter().flat_map(|own| b.destinations.iter().map(move |other| (own, other)));
        let guard = Expr::all([allowance.copy(&a.guard)?, allowance.copy(&b.guard)?], &a.guard.span);
        Ok(Edge { guard, destinations: pairs.map(joint).collect::<Result<_>>()?, span: a.span.clone() })
    }

    /// The commands of some edges, by the text of their outcomes. That is empty if they set no transient variable.
    fn classes(&self, edges: &[Edge]) -> Result<IndexMap<String, Class>> {
        let mut classes: IndexMap<String, Class> = IndexMap::new();
        for edge in edges {
            let (mut updates, mut outcomes) = (Vec::new(), Vec::new());
            for Destination { probability, weight, writes, span } in edge.destinations.iter().cloned() {
                let effect = assignments::effect(writes, self.declarations)?.into_iter();
                let (mut values, kept): (Effect, Effect) =
                    effect.partition(|(name, _)| self.declarations.transients.contains_key(name));
                values.sort_keys();
                updates.push(Update { weight, least: None, assignments: kept.into_values().collect(), span });
                outcomes.push(Outcome { probability, values });
            }
            let values_of = |own: &Outcome| {
                own.values.iter().map(|(name, (_, value))| format!("{name}:={};", to_text(value))).collect()
            };
            let mut texts: Vec<String> = outcomes.iter().map(values_of).collect();
            if texts.iter().all(|text| *text == texts[0]) {
                texts.truncate(1);
                outcomes = vec![Outcome { probability: None, ..outcomes.swap_remove(0) }];
            }
            texts.extend(outcomes.iter().flat_map(|own| &own.probability).map(to_text));
            let class = classes.entry(texts.join("|")).or_insert_with(|| Class { outcomes, commands: Vec::new() });
            class.commands.push(Command { action: None, guard: edge.guard.clone(), updates, span: edge.span.clone() });
        }
        Ok(classes)
    }

    fn add_action(&mut self, stem: &str, classes: &[(usize, &Class)], span: &Span) -> Result<()> {
        let name = Name::new(self.names.fresh(if stem.is_empty() { "tau" } else { stem }), span);
        for &(index, class) in classes {
            for command in &class.commands {
                let values = command
                    .updates
                    .iter()
                    .flat_map(|own| own.assignments.iter().map(|(_, value)| value).chain(&own.weight));
                values.chain([&command.guard]).try_for_each(|part| self.declarations.allowance.charge(part))?;
                self.system.commands[index].push(Command { action: Some(name.clone()), ..command.clone() });
            }
        }
        let sets_some = |class: &&Class| class.outcomes.iter().any(|own| !own.values.is_empty());
        let outcomes = classes.iter().map(|&(_, class)| class).find(sets_some).unwrap_or(classes[0].1).outcomes.clone();
        self.system.actions.push(Action { name: Some(name), outcomes, span: span.clone() });
        Ok(())
    }
}
