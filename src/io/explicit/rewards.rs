//! Reads `.srew` and `.trew` files.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;

use super::transitions::{Counts, RowCounter, is_in_rows};
use super::{Content, Dialect, PARALLEL_MARK, Part};
use crate::base::{Error, Result, Span};
use crate::io::Job;
use crate::io::scan::{Line, Lines};
use crate::io::text::trim;
use crate::io::weight::WeightReader;
use crate::model::{Graph, Model, Rewards, StateId, WeightId};

/// `is_by_target` says whether the `.tra` lists the transitions of each state in the order of their targets.
pub fn read(files: &[(Part, Span)], dialect: Dialect, is_by_target: bool, model: &mut Model, job: &Job) -> Result<()> {
    let mut structures: IndexMap<Option<usize>, Rewards> = IndexMap::new();
    for (part, source) in files {
        let mut lines = Lines::within(source);
        let rewards = structures.entry(part.number).or_default();
        let comments = lines.comments("#");
        if let Some(name) = comments.iter().find_map(structure_name) {
            if let Some(other) = rewards.name.as_ref().filter(|other| *other != name) {
                let message = format!("this reward structure is named \"{other}\" in the file of its state rewards");
                let error = Error::input(message).at(&source.source().span_of(name));
                return Err(error.hint("check that both files come from the same export"));
            }
            rewards.name = Some(name.to_owned());
        }
        if dialect == Dialect::Storm && lines.clone().next().is_none() {
            job.warn(format!("{} is empty, so its rewards are all 0", source.source().name));
        }
        let on_states = part.content == Content::StateRewards;
        let is_marked = comments.iter().any(|comment| trim(comment.text) == PARALLEL_MARK);
        let list = read_list(lines, Layout { on_states, dialect, is_marked, is_by_target }, model, job)?;
        *if on_states { &mut rewards.state } else { &mut rewards.branch } = list;
    }
    structures.sort_keys();
    model.rewards = structures.into_values().collect();
    Ok(())
}

/// The name in `# Reward structure "name"`, which some versions write with a colon.
fn structure_name<'a>(comment: &Line<'a>) -> Option<&'a str> {
    let mut comment = *comment;
    let (first, second) = (comment.field()?, comment.field()?);
    (first.eq_ignore_ascii_case("reward") && second.trim_end_matches(':').eq_ignore_ascii_case("structure"))
        .then(|| trim(trim(comment.rest).trim_start_matches(':')).trim_matches(['"', '“', '”']))
        .filter(|name| !name.is_empty())
}

/// How to read one file of rewards.
struct Layout {
    /// Whether it is a `.srew`, and not a `.trew`.
    on_states: bool,
    dialect: Dialect,
    /// Whether the file has [`PARALLEL_MARK`].
    is_marked: bool,
    /// Whether the `.tra` is sorted by target, which tells which of PRISM's engines wrote it.
    is_by_target: bool,
}

/// A reward for each state, or for each branch.
fn read_list(mut lines: Lines, layout: Layout, model: &mut Model, job: &Job) -> Result<Vec<WeightId>> {
    let Layout { on_states, dialect, is_marked, is_by_target } = layout;
    let counts = (dialect == Dialect::Prism).then(|| read_header(&mut lines, on_states, model)).transpose()?;
    let size = if on_states { model.states() } else { model.graph.branch_count() };
    let (mut list, mut given) = (vec![WeightId::ZERO; size], FixedBitSet::with_capacity(size));
    let (mut weights, mut parallel) = (WeightReader::open(&model.table), Vec::new());
    visit_entries(&lines, on_states, &model.graph, job, |line, places, reward| {
        let reward = weights.read(&line, reward, &mut model.table)?;
        // Lines for parallel transitions go to them in turn.
        let place = places.clone().find(|&place| !given.put(place)).ok_or_else(|| {
            line.error(line.text, "this reward is given a second time").hint("remove one of the lines, or add them up")
        })?;
        list[if is_marked { places.start } else { place }] = reward;
        if place == places.start && places.len() > 1 && !is_marked {
            parallel.push((line, places));
        }
        Ok(())
    })?;
    counts.map(|counts| lines.check_count(counts.entries, given.count_ones(..), "rewards")).transpose()?;
    parallel.retain(|(_, group)| !assign_to_nonzero_branches(group.clone(), &given, &model.graph, &mut list));
    resolve_parallel(&parallel, &given, is_by_target, &mut list, job);
    Ok(list)
}

/// Visits each reward's line, the states or branches that it may be meant for, and its text.
fn visit_entries<'a>(
    lines: &Lines<'a>,
    on_states: bool,
    graph: &Graph,
    job: &Job,
    mut visit: impl FnMut(Line<'a>, Range<usize>, &str) -> Result<()>,
) -> Result<()> {
    let (in_rows, is_mdp, mut rows) =
        (!on_states && is_in_rows(lines), graph.is_nondeterministic(), RowCounter::default());
    lines.visit("#", "reading rewards", job, |mut line| {
        let state = line.state(graph.states())?;
        if in_rows {
            let choice = rows.next_choice(state, is_mdp) as usize;
            while let Some((reward, target)) = line.pair() {
                visit(line, branches(&line, graph, state, choice, line.state_in(target, graph.states())?)?, reward)?;
            }
            return line.end("source reward:target ...");
        }
        let (places, form) = if on_states {
            (state.index()..state.index() + 1, "state reward")
        } else {
            let choice = if is_mdp { line.count("a choice's number")?.value } else { 0 };
            let target = line.state(graph.states())?;
            let form = if is_mdp { "source choice target reward" } else { "source target reward" };
            (branches(&line, graph, state, choice, target)?, form)
        };
        let reward = line.expect("the reward")?;
        visit(line, places, reward)?;
        line.end(form)
    })
}

/// A file need not list rewards for parallel transitions of weight 0. If a group has exactly one line for each
/// of its other transitions, this moves the rewards to those and returns true.
fn assign_to_nonzero_branches(group: Range<usize>, given: &FixedBitSet, graph: &Graph, list: &mut [WeightId]) -> bool {
    let taken = group.clone().filter(|&branch| graph.weights[branch] != WeightId::ZERO);
    if taken.clone().count() != given.count_ones(group.clone()) {
        return false;
    }
    let rewards = list[group].to_vec();
    taken.zip(rewards).for_each(|(branch, reward)| list[branch] = reward);
    true
}

/// Decides what a line means for parallel transitions that have fewer lines than members.
///
/// PRISM's explicit engine lists transitions by target, and writes a line for each that has a reward.
/// Its other engines list them by action, and write one line with the mean of all that are parallel.
fn resolve_parallel(
    groups: &[(Line, Range<usize>)],
    given: &FixedBitSet,
    is_by_target: bool,
    list: &mut [WeightId],
    job: &Job,
) {
    let Some((line, _)) = groups.iter().find(|(_, group)| !given.contains(group.end - 1)) else { return };
    let reading = if !is_by_target && groups.iter().all(|(_, group)| !given.contains(group.start + 1)) {
        for (_, group) in groups {
            let mean = list[group.start];
            list[group.clone()].fill(mean);
        }
        "it went to each, which is what PRISM's default engine means"
    } else {
        "it went to the first, which is what PRISM's explicit engine (-ex) means but not its default engine"
    };
    job.warn(format!(
        "{}:{}: several transitions join these two states, and the file does not say which earns the reward; \
         {reading}. To be sure, give each its own line, or convert the PRISM model itself",
        line.source.name,
        line.span().line()
    ));
}

fn read_header<'a>(lines: &mut Lines<'a>, on_states: bool, model: &Model) -> Result<Counts<'a>> {
    let line = lines.expect("its header")?;
    let counts = Counts::read(line)?;
    let has_choices = !on_states && model.graph.is_nondeterministic();
    let problem = if counts.states.value != model.states() {
        format!("this file is for {} states, but the transitions are among {}", counts.states.value, model.states())
    } else if counts.choices.is_some() != has_choices {
        format!("expected a header of the form `states {}rewards`", if has_choices { "choices " } else { "" })
    } else {
        // A file may or may not count the self-loops that deadlocks get.
        let choices = model.graph.choice_count();
        match counts.choices.filter(|count| !(choices - model.deadlocks.len()..=choices).contains(&count.value)) {
            Some(count) => format!("this file is for {} choices, but the transitions have {choices}", count.value),
            None => return Ok(counts),
        }
    };
    Err(line.error(line.text, problem).hint("check that all files come from the same export"))
}

/// The places, in a list with an entry for each branch, of the branches to `target` in the choice at `position`
/// among a state's.
fn branches(line: &Line, graph: &Graph, state: StateId, position: usize, target: StateId) -> Result<Range<usize>> {
    let found = graph.choices(state).nth(position).map(|choice| {
        let (start, targets) = (graph.branches(choice).start.index(), graph.successors(choice));
        start + targets.partition_point(|&other| other < target)
            ..start + targets.partition_point(|&other| other <= target)
    });
    found.filter(|branches| !branches.is_empty()).ok_or_else(|| {
        line.error(line.text, "this reward is on a transition that the model does not have")
            .hint("check that all files come from the same export")
    })
}
