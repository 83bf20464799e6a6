//! The one enclosure that every proof uses: a range that holds a query's value all over a box.

use std::sync::Arc;

use super::domain::Region;
use super::not_covered;
use super::operator::OperatorEnclosure;
use crate::base::arithmetic::{Binary, Unary};
use crate::base::{Interval, Monitor, Result};
use crate::check::Checker;
use crate::graph::Direction;
use crate::ir::{Expr, Term, Type};
use crate::logic::{Leaf, Operator, Query};
use crate::model::{Model, StateId};

/// Bounds one query over any box inside a root box, by parameter lifting.
pub struct RegionChecker {
    checker: Arc<Checker>,
    query: usize,
    /// For each leaf that is an operator.
    operators: Vec<Option<OperatorEnclosure>>,
}

impl RegionChecker {
    /// For boxes inside `root`, which has a range for each of the checker's parameters.
    pub fn new(checker: &Arc<Checker>, query: usize, root: &Region, precision: f64, monitor: &Monitor) -> Result<Self> {
        let root_ranges: &Arc<[Interval]> = &checker.model.table.enclose(root).into();
        let pose = |operator: &Operator| {
            obstacle(operator, root).map_or(Ok(()), |what| Err(not_covered(what).at(&operator.span)))?;
            let (problem, horizon) =
                checker.problem(query, operator, &root.iter().map(|range| range.low).collect::<Vec<_>>())?;
            OperatorEnclosure::new(&checker.model, problem, horizon, root_ranges, precision, monitor)
                .map_err(|error| error.at(&operator.span))
        };
        let (index, model, query) = (query, &*checker.model, &checker.queries[query]);
        let operators = query
            .leaves
            .iter()
            .map(|leaf| if let Leaf::Operator(operator) = leaf { pose(operator).map(Some) } else { Ok(None) });
        let operators = operators.collect::<Result<_>>()?;
        // Which states are reachable or deadlocked can change only where a weight can be 0.
        let may_vanish = || model.graph.weights.iter().any(|&id| root_ranges[id].low <= 0.0);
        if query.leaves.iter().any(|leaf| matches!(leaf, Leaf::Filter(_))) || query.counts_states() && may_vanish() {
            return Err(not_covered("filters, or the label \"deadlock\" where a rate can be 0").at(query.expr.span()));
        }
        Ok(Self { checker: Arc::clone(checker), query: index, operators })
    }

    fn model(&self) -> &Model {
        &self.checker.model
    }

    fn query(&self) -> &Query {
        &self.checker.queries[self.query]
    }

    /// A number that `expr`, a part of the query, stays below (`Max`) or above (`Min`) at every valid
    /// point of a box. A Boolean must hold in all initial states; a number is bounded in each.
    pub fn bound(&self, expr: &Expr, region: &[Interval], side: Direction) -> Result<f64> {
        self.bound_among(expr, region, side, side)
    }

    /// The same for the least or the greatest of a number's values in the initial states.
    pub(super) fn bound_among(
        &self,
        expr: &Expr,
        region: &[Interval],
        side: Direction,
        among: Direction,
    ) -> Result<f64> {
        let (model, ranges) = (self.model(), self.model().table.enclose(region));
        let leaves = self.query().leaves.iter().zip(&self.operators).zip(needed_ends(self.query(), expr, side)).map(
            |((leaf, posed), needed)| match (leaf, posed) {
                (_, Some(posed)) => posed.enclose(region, &ranges, needed),
                (Leaf::Label(name), _) => Ok(label_at_start(model, name)),
                _ => unreachable!("filters were refused"),
            },
        );
        Ok(side_of(model, expr, region, &leaves.collect::<Result<Vec<_>>>()?, (side, among)))
    }
}

/// What keeps an operator from being bounded inside a box, if anything does.
pub(super) fn obstacle(operator: &Operator, root: &[Interval]) -> Option<&'static str> {
    match operator {
        _ if operator.everywhere => Some("nested operators and filters"),
        _ if !operator.has_fixed_states() => Some("conditions on states that depend on parameters or operators"),
        _ if operator.horizon_depends_on(|parameter| !root[parameter].is_point()) => {
            Some("a parameter in a bound on time or rewards")
        }
        _ => None,
    }
}

/// A label's truth in each initial state.
pub(super) fn label_at_start(model: &Model, name: &str) -> Vec<Interval> {
    let states = model.label(name).unwrap_or_default();
    model.initial.iter().map(|&state| Interval::point(f64::from(states.contains(state)))).collect()
}

/// One side of an expression, given the range of each parameter, and of each leaf in each initial state. Of those
/// states a truth takes the least, and a number the one that `among` says.
pub(super) fn side_of(
    model: &Model,
    expr: &Expr,
    region: &[Interval],
    leaves: &[Vec<Interval>],
    (side, among): (Direction, Direction),
) -> f64 {
    let in_state = |(position, &state): (usize, &StateId)| {
        let variables = model.valuations.as_ref().map(|valuations| valuations.values(state)).unwrap_or_default();
        let range = expr.enclose(&|part| match *part.term() {
            _ if !part.reads_input() => part.evaluate(&variables, &[]).ok().map(Interval::point),
            Term::Input(input) => region.get(input).copied().or_else(|| Some(leaves[input - region.len()][position])),
            _ => None,
        });
        if side == Direction::Max { range.high } else { range.low }
    };
    let among_states = if expr.ty() == Type::Bool { Direction::Min } else { among };
    model.initial.iter().enumerate().map(in_state).fold(among_states.worst(), |a, b| among_states.best(a, b))
}

/// For each leaf of a query, whether its low and its high end bear on one side of `expr`.
pub(super) fn needed_ends(query: &Query, expr: &Expr, side: Direction) -> Vec<[bool; 2]> {
    let mut needed = vec![[false; 2]; query.parameters + query.leaves.len()];
    mark_needed(expr, Some(side), &mut needed);
    needed.split_off(query.parameters)
}

/// Marks which ends, low and high, of which inputs bear on one side of `expr` (or on both, for
/// `None`). This only saves work: an end that is not computed is taken as trivial.
fn mark_needed(expr: &Expr, side: Option<Direction>, needed: &mut [[bool; 2]]) {
    let flipped = side.map(|side| side.flipped_if(true));
    match expr.term() {
        Term::Input(input) => {
            needed[*input] =
                [needed[*input][0] || side != Some(Direction::Max), needed[*input][1] || side != Some(Direction::Min)]
        }
        Term::Unary(Unary::Not | Unary::Negate, operand) => mark_needed(operand, flipped, needed),
        Term::Compare(Binary::Less | Binary::AtMost, smaller, larger) => {
            mark_needed(smaller, flipped, needed);
            mark_needed(larger, side, needed);
        }
        Term::All(operands) | Term::Any(operands) => {
            operands.iter().for_each(|operand| mark_needed(operand, side, needed))
        }
        Term::Fold(first, rest)
            if rest.iter().all(|(operation, _)| matches!(operation, Binary::Add | Binary::Subtract)) =>
        {
            mark_needed(first, side, needed);
            for (operation, operand) in rest {
                mark_needed(operand, if *operation == Binary::Add { side } else { flipped }, needed);
            }
        }
        _ => expr.inputs().into_iter().for_each(|input| needed[input] = [true; 2]),
    }
}
