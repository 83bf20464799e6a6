//! Buffered text output for large models. Each distinct weight is turned into text once.

use std::io::{self, Write};

use super::Job;
use super::spell::{self, Notation};
use crate::model::{Model, Valuations, WeightId};

pub struct Printer<'a> {
    out: &'a mut dyn Write,
    buffer: Vec<u8>,
    model: &'a Model,
    job: &'a Job<'a>,
    pub notation: Notation,
    spelled: Vec<Option<Box<str>>>,
}

impl<'a> Printer<'a> {
    const BUFFERED: usize = 1 << 18;

    pub fn new(out: &'a mut dyn Write, model: &'a Model, job: &'a Job) -> Self {
        Self { out, buffer: Vec::new(), model, job, notation: Notation::Prism, spelled: vec![None; model.table.len()] }
    }

    #[inline]
    pub fn text(&mut self, text: &str) -> &mut Self {
        self.buffer.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    pub fn int(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.text(itoa::Buffer::new().format(value))
    }

    #[inline]
    pub fn weight(&mut self, id: WeightId) -> &mut Self {
        let spell = || spell::weight(&self.model.table, id, self.notation).into();
        self.buffer.extend_from_slice(self.spelled[id.index()].get_or_insert_with(spell).as_bytes());
        self
    }

    /// The value of one variable in a state.
    #[inline]
    pub fn value(&mut self, valuations: &Valuations, state: usize, variable: usize) -> &mut Self {
        match valuations.layout.fields[variable].read(valuations.packed(state)) {
            value if valuations.layout.variables[variable].is_bool => {
                self.text(if value == 0 { "false" } else { "true" })
            }
            value => self.int(value),
        }
    }

    /// The values of all variables in a state, between commas.
    pub fn values(&mut self, valuations: &Valuations, state: usize) -> &mut Self {
        self.list(0..valuations.layout.fields.len(), ",", |out, variable| out.value(valuations, state, variable))
    }

    /// Prints each item with `separator` between them.
    #[inline]
    pub fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        mut print: impl FnMut(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        for (position, item) in items.into_iter().enumerate() {
            if position > 0 {
                self.text(separator);
            }
            print(self, item);
        }
        self
    }

    /// Calls `print` for each state, passes the text on, and reports progress.
    #[inline]
    pub fn each_state(&mut self, mut print: impl FnMut(&mut Self, usize)) -> io::Result<()> {
        for state in 0..self.model.states() {
            print(self, state);
            if self.buffer.len() >= Self::BUFFERED {
                self.job.progress("writing states", state, self.model.states()).map_err(io::Error::other)?;
                self.flush()?;
            }
        }
        self.flush()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}
