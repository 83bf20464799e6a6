//! A list of edges: a row for each transition, with its source, its target and its weight.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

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
    /// What was taken for granted because the header does not say it.
    assumed: Option<String>,
}

fn heading(cell: &str) -> Option<Heading> {
    let word: String = cell.to_lowercase().chars().filter(char::is_ascii_alphabetic).collect();
    Some(match word.trim_end_matches("state").trim_end_matches("node") {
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
        check_widths(header, body)?;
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
            kind: kind_of_weights(header.cell(weight)),
            assumed: heading(header.cell(weight))
                .is_none()
                .then(|| format!("the column `{}` was taken for the weights", header.cell(weight))),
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
        if is_matrix || !rows[start..].iter().all(is_edge) {
            return None;
        }
        // A row that names states is an edge with a faulty weight, and no title.
        let states: FxHashSet<&str> =
            rows[start..].iter().flat_map(|row| [row.cell(source), row.cell(target)]).collect();
        let is_faulty =
            |row: &Row| row.filled().count() > 1 && [source, target].iter().any(|&own| states.contains(row.cell(own)));
        let start = rows[..start].iter().position(is_faulty).unwrap_or(start);
        let header = rows[..start].last().filter(|row| row.filled().count() == 3);
        let assumed = header.map(|row| {
            let [source, target, weight] = [source, target, weight].map(|column| row.cell(column));
            format!("`{source}` was taken for the source, `{target}` for the target, and `{weight}` for the weight")
        });
        let kind = header.and_then(|row| kind_of_weights(row.cell(weight)));
        Some(Self { start, source, target, weight, choice: None, action: None, kind, assumed })
    }
}

fn kind_of_weights(cell: &str) -> Option<ModelType> {
    if let Some(Heading::Weight(kind)) = heading(cell) { kind } else { None }
}

/// In `a,b,1,5` the weight must not be read as 1.
fn check_widths(header: &Row, body: &[Row]) -> Result<()> {
    let last = |row: &Row| row.filled().next_back().map_or(0, |(column, _)| column);
    let width = last(header);
    let Some(row) = body.iter().find(|row| last(row) > width) else { return Ok(()) };
    Err(row
        .error(last(row), "this row has more cells than the header")
        .hint("quote a number with a comma in it, and give every column a heading"))
}

/// A data frame may write the state 3 as `3.0` in one column alone.
fn state_name(row: &Row, column: usize) -> Result<&str> {
    row.name(column).map(|name| name.strip_suffix(".0").filter(|_| index(name).is_some()).unwrap_or(name))
}

pub fn read(rows: &[Row], columns: &Columns, job: &Job) -> Result<Contents> {
    let body = &rows[columns.start..];
    columns.assumed.iter().for_each(|assumption| job.warn(assumption.clone()));
    let mut names: IndexSet<&str, FxBuildHasher> = IndexSet::default();
    for column in [columns.source, columns.target] {
        body.iter().try_for_each(|row| state_name(row, column).map(|name| _ = names.insert(name)))?;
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
        let (source, target) = (state(state_name(row, columns.source)?), state(state_name(row, columns.target)?));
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
