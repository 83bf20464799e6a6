//! Numbers the events of a program, and combines the updates of commands that synchronise.
//!
//! Each update is an event. So is each combination of updates that fire together, where there are
//! few. Where there are many, the synchronisation is one event, and each module's update is drawn
//! afterwards: `n` modules that each toss a coin cost `n` draws and not `2^n` offers.

use std::ops::Range;

use super::chain::{EventId, Offer, total_weight};
use crate::model::ActionId;
use crate::program::{Command, CommandId, Program, Update};

/// The `detail` of an update that fires alone. Other offers have their synchronisation there.
pub const ALONE: u32 = u32::MAX;

/// A synchronisation gets an event per combination only within all three limits.
const BRANCHES_AT_ONCE: usize = 8;
const COMBINATIONS: usize = 4096;
const EVENTS: usize = 100_000;

struct Synchronisation {
    action: ActionId,
    groups: Vec<usize>,
    first_event: EventId,
    /// Whether each combination is an event, counted with the first group's update running fastest.
    is_spelt_out: bool,
}

pub struct Events<'a> {
    program: &'a Program,
    /// The updates of each command, and of each group.
    of_command: Vec<Range<EventId>>,
    of_group: Vec<Range<EventId>>,
    /// The command and group of each update.
    owners: Vec<(CommandId, usize)>,
    /// The action of each group that fires alone.
    alone: Vec<Option<ActionId>>,
    synchronisations: Vec<Synchronisation>,
    led_by: Vec<Vec<u32>>,
    pub count: usize,
}

/// The possible updates of the commands that need partners.
#[derive(Debug, Default)]
pub struct Joint {
    pub updates: Vec<Offer>,
    /// Where each group stands in `updates`, and the groups that have any.
    runs: Vec<Range<usize>>,
    present: Vec<usize>,
    /// The state before a joint step, which all of its updates read.
    pub before: Vec<i32>,
}

impl<'a> Events<'a> {
    pub fn new(program: &'a Program) -> Self {
        let groups = &program.composition.groups;
        let (mut of_command, mut of_group, mut owners) = (Vec::new(), Vec::new(), Vec::new());
        for (group, commands) in groups.iter().enumerate() {
            let first = owners.len() as EventId;
            for command in commands.clone() {
                let start = owners.len() as EventId;
                owners.extend(program.commands[command].updates.iter().map(|_| (command as CommandId, group)));
                of_command.push(start..owners.len() as EventId);
            }
            of_group.push(first..owners.len() as EventId);
        }
        let (alone, led_by, count) = (vec![None; groups.len()], vec![Vec::new(); groups.len()], owners.len());
        let mut events =
            Self { program, of_command, of_group, owners, alone, synchronisations: Vec::new(), led_by, count };
        for synchronisation in &program.composition.synchronisations {
            match synchronisation.groups[..] {
                [group] => events.alone[group] = Some(synchronisation.action),
                _ => events.add(synchronisation.action, &synchronisation.groups),
            }
        }
        events
    }

    fn add(&mut self, action: ActionId, groups: &[usize]) {
        let product = |size: &dyn Fn(usize) -> usize| groups.iter().map(|&g| size(g)).fold(1, usize::saturating_mul);
        let commands = |group: usize| &self.of_command[self.program.composition.groups[group].clone()];
        let branches = product(&|group| commands(group).iter().map(Range::len).max().unwrap_or(1));
        let combinations = product(&|group| self.of_group[group].len());
        let is_spelt_out = branches <= BRANCHES_AT_ONCE && combinations <= COMBINATIONS && self.count < EVENTS;
        self.led_by[groups[0]].push(self.synchronisations.len() as u32);
        let first_event = self.count as EventId;
        self.synchronisations.push(Synchronisation { action, groups: groups.to_vec(), first_event, is_spelt_out });
        self.count += if is_spelt_out { combinations } else { 1 };
    }

    pub fn update_count(&self) -> usize {
        self.owners.len()
    }

    /// A command's updates with their events.
    pub fn updates_of(&self, command: CommandId) -> impl Iterator<Item = (EventId, &'a Update)> + use<'a> {
        self.of_command[command as usize].clone().zip(&self.program.commands[command as usize].updates)
    }

    pub fn command_of(&self, update: EventId) -> CommandId {
        self.owners[update as usize].0
    }

    pub fn update(&self, update: EventId) -> &'a Update {
        let command = self.command_of(update) as usize;
        &self.program.commands[command].updates[(update - self.of_command[command].start) as usize]
    }

    pub fn fires_alone(&self, update: EventId) -> bool {
        self.alone[self.owners[update as usize].1].is_some()
    }

    pub fn action(&self, offer: &Offer) -> ActionId {
        match offer.detail {
            ALONE => self.alone[self.owners[offer.event as usize].1].unwrap_or_default(),
            index => self.synchronisations[index as usize].action,
        }
    }

    /// Adds an offer for each way in which the joint updates can fire together.
    pub fn combine(&self, joint: &mut Joint, offers: &mut Vec<Offer>) {
        let Joint { updates, runs, present, .. } = joint;
        runs.resize(self.of_group.len(), 0..0);
        present.drain(..).for_each(|group| runs[group] = 0..0);
        updates.sort_unstable_by_key(|update| update.event);
        for (position, update) in updates.iter().enumerate() {
            let group = self.owners[update.event as usize].1;
            if present.last() != Some(&group) {
                present.push(group);
                runs[group].start = position;
            }
            runs[group].end = position + 1;
        }
        for &index in present.iter().flat_map(|&group| &self.led_by[group]) {
            let Synchronisation { groups, first_event, is_spelt_out, .. } = &self.synchronisations[index as usize];
            if groups.iter().any(|&group| runs[group].is_empty()) {
                continue;
            }
            let (first, mut stride) = (offers.len(), 1);
            offers.push(Offer { event: *first_event, detail: index, weight: 1.0 });
            for &group in groups {
                let choices = &updates[runs[group].clone()];
                if *is_spelt_out {
                    multiply(offers, first, choices, |update| stride * (update - self.of_group[group].start));
                    stride *= self.of_group[group].len() as EventId;
                } else {
                    offers[first].weight *= total_weight(choices);
                }
            }
        }
    }

    /// Calls `visit` with each update of a joint offer: the only one possible, or a choice of several.
    pub fn for_each_part<E>(
        &self,
        offer: &Offer,
        joint: &Joint,
        mut visit: impl FnMut(&[Offer]) -> Result<(), E>,
    ) -> Result<(), E> {
        let synchronisation = &self.synchronisations[offer.detail as usize];
        let choices = synchronisation.groups.iter().map(|&group| &joint.updates[joint.runs[group].clone()]);
        if !synchronisation.is_spelt_out {
            return choices.into_iter().try_for_each(visit);
        }
        let mut rest = offer.event - synchronisation.first_event;
        synchronisation.groups.iter().try_for_each(|&group| {
            let event = self.next_digit(&mut rest, group);
            visit(&[Offer { event, ..*offer }])
        })
    }

    fn next_digit(&self, rest: &mut EventId, group: usize) -> EventId {
        let Range { start, end } = self.of_group[group];
        let update = start + *rest % (end - start);
        *rest /= end - start;
        update
    }

    /// The synchronisation that an event belongs to, unless it is a single update.
    fn synchronisation_of(&self, event: EventId) -> Option<&Synchronisation> {
        self.synchronisations[..self.synchronisations.partition_point(|other| other.first_event <= event)].last()
    }

    /// The updates of an event. One that leaves them open has the first of each module.
    fn parts(&self, event: EventId) -> Vec<EventId> {
        let Some(synchronisation) = self.synchronisation_of(event) else { return vec![event] };
        let mut rest = event - synchronisation.first_event;
        synchronisation.groups.iter().map(|&group| self.next_digit(&mut rest, group)).collect()
    }

    pub fn lines(&self, event: EventId) -> Vec<usize> {
        self.parts(event).into_iter().map(|update| self.update(update).span.line()).collect()
    }

    /// As in `[send] sender#2 & channel#1.2`: the second command of `sender` with the second update
    /// of the first command of `channel`.
    pub fn name(&self, event: EventId) -> String {
        let is_open = self.synchronisation_of(event).is_some_and(|synchronisation| !synchronisation.is_spelt_out);
        let (commands, parts) = (&self.program.commands, self.parts(event));
        let command = |update: EventId| &commands[self.command_of(update) as usize];
        let part = |&update: &EventId| {
            let Command { module, span, updates, .. } = command(update);
            let earlier = |other: &&Command| other.module == *module && other.span.range().start < span.range().start;
            let number = 1 + commands.iter().filter(earlier).count();
            match updates.len() {
                _ if is_open => module.clone(),
                1 => format!("{module}#{number}"),
                _ => format!(
                    "{module}#{number}.{}",
                    1 + update - self.of_command[self.command_of(update) as usize].start
                ),
            }
        };
        let action = &self.program.action_names[command(parts[0]).action as usize];
        format!("[{action}] {}", parts.iter().map(part).collect::<Vec<_>>().join(" & "))
    }
}

/// Replaces the offers from `first` on by their products with each of `choices`.
#[inline]
fn multiply(offers: &mut Vec<Offer>, first: usize, choices: &[Offer], offset: impl Fn(EventId) -> EventId) {
    let times = |offer: Offer, choice: &Offer| Offer {
        event: offer.event + offset(choice.event),
        weight: offer.weight * choice.weight,
        ..offer
    };
    for position in first..offers.len() {
        let offer = offers[position];
        offers[position] = times(offer, &choices[0]);
        offers.extend(choices[1..].iter().map(|choice| times(offer, choice)));
    }
}
