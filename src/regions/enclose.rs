//! The one enclosure that every proof uses: a range that holds a query's value all over a box.

use std::sync::{Arc, Mutex, PoisonError};

use super::domain::Region;
use super::not_covered;
use crate::base::arithmetic::{Binary, Unary};
use crate::base::{ErrorKind, Interval, Monitor, Result, limits};
use crate::check::Checker;
use crate::graph::Direction;
use crate::ir::{Expr, Term, Type};
use crate::logic::{Leaf, Operator, Query};
use crate::model::{ChoiceId, Model, StateId};
use crate::solve::{self, Accumulation, Estimate, Horizon, Measure, PlanCache, Problem, Setting, Workspace};
use crate::transform::Lifted;

/// Optimal schedulers change from box to box, but few are in play at a time.
const KEPT_LIFTINGS: usize = 4;

/// Besides what the solvers count, a solution costs about so many visits to each transition: for the corners'
/// weights, the look-up of the plan and the pass through the states that lie on no cycle.
const VISITS_PER_SOLUTION: usize = 10;

/// Interval arithmetic rounds outwards, so a reward such as `1-p` may seem to fall this far below 0.
const ROUNDING: f64 = 1e-14;

/// Bounds one query over any box inside a root box, by parameter lifting.
pub struct RegionChecker {
    checker: Arc<Checker>,
    query: usize,
    /// The ranges of the model's table over the whole box.
    root_ranges: Vec<Interval>,
    /// For each leaf that is an operator.
    operators: Vec<Option<OperatorProblem>>,
    precision: f64,
    monitor: Monitor,
}

/// What one operator asks of the solvers, with the plans that have served for it.
struct OperatorProblem {
    problem: Problem,
    horizon: Horizon,
    /// Plans on the model itself, for finding schedulers.
    plans: PlanCache,
    liftings: Mutex<Vec<Arc<Lifting>>>,
}

/// The lifted model, in which choices pick corners of the box. An MDP may first be held to one scheduler.
struct Lifting {
    scheduler: Option<Vec<ChoiceId>>,
    lifted: Lifted,
    plans: PlanCache,
}

impl RegionChecker {
    /// For boxes inside `root`, which has a range for each of the checker's parameters.
    pub fn new(checker: &Arc<Checker>, query: usize, root: &Region, precision: f64, monitor: &Monitor) -> Result<Self> {
        let pose = |operator: &Operator| {
            let uncovered = match operator {
                _ if operator.everywhere => Some("nested operators and filters"),
                _ if !operator.has_fixed_states() => {
                    Some("conditions on states that depend on parameters or operators")
                }
                _ if operator.horizon_depends_on(|parameter| !root[parameter].is_point()) => {
                    Some("a parameter in a time bound")
                }
                _ => None,
            };
            uncovered.map_or(Ok(()), |what| Err(not_covered(what).at(&operator.span)))?;
            let (problem, horizon) =
                checker.problem(query, operator, &root.iter().map(|range| range.low).collect::<Vec<_>>())?;
            if matches!(problem.measure, Measure::SteadyState(_) | Measure::Reward(_, Accumulation::LongRun)) {
                return Err(not_covered("long-run properties").at(&operator.span));
            }
            Ok(OperatorProblem { problem, horizon, plans: PlanCache::default(), liftings: Mutex::default() })
        };
        let (index, model, query) = (query, &*checker.model, &checker.queries[query]);
        let operators = query
            .leaves
            .iter()
            .map(|leaf| if let Leaf::Operator(operator) = leaf { pose(operator).map(Some) } else { Ok(None) });
        let region_checker = Self {
            checker: Arc::clone(checker),
            query: index,
            root_ranges: model.table.enclose(root),
            operators: operators.collect::<Result<_>>()?,
            precision,
            monitor: monitor.clone(),
        };
        // Which states are reachable or deadlocked can change only where a weight can be 0.
        let may_vanish = || model.graph.weights.iter().any(|&id| region_checker.root_ranges[id].low <= 0.0);
        if query.leaves.iter().any(|leaf| matches!(leaf, Leaf::Filter(_))) || query.counts_states() && may_vanish() {
            return Err(not_covered("filters, or the label \"deadlock\" where a rate can be 0").at(query.expr.span()));
        }
        region_checker.check_rewards().map(|()| region_checker)
    }

    fn model(&self) -> &Model {
        &self.checker.model
    }

    fn query(&self) -> &Query {
        &self.checker.queries[self.query]
    }

    /// Lifting takes a negative reward as 0, so it would hide a reward that makes the model invalid.
    fn check_rewards(&self) -> Result<()> {
        let used =
            self.model().rewards.iter().enumerate().filter(|&(structure, _)| self.query().uses_rewards(structure));
        let mut entries =
            used.flat_map(|(_, rewards)| rewards.state.iter().chain(&rewards.choice).chain(&rewards.branch));
        match entries.any(|&id| self.root_ranges[id].low < -ROUNDING) {
            true => Err(not_covered("rewards that may be negative").at(self.query().expr.span())),
            false => Ok(()),
        }
    }

    /// Whether the query, which must be Boolean, is proved to be `truth` at every valid point of a box.
    pub fn proves(&self, region: &[Interval], truth: bool) -> Result<bool> {
        Ok((self.bound(&self.query().expr, region, Direction::Max.flipped_if(truth))? != 0.0) == truth)
    }

    /// A number that `expr`, a part of the query, stays below (`Max`) or above (`Min`) at every valid
    /// point of a box. A Boolean must hold in all initial states; a number is bounded in each.
    pub fn bound(&self, expr: &Expr, region: &[Interval], side: Direction) -> Result<f64> {
        let (model, ranges) = (self.model(), self.model().table.enclose(region));
        let mut needed = vec![[false; 2]; self.query().parameters + self.query().leaves.len()];
        mark_needed(expr, Some(side), &mut needed);
        let leaves = self.query().leaves.iter().zip(&self.operators).zip(&needed[self.query().parameters..]).map(
            |((leaf, posed), &needed)| match (leaf, posed) {
                (_, Some(posed)) => self.enclose_operator(posed, region, &ranges, needed),
                (Leaf::Label(name), _) => {
                    let states = model.label(name).unwrap_or_default();
                    Ok(model.initial.iter().map(|&state| Interval::point(f64::from(states.contains(state)))).collect())
                }
                _ => unreachable!("filters were refused"),
            },
        );
        let leaves: Vec<Vec<Interval>> = leaves.collect::<Result<_>>()?;
        let in_state = |(position, &state): (usize, &StateId)| {
            let variables = model.valuations.as_ref().map(|valuations| valuations.values(state)).unwrap_or_default();
            let range = expr.enclose(&|part| match *part.term() {
                _ if !part.reads_input() => part.evaluate(&variables, &[]).ok().map(Interval::point),
                Term::Input(input) => {
                    region.get(input).copied().or_else(|| Some(leaves[input - region.len()][position]))
                }
                _ => None,
            });
            if side == Direction::Max { range.high } else { range.low }
        };
        let among_states = if expr.ty() == Type::Bool { Direction::Min } else { side };
        Ok(model.initial.iter().enumerate().map(in_state).fold(among_states.worst(), |a, b| among_states.best(a, b)))
    }

    /// The operator's range in each initial state. An end that is not needed, or not found, is trivial.
    fn enclose_operator(
        &self,
        posed: &OperatorProblem,
        region: &[Interval],
        ranges: &[Interval],
        needed: [bool; 2],
    ) -> Result<Vec<Interval>> {
        let ceiling = if matches!(posed.problem.measure, Measure::Reward(..)) { f64::INFINITY } else { 1.0 };
        let mut enclosures = vec![Interval::new(0.0, ceiling); self.model().initial.len()];
        for (side, _) in [Direction::Min, Direction::Max].into_iter().zip(needed).filter(|&(_, needed)| needed) {
            for (enclosure, estimate) in enclosures.iter_mut().zip(self.solve_lifted(posed, region, ranges, side)?) {
                *enclosure = if side == Direction::Min {
                    Interval { low: estimate.range.low, ..*enclosure }
                } else {
                    Interval { high: estimate.range.high, ..*enclosure }
                };
            }
        }
        Ok(enclosures)
    }

    /// The lifted model's extreme in each initial state, or nothing if that cannot be had.
    fn solve_lifted(
        &self,
        posed: &OperatorProblem,
        region: &[Interval],
        ranges: &[Interval],
        side: Direction,
    ) -> Result<Vec<Estimate>> {
        self.monitor.check()?;
        // If the scheduler minimises while the corners maximise, or the reverse, the lifted model is a game.
        // A bounded game is solved step by step. In an unbounded one the scheduler is fixed: that can only
        // favour the corners, so the bound stays sound.
        let is_game = self.model().graph.choice_count() > self.model().states() && posed.problem.direction != side;
        let scheduler =
            if is_game && !is_bounded(&posed.problem.measure) { Some(self.scheduler(posed, region)?) } else { None };
        let lifting = self.lifting(posed, scheduler)?;
        let Some(weights) = lifting.lifted.weights(ranges, side) else { return Ok(Vec::new()) };
        let opponent = (is_game && lifting.scheduler.is_none()).then(|| Arc::clone(&lifting.lifted.origins));
        let problem = Problem { direction: side, opponent, ..posed.problem.clone() };
        self.solve(&lifting.plans, &self.setting(&lifting.lifted.model, &weights), problem, posed.horizon)
    }

    fn setting<'s>(&'s self, model: &'s Model, weights: &'s [f64]) -> Setting<'s> {
        Setting { model, weights, precision: self.precision, monitor: &self.monitor }
    }

    fn solve(&self, plans: &PlanCache, setting: &Setting, problem: Problem, horizon: Horizon) -> Result<Vec<Estimate>> {
        self.monitor.spend(VISITS_PER_SOLUTION * setting.model.graph.branch_count());
        let mut estimates = Vec::new();
        match plans
            .plan(setting, problem)
            .and_then(|plan| plan.solve(setting, horizon, &mut Workspace::default(), &mut estimates))
        {
            Ok(()) => Ok(estimates),
            // A smaller box may well be less stiff.
            Err(error) if error.kind() == ErrorKind::Limit => self.monitor.check().map(|()| Vec::new()),
            Err(error) => Err(error),
        }
    }

    /// The scheduler that is optimal at the centre of the box. Any other would be sound too.
    fn scheduler(&self, posed: &OperatorProblem, region: &[Interval]) -> Result<Vec<ChoiceId>> {
        let centre: Vec<f64> = region.iter().map(|range| range.middle()).collect();
        let weights: Vec<f64> = self
            .model()
            .table
            .values(&centre)
            .into_iter()
            .map(|value| if value.is_finite() { value.max(0.0) } else { 1.0 })
            .collect();
        let measure = match &posed.problem.measure {
            Measure::Probability(path) => {
                Measure::Probability(solve::Path { nexts: 0, delayed: false, ..path.clone() })
            }
            other => other.clone(),
        };
        let (setting, problem) =
            (self.setting(self.model(), &weights), Problem { measure, everywhere: true, ..posed.problem.clone() });
        let mut values = self.solve(&posed.plans, &setting, problem.clone(), posed.horizon)?;
        values.resize(self.model().states(), Estimate::exact(0.0));
        Ok(solve::optimal_scheduler(&setting, &problem, &values))
    }

    fn lifting(&self, posed: &OperatorProblem, scheduler: Option<Vec<ChoiceId>>) -> Result<Arc<Lifting>> {
        // Lifting uses no other threads, so they can wait for it here rather than repeat it.
        let mut liftings = posed.liftings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = liftings.iter().find(|lifting| lifting.scheduler == scheduler) {
            return Ok(Arc::clone(known));
        }
        let structure = if let Measure::Reward(structure, _) = posed.problem.measure { Some(structure) } else { None };
        let lifted = Lifted::new(self.model(), &self.root_ranges, scheduler.as_deref(), structure)?;
        // Its plans take about as much again.
        limits::make_room(&mut liftings, 2 * lifted.model.bytes(), KEPT_LIFTINGS);
        liftings.push(Arc::new(Lifting { scheduler, lifted, plans: PlanCache::default() }));
        Ok(Arc::clone(&liftings[liftings.len() - 1]))
    }
}

fn is_bounded(measure: &Measure) -> bool {
    match measure {
        Measure::Probability(path) => path.bounded || path.safe.is_clear(),
        Measure::Reward(_, accumulation) => matches!(accumulation, Accumulation::Cumulative | Accumulation::Instant),
        Measure::SteadyState(_) => false,
    }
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
        _ => expr.inputs().into_iter().for_each(|input| needed[input] = [true; 2]),
    }
}
