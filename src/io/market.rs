//! Matrix Market: the transition matrix alone, with rows and columns numbered from 1.
//!
//! sprs writes it. Its reader is not used, as it reserves whatever memory a header asks for and
//! cannot say on which line a file is wrong.

use std::io::{self, Write};
use std::sync::Arc;

use super::builder::{Builder, Transition};
use super::losses::{Losses, some_of};
use super::scan::{Line, Lines};
use super::sparse::matrix;
use super::text::{shorten, trim};
use super::weight::WeightReader;
use super::{Job, generator_matrix, model_type};
use crate::base::{Error, Result, Source};
use crate::model::{Graph, Model, ModelType, NO_ACTION, StateId, WeightId};

/// Comments that hold what a matrix does not. Other programs pass over them.
const TYPE: &str = "model type:";
const INITIAL: &str = "initial states (from 0):";
const CHOICES: &str = "rows of each state:";

pub fn write(mut model: Model, out: &mut dyn Write, job: &Job) -> io::Result<()> {
    let losses = Losses { format: "Matrix Market", job };
    losses.refuse_intervals(&model).and_then(|()| losses.refuse_parameters(&model)).map_err(io::Error::other)?;
    let deadlock = (!model.deadlocks.is_empty()).then_some("deadlock");
    let labels: Vec<&str> = deadlock.into_iter().chain(model.labels.iter().map(|(name, _)| name.as_str())).collect();
    if !labels.is_empty() {
        losses.warn(&format!("labels ({})", some_of(&labels)), "they were left out");
    }
    if !std::mem::take(&mut model.rewards).is_empty() {
        losses.warn("rewards", "they were left out");
    }
    losses.drop_valuations(&mut model);
    losses.drop_actions(&mut model);

    let mut text = Vec::new();
    sprs::io::write_matrix_market_to_bufwrite(&mut text, &matrix(&model))?;
    job.monitor.check().map_err(io::Error::other)?;
    let (banner, rest) = text.split_at(memchr::memchr(b'\n', &text).map_or(0, |end| end + 1));
    out.write_all(banner)?;
    writeln!(out, "% {TYPE} {}", model.kind)?;
    write_numbers(out, INITIAL, model.initial.iter().map(|&state| state.index()).collect())?;
    if model.kind.has_choices() {
        write_numbers(out, CHOICES, model.state_ids().map(|state| model.graph.choices(state).len()).collect())?;
    }
    out.write_all(rest)
}

fn write_numbers(out: &mut dyn Write, key: &str, numbers: Vec<usize>) -> io::Result<()> {
    /// Keeps a line within the format's 1,024 characters.
    const PER_LINE: usize = 64;
    numbers.chunks(PER_LINE).try_for_each(|chunk| {
        writeln!(out, "% {key} {}", chunk.iter().map(usize::to_string).collect::<Vec<_>>().join(" "))
    })
}

/// What stands for an entry's value.
#[derive(Clone, Copy, PartialEq)]
enum Field {
    /// Nothing: every entry is 1.
    Pattern,
    Real,
    /// A real and an imaginary part, of which the second must be 0.
    Complex,
}

struct Banner {
    is_dense: bool,
    field: Field,
    is_symmetric: bool,
}

impl Banner {
    fn read(line: Line) -> Result<Self> {
        let text = line.text.to_lowercase();
        let words: Vec<&str> = text.split_whitespace().collect();
        let ["%%matrixmarket", "matrix", layout @ ("coordinate" | "array"), field, symmetry] = words[..] else {
            return Err(line
                .error(line.text, "this is not the first line of a Matrix Market file")
                .hint("it has the form `%%MatrixMarket matrix coordinate real general`"));
        };
        let unfit = |word: &str| {
            let message = format!("a matrix that is `{}` holds no probabilities or rates", shorten(word));
            line.error(line.text, message).hint("save it as `real general`")
        };
        let is_dense = layout == "array";
        let field = match field {
            "pattern" if !is_dense => Field::Pattern,
            "real" | "double" | "integer" | "unsigned-integer" | "pattern" => Field::Real,
            "complex" => Field::Complex,
            other => return Err(unfit(other)),
        };
        let is_symmetric = match symmetry {
            "general" => false,
            // With no imaginary parts, the two are the same.
            "symmetric" | "hermitian" => true,
            other => return Err(unfit(other)),
        };
        Ok(Self { is_dense, field, is_symmetric })
    }

    /// The value that ends an entry's line.
    fn value<'a>(&self, line: &mut Line<'a>) -> Result<&'a str> {
        let value = if self.field == Field::Pattern { "1" } else { line.expect("the entry's value")? };
        if self.field == Field::Complex {
            let imaginary = line.expect("the entry's imaginary part")?;
            if imaginary.parse() != Ok(0.0) {
                let error = line.error(imaginary, "a probability or rate has no imaginary part");
                return Err(error.hint("if this is only rounding, save the real part of the matrix"));
            }
        }
        Ok(value)
    }
}

pub fn read(source: &Arc<Source>, job: &Job) -> Result<Model> {
    let mut lines = Lines::new(source);
    let banner = Banner::read(lines.expect("its first line")?)?;
    let comments = lines.comments("%");
    let mut sizes = lines.expect("the size of its matrix")?;
    let (rows, states) = (sizes.count("the number of rows")?.value, sizes.count("the number of columns")?.value);
    let promised = (!banner.is_dense).then(|| sizes.count("the number of entries")).transpose()?;
    sizes.end("rows columns entries")?;

    let mut builder = Builder::new(&source.name, states, None);
    let row_starts = read_comments(&comments, &mut builder)?;
    let is_grouped =
        row_starts.len() == states.saturating_add(1) && row_starts.last() == Some(&rows) && !banner.is_symmetric;
    let fits_states = if row_starts.len() > 1 { is_grouped } else { rows == states };
    if !fits_states {
        return Err(sizes
            .error(sizes.text, format!("a matrix of {rows} by {states} does not fit the model's states"))
            .hint(format!(
                "a chain's matrix is square; an MDP's has a row for each choice, and a comment `% {CHOICES} 2 1`"
            )));
    }
    let (mut weights, mut entries, mut next) = (WeightReader::closed(&builder.table), 0, (0, 0));
    lines.visit("%", "reading entries", job, |mut line| {
        let (row, column) = if banner.is_dense { next } else { (index(&mut line, rows)?, index(&mut line, states)?) };
        if column >= states {
            return Err(line.error(line.text, "the matrix is full before this line").hint("correct its size"));
        }
        // A dense matrix goes by columns, and a symmetric one starts each at the diagonal.
        next = if row + 1 < rows {
            (row + 1, column)
        } else {
            (if banner.is_symmetric { column + 1 } else { 0 }, column + 1)
        };
        let value = banner.value(&mut line)?;
        let weight = weights.read(&line, value, &mut builder.table)?;
        line.end("row column value")?;
        entries += 1;
        let mirrored = (banner.is_symmetric && row != column).then_some((column, row));
        for (row, target) in [(row, column)].into_iter().chain(mirrored).filter(|_| weight != WeightId::ZERO) {
            let source = if is_grouped { row_starts.partition_point(|&start| start <= row) - 1 } else { row };
            let choice = if is_grouped { (row - row_starts[source]) as u32 } else { 0 };
            let (source, target) = (StateId::new(source), StateId::new(target));
            builder.transitions.push(Transition { source, choice, target, weight, action: NO_ACTION });
        }
        Ok(())
    })?;
    match promised {
        Some(promised) => lines.check_count(promised, entries, "entries")?,
        None if next.1 < states => return Err(lines.cut_off(format!("{} ends before its matrix is full", source.name))),
        None => {}
    }
    generator_matrix::drop_diagonal(&mut builder, job);
    let first_entry = |state: StateId| {
        let row = if is_grouped { row_starts[state] } else { state.index() };
        lines.clone().find(|&(mut line)| !banner.is_dense && index(&mut line, rows).ok() == Some(row))
    };
    builder.finish(job, &|state| Some(state.and_then(first_entry).unwrap_or(sizes).span()))
}

/// Takes the type and the initial states, and gives the row at which each state starts.
fn read_comments(comments: &[Line], builder: &mut Builder) -> Result<Vec<usize>> {
    let with_key = |key: &'static str| {
        comments.iter().filter_map(move |line| Some(Line { rest: trim(line.rest).strip_prefix(key)?, ..*line }))
    };
    for line in with_key(TYPE) {
        builder.kind = model_type(trim(line.rest)).map_err(|error| error.at(&line.span()))?;
    }
    for line in with_key(INITIAL) {
        let states = line.fields().map(|field| line.state_in(field, builder.states)).collect::<Result<Vec<_>>>()?;
        builder.label("init").extend(states);
    }
    let mut starts = vec![0_usize];
    for line in with_key(CHOICES) {
        builder.kind.get_or_insert(ModelType::Mdp);
        for field in line.fields() {
            starts.push(starts[starts.len() - 1].saturating_add(line.natural(field, "a number of rows")?));
        }
    }
    Ok(starts)
}

/// The next field as a row or column, counted from 0.
fn index(line: &mut Line, size: usize) -> Result<usize> {
    let index = line.count("a row's or column's number")?;
    index.value.checked_sub(1).filter(|&from_zero| from_zero < size.min(Graph::CAPACITY)).ok_or_else(|| {
        Error::input(format!("there is no row or column {}", index.value))
            .at(&line.source.span_of(index.text))
            .hint(format!("Matrix Market numbers them from 1 to {size}"))
    })
}
