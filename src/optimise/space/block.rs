//! Groups of axes that linear constraints tie together. Linear programs find whether a group is feasible, and its
//! bounding box, affine hull and centre.
//!
//! The programs are posed in unit coordinates, in which each axis runs from 0 to 1.

use good_lp::{Expression, ProblemVariables, Solution, SolverModel, Variable, microlp, variable};

use super::{Axis, Row};
use crate::base::{Interval, Levels, number};
use crate::optimise::vector::dot;

/// Lengths below this share of the box are the solver's noise.
const NOISE: f64 = 1e-9;

/// The exact bounding box takes two programs for each axis. Larger blocks get an outer box.
const MOST_BOXED: usize = 32;

#[derive(Default)]
pub struct Block {
    /// Ascending.
    pub axes: Vec<usize>,
    pub rows: Vec<usize>,
    /// An orthonormal basis, in unit coordinates, of the directions that equalities rule out.
    normals: Vec<Vec<f64>>,
}

/// Splits the axes into the smallest blocks such that each row involves only one.
pub fn partition(dimension: usize, rows: &[Row]) -> Vec<Block> {
    let mut touching = vec![Vec::new(); dimension];
    for (index, row) in rows.iter().enumerate() {
        for &(axis, _) in &row.terms {
            touching[axis].push(index);
        }
    }
    let mut has_axis = vec![false; dimension];
    let mut has_row = vec![false; rows.len()];
    let mut blocks = Vec::new();
    for first in 0..dimension {
        let (mut block, mut pending) = (Block::default(), vec![first]);
        while let Some(axis) = pending.pop() {
            if std::mem::replace(&mut has_axis[axis], true) {
                continue;
            }
            block.axes.push(axis);
            for &row in touching[axis].iter().filter(|&&row| !std::mem::replace(&mut has_row[row], true)) {
                block.rows.push(row);
                pending.extend(rows[row].terms.iter().map(|&(axis, _)| axis));
            }
        }
        block.axes.sort_unstable();
        blocks.extend((!block.axes.is_empty()).then_some(block));
    }
    blocks
}

/// Narrows the axes to what one row allows. Gives false if that is nothing.
pub fn propagate(row: &Row, axes: &mut [Axis]) -> bool {
    let signs: &[f64] = if row.equality { &[1.0, -1.0] } else { &[1.0] };
    for sign in signs {
        let least = |axes: &[Axis], (axis, coefficient): (usize, f64)| {
            (sign * coefficient * axes[axis].range.low).min(sign * coefficient * axes[axis].range.high)
        };
        let total: f64 = row.terms.iter().map(|&term| least(axes, term)).sum();
        for &(axis, coefficient) in &row.terms {
            let end = (sign * row.bound - (total - least(axes, (axis, coefficient)))) / (sign * coefficient) + 0.0;
            let allowed = match sign * coefficient > 0.0 {
                true => Interval::new(f64::NEG_INFINITY, end),
                false => Interval::new(end, f64::INFINITY),
            };
            if !narrow(&mut axes[axis], allowed) {
                return false;
            }
        }
    }
    true
}

/// Intersects an axis with `allowed`, forgiving rounding errors. Gives false if nothing is left.
fn narrow(axis: &mut Axis, allowed: Interval) -> bool {
    /// An end is shortened if the last two of this many digits are zeros, as the rest is then rounding error.
    const DIGITS: usize = 14;
    let tidy = |end: f64| {
        let short = number::round_to_digits(end, DIGITS - 2);
        if short == number::round_to_digits(end, DIGITS) { short } else { end }
    };
    let Interval { mut low, mut high } = axis.range;
    if allowed.low > low {
        low = tidy(allowed.low).max(low);
    }
    if allowed.high < high {
        high = tidy(allowed.high).min(high);
    }
    axis.range = axis.levels.within(Interval::new(low, high));
    axis.range.low <= axis.range.high
}

/// An irreducible infeasible subset of the rows over the axes `among`: it cannot be met, but could without any one
/// row.
pub fn conflict(axes: &[Axis], rows: &[Row], among: &[usize]) -> Vec<usize> {
    let within = |&row: &usize| {
        !rows[row].terms.is_empty() && rows[row].terms.iter().all(|(axis, _)| among.binary_search(axis).is_ok())
    };
    let mut block = Block { axes: among.to_vec(), rows: (0..rows.len()).filter(within).collect(), normals: Vec::new() };
    for position in (0..block.rows.len()).rev() {
        let row = block.rows.remove(position);
        if block.discrete_point(axes, rows).is_some() {
            block.rows.insert(position, row);
        }
    }
    block.rows
}

impl Block {
    /// Narrows the axes to the bounding box, marks the rows that can only be met with equality, and
    /// gives the centre. Gives `None` if the block is empty.
    pub fn analyse(&mut self, axes: &mut [Axis], rows: &mut [Row]) -> Option<Vec<f64>> {
        if self.rows.is_empty() {
            return Some(vec![axes[self.axes[0]].range.middle()]);
        }
        self.rows.iter().all(|&row| propagate(&rows[row], axes)).then_some(())?;
        if self.rows.len() > 1 && self.axes.len() <= MOST_BOXED {
            self.bound(axes, rows)?;
        }
        let (centre, radius) = self.centre(axes, rows)?;
        if radius > NOISE {
            return Some(centre);
        }
        self.bound(axes, rows)?;
        for &index in &self.rows {
            let (coefficients, bound) = self.in_units(&rows[index], axes);
            let lowest = self.minimise(axes, rows, &coefficients)?;
            rows[index].equality |= dot(&coefficients, &lowest) >= bound - NOISE;
        }
        self.centre(axes, rows).map(|(centre, _)| centre)
    }

    /// A point of the block whose discrete axes are on their levels.
    pub fn discrete_point(&self, axes: &[Axis], rows: &[Row]) -> Option<Vec<f64>> {
        let mut variables = ProblemVariables::new();
        let declare = |&axis: &usize| {
            let definition = variable().min(axes[axis].range.low).max(axes[axis].range.high);
            variables.add(if axes[axis].levels == Levels::Integers { definition.integer() } else { definition })
        };
        let unknowns: Vec<Variable> = self.axes.iter().map(declare).collect();
        // A listed axis has a switch for each of its levels, one of which is on.
        let mut listed = Vec::new();
        for (axis, &unknown) in self.axes.iter().map(|&axis| &axes[axis]).zip(&unknowns) {
            if let Levels::Listed(levels) = &axis.levels {
                listed.push((unknown, levels, variables.add_vector(variable().binary(), levels.len())));
            }
        }
        let mut program = variables.minimise(0).using(microlp);
        for (unknown, levels, switches) in listed {
            program.add_constraint(combine(levels, &switches).eq(unknown));
            program.add_constraint(switches.iter().sum::<Expression>().eq(1));
        }
        for row in self.rows.iter().map(|&row| &rows[row]) {
            let sum: Expression = row.terms.iter().map(|&(axis, factor)| factor * unknowns[self.place(axis)]).sum();
            program.add_constraint(if row.equality { sum.eq(row.bound) } else { sum.leq(row.bound) });
        }
        let solution = program.solve().ok()?;
        Some(unknowns.iter().map(|&unknown| solution.value(unknown)).collect())
    }

    /// Removes from a direction of the whole space what would leave this block's affine hull.
    pub fn flatten(&self, axes: &[Axis], direction: &mut [f64]) {
        let moving = || self.axes.iter().enumerate().filter(|&(_, &axis)| !axes[axis].range.is_point());
        for &axis in self.axes.iter().filter(|&&axis| axes[axis].range.is_point()) {
            direction[axis] = 0.0;
        }
        for normal in &self.normals {
            let along: f64 = moving().map(|(at, &axis)| normal[at] * direction[axis] / axes[axis].range.width()).sum();
            for (at, &axis) in moving() {
                direction[axis] -= along * normal[at] * axes[axis].range.width();
            }
        }
    }

    /// The dimension of the affine hull.
    pub fn dimension(&self, axes: &[Axis]) -> usize {
        self.axes.iter().filter(|&&axis| !axes[axis].range.is_point()).count() - self.normals.len()
    }

    fn place(&self, axis: usize) -> usize {
        self.axes.partition_point(|&own| own < axis)
    }

    /// A row's coefficients and bound in unit coordinates, scaled so that the coefficients have length 1.
    fn in_units(&self, row: &Row, axes: &[Axis]) -> (Vec<f64>, f64) {
        let (mut coefficients, mut bound) = (vec![0.0; self.axes.len()], row.bound);
        for &(axis, coefficient) in &row.terms {
            coefficients[self.place(axis)] = coefficient * axes[axis].range.width();
            bound -= coefficient * axes[axis].range.low;
        }
        let length = Some(dot(&coefficients, &coefficients).sqrt()).filter(|&length| length > 0.0).unwrap_or(1.0);
        (coefficients.iter().map(|coefficient| coefficient / length).collect(), bound / length)
    }

    fn bound(&self, axes: &mut [Axis], rows: &[Row]) -> Option<()> {
        for (place, &axis) in self.axes.iter().enumerate() {
            let end = |sign: f64| {
                let objective: Vec<f64> = (0..self.axes.len()).map(|other| sign * f64::from(other == place)).collect();
                let share = self.minimise(axes, rows, &objective)?[place];
                let is_new = (share - f64::from(sign < 0.0)).abs() > NOISE;
                Some(if is_new {
                    axes[axis].range.low + share * axes[axis].range.width()
                } else {
                    -sign * f64::INFINITY
                })
            };
            let (low, high) = (end(1.0)?, end(-1.0)?);
            let Interval { low: least, high: most } = axes[axis].range;
            narrow(&mut axes[axis], Interval::new(low.min(high).min(most), high.max(low).max(least))).then_some(())?;
        }
        Some(())
    }

    fn minimise(&self, axes: &[Axis], rows: &[Row], objective: &[f64]) -> Option<Vec<f64>> {
        let mut variables = ProblemVariables::new();
        let unknowns = variables.add_vector(variable().min(0).max(1), self.axes.len());
        let mut program = variables.minimise(combine(objective, &unknowns)).using(microlp);
        for row in self.rows.iter().map(|&row| &rows[row]) {
            let (coefficients, bound) = self.in_units(row, axes);
            let sum = combine(&coefficients, &unknowns);
            program.add_constraint(if row.equality { sum.eq(bound) } else { sum.leq(bound) });
        }
        let solution = program.solve().ok()?;
        Some(unknowns.iter().map(|&unknown| solution.value(unknown)).collect())
    }

    /// The centre and radius of the largest ball within the affine hull that fits the block.
    fn centre(&mut self, axes: &[Axis], rows: &[Row]) -> Option<(Vec<f64>, f64)> {
        self.normals.clear();
        for row in self.rows.iter().map(|&row| &rows[row]).filter(|row| row.equality) {
            let (normal, length) = self.within_hull(self.in_units(row, axes).0);
            self.normals.extend((length > NOISE).then(|| normal.iter().map(|part| part / length).collect()));
        }
        let mut variables = ProblemVariables::new();
        let unknowns = variables.add_vector(variable().min(0).max(1), self.axes.len());
        let radius = variables.add(variable().min(0).max(0.5));
        let mut program = variables.maximise(radius).using(microlp);
        for row in self.rows.iter().map(|&row| &rows[row]) {
            let (coefficients, bound) = self.in_units(row, axes);
            let (sum, reach) = (combine(&coefficients, &unknowns), self.within_hull(coefficients).1);
            program.add_constraint(if row.equality { sum.eq(bound) } else { (sum + reach * radius).leq(bound) });
        }
        for (place, &unknown) in unknowns.iter().enumerate() {
            let reach = (1.0 - self.normals.iter().map(|normal| normal[place].powi(2)).sum::<f64>()).max(0.0).sqrt();
            program.add_constraint((unknown - reach * radius).geq(0));
            program.add_constraint((unknown + reach * radius).leq(1));
        }
        let solution = program.solve().ok()?;
        let value = |(&axis, &unknown): (&usize, &Variable)| {
            axes[axis].range.low + solution.value(unknown) * axes[axis].range.width()
        };
        Some((self.axes.iter().zip(&unknowns).map(value).collect(), solution.value(radius)))
    }

    /// The part of a vector that lies within the affine hull, and its length.
    fn within_hull(&self, mut vector: Vec<f64>) -> (Vec<f64>, f64) {
        for normal in &self.normals {
            let along = dot(normal, &vector);
            for (part, normal) in vector.iter_mut().zip(normal) {
                *part -= along * normal;
            }
        }
        let length = dot(&vector, &vector).sqrt();
        (vector, length)
    }
}

fn combine(coefficients: &[f64], unknowns: &[Variable]) -> Expression {
    coefficients
        .iter()
        .zip(unknowns)
        .filter(|&(&factor, _)| factor != 0.0)
        .map(|(&factor, &unknown)| factor * unknown)
        .sum()
}
