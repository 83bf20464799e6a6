//! Reads DRN.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::header::Header;
use super::{NO_LABEL, valuations};
use crate::base::{Error, Result, Source, number};
use crate::io::Job;
use crate::io::builder::{Builder, Transition, check_memory};
use crate::io::exporter::{Exporter, order_storms_rewards};
use crate::io::scan::{Line, Lines};
use crate::io::text::{shorten, trim};
use crate::io::weight::{WeightReader, split_list};
use crate::model::{ActionId, Model, ModelType, NO_ACTION, Rewards, SUM_TOLERANCE, StateId, WeightId, WeightTable};

pub fn read(source: &Arc<Source>, job: &Job) -> Result<Model> {
    let mut lines = Lines::new(source);
    let header = Header::read(&mut lines)?;
    let (Some(kind), Some(states)) = (header.kind, header.states) else {
        let error = Error::input("the header must give @type and @nr_states").at(&source.span(0..0));
        return Err(error.hint("add them before @model"));
    };
    let mut reader = Reader::new(Builder::new(&source.name, states.value, Some(kind)), &header)?;
    lines.visit("// ", "reading states", job, |line| reader.line(line))?;
    lines.check_count(states, reader.states, "states")?;
    header.choices.map(|promised| lines.check_count(promised, reader.choices, "choices")).transpose()?;
    reader.end_state()?;
    reader.builder.has_intervals = reader.weights.has_seen_interval;
    reader.builder.valuations = valuations::read(&reader.valuations, reader.states, &source.name, job);
    header.name_rewards(&mut reader.builder.rewards)?;
    undo_exporter_changes(header.exporter, &mut reader.builder, job);
    let state_lines = lines.filter(|line| line.fields().next() == Some("state"));
    reader.builder.finish(job, &|state| match state {
        Some(state) => state_lines.clone().nth(state.index()).map(|line| line.span()),
        None => Some(source.span_of(states.text)),
    })
}

/// Undoes what the exporter did to the rewards, and warns of what cannot be undone.
fn undo_exporter_changes(exporter: Exporter, builder: &mut Builder, job: &Job) {
    let Builder { name, kind, rewards, transitions, .. } = builder;
    match exporter {
        Exporter::Prism => {
            // PRISM lists the structures from the last to the first.
            rewards.reverse();
            let has_branching = || transitions.windows(2).any(|pair| pair[0].source == pair[1].source);
            if !kind.is_some_and(ModelType::has_choices) && !rewards.is_empty() && has_branching() {
                job.warn(format!(
                    "in a chain's DRN, PRISM gives all transitions of a state the reward of the first, so {name} is \
                     wrong if the model's transition rewards differ within a state; then export .umb or .all instead"
                ));
            }
        }
        Exporter::Storm => order_storms_rewards(rewards, |rewards| rewards.name.is_none(), name, job),
        Exporter::Other => {}
    }
}

struct Reader<'a> {
    builder: Builder,
    weights: WeightReader,
    placeholders: FxHashMap<&'a str, WeightId>,
    /// How many states and choices have begun.
    states: usize,
    choices: usize,
    state: State<'a>,
    /// The comment with the valuation of each state, as far as each has had one.
    valuations: Vec<&'a str>,
}

/// The state that is being read.
#[derive(Default)]
struct State<'a> {
    first_transition: usize,
    exit_rate: Option<(f64, Line<'a>)>,
    choice: Option<Choice<'a>>,
}

/// The choice that is being read.
struct Choice<'a> {
    line: Line<'a>,
    number: u32,
    action: ActionId,
    rewards: Vec<WeightId>,
    first_transition: usize,
}

impl<'a> Reader<'a> {
    fn new(mut builder: Builder, header: &Header<'a>) -> Result<Self> {
        builder.table = WeightTable::new(header.parameters.clone());
        let (mut weights, mut placeholders) = (WeightReader::closed(&builder.table), FxHashMap::default());
        for mut line in header.placeholders.iter().copied() {
            let (name, value) = (line.until(b':')?, line.remainder());
            placeholders.insert(name, weights.read(&line, value, &mut builder.table)?);
        }
        Ok(Self {
            builder,
            weights,
            placeholders,
            states: 0,
            choices: 0,
            state: State::default(),
            valuations: Vec::new(),
        })
    }

    fn line(&mut self, mut line: Line<'a>) -> Result<()> {
        if line.text.starts_with(|c: char| c.is_ascii_digit()) {
            return self.branch(line);
        }
        match line.field().unwrap_or_default() {
            "state" => self.state(line),
            "action" => self.action(line),
            comment if comment.starts_with("//") => {
                if comment.starts_with("//[") && self.valuations.len() + 1 == self.states {
                    self.valuations.push(line.text);
                }
                Ok(())
            }
            other => Err(line
                .error(other, format!("expected `state`, `action` or a transition, found `{}`", shorten(other)))
                .hint("a transition has the form `target : weight`")),
        }
    }

    fn weight(&mut self, line: &Line, text: &str) -> Result<WeightId> {
        match text.starts_with('$').then(|| self.placeholders.get(text)) {
            None => self.weights.read(line, text, &mut self.builder.table),
            Some(Some(&weight)) => Ok(weight),
            Some(None) => Err(line.error(text, "there is no such placeholder").hint("define it under @placeholders")),
        }
    }

    /// The list in square brackets, if one comes next.
    fn rewards(&mut self, line: &mut Line) -> Result<Vec<WeightId>> {
        let list = if line.eat('[') { until_closed(line)? } else { "" };
        if list.is_empty() {
            return Ok(Vec::new());
        }
        let rewards = split_list(list).map(|text| self.weight(line, text)).collect::<Result<Vec<_>>>()?;
        let structures = &mut self.builder.rewards;
        if structures.is_empty() {
            /// So few structures stay in proportion to the file, and need no check.
            const USUAL_STRUCTURES: usize = 16;
            // A transition takes at least four bytes of text, and four of memory in each structure.
            check_memory(&self.builder.name, rewards.len().saturating_sub(USUAL_STRUCTURES) * line.source.text.len())?;
            structures.resize_with(rewards.len(), Rewards::default);
        }
        if rewards.len() != structures.len() {
            let message = format!("expected {} rewards as on earlier lines, found {}", structures.len(), rewards.len());
            return Err(line.error(list, message).hint("give one for each structure, and write decimals with a point"));
        }
        Ok(rewards)
    }

    /// `state 3 [!exit_rate] [[rewards]] [labels]`
    fn state(&mut self, mut line: Line<'a>) -> Result<()> {
        self.end_state()?;
        let state = line.state(self.builder.states)?;
        if state.index() != self.states {
            let error = line.error(line.text, format!("expected state {}, found state {state}", self.states));
            return Err(error.hint("list each state once, in order from 0"));
        }
        self.states += 1;
        self.state = State { first_transition: self.builder.transitions.len(), ..State::default() };
        if line.eat('!') {
            let rate = bracketed_field(&mut line);
            let rate = self.weight(&line, rate)?;
            self.state.exit_rate = self.builder.table.as_constant(rate).map(|rate| (rate, line));
        }
        let rewards = self.rewards(&mut line)?;
        for (structure, reward) in self.builder.rewards.iter_mut().zip(rewards) {
            set(&mut structure.state, state.index(), reward);
        }
        while let Some(label) = if line.eat('"') { Some(line.until(b'"')?) } else { line.field() } {
            self.builder.label(label).push(state);
        }
        Ok(())
    }

    /// `action name [[rewards]]`
    fn action(&mut self, mut line: Line<'a>) -> Result<()> {
        if self.states == 0 {
            return Err(line.error(line.text, "this action belongs to no state").hint("put a `state` line before it"));
        }
        self.end_choice()?;
        let name = line.expect("the action's name or number")?;
        let is_unnamed = name == NO_LABEL || name.bytes().all(|byte| byte.is_ascii_digit());
        let action = if is_unnamed { NO_ACTION } else { self.builder.action(name) };
        let rewards = self.rewards(&mut line)?;
        line.end("action name [rewards]")?;
        let number = self.state.choice.as_ref().map_or(0, |previous| previous.number + 1);
        let first_transition = self.builder.transitions.len();
        self.state.choice = Some(Choice { line, number, action, rewards, first_transition });
        self.choices += 1;
        Ok(())
    }

    /// `target : weight`
    fn branch(&mut self, mut line: Line) -> Result<()> {
        let (target, weight) = (line.until(b':')?, line.remainder());
        let target = line.state_in(target, self.builder.states)?;
        let weight = match weight.starts_with('[') {
            true => self.weights.read_transition(&line, weight, &mut self.builder.table)?,
            false => self.weight(&line, weight)?,
        };
        let Some(Choice { number, action, rewards, .. }) = &self.state.choice else {
            let error = line.error(line.text, "this transition belongs to no action");
            return Err(error.hint("put an `action` line before it"));
        };
        for (structure, &reward) in self.builder.rewards.iter_mut().zip(rewards) {
            set(&mut structure.choice, self.builder.transitions.len(), reward);
        }
        let source = StateId::new(self.states - 1);
        self.builder.transitions.push(Transition { source, choice: *number, target, weight, action: *action });
        Ok(())
    }

    fn end_choice(&self) -> Result<()> {
        match &self.state.choice {
            Some(Choice { line, first_transition, .. }) if *first_transition == self.builder.transitions.len() => {
                Err(line.error(line.text, "this action has no transition").hint("the file may be cut off"))
            }
            _ => Ok(()),
        }
    }

    /// A CTMC's row has no sum to meet but its exit rate, which shows whether lines are missing.
    fn end_state(&self) -> Result<()> {
        self.end_choice()?;
        let Builder { transitions, table, kind, .. } = &self.builder;
        let (Some((rate, line)), Some(ModelType::Ctmc)) = (self.state.exit_rate, kind) else { return Ok(()) };
        let row = &transitions[self.state.first_transition..];
        match row.iter().map(|transition| table.as_constant(transition.weight)).sum::<Option<f64>>() {
            Some(sum) if (sum - rate).abs() > SUM_TOLERANCE * rate => Err(line
                .error(line.text, format!("this state's rates sum to {}, not to its exit rate", number::brief(sum, 10)))
                .hint("a transition may be missing; if the rates are right, correct or drop the exit rate")),
            _ => Ok(()),
        }
    }
}

/// What stands before the `]` that closes a list, whose items may be intervals.
fn until_closed<'a>(line: &mut Line<'a>) -> Result<&'a str> {
    let mut depth = 1;
    let closes = |c: char| {
        depth += i64::from(c == '[') - i64::from(c == ']');
        depth == 0
    };
    let Some((list, rest)) = line.rest.split_once(closes) else { return line.until(b']') };
    line.rest = rest;
    Ok(trim(list))
}

/// The next field, which may have spaces inside brackets.
fn bracketed_field<'a>(line: &mut Line<'a>) -> &'a str {
    let mut depth = 0;
    let is_end = |c: char| {
        depth += i64::from(c == '(') - i64::from(c == ')');
        depth <= 0 && c.is_whitespace()
    };
    let text;
    (text, line.rest) = line.rest.split_at(line.rest.find(is_end).unwrap_or(line.rest.len()));
    text
}

/// Sets an entry at or past the end of a list that is 0 elsewhere.
fn set(list: &mut Vec<WeightId>, index: usize, reward: WeightId) {
    if reward != WeightId::ZERO {
        list.resize(index, WeightId::ZERO);
        list.push(reward);
    }
}
