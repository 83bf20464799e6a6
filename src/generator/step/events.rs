//! Numbers the events of a program, and combines the updates of commands that synchronise.
//!
//! Each update is an event. So is each combination of updates that fire together, where there are
//! few. Where there are many, the synchronisation is one event, and each module's update is drawn
//! afterwards: `n` modules that each toss a coin cost `n` draws and not `2^n` transitions.

use std::ops::Range;

use super::behaviour::{ALONE, Behaviour, EventId, Joint, Transition, total_weight};
use crate::base::Result;
use crate::generator::semantics;
use crate::ir::{Command, CommandId, Program, Update};
use crate::model::{ActionId, NO_ACTION};

/// A synchronisation gets an event for each combination of updates only within three limits. The first is on the
/// combinations of one command per module, all of which every step must list.
const BRANCHES_AT_ONCE: usize = 8;

/// The other two are on the events of one synchronisation and of the program, since each event needs a multiplier.
const COMBINATIONS: usize = 4096;
const EVENTS: usize = 100_000;

/// A group of commands in a synchronisation.
pub struct Part {
    pub group: usize,
    /// The numbers of its updates' events.
    updates: Range<u32>,
    /// A synchronisation's events are numbered in mixed radix, with a digit for each part. This is that
    /// digit's place value.
    stride: u32,
}

pub struct Synchronisation {
    action: ActionId,
    pub parts: Vec<Part>,
    first_event: EventId,
    /// Whether each combination is an event. If not, all strides are 0.
    is_enumerated: bool,
}

pub struct Events<'a> {
    program: &'a Program,
    /// The numbers of the events that are the updates of each command, and of each group.
    of_command: Vec<Range<u32>>,
    of_group: Vec<Range<u32>>,
    /// The command and group of each update.
    owners: Vec<(CommandId, usize)>,
    /// The action of each group that fires alone.
    alone: Vec<Option<ActionId>>,
    /// Those of more than one group.
    pub synchronisations: Vec<Synchronisation>,
    /// The number of events: first the updates, then those of each synchronisation.
    pub count: usize,
}

impl Joint {
    #[inline]
    fn choices(&self, part: &Part) -> &[Transition] {
        &self.updates[part.updates.start as usize..][..self.counts[part.group] as usize]
    }
}

impl Synchronisation {
    /// The update that a part makes in one of the events; the first, where the event leaves it open.
    fn update(&self, part: &Part, event: EventId) -> EventId {
        let combination = u32::from(event) - u32::from(self.first_event);
        let digit = combination.checked_div(part.stride).unwrap_or(0) % part.updates.len() as u32;
        EventId::from(part.updates.start + digit)
    }
}

impl<'a> Events<'a> {
    pub fn new(program: &'a Program) -> Self {
        let groups = &program.composition.groups;
        let mut of_command = Vec::new();
        let mut of_group = Vec::new();
        let mut owners = Vec::new();
        for (group, commands) in groups.iter().enumerate() {
            let first = owners.len() as u32;
            for command in commands.clone() {
                let start = owners.len() as u32;
                owners.extend(program.commands[command].updates.iter().map(|_| (CommandId::new(command), group)));
                of_command.push(start..owners.len() as u32);
            }
            of_group.push(first..owners.len() as u32);
        }
        let (alone, count) = (vec![None; groups.len()], owners.len());
        let mut events = Self { program, of_command, of_group, owners, alone, synchronisations: Vec::new(), count };
        for synchronisation in &program.composition.synchronisations {
            match synchronisation.groups[..] {
                [group] => events.alone[group] = Some(synchronisation.action),
                _ => events.add(synchronisation.action, &synchronisation.groups),
            }
        }
        events
    }

    /// Numbers the events of a synchronisation of several groups.
    fn add(&mut self, action: ActionId, groups: &[usize]) {
        let product = |size: &dyn Fn(usize) -> usize| groups.iter().map(|&g| size(g)).fold(1, usize::saturating_mul);
        let commands = |group: usize| &self.of_command[self.program.composition.groups[group].clone()];
        let branches = product(&|group| commands(group).iter().map(Range::len).max().unwrap_or(1));
        let combinations = product(&|group| self.of_group[group].len());
        let is_enumerated = branches <= BRANCHES_AT_ONCE && combinations <= COMBINATIONS && self.count < EVENTS;
        let mut next_stride = u32::from(is_enumerated);
        let part = |&group: &usize| {
            let (updates, stride) = (self.of_group[group].clone(), next_stride);
            next_stride *= updates.len() as u32;
            Part { group, updates, stride }
        };
        let (parts, first_event) = (groups.iter().map(part).collect(), EventId::new(self.count));
        self.synchronisations.push(Synchronisation { action, parts, first_event, is_enumerated });
        self.count += if is_enumerated { combinations } else { 1 };
    }

    pub fn update_count(&self) -> usize {
        self.owners.len()
    }

    /// A command's updates with their events.
    pub fn updates_of(&self, command: CommandId) -> impl Iterator<Item = (EventId, &'a Update)> + use<'a> {
        self.of_command[command.index()].clone().map(EventId::from).zip(&self.program.commands[command.index()].updates)
    }

    fn command_of(&self, update: EventId) -> CommandId {
        self.owners[update.index()].0
    }

    pub fn update(&self, update: EventId) -> &'a Update {
        let command = self.command_of(update).index();
        &self.program.commands[command].updates[update.index() - self.of_command[command].start as usize]
    }

    pub fn group_count(&self) -> usize {
        self.of_group.len()
    }

    pub fn needs_partners(&self, group: usize) -> bool {
        self.alone[group].is_none()
    }

    /// For an update that needs partners: its group, and where that starts in [`Joint::updates`].
    pub fn joint_place(&self, update: EventId) -> Option<(usize, usize)> {
        let group = self.owners[update.index()].1;
        self.needs_partners(group).then(|| (group, self.of_group[group].start as usize))
    }

    pub fn action(&self, transition: &Transition) -> ActionId {
        match transition.detail {
            ALONE => self.alone[self.owners[transition.event.index()].1].unwrap_or(NO_ACTION),
            index => self.synchronisations[index as usize].action,
        }
    }

    /// Lists the synchronisations that can fire, as compiled code does by itself.
    pub(super) fn find_ready(&self, joint: &mut Joint) {
        let can_fire = |own: &Synchronisation| own.parts.iter().all(|part| joint.counts[part.group] > 0);
        joint.ready.clear();
        joint.ready.extend((0..).zip(&self.synchronisations).filter(|(_, own)| can_fire(own)).map(|(index, _)| index));
    }

    /// The modules whose update may still have to be drawn when the transition is taken.
    #[inline]
    pub fn open_draws(&self, transition: &Transition) -> usize {
        if transition.detail == ALONE {
            return 0;
        }
        let synchronisation = &self.synchronisations[transition.detail as usize];
        if synchronisation.is_enumerated { 0 } else { synchronisation.parts.len() }
    }

    /// Adds a transition for each way in which the joint updates can fire together.
    pub fn combine(&self, Behaviour { transitions, total, joint, state, .. }: &mut Behaviour) -> Result<()> {
        let alone = transitions.len();
        for &index in &joint.ready {
            let Synchronisation { parts, first_event, is_enumerated, .. } = &self.synchronisations[index as usize];
            // First the parts that leave one transition: those with one update, or whose update is drawn later.
            let mut common = Transition { event: *first_event, detail: index, weight: 1.0 };
            let mut branches = false;
            for part in parts {
                match joint.choices(part) {
                    [only] => common = part.joined(common, only),
                    _ if *is_enumerated => branches = true,
                    several => common.weight *= total_weight(several),
                }
            }
            transitions.push(common);
            if branches {
                let first = transitions.len() - 1;
                for part in parts.iter().filter(|part| joint.counts[part.group] > 1) {
                    part.multiply(transitions, first, joint.choices(part));
                }
            }
        }
        let mut sum = *total;
        for transition in &transitions[alone..] {
            if !semantics::is_valid_product(transition.weight) {
                return Err(semantics::invalid_product(self.program, self.last_command(transition.event), state));
            }
            sum += transition.weight;
        }
        *total = sum;
        Ok(())
    }

    #[cold]
    fn last_command(&self, event: EventId) -> CommandId {
        self.command_of(self.parts(event).pop().unwrap_or(event))
    }

    /// Calls `visit` with each update of a joint transition: the only one possible, or a choice of several.
    #[inline]
    pub(super) fn for_each_part(
        &self,
        transition: &Transition,
        joint: &Joint,
        mut visit: impl FnMut(&[Transition]) -> Result<()>,
    ) -> Result<()> {
        let synchronisation = &self.synchronisations[transition.detail as usize];
        for part in &synchronisation.parts {
            let choices = joint.choices(part);
            let is_chosen = synchronisation.is_enumerated && choices.len() > 1;
            let chosen =
                is_chosen.then(|| Transition { event: synchronisation.update(part, transition.event), ..*transition });
            visit(chosen.as_ref().map_or(choices, std::slice::from_ref))?;
        }
        Ok(())
    }

    /// The synchronisation that an event belongs to, unless it is a single update.
    fn synchronisation_of(&self, event: EventId) -> Option<&Synchronisation> {
        self.synchronisations[..self.synchronisations.partition_point(|other| other.first_event <= event)].last()
    }

    /// The updates of an event. One that leaves them open has the first of each module.
    fn parts(&self, event: EventId) -> Vec<EventId> {
        let Some(synchronisation) = self.synchronisation_of(event) else { return vec![event] };
        synchronisation.parts.iter().map(|part| synchronisation.update(part, event)).collect()
    }

    /// The module of an event, or the last of those that synchronise in it.
    pub fn module(&self, event: EventId) -> &'a str {
        &self.program.commands[self.last_command(event).index()].module
    }

    pub fn lines(&self, event: EventId) -> Vec<usize> {
        self.parts(event).into_iter().map(|update| self.update(update).span.line()).collect()
    }

    /// Saved multipliers refer to events by these names, so they must not change.
    ///
    /// As in `[send] sender#2 & channel#1.2`: the second command of `sender` with the second update
    /// of the first command of `channel`.
    pub fn name(&self, event: EventId) -> String {
        let is_open = self.synchronisation_of(event).is_some_and(|synchronisation| !synchronisation.is_enumerated);
        let (commands, parts) = (&self.program.commands, self.parts(event));
        let command = |update: EventId| &commands[self.command_of(update).index()];
        let part = |&update: &EventId| {
            let Command { module, span, updates, .. } = command(update);
            let earlier = |other: &&Command| other.module == *module && other.span.range().start < span.range().start;
            let number = 1 + commands.iter().filter(earlier).count();
            match updates.len() {
                _ if is_open => module.clone(),
                1 => format!("{module}#{number}"),
                _ => format!(
                    "{module}#{number}.{}",
                    1 + u32::from(update) - self.of_command[self.command_of(update).index()].start
                ),
            }
        };
        let action = &self.program.action_names[command(parts[0]).action.index()];
        format!("[{action}] {}", parts.iter().map(part).collect::<Vec<_>>().join(" & "))
    }
}

impl Part {
    #[inline]
    fn joined(&self, transition: Transition, choice: &Transition) -> Transition {
        let digit = u32::from(choice.event) - self.updates.start;
        let event = EventId::from(u32::from(transition.event) + self.stride * digit);
        Transition { event, weight: transition.weight * choice.weight, ..transition }
    }

    /// Replaces the transitions from `first` on by their products with each of `choices`.
    fn multiply(&self, transitions: &mut Vec<Transition>, first: usize, choices: &[Transition]) {
        for position in first..transitions.len() {
            let transition = transitions[position];
            transitions[position] = self.joined(transition, &choices[0]);
            transitions.extend(choices[1..].iter().map(|choice| self.joined(transition, choice)));
        }
    }
}
