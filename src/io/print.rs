//! Buffered text output for large models. Each distinct weight is turned into text once.

use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::Job;
use super::spell::{self, Notation};
use crate::model::{Model, StateId, StateVariables, WeightId};

pub struct Printer<'a> {
    out: &'a mut dyn Write,
    buffer: Vec<u8>,
    model: &'a Model,
    job: &'a Job<'a>,
    pub notation: Notation,
    /// The text of each weight that has been printed, shared by the printers of all threads.
    spelled: Arc<[OnceLock<Box<str>>]>,
}

impl<'a> Printer<'a> {
    /// The work of one parallel job: some 100 kB of text, which makes the cost of scheduling it negligible.
    const BRANCHES_PER_PIECE: usize = 1 << 13;

    pub fn new(out: &'a mut dyn Write, model: &'a Model, job: &'a Job) -> Self {
        let spelled = (0..model.table.len()).map(|_| OnceLock::new()).collect();
        Self { out, buffer: Vec::new(), model, job, notation: Notation::Prism, spelled }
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
    pub fn id(&mut self, id: impl Into<u32>) -> &mut Self {
        self.int(id.into())
    }

    #[inline]
    pub fn weight(&mut self, id: WeightId) -> &mut Self {
        let spell = || spell::weight(&self.model.table, id, self.notation).into();
        self.buffer.extend_from_slice(self.spelled[id].get_or_init(spell).as_bytes());
        self
    }

    /// A probability or rate. Readers know an interval model by its brackets, so there even a number gets them.
    #[inline]
    pub fn transition_weight(&mut self, id: WeightId) -> &mut Self {
        if self.model.kind.has_intervals() && !self.model.table.is_interval(id) {
            return self.text("[").weight(id).text(",").weight(id).text("]");
        }
        self.weight(id)
    }

    /// The value of one variable in a state.
    #[inline]
    pub fn value(&mut self, valuations: &StateVariables, state: StateId, variable: usize) -> &mut Self {
        match valuations.layout.fields[variable].read(valuations.packed(state)) {
            value if valuations.layout.variables[variable].is_bool => {
                self.text(if value == 0 { "false" } else { "true" })
            }
            value => self.int(value),
        }
    }

    /// The values of all variables in a state, between commas.
    pub fn values(&mut self, valuations: &StateVariables, state: StateId) -> &mut Self {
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

    /// Calls `print` for each state, on all threads. Passes the text on in order, and reports progress.
    pub fn each_state(&mut self, print: impl Fn(&mut Printer, StateId) + Sync) -> io::Result<()> {
        self.flush()?;
        let (model, job, notation, spelled) = (self.model, self.job, self.notation, Arc::clone(&self.spelled));
        let states = model.states();
        let piece = (Self::BRANCHES_PER_PIECE * states / model.graph.branch_count()).max(1);
        let print_piece = |first: usize| {
            let (out, spelled) = (&mut io::sink(), Arc::clone(&spelled));
            let mut own = Printer { out, buffer: Vec::new(), model, job, notation, spelled };
            (first..states.min(first + piece)).map(StateId::new).for_each(|state| print(&mut own, state));
            own.buffer
        };
        let (firsts, mut printed) = (Vec::from_iter((0..states).step_by(piece)), Vec::<Vec<u8>>::new());
        // Each round is written while the next is printed. Four pieces a thread even out their sizes, and hold little memory.
        for round in firsts.chunks(4 * rayon::current_num_threads()) {
            job.progress("writing states", round[0], states).map_err(io::Error::other)?;
            let earlier = std::mem::take(&mut printed);
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| printed = round.par_iter().map(|&first| print_piece(first)).collect());
                earlier.iter().try_for_each(|text| self.out.write_all(text))
            })?;
        }
        printed.iter().try_for_each(|text| self.out.write_all(text))
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}
