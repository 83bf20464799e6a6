//! Reads a `.lab` file in either dialect.

use nom::Parser as _;
use nom::branch::alt;
use nom::bytes::complete::take_till1;
use nom::character::complete::{char, usize};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, separated_pair};
use rustc_hash::FxHashMap;

use crate::base::{Error, Result, Span};
use crate::io::Job;
use crate::io::builder::Builder;
use crate::io::fields::{Inlined, Parsed, blanks, converted, field, natural, remainder, state, state_and_colon};
use crate::io::scan::Lines;
use crate::io::text::{shorten, trim};

const STAGE: &str = "reading labels";

pub fn read(source: &Span, builder: &mut Builder, job: &Job) -> Result<()> {
    let mut lines = Lines::within(source);
    match lines.comments("#").iter().any(|comment| trim(comment.rest) == "DECLARATION") {
        true => read_storm(Lines::within(source), builder, job),
        false => read_prism(lines, builder, job),
    }
}

/// `0="init" 1="goal"`, then lines such as `7: 0 1`.
fn read_prism(mut lines: Lines, builder: &mut Builder, job: &Job) -> Result<()> {
    let mut header = lines.expect("the names of its labels")?;
    let mut positions = FxHashMap::default();
    while !trim(header.rest).is_empty() {
        let (number, name) = header.parse(declaration)?;
        let (position, earlier) = builder.labels.insert_full(name.to_owned(), Vec::new());
        if earlier.is_some() || positions.insert(number, position).is_some() {
            let error = header.error(name, "this label's name or number is declared twice");
            return Err(error.hint("give each label its own name and number"));
        }
    }
    lines.visit("#", STAGE, job, |mut line| {
        let state = line.parse(state_and_colon(builder.states))?;
        let label = converted(Inlined(field), |number| {
            let position = positions.get(&natural(number, "a label's number")?).ok_or_else(|| {
                Error::input(format!("there is no label number {number}")).hint("declare it on the first line")
            })?;
            builder.labels[*position].push(state);
            Ok(())
        });
        line.parse(many0(label)).map(drop)
    })
}

/// `number "=" quoted`
fn declaration(text: &str) -> Parsed<'_, (usize, &str)> {
    let name = delimited(char('"'), take_till1(|c| c == '"'), char('"'));
    let malformed = converted(remainder, |_| {
        Err(Error::input("expected a label's number and name")
            .hint("the first line has the form 0=\"init\" 1=\"deadlock\" 2=\"goal\", with straight quotes"))
    });
    alt((preceded(blanks, separated_pair(usize, (blanks, char('='), blanks), name)), malformed)).parse(text)
}

/// Names between `#DECLARATION` and `#END`, then lines such as `7 init goal`.
fn read_storm(mut lines: Lines, builder: &mut Builder, job: &Job) -> Result<()> {
    loop {
        let line = lines.expect("#END")?;
        match trim(line.text).strip_prefix('#') {
            Some("END") => break,
            Some(_) => {}
            None => line.fields().for_each(|name| _ = builder.label(name)),
        }
    }
    lines.visit("#", STAGE, job, |mut line| {
        let state = line.parse(state(builder.states))?;
        let label = converted(Inlined(field), |name| {
            let states = builder.labels.get_mut(name).ok_or_else(|| {
                Error::input(format!("the label `{}` is not declared", shorten(name)))
                    .hint("list it between #DECLARATION and #END")
            })?;
            states.push(state);
            Ok(())
        });
        line.parse(many0(label)).map(drop)
    })
}
