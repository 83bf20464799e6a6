//! Multipliers: as a table for the sampler, and by name for the user.
//!
//! A file may divide a path into stages with multipliers each. Those are applied, and never trained.

use indexmap::{IndexMap, IndexSet};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rules::{Factor, Rule};
use crate::base::{Error, Remedy, Result};
use crate::generator::step::EventId;
use crate::simulate::chains::chain::Chain;
use crate::simulate::paths::task::{Clock, Task};

/// The number of stages, where there are any.
pub const STAGES: usize = 16;

/// What decides the stage that a path is in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StageAxis {
    /// The time at which the path entered its state if a CTMC's formula names a time, and otherwise its steps.
    Time,
    /// The path's distance from satisfying the formula.
    Distance,
}

/// How paths are divided into stages that have multipliers of their own.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Stages {
    /// What decides the stage.
    pub by: StageAxis,
    /// Stage `i`, from 0, starts at `i` times this. The last has no end.
    pub width: f64,
}

/// An index into [`Table::values`].
pub type Cell = u32;

#[derive(Debug, Clone)]
pub struct Table {
    pub stages: Option<Stages>,
    /// A row of all events for each stage.
    pub values: Vec<f64>,
    pub events: usize,
}

impl Table {
    pub fn flat(values: Vec<f64>) -> Self {
        Self { stages: None, events: values.len(), values }
    }

    /// The same multipliers in every stage.
    fn divided(&self, stages: Stages) -> Self {
        Self { stages: Some(stages), values: self.values.repeat(STAGES), events: self.events }
    }
}

/// One event's multiplier.
#[derive(Debug, Clone, Default)]
pub struct Multiplier {
    pub value: f64,
    /// What replaces `value` in each stage, or nothing.
    pub by_stage: Vec<f64>,
    /// What replaces `value` in each state.
    pub rule: Option<Rule>,
    pub lines: Vec<usize>,
    /// The value before each round of training.
    pub history: Vec<f64>,
}

/// Multipliers by the names of their events.
#[derive(Debug, Clone)]
pub struct Multipliers {
    /// The disjunct of the formula that they favour, if it has several.
    pub disjunct: Option<String>,
    pub named: IndexMap<String, Multiplier>,
    /// The multiplier of every other event.
    pub otherwise: f64,
    pub stages: Option<Stages>,
}

impl Multipliers {
    pub(super) fn limited(multiplier: f64) -> f64 {
        multiplier.clamp(*Factor::RANGE.start(), *Factor::RANGE.end())
    }

    pub fn has_rules(&self) -> bool {
        self.named.values().any(|multiplier| multiplier.rule.is_some())
    }

    /// Names the events that training touched. `rounds` has what each round replaced. Where only the ratios
    /// matter, values are scaled to a mean of 1, as in the paper.
    pub(super) fn trained(task: &Task, flat: &[f64], rounds: &[Vec<(Cell, f64)>]) -> Self {
        let is_changed = |&event: &EventId| flat[event.index()] != 1.0;
        let events: Vec<EventId> = (0..flat.len()).map(EventId::new).filter(is_changed).collect();
        let scale_of = |all: &[f64]| {
            let sum: f64 = events.iter().map(|&event| all[event.index()]).sum();
            if task.clock == Clock::Steps && sum > 0.0 { events.len() as f64 / sum } else { 1.0 }
        };
        // Undoing the rounds from the last gives the values before each.
        let mut earlier = flat.to_vec();
        let mut backwards: Vec<Vec<f64>> = Vec::new();
        for round in rounds.iter().rev() {
            for &(event, before) in round {
                earlier[event as usize] = before;
            }
            let scale = scale_of(&earlier);
            backwards.push(events.iter().map(|&event| scale * earlier[event.index()]).collect());
        }
        let scale = scale_of(flat);
        let scaled = |value: f64| Self::limited(scale * value);
        let named = events.iter().enumerate().map(|(position, &event)| {
            let multiplier = Multiplier {
                value: scaled(flat[event.index()]),
                lines: task.chain.event_lines(event),
                history: backwards.iter().rev().map(|values| values[position]).collect(),
                ..Multiplier::default()
            };
            (task.chain.event_name(event), multiplier)
        });
        Self { disjunct: None, named: named.collect(), otherwise: scaled(1.0), stages: None }
    }

    /// Matches the names with the events of a chain: gives the table, and these with their lines.
    pub(super) fn applied_to(&self, chain: &dyn Chain) -> Result<(Table, Self)> {
        let names: IndexSet<String> =
            (0..chain.event_count()).map(|event| chain.event_name(EventId::new(event))).collect();
        let flat = Table::flat(vec![self.otherwise; chain.event_count()]);
        let mut table = self.stages.map_or(flat.clone(), |stages| flat.divided(stages));
        let mut placed = self.clone();
        for (name, multiplier) in &mut placed.named {
            let event = names.get_index_of(name).ok_or_else(|| {
                Error::input(format!("the multipliers name `{name}`, which this model does not have"))
                    .remedy(Remedy::TrainMultipliers)
            })?;
            multiplier.lines = chain.event_lines(EventId::new(event));
            for (stage, value) in table.values[event..].iter_mut().step_by(table.events).enumerate() {
                *value = multiplier.by_stage.get(stage).copied().unwrap_or(multiplier.value);
            }
        }
        Ok((table, placed))
    }
}
