//! Reward structures: one for each transient number, and one for each other expression that a property adds up.

use rustc_hash::FxHashMap;

use super::assignments::substitute;
use super::composition::{Action, Outcome};
use super::declarations::Declarations;
use crate::base::{Names, Result};
use crate::frontend::prism::print::to_text;
use crate::frontend::prism::syntax::{Expr, Infix, Name, RewardItem, RewardSite, Rewards};
use crate::ir::Type;

/// When an expression's value is added.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Accumulation {
    /// Its value in a state: for each unit of time in a CTMC, and otherwise for each step.
    pub in_states: bool,
    /// Its value in a state of a CTMC, as that is left.
    pub on_exit: bool,
    /// Its value once a step has made its assignments.
    pub on_steps: bool,
}

pub struct Structures<'s> {
    declarations: &'s Declarations<'s>,
    actions: &'s [Action],
    pub is_continuous: bool,
    structures: Vec<Rewards>,
    names: Names,
    /// The name of the first structure with these items.
    by_text: FxHashMap<String, Name>,
}

impl<'s> Structures<'s> {
    pub fn new(declarations: &'s Declarations<'s>, actions: &'s [Action], is_continuous: bool) -> Result<Self> {
        let (structures, names, by_text) = Default::default();
        let mut this = Self { declarations, actions, is_continuous, structures, names, by_text };
        for transient in declarations.transients.values().filter(|own| own.ty != Type::Bool) {
            let value = Expr::name(&transient.name.text, &transient.name.span);
            let rewards = this.structure(&value, this.natural(&value))?;
            this.add(&transient.title, rewards, &value);
        }
        Ok(this)
    }

    /// What a long-run value adds up if its property does not say: whatever sets the transient variables in it.
    pub fn natural(&self, value: &Expr) -> Accumulation {
        let transients: Vec<_> = value.names().filter_map(|name| self.declarations.transients.get(name)).collect();
        let mut outcomes = self.actions.iter().flat_map(|action| &action.outcomes);
        let on_steps = outcomes.any(|outcome| transients.iter().any(|own| outcome.values.contains_key(&own.name.text)));
        Accumulation {
            in_states: !on_steps || transients.iter().any(|own| own.in_state.is_some()),
            on_exit: false,
            on_steps,
        }
    }

    /// The name of a structure that adds up `value` so. A new one is named after `stem`.
    pub fn find(&mut self, value: &Expr, accumulation: Accumulation, stem: &str) -> Result<Name> {
        let rewards = self.structure(value, accumulation)?;
        let known = self.by_text.get(&text_of(&rewards)).map(|name| Name::new(&name.text, &value.span));
        Ok(known.unwrap_or_else(|| self.add(stem, rewards, value)))
    }

    pub fn finish(self) -> Vec<Rewards> {
        self.structures
    }

    fn add(&mut self, stem: &str, rewards: Rewards, value: &Expr) -> Name {
        let name = Name::new(self.names.fresh(stem), &value.span);
        self.by_text.entry(text_of(&rewards)).or_insert_with(|| name.clone());
        self.structures.push(Rewards { name: Some(name.clone()), ..rewards });
        name
    }

    fn structure(&self, value: &Expr, accumulation: Accumulation) -> Result<Rewards> {
        let transients = &self.declarations.transients;
        let in_state =
            self.with(value, &|name| transients.get(name).map(|own| own.in_state.as_ref().unwrap_or(&own.initial)))?;
        let mut rewards = Rewards { name: None, items: Vec::new(), has_means: false };
        let mut earn = |site: RewardSite, value: Expr| {
            if value.as_number() != Some(0.0) {
                rewards.items.push(RewardItem { site, guard: Expr::truth(true, &value.span), value });
            }
        };
        // Each step leaves a state, so what no assignment can change is earned by the state.
        let is_of_state =
            !self.is_continuous && !self.with(value, &|_| None)?.names().any(|name| transients.contains_key(name));
        for _ in [accumulation.in_states, accumulation.on_steps && is_of_state].into_iter().filter(|&own| own) {
            earn(RewardSite::State, in_state.clone());
        }
        let mut has_means = false;
        for action in self.actions {
            if accumulation.on_exit {
                earn(RewardSite::Action(action.name.clone()), self.declarations.allowance.copy(&in_state)?);
            }
            if accumulation.on_steps && !is_of_state {
                let (earned, is_mean) = self.on_step(value, action)?;
                has_means |= is_mean;
                earn(RewardSite::Action(action.name.clone()), earned);
            }
        }
        Ok(Rewards { has_means, ..rewards })
    }

    /// What a step with this action earns, and whether that is a mean over its destinations.
    fn on_step(&self, value: &Expr, action: &Action) -> Result<(Expr, bool)> {
        let after = |outcome: &Outcome| {
            let assigned = |name: &str| outcome.values.get(name).map(|(_, value)| value);
            self.with(value, &|name| {
                assigned(name).or_else(|| self.declarations.transients.get(name).map(|own| &own.initial))
            })
        };
        let mut values: Vec<Expr> = action.outcomes.iter().map(after).collect::<Result<_>>()?;
        if values.len() == 1 || values.iter().all(|own| to_text(own) == to_text(&values[0])) {
            return Ok((values.swap_remove(0), false));
        }
        let earning = action.outcomes.iter().zip(values).filter(|(_, value)| value.as_number() != Some(0.0));
        let term = |(outcome, value): (&Outcome, Expr)| {
            Expr::product([outcome.probability.clone(), Some(value)], &action.span)
                .unwrap_or_else(|| Expr::int(1, &action.span))
        };
        Ok((
            Expr::joined(Infix::Add, earning.map(term), &action.span).unwrap_or_else(|| Expr::int(0, &action.span)),
            true,
        ))
    }

    fn with<'v>(&self, value: &Expr, new: &dyn Fn(&str) -> Option<&'v Expr>) -> Result<Expr> {
        let mut value = self.declarations.allowance.copy(value)?;
        substitute(&mut value, new, self.declarations).map(|()| value)
    }
}

fn text_of(rewards: &Rewards) -> String {
    let item = |item: &RewardItem| match &item.site {
        RewardSite::State => format!("{};", to_text(&item.value)),
        RewardSite::Action(name) => format!("[{}]{};", name.as_ref().map_or("", |own| &own.text), to_text(&item.value)),
    };
    rewards.items.iter().map(item).collect()
}
