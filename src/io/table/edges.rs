//! A list of edges: a row for each transition, with its source, its target and its weight.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Contents;
use super::cells::Row;
use super::numbers::{Numbers, index, is_number};
use crate::base::Result;
use crate::io::Job;
use crate::io::builder::{Builder, Transition};
use crate::io::losses::some_of;
use crate::model::{ModelType, NO_ACTION, StateId};

/// The rows among which a header is looked for.
const TOP_ROWS: usize = 50;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Heading {
    Source,
    Target,
    Weight(Option<ModelType>),
    Choice,
    Action,
}

pub struct Columns {
    /// The first row of edges.
    start: usize,
    source: usize,
    target: usize,
    weight: usize,
    choice: Option<usize>,
    action: Option<usize>,
    /// The type that the weights' heading names.
    kind: Option<ModelType>,
}

fn heading(cell: &str) -> Option<Heading> {
    let word: String = cell.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    Some(match word.trim_end_matches("state") {
        "source" | "src" | "from" | "origin" | "current" => Heading::Source,
        "" if word == "state" => Heading::Source,
        "target" | "to" | "dst" | "dest" | "destination" | "next" | "successor" => Heading::Target,
        "probability" | "prob" | "p" | "pr" => Heading::Weight(Some(ModelType::Dtmc)),
        "rate" => Heading::Weight(Some(ModelType::Ctmc)),
        "weight" | "value" | "freq" => Heading::Weight(None),
        "choice" => Heading::Choice,
        "action" => Heading::Action,
        _ => return None,
    })
}

impl Columns {
    /// The columns that a header names, in any order.
    pub fn named(rows: &[Row], job: &Job) -> Result<Option<Self>> {
        let has = |row: &Row, wanted: Heading| row.filled().any(|(_, cell)| heading(cell) == Some(wanted));
        // A matrix may have states of these names, but then it has them beside its rows too.
        let is_header = |row: &Row| has(row, Heading::Source) && has(row, Heading::Target);
        let Some(position) = rows.iter().take(TOP_ROWS).position(is_header) else { return Ok(None) };
        let (header, body) = (&rows[position], &rows[position + 1..]);
        let names_a_row = |cell: &str| body.iter().any(|row| row.filled().next().is_some_and(|(_, own)| own == cell));
        if body.len() <= header.len()
            && header.filled().rev().take(body.len().clamp(1, TOP_ROWS)).all(|(_, cell)| names_a_row(cell))
        {
            return Ok(None);
        }
        let find = |wanted: fn(Heading) -> bool| {
            let mut found =
                header.filled().filter(|(_, cell)| heading(cell).is_some_and(wanted)).map(|(column, _)| column);
            match (found.next(), found.next()) {
                (_, Some(second)) => Err(header
                    .error(second, "this column means the same as an earlier one")
                    .hint("keep one of the two")),
                (first, _) => Ok(first),
            }
        };
        let others: Vec<(usize, &str)> = header.filled().filter(|(_, cell)| heading(cell).is_none()).collect();
        let weight = match (find(|own| matches!(own, Heading::Weight(_)))?, &others[..]) {
            (Some(column), _) | (None, &[(column, _)]) => column,
            _ => {
                return Err(header
                    .error(0, "it is not clear which column holds the weights")
                    .hint("call it `probability` or `rate`"));
            }
        };
        let unused: Vec<&str> = others.iter().filter(|&&(column, _)| column != weight).map(|&(_, cell)| cell).collect();
        if !unused.is_empty() {
            job.warn(format!("these columns of {} were left out: {}", header.span.source().name, some_of(&unused)));
        }
        Ok(Some(Self {
            start: position + 1,
            source: find(|own| own == Heading::Source)?.unwrap_or_default(),
            target: find(|own| own == Heading::Target)?.unwrap_or_default(),
            weight,
            choice: find(|own| own == Heading::Choice)?,
            action: find(|own| own == Heading::Action)?,
            kind: if let Some(Heading::Weight(kind)) = heading(header.cell(weight)) { kind } else { None },
        }))
    }

    /// Three columns without such a header, if they can be a source, a target and a weight.
    pub fn by_position(rows: &[Row]) -> Option<Self> {
        let last: Vec<usize> = rows.last()?.filled().map(|(column, _)| column).collect();
        let [source, target, weight] = last[..] else { return None };
        let start = rows.iter().position(|row| row.filled().count() == 3 && is_number(row.cell(weight)))?;
        let is_state = |cell: &str| index(cell).is_some() || !cell.is_empty() && !is_number(cell);
        let is_edge = |row: &Row| row.filled().count() == 3 && is_state(row.cell(source)) && is_state(row.cell(target));
        // The header of a matrix with two states leaves its corner empty, or names no column of its own there.
        let heads_a_matrix = |row: &Row| {
            rows.len() == start + 2
                && rows[start..].iter().all(|own| row.filled().any(|(_, cell)| cell == own.cell(source)))
        };
        let is_matrix = start.checked_sub(1).is_some_and(|header| heads_a_matrix(&rows[header]));
        (!is_matrix && rows[start..].iter().all(is_edge)).then_some(Self {
            start,
            source,
            target,
            weight,
            choice: None,
            action: None,
            kind: None,
        })
    }
}

pub fn read(rows: &[Row], columns: &Columns, job: &Job) -> Result<Contents> {
    let body = &rows[columns.start..];
    let mut names: IndexSet<&str, FxBuildHasher> = IndexSet::default();
    for column in [columns.source, columns.target] {
        body.iter().try_for_each(|row| row.name(column).map(|name| _ = names.insert(name)))?;
    }
    // States that are numbered from 0 keep their numbers.
    let numbers: Option<IndexSet<usize>> = names.iter().map(|name| index(name)).collect();
    let count = numbers.filter(|own| own.iter().all(|&number| number < own.len())).map(|own| own.len());
    let state = |name: &str| {
        StateId::new(if count.is_some() { index(name) } else { names.get_index_of(name) }.unwrap_or_default())
    };
    let has_choices =
        columns.choice.is_some() || columns.action.is_some() && job.kind.is_some_and(ModelType::has_choices);
    let kind = if has_choices { Some(ModelType::Mdp) } else { columns.kind };
    let mut builder = Builder::new(&rows[0].span.source().name, count.unwrap_or(names.len()), kind);
    let (mut weights, mut lines) = (Numbers::default(), vec![None; builder.states]);
    let mut choices: FxHashMap<StateId, IndexSet<&str>> = FxHashMap::default();
    for row in body {
        let (source, target) = (state(row.name(columns.source)?), state(row.name(columns.target)?));
        if row.cell(columns.weight).is_empty() {
            return Err(row.error(columns.weight, "this edge has no weight").hint("give it one, or remove the row"));
        }
        let weight = weights.read(row, columns.weight, &mut builder.table)?;
        let action =
            columns.action.filter(|&column| !row.cell(column).is_empty()).map(|column| row.name(column)).transpose()?;
        let choice = columns.choice.or(columns.action).filter(|_| has_choices);
        let choice =
            choice.map_or(0, |column| choices.entry(source).or_default().insert_full(row.cell(column)).0 as u32);
        let action = action.map_or(NO_ACTION, |name| builder.action(name));
        builder.transitions.push(Transition { source, choice, target, weight, action });
        lines[source].get_or_insert_with(|| row.span.clone());
    }
    weights.finish()?;
    if count.is_none() {
        builder.names = names.into_iter().map(str::to_owned).collect();
    }
    Ok(Contents { builder, lines, has_percentages: weights.has_percentages })
}
