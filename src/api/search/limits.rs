//! The constraints on the parameters: those of `--constraint`, and those that the models imply.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::api::options::Input;
use crate::api::parameters::Parameter;
use crate::base::arithmetic::{Binary, Unary};
use crate::base::{Error, Interval, Result, Source, Span, number};
use crate::check::Checker;
use crate::lang::{self, syntax::Type};
use crate::model::{Condition, Demand, Node, Rewards, SUM_TOLERANCE, WeightId, WeightTable};
use crate::program::{Bindings, Expr, Resolver, Scope, Term};
use crate::search::{Emptiness, Region, Row};

/// As shares of the numbers involved: how far an inequality that the user wrote may be missed through
/// rounding, how far an equality, and how far a search stays from a strict bound.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
const EQUAL: f64 = 1e-12;
const STRICT: f64 = 1e-12;

/// A sum that is 1 at so many random points is taken to be 1 everywhere. Each evaluation still checks.
const PROBES: usize = 16;

/// An error names this many constraints.
const MOST_NAMED: usize = 10;

#[derive(Clone, Default)]
pub struct Limits(pub Vec<Limit>);

/// One constraint, as a function of the few parameters that it uses.
#[derive(Clone)]
pub struct Limit {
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
    name: String,
    span: Option<Span>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Test {
    /// The slack falls below 0 by no more than this share.
    NotNegative(f64),
    Zero,
    /// This entry of the table is true.
    Truth(WeightId),
}

impl Limits {
    /// Adds those of `--constraint`. `@FILE` stands for the lines of that file.
    pub fn add_given(
        &mut self,
        texts: &[String],
        scope: &Scope,
        bindings: &Bindings,
        parameters: &[Parameter],
    ) -> Result<()> {
        for text in texts {
            let spans = match text.trim().strip_prefix('@') {
                None => vec![Source::new("--constraint", text).span(0..text.len())],
                Some(path) => {
                    let source = Input::from(path).source()?;
                    let code =
                        source.text.split(['\n', '\r']).filter_map(|line| line.split('#').next()?.split("//").next());
                    code.filter(|code| !code.trim().is_empty()).map(|code| source.span_of(code)).collect()
                }
            };
            for span in spans {
                let whole = Resolver::new(scope, bindings).stateless(&lang::parse_expression(&span)?, Type::Bool)?;
                for part in whole.conjuncts() {
                    let span = if whole.conjuncts().len() == 1 { &span } else { part.span() };
                    self.0.push(Limit::given(part, span, parameters)?);
                }
            }
        }
        Ok(())
    }

    /// Adds the conditions that the models of all `checkers` have, but for those that the ranges already meet.
    /// `axes` gives the problem's index of each of their parameters.
    pub fn add_implied(&mut self, checkers: &[&Checker], axes: &[usize], parameters: &[Parameter]) {
        let Some((first, others)) = checkers.split_first() else { return };
        let mut table = first.model.table.clone();
        let conditions_of = |other: &&Checker| {
            let mut ids = Vec::new();
            table.import(&other.model.table, &mut ids);
            conditions(other).iter().map(|condition| (condition.demand, ids[condition.weight.index()])).collect()
        };
        let elsewhere: Vec<FxHashSet<_>> = others.iter().map(conditions_of).collect();
        let ranges = table.enclose(&axes.iter().map(|&axis| parameters[axis].range).collect::<Vec<Interval>>());
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut draw =
            |&axis: &usize| parameters[axis].range.low + random.random::<f64>() * parameters[axis].range.width();
        let probes: Vec<Vec<f64>> =
            (0..PROBES).map(|_| table.values(&axes.iter().map(&mut draw).collect::<Vec<_>>())).collect();
        for condition in &conditions(first) {
            let (weight, state) = (condition.weight, &condition.state);
            let is_one = |values: &Vec<f64>| {
                !values[weight.index()].is_finite() || (values[weight.index()] - 1.0).abs() <= SUM_TOLERANCE
            };
            let (slack, test, name) = match condition.demand {
                demand if !elsewhere.iter().all(|conditions| conditions.contains(&(demand, weight))) => continue,
                Demand::NonNegative(_) if ranges[weight.index()].low >= 0.0 => continue,
                Demand::SumsToOne if probes.iter().all(is_one) => continue,
                Demand::NonNegative(what) => {
                    (weight, Test::NotNegative(0.0), format!("a {what} in state {state} is not negative"))
                }
                Demand::SumsToOne => {
                    let slack = table.binary(Binary::Subtract, weight, WeightId::ONE);
                    (slack, Test::Zero, format!("the probabilities in state {state} sum to 1"))
                }
            };
            let limit = Limit::extract(&table, slack, test, |index| axes[index], parameters);
            self.0.push(Limit { name, span: condition.span.clone(), ..limit });
        }
    }

    pub fn rows(&self) -> Vec<Row> {
        self.0.iter().filter_map(|limit| limit.row.clone()).collect()
    }

    /// Whether a point meets the constraints that the user gave.
    pub fn allow_as_given(&self, point: &[f64]) -> bool {
        self.0.iter().filter(|limit| limit.is_given).all(|limit| limit.is_met(&limit.values(point)))
    }

    pub fn explain(&self, emptiness: &Emptiness, parameters: &[Parameter]) -> Error {
        let (verdict, culprits): (_, Vec<&Limit>) = match emptiness {
            Emptiness::Conflict(rows) => {
                let linear: Vec<&Limit> = self.0.iter().filter(|limit| limit.row.is_some()).collect();
                ("the parameter space is empty: no valuation meets", rows.iter().map(|&row| linear[row]).collect())
            }
            Emptiness::Elusive(point) => {
                let is_suspect = |limit: &&Limit| limit.is_given || !limit.is_met(&limit.values(point));
                (
                    "the parameter space seems empty: no valuation was found that meets",
                    self.0.iter().filter(is_suspect).collect(),
                )
            }
        };
        let mut axes: Vec<usize> = culprits.iter().flat_map(|limit| limit.axes.iter().copied()).collect();
        axes.sort_unstable();
        axes.dedup();
        let range = |&axis: &usize| {
            let Parameter { name, range, .. } = &parameters[axis];
            format!("{name}={}:{}", number::exact(range.low), number::exact(range.high))
        };
        let names = list(culprits.iter().map(|limit| limit.name.clone()), " and ");
        let plural = if culprits.len() == 1 { "" } else { "s" };
        let ranges =
            if axes.is_empty() { String::new() } else { format!(" within {}", list(axes.iter().map(range), ", ")) };
        let error = Error::input(format!("{verdict} the constraint{plural} {names}{ranges}"));
        culprits
            .iter()
            .filter_map(|limit| limit.span.as_ref())
            .fold(error, Error::at)
            .hint("widen a range, or drop a constraint")
    }
}

impl Region for Limits {
    fn admits(&self, point: &[f64]) -> bool {
        let (mut own, mut values) = (Vec::new(), Vec::new());
        self.0.iter().all(|limit| {
            own.clear();
            own.extend(limit.axes.iter().map(|&axis| point[axis]));
            limit.table.evaluate(&own, &mut values);
            limit.is_met(&values)
        })
    }

    fn tangents(&self, point: &[f64]) -> Vec<Row> {
        let tangent = |limit: &Limit| {
            let values = limit.values(point);
            let mut row = limit.tangent(&values);
            row.bound += row.value(point);
            if !row.equality && !limit.is_met(&values) {
                // Newton's method must end inside, not a rounding error outside.
                row.bound -= STRICT * magnitude(&values);
            }
            if row.bound.is_finite() { row } else { Row { terms: Vec::new(), bound: 0.0, ..row } }
        };
        self.0.iter().filter(|limit| limit.row.is_none()).map(tangent).collect()
    }
}

impl Limit {
    fn given(expr: &Expr, span: &Span, parameters: &[Parameter]) -> Result<Self> {
        let mut table = WeightTable::default();
        let (slack, test) = match expr.term() {
            Term::Compare(Binary::Equal, a, b) => (excess(a, b, &mut table)?, Test::Zero),
            Term::Compare(Binary::AtMost, a, b) => (excess(b, a, &mut table)?, Test::NotNegative(ROUNDING)),
            _ => (slack(expr, true, &mut table)?, Test::Truth(expr.lower(&[], &mut table)?)),
        };
        let mut limit = Self::extract(&table, slack, test, |index| index, parameters);
        let is_strict = match expr.term() {
            Term::Unary(Unary::Not, inner) => matches!(inner.term(), Term::Compare(Binary::AtMost, ..)),
            term => matches!(term, Term::Compare(Binary::Less, ..)),
        };
        if let Some(row) = limit.row.as_mut().filter(|row| !row.equality) {
            tighten(row, is_strict, parameters);
        }
        Ok(Self { is_given: true, name: format!("`{}`", span.tidy_text()), span: Some(span.clone()), ..limit })
    }

    /// Copies from a table what a constraint needs of it.
    fn extract(
        whole: &WeightTable,
        slack: WeightId,
        test: Test,
        axis_of: impl Fn(usize) -> usize,
        parameters: &[Parameter],
    ) -> Self {
        let mut pending = if let Test::Truth(truth) = test { vec![slack, truth] } else { vec![slack] };
        let mut needed = std::collections::BTreeSet::new();
        while let Some(id) = pending.pop() {
            if needed.insert(id) {
                pending.extend(whole[id].operands());
            }
        }
        let (mut table, mut axes, mut ids) = (WeightTable::default(), Vec::new(), FxHashMap::default());
        for id in needed {
            let copy = match whole[id] {
                Node::Constant(value) => table.constant(value),
                Node::Parameter(index) => {
                    axes.push(axis_of(index));
                    table.parameters.push(parameters[axis_of(index)].name.clone());
                    table.parameter(axes.len() - 1)
                }
                Node::Unary(operation, a) => table.unary(operation, ids[&a]),
                Node::Binary(operation, a, b) => table.binary(operation, ids[&a], ids[&b]),
                Node::Select(condition, a, b) => table.select(ids[&condition], ids[&a], ids[&b]),
            };
            ids.insert(id, copy);
        }
        let test = if let Test::Truth(truth) = test { Test::Truth(ids[&truth]) } else { test };
        let mut limit =
            Self { table, axes, slack: ids[&slack], test, row: None, is_given: false, name: String::new(), span: None };
        if is_affine(&limit.table, limit.slack) {
            let row = limit.tangent(&limit.table.values(&vec![0.0; limit.axes.len()]));
            limit.row =
                (row.bound.is_finite() && row.terms.iter().all(|(_, factor)| factor.is_finite())).then_some(row);
        }
        limit
    }

    fn values(&self, point: &[f64]) -> Vec<f64> {
        self.table.values(&self.axes.iter().map(|&axis| point[axis]).collect::<Vec<_>>())
    }

    fn is_met(&self, values: &[f64]) -> bool {
        let slack = values[self.slack.index()];
        match self.test {
            Test::NotNegative(share) => slack >= 0.0 || slack.is_finite() && -slack <= share * magnitude(values),
            Test::Zero => slack.is_finite() && slack.abs() <= EQUAL * magnitude(values),
            Test::Truth(truth) => values[truth.index()] != 0.0,
        }
    }

    /// The row that a step from the point with these values must meet, to first order.
    fn tangent(&self, values: &[f64]) -> Row {
        let (mut by_entry, mut gradient) = (vec![0.0; values.len()], vec![0.0; self.axes.len()]);
        by_entry[self.slack.index()] = -1.0;
        self.table.backpropagate(values, &mut by_entry, &mut gradient);
        let terms = self.axes.iter().copied().zip(gradient).filter(|&(_, slope)| slope != 0.0).collect();
        Row { terms, bound: values[self.slack.index()], equality: self.test == Test::Zero }
    }
}

/// A model's conditions, and that the rewards which its queries use are not negative.
fn conditions(checker: &Checker) -> Vec<Condition> {
    let (model, mut conditions) = (&checker.model, checker.model.conditions.clone());
    let mut is_open: Vec<bool> = model.table.entries().map(|(id, _)| model.table.as_constant(id).is_none()).collect();
    for (index, rewards) in model.rewards.iter().enumerate() {
        let is_used = checker.queries.iter().any(|query| query.uses_rewards(index));
        for state in 0..if is_used { model.states() } else { 0 } {
            let of_choices = model.graph.choices(state).map(|choice| Rewards::entry(&rewards.choice, choice));
            let of_branches =
                model.graph.branches_of_state(state).map(|branch| Rewards::entry(&rewards.branch, branch));
            let all = of_choices.chain(of_branches).chain([Rewards::entry(&rewards.state, state)]);
            for weight in all.filter(|weight| std::mem::take(&mut is_open[weight.index()])) {
                conditions.push(Condition {
                    demand: Demand::NonNegative("reward"),
                    weight,
                    state: model.describe(state),
                    span: None,
                });
            }
        }
    }
    conditions
}

/// The size of the numbers that went into a table's values. The first two are in every table.
fn magnitude(values: &[f64]) -> f64 {
    values[2..].iter().map(|value| value.abs()).fold(f64::MIN_POSITIVE, f64::max)
}

fn excess(a: &Expr, b: &Expr, table: &mut WeightTable) -> Result<WeightId> {
    let (a, b) = (a.lower(&[], table)?, b.lower(&[], table)?);
    Ok(table.binary(Binary::Subtract, a, b))
}

/// A number that is positive where a condition has the truth `wanted`, and negative where it has not.
fn slack(expr: &Expr, wanted: bool, table: &mut WeightTable) -> Result<WeightId> {
    let positive = match expr.term() {
        Term::Unary(Unary::Not, inner) => return slack(inner, !wanted, table),
        Term::Compare(Binary::Equal, a, b) => {
            let (above, below) = (excess(a, b, table)?, excess(b, a, table)?);
            table.binary(Binary::Min, above, below)
        }
        Term::Compare(_, a, b) => excess(b, a, table)?,
        Term::All(parts) | Term::Any(parts) => {
            let join = if matches!(expr.term(), Term::All(_)) { Binary::Min } else { Binary::Max };
            let parts = parts.iter().map(|part| slack(part, true, table)).collect::<Result<Vec<_>>>()?;
            parts.into_iter().reduce(|a, b| table.binary(join, a, b)).unwrap_or(WeightId::ONE)
        }
        _ => excess(expr, &Expr::constant(0.5, Type::Double, expr.span()), table)?,
    };
    Ok(if wanted { positive } else { table.unary(Unary::Negate, positive) })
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
    if row.terms.iter().all(|&(axis, factor)| parameters[axis].ty != Type::Double && factor.fract() == 0.0) {
        row.bound = if is_strict { row.bound.ceil() - 1.0 } else { row.bound.floor() };
    } else if is_strict {
        let reach = row.terms.iter().map(|&(axis, factor)| factor.abs() * parameters[axis].range.width());
        row.bound -= STRICT * reach.fold(row.bound.abs(), f64::max);
    }
}

fn list(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let more = items.len().checked_sub(MOST_NAMED).filter(|&more| more > 0).map(|more| format!("{more} more"));
    items.take(MOST_NAMED).chain(more).collect::<Vec<_>>().join(separator)
}
