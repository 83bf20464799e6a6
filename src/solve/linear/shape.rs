//! The structure of a block, which no valuation changes.

use std::ops::Range;

use super::Slot;
use crate::base::IdRange;
use crate::model::Graph;

/// Which of a block's unknowns each row refers to, numbered from the block's start.
#[derive(Default, PartialEq, Eq, Hash)]
pub struct Shape {
    state_starts: Vec<u32>,
    row_starts: Vec<u32>,
    pub columns: Vec<u32>,
    /// Whether each row also leads out of the block.
    pub leaves: Vec<bool>,
    /// The longest row, with its entries outside the block.
    pub longest_row: usize,
}

impl Shape {
    pub fn new() -> Self {
        Self { state_starts: vec![0], row_starts: vec![0], ..Self::default() }
    }

    pub fn of(graph: &Graph, slots: &IdRange<Slot>) -> Self {
        let mut shape = Self::new();
        for slot in slots.clone() {
            for row in graph.choices(slot) {
                let before = shape.columns.len();
                let targets = graph.successors(row).iter().map(|&target| u32::from(target));
                shape.columns.extend(targets.filter_map(|target| target.checked_sub(slots.start.into())));
                shape.end_row(shape.columns.len() - before < graph.branches(row).len());
                shape.longest_row = shape.longest_row.max(graph.branches(row).len());
            }
            shape.end_state();
        }
        shape
    }

    pub fn end_row(&mut self, leaves: bool) {
        self.row_starts.push(self.columns.len() as u32);
        self.leaves.push(leaves);
    }

    pub fn end_state(&mut self) {
        self.state_starts.push(self.leaves.len() as u32);
    }

    pub fn states(&self) -> usize {
        self.state_starts.len() - 1
    }

    pub fn is_chain(&self) -> bool {
        self.leaves.len() == self.states()
    }

    #[inline]
    pub fn rows(&self, state: usize) -> Range<usize> {
        self.state_starts[state] as usize..self.state_starts[state + 1] as usize
    }

    /// The columns of all of a state's rows.
    pub fn columns_of(&self, state: usize) -> &[u32] {
        let rows = self.rows(state);
        &self.columns[self.row_starts[rows.start] as usize..self.row_starts[rows.end] as usize]
    }

    /// Whether the row surely leads to one state of the block.
    #[inline]
    pub fn is_certain(&self, row: usize) -> bool {
        !self.leaves[row] && self.entries(row).len() == 1
    }

    #[inline]
    pub fn entries(&self, row: usize) -> Range<usize> {
        self.row_starts[row] as usize..self.row_starts[row + 1] as usize
    }
}
