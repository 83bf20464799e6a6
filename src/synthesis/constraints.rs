//! The constraints on the parameters: those that the user gave, and those that the models imply.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashSet;

use super::constraint::{Constraint, Test};
use super::instance::Instance;
use crate::base::arithmetic::Binary;
use crate::base::{Error, Interval, Levels, Result, Span, number};
use crate::check::Checker;
use crate::experiment::Parameter;
use crate::explore::quotient::MOST_OPTIONS;
use crate::frontend::prism::{self, Bindings, Resolver, Scope};
use crate::ir::Type;
use crate::model::{Condition, Demand, SUM_TOLERANCE, WeightId};
use crate::optimise::{Emptiness, Region, Row};

/// A sum that is 1 at so many random points is taken to be 1 everywhere. Each evaluation still checks.
const PROBES: usize = 16;

/// A discrete parameter's values are tested one by one up to this many, which takes a moment.
const MOST_TESTED: f64 = 1e5;

const REWARD: &str = "reward";

/// An error names this many constraints, which is about what fits on two lines.
const MOST_NAMED: usize = 10;

#[derive(Clone, Default)]
pub struct Constraints(pub Vec<Constraint>);

impl Constraints {
    /// Adds conditions that the user wrote. Each conjunct becomes a constraint of its own.
    pub fn add_given(
        &mut self,
        texts: &[Span],
        scope: &Scope,
        bindings: &Bindings,
        parameters: &[Parameter],
    ) -> Result<()> {
        for span in texts {
            let condition = Resolver::new(scope, bindings).stateless(&prism::parse_expression(span)?, Type::Bool)?;
            for part in condition.conjuncts() {
                let span = if condition.conjuncts().len() == 1 { span } else { part.span() };
                self.0.push(Constraint::given(part, span, parameters)?);
            }
        }
        Ok(())
    }

    /// Adds the conditions that all of an instance's models have, except those that the ranges already meet.
    pub fn add_implied(&mut self, instance: &Instance, parameters: &[Parameter]) {
        let Instance { symbolic: axes, signed, .. } = instance;
        let checkers: Vec<&Checker> = instance.representatives.iter().map(|prepared| &*prepared.checker).collect();
        let Some((first, others)) = checkers.split_first() else { return };
        let mut table = first.model.table.clone();
        let conditions_of = |other: &&Checker| {
            let mut ids = Vec::new();
            table.import(&other.model.table, &mut ids);
            conditions(other, signed)
                .iter()
                .map(|condition| (condition.demand, ids[condition.weight.index()]))
                .collect()
        };
        let elsewhere: Vec<FxHashSet<_>> = others.iter().map(conditions_of).collect();
        let ranges = table.enclose(&axes.iter().map(|&axis| parameters[axis].range).collect::<Vec<Interval>>());
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut draw =
            |&axis: &usize| parameters[axis].range.low + random.random::<f64>() * parameters[axis].range.width();
        let probes: Vec<Vec<f64>> =
            (0..PROBES).map(|_| table.values(&axes.iter().map(&mut draw).collect::<Vec<_>>())).collect();
        for condition in &conditions(first, signed) {
            let (weight, state) = (condition.weight, &condition.state);
            let is_one = |values: &Vec<f64>| {
                !values[weight.index()].is_finite() || (values[weight.index()] - 1.0).abs() <= SUM_TOLERANCE
            };
            let (slack, test, name) = match condition.demand {
                demand if !elsewhere.iter().all(|conditions| conditions.contains(&(demand, weight))) => continue,
                Demand::NonNegative(_) | Demand::IsOrdered if ranges[weight.index()].low >= 0.0 => continue,
                Demand::SumsToOne if probes.iter().all(is_one) => continue,
                demand @ (Demand::SumsToAtMostOne | Demand::SumsToAtLeastOne)
                    if demand.verdict(ranges[weight.index()]) == Some(true) =>
                {
                    continue;
                }
                // It has no slope to follow, and each evaluation checks it.
                Demand::IsDefined => continue,
                Demand::NonNegative(what) => {
                    if what == REWARD {
                        instance.experiment.context.warn(
                            "the search keeps the rewards from becoming negative; to allow losses, give the parameters \
                             nominal values at which there are some",
                        );
                    }
                    (weight, Test::NotNegative(0.0), format!("a {what} in state {state} is not negative"))
                }
                Demand::IsOrdered => {
                    (weight, Test::NotNegative(0.0), format!("an interval in state {state} has its ends in order"))
                }
                Demand::SumsToAtMostOne => {
                    let slack = table.binary(Binary::Subtract, WeightId::ONE, weight);
                    (slack, Test::NotNegative(0.0), format!("the lower ends in state {state} sum to at most 1"))
                }
                Demand::SumsToAtLeastOne => {
                    let slack = table.binary(Binary::Subtract, weight, WeightId::ONE);
                    (slack, Test::NotNegative(0.0), format!("the upper ends in state {state} sum to at least 1"))
                }
                Demand::SumsToOne => {
                    let slack = table.binary(Binary::Subtract, weight, WeightId::ONE);
                    (slack, Test::Zero, format!("the probabilities in state {state} sum to 1"))
                }
            };
            let constraint = Constraint::extract(&table, slack, test, |index| axes[index], parameters);
            self.0.push(Constraint { name, span: condition.span.clone(), ..constraint });
        }
    }

    /// Turns a constraint on one discrete parameter, such as `a=1 | a=5`, into the set of values that it allows. A
    /// search then steps from one of them to the next.
    pub fn narrow_to_sets(&self, parameters: &mut [Parameter]) {
        for constraint in self.0.iter().filter(|constraint| constraint.row.is_none()) {
            let [axis] = constraint.axes[..] else { continue };
            let parameter = &mut parameters[axis];
            if parameter.count() > MOST_TESTED {
                continue;
            }
            let is_met = |&value: &f64| constraint.is_met(&constraint.table.values(&[value]));
            let allowed: Vec<f64> = parameter.levels.values(parameter.range).filter(is_met).collect();
            if !allowed.is_empty() {
                parameter.restrict_to(allowed);
            }
        }
    }

    /// Whether it is proved that a constraint which the user gave fails all over a box.
    pub fn rule_out(&self, region: &[Interval]) -> bool {
        self.0.iter().any(|constraint| constraint.is_given && constraint.verdict(region) == Some(false))
    }

    /// Drops the ends of a box's discrete sides while such a constraint rules them out, as a budget does the dearest
    /// options once others are chosen. Halving is quicker for a long side.
    pub fn shave(&self, mut region: Vec<Interval>, levels: &[Levels]) -> Vec<Interval> {
        for constraint in self.0.iter().filter(|own| own.is_given) {
            for (&axis, step) in constraint.axes.iter().flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
                while (2.0..=MOST_OPTIONS as f64).contains(&levels[axis].count(region[axis])) {
                    let side = region[axis];
                    let (end, other) = if step > 0.0 { (side.low, side.high) } else { (side.high, side.low) };
                    region[axis] = Interval::point(end);
                    if constraint.verdict(&region) != Some(false) {
                        region[axis] = side;
                        break;
                    }
                    region[axis] = Interval::point(levels[axis].shifted(end, step)).hull(Interval::point(other));
                }
            }
        }
        region
    }

    /// Whether one that reads an axis may fail in a box.
    pub fn may_fail_along(&self, axis: usize, region: &[Interval]) -> bool {
        self.0.iter().any(|own| own.is_given && own.axes.contains(&axis) && own.verdict(region) != Some(true))
    }

    pub fn rows(&self) -> Vec<Row> {
        self.0.iter().filter_map(|constraint| constraint.row.clone()).collect()
    }

    /// Whether a point meets the constraints that the user gave.
    pub fn allow_as_given(&self, point: &[f64]) -> bool {
        self.0
            .iter()
            .filter(|constraint| constraint.is_given)
            .all(|constraint| constraint.is_met(&constraint.values(point)))
    }

    pub fn explain(&self, emptiness: &Emptiness, parameters: &[Parameter]) -> Error {
        let (checked, culprits): (_, Vec<&Constraint>) = match emptiness {
            Emptiness::Conflict(rows) => {
                let linear: Vec<&Constraint> = self.0.iter().filter(|constraint| constraint.row.is_some()).collect();
                ("the parameter space is empty: no valuation meets", rows.iter().map(|&row| linear[row]).collect())
            }
            Emptiness::Elusive(point) => {
                let is_suspect =
                    |constraint: &&Constraint| constraint.is_given || !constraint.is_met(&constraint.values(point));
                (
                    "the parameter space seems empty: no valuation was found that meets",
                    self.0.iter().filter(is_suspect).collect(),
                )
            }
        };
        let mut axes: Vec<usize> = culprits.iter().flat_map(|constraint| constraint.axes.iter().copied()).collect();
        axes.sort_unstable();
        axes.dedup();
        let range = |&axis: &usize| {
            let Parameter { name, range, .. } = &parameters[axis];
            format!("{name}={}:{}", number::exact(range.low), number::exact(range.high))
        };
        let names = list(culprits.iter().map(|constraint| constraint.name.clone()), " and ");
        let plural = if culprits.len() == 1 { "" } else { "s" };
        let ranges =
            if axes.is_empty() { String::new() } else { format!(" within {}", list(axes.iter().map(range), ", ")) };
        let error = Error::input(format!("{checked} the constraint{plural} {names}{ranges}"));
        culprits
            .iter()
            .filter_map(|constraint| constraint.span.as_ref())
            .fold(error, Error::at)
            .hint("widen a range, or drop a constraint")
    }
}

impl Region for Constraints {
    fn admits(&self, point: &[f64]) -> bool {
        let (mut own, mut values) = (Vec::new(), Vec::new());
        self.0.iter().all(|constraint| {
            own.clear();
            own.extend(constraint.axes.iter().map(|&axis| point[axis]));
            constraint.table.evaluate(&own, &mut values);
            constraint.is_met(&values)
        })
    }

    fn tangents(&self, point: &[f64]) -> Vec<Row> {
        self.0
            .iter()
            .filter(|constraint| constraint.row.is_none())
            .map(|constraint| constraint.row_near(point))
            .collect()
    }
}

/// A model's conditions, and that the rewards which its queries use are not negative unless they are `signed`.
fn conditions(checker: &Checker, signed: &[usize]) -> Vec<Condition> {
    let (model, mut conditions) = (&checker.model, checker.model.conditions.clone());
    // The entries that depend on parameters and have no condition yet.
    let mut is_pending: Vec<bool> =
        model.table.entries().map(|(id, _)| model.table.as_constant(id).is_none()).collect();
    for (index, rewards) in model.rewards.iter().enumerate() {
        let is_used = checker.queries.iter().any(|query| query.uses_rewards(index));
        if !is_used || signed.contains(&index) {
            continue;
        }
        for state in model.state_ids() {
            let of_choices = model.graph.choices(state).map(|choice| rewards.of_choice(choice));
            let of_branches = model.graph.branches_of_state(state).map(|branch| rewards.of_branch(branch));
            let all = of_choices.chain(of_branches).chain([rewards.of_state(state)]);
            for weight in all.filter(|weight| std::mem::take(&mut is_pending[weight.index()])) {
                conditions.push(Condition {
                    demand: Demand::NonNegative(REWARD),
                    weight,
                    state: model.describe(state),
                    span: None,
                });
            }
        }
    }
    conditions
}

fn list(items: impl ExactSizeIterator<Item = String>, separator: &str) -> String {
    let more = items.len().checked_sub(MOST_NAMED).filter(|&more| more > 0).map(|more| format!("{more} more"));
    items.take(MOST_NAMED).chain(more).collect::<Vec<_>>().join(separator)
}
