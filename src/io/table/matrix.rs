//! A square matrix, with or without the names of its states above it and beside it.

use indexmap::IndexSet;

use super::Contents;
use super::cells::Row;
use super::numbers::{Numbers, index, is_number};
use crate::base::{Error, Result};
use crate::io::Job;
use crate::io::builder::{Builder, Transition};
use crate::io::losses::some_of;
use crate::model::{NO_ACTION, StateId, WeightId};

/// Where in the table the matrix stands.
pub struct Layout<'r> {
    body: &'r [Row],
    first_column: usize,
    /// The state of each column.
    targets: Vec<usize>,
    names: Vec<String>,
}

type Names<'r> = IndexSet<&'r str>;

/// Whether there are numbers, and nothing else but perhaps a name in front.
fn holds_numbers(row: &Row) -> bool {
    row.filled().any(|(_, cell)| is_number(cell)) && row.filled().skip(1).all(|(_, cell)| is_number(cell))
}

impl<'r> Layout<'r> {
    pub fn of(rows: &'r [Row], job: &Job) -> Result<Self> {
        let (header, body) = header_and_body(rows)?;
        let (count, used) = (body.len(), || body.iter().chain(header).map(Row::filled));
        let left = used().filter_map(|mut cells| Some(cells.next()?.0)).min().unwrap_or(0);
        let right = body.iter().filter_map(|row| Some(row.filled().next_back()?.0 + 1)).max().unwrap_or(0);
        let is_named = |row: &Row| !row.cell(left).is_empty() && !is_number(row.cell(left));
        let are_numbered = right == left + count + 1 && body.iter().all(|row| index(row.cell(left)).is_some());
        let headings: Vec<usize> = header.iter().flat_map(|row| row.filled().map(|(column, _)| column)).collect();
        let headings = &headings[headings.len().saturating_sub(count)..];
        let has_names =
            body.iter().any(is_named) || are_numbered || headings.first().is_some_and(|&first| first > left);
        let first_column = match headings.first() {
            _ if has_names => left + 1,
            Some(&first) => first,
            // The first columns may be empty because they hold zeros.
            None => left.min(body[0].len().saturating_sub(count)),
        };
        check_square(body, header, first_column, right)?;
        let above = header.map(|row| distinct(headings.iter().map(|&column| (row, column)))).transpose()?;
        let beside = has_names.then(|| distinct(body.iter().map(|row| (row, left)))).transpose()?;
        let (names, targets) =
            match_up(above, beside, count, job).map_err(|error| error.at(&header.unwrap_or(&body[0]).span))?;
        let is_own_number = |(number, name): (usize, &&str)| index(name) == Some(number);
        let names = if names.iter().enumerate().all(is_own_number) {
            Vec::new()
        } else {
            names.into_iter().map(str::to_owned).collect()
        };
        Ok(Self { body, first_column, targets, names })
    }
}

/// Whatever stands above them is a title.
fn header_and_body(rows: &[Row]) -> Result<(Option<&Row>, &[Row])> {
    // A row in which one cell is mistyped is still one of numbers.
    let is_mostly_numbers = |row: &Row| {
        holds_numbers(row) || 2 * row.filled().filter(|(_, cell)| is_number(cell)).count() > row.filled().count()
    };
    let is_alone = |row: &Row| row.filled().count() == 1 && rows.last().is_some_and(|last| row.len() < last.len());
    let Some(first) = rows.iter().position(|row| is_mostly_numbers(row) && !is_alone(row)) else {
        let error = Error::input("no row of this table holds numbers").at(&rows[0].span);
        return Err(error.hint("a table is a square matrix, or has the columns source, target and weight"));
    };
    if is_header_of_numbers(&rows[first], &rows[first + 1..]) {
        return Ok((Some(&rows[first]), &rows[first + 1..]));
    }
    // A named row with no entry at all belongs to the matrix too.
    let start = rows[..first].iter().rposition(|row| row.filled().count() > 1).map_or(first, |header| header + 1);
    let header = start
        .checked_sub(1)
        .map(|header| &rows[header])
        .filter(|row| row.filled().count() > 1 || rows.len() == start + 1);
    let width = rows[first].filled().next_back().map_or(0, |(column, _)| column);
    let is_title = |row: &&Row| row.filled().count() < (rows.len() - start).min(width) && row.filled().count() <= 2;
    Ok(header.filter(|row| !is_title(row)).map_or((None, &rows[first..]), |row| (Some(row), &rows[start..])))
}

/// Whether a row numbers the columns of those below it, as a data frame does.
fn is_header_of_numbers(row: &Row, below: &[Row]) -> bool {
    let filled: Vec<(usize, &str)> = row.filled().skip_while(|(_, cell)| !is_number(cell)).collect();
    let Some(numbers) = filled.iter().map(|(_, cell)| index(cell)).collect::<Option<IndexSet<usize>>>() else {
        return false;
    };
    if numbers.len() != filled.len() || numbers.len() < 2 || below.is_empty() {
        return false;
    }
    let beside: Option<IndexSet<usize>> =
        below.iter().map(|own| own.filled().next().and_then(|(_, cell)| index(cell))).collect();
    let is_square = filled.len() == below.len();
    let is_as_wide = below
        .iter()
        .all(|own| own.filled().next_back().is_some_and(|(column, _)| column <= filled[filled.len() - 1].0));
    let repeats_rows = beside.as_ref() == Some(&numbers) && below.iter().all(|own| own.len() > below.len());
    // A row of weights would have a name in front if, and only if, the others do.
    let has_corner = filled[0].0.checked_sub(1).is_some_and(|corner| match (row.cell(corner), &beside) {
        ("", Some(beside)) => beside.len() == below.len() && count_up(beside.iter().copied()),
        ("", None) => below.iter().all(|own| !own.cell(corner).is_empty() && !is_number(own.cell(corner))),
        (_, beside) => beside.is_some(),
    });
    is_square && repeats_rows
        || count_up(numbers.into_iter()) && (has_corner || is_square && is_as_wide && row.len() == filled.len())
}

/// Whether these are 0, 1, 2 and so on, or 1, 2, 3.
fn count_up(numbers: impl Iterator<Item = usize>) -> bool {
    let numbers: Vec<usize> = numbers.collect();
    numbers.first().is_some_and(|&first| first <= 1) && numbers.windows(2).all(|pair| pair[0] + 1 == pair[1])
}

fn check_square(body: &[Row], header: Option<&Row>, first_column: usize, right: usize) -> Result<()> {
    let count = body.len();
    let not_square = |row: &Row, columns: usize| {
        Error::input(format!("the matrix has {count} row(s), but this line has {columns} column(s)"))
            .at(&row.span)
            .hint("a matrix has a row and a column for each state, and no totals or notes below it")
            .hint("edges need a header such as `source,target,probability`")
    };
    let is_wide = |row: &&Row| row.filled().any(|(column, _)| column >= first_column + count);
    if let Some(row) = body.iter().find(is_wide) {
        return Err(not_square(row, right - first_column));
    }
    if let Some(row) = body.iter().find(|row| row.len() < first_column + count) {
        return Err(not_square(row, row.len().saturating_sub(first_column)));
    }
    let misfit = header.filter(|row| !(count..=count + 1).contains(&row.filled().count()));
    misfit.map_or(Ok(()), |row| Err(not_square(row, row.filled().count())))
}

fn distinct<'r>(cells: impl Iterator<Item = (&'r Row, usize)>) -> Result<Names<'r>> {
    let mut names = Names::new();
    for (row, column) in cells {
        if !names.insert(row.name(column)?) {
            return Err(row
                .error(column, format!("the name `{}` stands twice", row.cell(column)))
                .hint("give each state its own"));
        }
    }
    Ok(names)
}

/// The names of the states, and the state of each column.
fn match_up<'r>(
    above: Option<Names<'r>>,
    beside: Option<Names<'r>>,
    count: usize,
    job: &Job,
) -> Result<(Names<'r>, Vec<usize>)> {
    let in_order = (0..count).collect();
    let (above, beside) = match (above, beside) {
        (Some(above), Some(beside)) => (above, beside),
        (above, beside) => return Ok((above.or(beside).unwrap_or_default(), in_order)),
    };
    if let Some(targets) = above.iter().map(|name| beside.get_index_of(name)).collect() {
        return Ok((beside, targets));
    }
    let simple: IndexSet<String> = beside.iter().map(|name| simplified(name)).collect();
    let targets: Option<IndexSet<usize>> = above.iter().map(|name| simple.get_index_of(&simplified(name))).collect();
    if let Some(targets) = targets.filter(|own| own.len() == count) {
        return Ok((beside, targets.into_iter().collect()));
    }
    if !above.is_disjoint(&beside) {
        let strangers: Vec<&str> = above.difference(&beside).copied().collect();
        let error = Error::input(format!("some columns have the name of no row: {}", some_of(&strangers)));
        return Err(error.hint("give each state a row and a column, and spell its name alike in both"));
    }
    // R and pandas number what has no names, and R makes names such as V1 or X1 of the numbers.
    let are_numbers = |names: &Names| {
        let numbers: Option<Vec<usize>> = names.iter().map(|name| index(name.trim_start_matches(['V', 'X']))).collect();
        numbers.is_some_and(|own| count_up(own.into_iter()))
    };
    if !are_numbers(&above) && !are_numbers(&beside) {
        job.warn("the columns have other names than the rows, so they were taken in the same order");
    }
    Ok((if are_numbers(&beside) && !are_numbers(&above) { above } else { beside }, in_order))
}

/// What is left of a name when R has made it a column's: `no rain` becomes `no.rain`, and `3` becomes `X3`.
fn simplified(name: &str) -> String {
    let name = name.strip_prefix(['V', 'X']).filter(|rest| !rest.starts_with(char::is_alphabetic)).unwrap_or(name);
    let name = index(name).map_or_else(|| name.to_lowercase(), |number| number.to_string());
    name.chars().filter(|own| own.is_alphanumeric()).collect()
}

pub fn read(layout: &Layout, job: &Job) -> Result<Contents> {
    let Layout { body, first_column, targets, names } = layout;
    let (mut builder, mut numbers) = (Builder::new(&body[0].span.source().name, body.len(), None), Numbers::default());
    for (source, row) in body.iter().enumerate() {
        job.monitor.check()?;
        for (column, &target) in (*first_column..).zip(targets) {
            let (source, target, weight) =
                (StateId::new(source), StateId::new(target), numbers.read(row, column, &mut builder.table)?);
            if weight != WeightId::ZERO {
                builder.transitions.push(Transition { source, choice: 0, target, weight, action: NO_ACTION });
            }
        }
    }
    numbers.finish()?;
    builder.names.clone_from(names);
    Ok(Contents {
        builder,
        lines: body.iter().map(|row| Some(row.span.clone())).collect(),
        has_percentages: numbers.has_percentages,
    })
}
