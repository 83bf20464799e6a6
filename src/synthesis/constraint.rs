//! One constraint on the parameters: its exact test, and the rows that a search sees of it.

use rustc_hash::FxHashMap;

use crate::base::arithmetic::{Binary, Unary};
use crate::base::{Interval, Result, Span};
use crate::experiment::Parameter;
use crate::ir::{Expr, Term};
use crate::logic::distance::{difference, slack};
use crate::model::{Node, WeightId, WeightTable};
use crate::optimise::Row;

/// An inequality that the user wrote may be missed by this share of the numbers in it, so that `p+q<=0.3`
/// admits 0.1 and 0.2.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// The same for an equality, which a search can meet only up to the rounding of a projection.
const EQUAL: f64 = 1e-12;

/// A search stays this share away from a strict bound: well above rounding, and well below any precision.
const STRICT: f64 = 1e-12;

/// A box is ruled out only if it misses a constraint by this share, which exceeds every tolerance with
/// which a point is tested.
const BOX_SLACK: f64 = 1e-9;

/// One constraint, as a function of the few parameters that it uses.
#[derive(Clone)]
pub struct Constraint {
    pub table: WeightTable,
    /// For each parameter of `table`, its index among the problem's.
    pub axes: Vec<usize>,
    /// Not negative where the constraint is met; 0 there, if it is an equality.
    pub slack: WeightId,
    pub test: Test,
    /// The same as a row, if it is linear.
    pub row: Option<Row>,
    /// Whether the user gave it, and not a model.
    pub is_given: bool,
    /// What an error calls it.
    pub name: String,
    pub span: Option<Span>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Test {
    /// The slack falls below 0 by no more than this share.
    NotNegative(f64),
    Zero,
    /// This entry of the table is true.
    Truth(WeightId),
}

impl Constraint {
    pub fn given(expr: &Expr, span: &Span, parameters: &[Parameter]) -> Result<Self> {
        let mut table = WeightTable::default();
        let (slack, test) = match expr.term() {
            Term::Compare(Binary::Equal, a, b) => (difference(a, b, &mut table)?, Test::Zero),
            Term::Compare(Binary::AtMost, a, b) => (difference(b, a, &mut table)?, Test::NotNegative(ROUNDING)),
            _ => (slack(expr, &mut table)?, Test::Truth(expr.lower(&[], &mut table)?)),
        };
        let mut constraint = Self::extract(&table, slack, test, |index| index, parameters);
        let is_strict = match expr.term() {
            Term::Unary(Unary::Not, inner) => matches!(inner.term(), Term::Compare(Binary::AtMost, ..)),
            term => matches!(term, Term::Compare(Binary::Less, ..)),
        };
        if let Some(row) = constraint.row.as_mut().filter(|row| !row.equality) {
            tighten(row, is_strict, parameters);
        }
        Ok(Self { is_given: true, name: format!("`{}`", span.tidy_text()), span: Some(span.clone()), ..constraint })
    }

    /// Copies from a table what a constraint needs of it.
    pub fn extract(
        source: &WeightTable,
        slack: WeightId,
        test: Test,
        axis_of: impl Fn(usize) -> usize,
        parameters: &[Parameter],
    ) -> Self {
        let mut pending = if let Test::Truth(truth) = test { vec![slack, truth] } else { vec![slack] };
        let mut needed = std::collections::BTreeSet::new();
        while let Some(id) = pending.pop() {
            if needed.insert(id) {
                pending.extend(source[id].operands());
            }
        }
        let (mut table, mut axes, mut ids) = (WeightTable::default(), Vec::new(), FxHashMap::default());
        for id in needed {
            let copy = match source[id] {
                Node::Parameter(index) => {
                    axes.push(axis_of(index));
                    table.parameters.push(parameters[axis_of(index)].name.clone());
                    table.parameter(axes.len() - 1)
                }
                _ => table.adopt(source, id, |operand| ids[&operand]),
            };
            ids.insert(id, copy);
        }
        let test = if let Test::Truth(truth) = test { Test::Truth(ids[&truth]) } else { test };
        let mut constraint =
            Self { table, axes, slack: ids[&slack], test, row: None, is_given: false, name: String::new(), span: None };
        if is_affine(&constraint.table, constraint.slack) {
            let origin = vec![0.0; constraint.axes.len()];
            let bound = constraint.table.precise_value(&origin, constraint.slack);
            let row = Row { bound, ..constraint.tangent(&constraint.table.values(&origin)) };
            constraint.row =
                (row.bound.is_finite() && row.terms.iter().all(|(_, factor)| factor.is_finite())).then_some(row);
        }
        constraint
    }

    pub fn values(&self, point: &[f64]) -> Vec<f64> {
        self.table.values(&self.axes.iter().map(|&axis| point[axis]).collect::<Vec<_>>())
    }

    pub fn is_met(&self, values: &[f64]) -> bool {
        let slack = values[self.slack.index()];
        match self.test {
            Test::NotNegative(share) => slack >= 0.0 || slack.is_finite() && -slack <= share * self.magnitude(values),
            Test::Zero => slack.is_finite() && slack.abs() <= EQUAL * self.magnitude(values),
            Test::Truth(truth) => values[truth.index()] != 0.0,
        }
    }

    /// Whether all of a box is proved to meet it, or none.
    pub fn verdict(&self, region: &[Interval]) -> Option<bool> {
        let ranges = self.table.enclose(&Vec::from_iter(self.axes.iter().map(|&axis| region[axis])));
        let slack = ranges[self.slack.index()];
        let tolerance =
            BOX_SLACK * ranges.iter().map(|range| range.low.abs().max(range.high.abs())).fold(0.0, f64::max);
        match self.test {
            Test::Truth(truth) => ranges[truth.index()].truth(),
            _ if slack.high < -tolerance => Some(false),
            Test::NotNegative(_) => (slack.low >= 0.0).then_some(true),
            Test::Zero if slack.low > tolerance => Some(false),
            Test::Zero => (slack == Interval::point(0.0)).then_some(true),
        }
    }

    /// The row that stands for a curved constraint near a point.
    pub fn row_near(&self, point: &[f64]) -> Row {
        let values = self.values(point);
        let mut row = self.tangent(&values);
        row.bound += row.value(point);
        if !row.equality && !self.is_met(&values) {
            // Newton's method must end inside, not a rounding error outside.
            row.bound -= STRICT * self.magnitude(&values);
        }
        if row.bound.is_finite() { row } else { Row { terms: Vec::new(), bound: 0.0, ..row } }
    }

    /// The row that a step from the point with these values must meet, to first order.
    fn tangent(&self, values: &[f64]) -> Row {
        let (mut by_entry, mut gradient) = (vec![0.0; values.len()], vec![0.0; self.axes.len()]);
        by_entry[self.slack.index()] = -1.0;
        self.table.backpropagate(values, &mut by_entry, &mut gradient);
        let terms = self.axes.iter().copied().zip(gradient).filter(|&(_, derivative)| derivative != 0.0).collect();
        Row { terms, bound: values[self.slack.index()], equality: self.test == Test::Zero }
    }

    /// The size of the numbers that the slack is a difference of. An exponent is not among them, however large.
    fn magnitude(&self, values: &[f64]) -> f64 {
        // The first two entries, 0 and 1, are in every table.
        let largest = values[2..].iter().map(|value| value.abs()).fold(0.0, f64::max);
        largest.min(self.table.conditioning(values, self.slack)).max(f64::MIN_POSITIVE)
    }
}

fn is_affine(table: &WeightTable, root: WeightId) -> bool {
    let mut affine: Vec<bool> = Vec::with_capacity(table.len());
    for (_, node) in table.entries() {
        let is_constant = |id: WeightId| table.as_constant(id).is_some();
        let is_linear = match node {
            Node::Constant(_) | Node::Parameter(_) | Node::Unary(Unary::Negate, _) => true,
            Node::Binary(Binary::Add | Binary::Subtract, ..) => true,
            Node::Binary(Binary::Multiply, a, b) => is_constant(a) || is_constant(b),
            Node::Binary(Binary::Divide, _, b) => is_constant(b),
            _ => false,
        };
        affine.push(is_linear && node.operands().all(|operand| affine[operand.index()]));
    }
    affine[root.index()]
}

/// Moves a row's bound in to the last value that can meet it.
fn tighten(row: &mut Row, is_strict: bool, parameters: &[Parameter]) {
    if row.terms.iter().all(|&(axis, factor)| parameters[axis].is_integer() && factor.fract() == 0.0) {
        row.bound = if is_strict { row.bound.ceil() - 1.0 } else { row.bound.floor() };
    } else if is_strict {
        let reach = row.terms.iter().map(|&(axis, factor)| factor.abs() * parameters[axis].range.width());
        row.bound -= STRICT * reach.fold(row.bound.abs(), f64::max);
    }
}
