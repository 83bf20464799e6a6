//! The numbers of a block at one valuation: `x[s] = best over rows of constant + Σ coefficient·x[t]`.

use super::shape::Shape;
use super::{Row, Slot};
use crate::base::IdRange;
use crate::model::Graph;

/// Gives the numbers of each row of a [`Shape`].
pub trait Rows {
    /// Whether a row that cannot leave the block may have a constant.
    fn has_reward(&self) -> bool;

    /// Calls `coefficient` with each of the row's coefficients in turn, and gives the row's constant.
    fn read(&self, row: usize, coefficient: impl FnMut(f64)) -> f64;
}

/// A block whose numbers are worked out as they are read, so that only the method in use holds them.
pub struct Block<'a> {
    graph: &'a Graph,
    rows: IdRange<Row>,
    weights: &'a [f64],
    rewards: &'a [f64],
    /// The values of all slots before the block.
    earlier: &'a [f64],
}

impl<'a> Block<'a> {
    /// The `states` slots after those that `earlier` has values for.
    pub fn new(graph: &'a Graph, states: usize, weights: &'a [f64], rewards: &'a [f64], earlier: &'a [f64]) -> Self {
        let (first, last) = (Slot::new(earlier.len()), Slot::new(earlier.len() + states - 1));
        let rows = IdRange::new(graph.choices(first).start, graph.choices(last).end);
        Self { graph, rows, weights, rewards, earlier }
    }

    /// Whether every reward, and the value of every slot that the block leads to, is 0.
    pub fn has_zero_solution(&self) -> bool {
        let branches = self.graph.branches_of_choices(self.rows.clone());
        let values = self.graph.targets[branches].iter().filter_map(|&target| self.earlier.get(target.index()));
        self.rewards.get(self.rows.indices()).unwrap_or_default().iter().chain(values).all(|&gain| gain == 0.0)
    }

    /// As [`Rows::read`], and also gives the probability with which the row leaves the block.
    #[inline(always)]
    fn read_with_exit(&self, row: usize, mut coefficient: impl FnMut(f64)) -> (f64, f64) {
        let row = self.rows.start + row;
        let branches = self.graph.row(row).map(|(target, weight)| (target, self.weights[weight.index()]));
        let scale = 1.0 / branches.clone().map(|(_, weight)| weight).sum::<f64>();
        let (mut constant, mut exit) = (self.rewards.get(row.index()).copied().unwrap_or(0.0), 0.0);
        for (target, weight) in branches {
            match self.earlier.get(target.index()) {
                Some(value) => (constant, exit) = (constant + weight * value, exit + weight),
                None => coefficient(weight * scale),
            }
        }
        (constant * scale, exit * scale)
    }
}

impl Rows for Block<'_> {
    fn has_reward(&self) -> bool {
        !self.rewards.is_empty()
    }

    #[inline(always)]
    fn read(&self, row: usize, coefficient: impl FnMut(f64)) -> f64 {
        self.read_with_exit(row, coefficient).0
    }
}

/// The numbers in the order of the shape's rows, as elimination needs them.
#[derive(Default)]
pub struct Equations {
    pub coefficients: Vec<f64>,
    pub constants: Vec<f64>,
    /// The probability with which each row leaves the block.
    pub exits: Vec<f64>,
}

impl Equations {
    pub fn load(&mut self, block: &Block) {
        let Self { coefficients, constants, exits } = self;
        coefficients.clear();
        constants.resize(block.rows.len(), 0.0);
        exits.resize(block.rows.len(), 0.0);
        for (row, (constant, exit)) in constants.iter_mut().zip(exits).enumerate() {
            (*constant, *exit) = block.read_with_exit(row, |coefficient| coefficients.push(coefficient));
        }
    }

    #[inline(always)]
    pub fn row_value(&self, shape: &Shape, row: usize, values: &[f64]) -> f64 {
        let entries = shape.entries(row);
        let terms = shape.columns[entries.clone()].iter().zip(&self.coefficients[entries]);
        terms.fold(self.constants[row], |sum, (&column, coefficient)| sum + coefficient * values[column as usize])
    }
}

impl Rows for (&Shape, &Equations) {
    fn has_reward(&self) -> bool {
        let (shape, equations) = self;
        shape.leaves.iter().zip(&equations.constants).any(|(leaves, &constant)| !leaves && constant != 0.0)
    }

    fn read(&self, row: usize, coefficient: impl FnMut(f64)) -> f64 {
        let (shape, equations) = self;
        equations.coefficients[shape.entries(row)].iter().copied().for_each(coefficient);
        equations.constants[row]
    }
}
