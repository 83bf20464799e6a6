//! What a search cannot show: that no valuation will do, or that no repair is much cheaper.

use std::sync::{Arc, Mutex, PoisonError};

use super::constraint::{Constraint, Test};
use super::instance::Instance;
use super::problem::Problem;
use super::verify::{self, CheckedPoint};
use crate::base::{Context, Error, ErrorKind, Interval, Monitor, Remedy, Result, limits, number};
use crate::check::Checker;
use crate::experiment::Cover;
use crate::ir::Type;
use crate::optimise::Space;
use crate::regions::{self, BranchAndBound, Domain, ProofStop, Refutation, RegionChecker};

/// A proof of infeasibility gets this many boxes, divided by the effort of one evaluation. Nobody asked
/// for it, so it must not keep the user waiting.
const INFEASIBILITY_WORK: usize = 200_000_000;

/// The visits to transitions that the solvers may make for it: some seconds' worth. The effort does not
/// show how often a stiff model or a long cycle is walked.
const INFEASIBILITY_VISITS: u64 = 5_000_000_000;

/// Exploring and planning take as long as about so many visits to each transition. They are charged
/// whether or not the model was kept, so that no result depends on what was solved before.
const VISITS_PER_BUILD: usize = 200;

/// The user asked for a proof of optimality, so that gets a hundred times [`INFEASIBILITY_WORK`].
const OPTIMALITY_WORK: usize = 20_000_000_000;

/// The ranges that the queue of boxes may hold, which keeps it to a few megabytes.
const MOST_RANGES: usize = 400_000;

/// A box is ruled out only if it misses a constraint by this share, which exceeds every tolerance with
/// which a point is tested.
const CONSTRAINT_SLACK: f64 = 1e-9;

/// A repair that a proof of infeasibility stumbles on is improved until it is this close to the best.
const ACCIDENTAL_GAP: f64 = 0.01;

/// What a proof adds to a search.
#[derive(Default)]
pub struct Proved {
    /// A point that meets the requirements and is better than the search's.
    pub better: Option<Vec<f64>>,
    pub is_infeasible: bool,
    pub cost_lower_bound: Option<f64>,
}

/// After a failed search. `effort` is what one evaluation costs.
pub fn infeasibility(problem: &Problem, space: &Space, effort: usize, context: &Context) -> Result<Proved> {
    let monitor = context.monitor.with_work_limit(INFEASIBILITY_VISITS);
    // Checking a point in a box may cost as much as enclosing the box, so it draws on the same budget.
    let budgeted = context.with_transient_cache(monitor.quiet());
    let problem = &problem.within(&budgeted);
    let affordable = problem.max_cost.unwrap_or(f64::MAX);
    let enough = |bound: f64, best: f64| {
        if best <= affordable { bound >= (1.0 - ACCIDENTAL_GAP) * best } else { bound > affordable }
    };
    let found = match Prover::new(problem, space, &monitor)
        .and_then(|prover| prover.run(INFEASIBILITY_WORK / effort.max(1), f64::INFINITY, enough))
    {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit | ErrorKind::Cancelled) => {
            context.warn(format!("it was not proved that no valuation will do: {}", context.worded(error).message()));
            return Ok(Proved::default());
        }
        found => found?,
    };
    let better = found.witness.filter(|&(_, cost)| cost <= affordable).map(|(point, _)| point);
    let is_infeasible = found.lower_bound > affordable;
    let cost_lower_bound = (problem.cost.is_some() && (is_infeasible || better.is_some())).then_some(found.lower_bound);
    Ok(Proved { better, is_infeasible, cost_lower_bound })
}

/// After a repair that costs `cost`: proves a lower bound within the share `gap` of it.
pub fn optimality(
    problem: &Problem,
    space: &Space,
    effort: usize,
    cost: f64,
    gap: f64,
    context: &Context,
) -> Result<Proved> {
    let prover = Prover::new(problem, space, &context.monitor)?;
    let found = prover.run(OPTIMALITY_WORK / effort.max(1), cost, |bound, best| bound >= (1.0 - gap) * best)?;
    if found.stop != ProofStop::Done {
        context.warn("the lower bound on the cost is proved, but the budget ran out before it closed the gap");
    }
    Ok(Proved {
        better: found.witness.map(|(point, _)| point),
        is_infeasible: false,
        cost_lower_bound: Some(found.lower_bound),
    })
}

/// The region checkers of one model, for one value of the parameters that shape it.
struct RegionCheckers {
    checker: Arc<Checker>,
    /// Those requirements that proofs cover. Any one of them can rule a box out.
    requirements: Vec<RegionChecker>,
}

/// The bits of the structural values, and their checkers, or `None` where there is no model to enclose.
type CachedCheckers = (Vec<u64>, Option<Arc<RegionCheckers>>);

struct Prover<'a> {
    problem: &'a Problem<'a>,
    space: &'a Space<'a>,
    monitor: &'a Monitor,
    /// For each instance, the checkers of the latest models.
    cached: Vec<Mutex<Vec<CachedCheckers>>>,
}

impl<'a> Prover<'a> {
    /// More values of structural parameters than this are not kept at once.
    const KEPT_MODELS: usize = 16;

    /// With its lifted model and the plans of both, a model takes about this many times its own memory.
    const MEMORY_PER_MODEL: usize = 6;

    fn new(problem: &'a Problem, space: &'a Space, monitor: &'a Monitor) -> Result<Self> {
        let is_real =
            |&axis: &usize| problem.parameters[axis].ty == Type::Double && !problem.parameters[axis].range.is_point();
        if problem.outside.is_some() || problem.instances.iter().flat_map(|instance| &instance.structural).any(is_real)
        {
            let error = Error::unsupported(
                "proofs cover neither results from another checker nor real parameters that shape the state space",
            );
            return Err(error.remedy(Remedy::SkipProof));
        }
        let cached = problem.instances.iter().map(|_| Mutex::default()).collect();
        let prover = Self { problem, space, monitor, cached };
        let requirements = problem
            .instances
            .iter()
            .flat_map(|instance| (0..instance.requirement_count()).map(move |query| (instance, query)));
        let covered = requirements.map(|(instance, query)| {
            prover.region_checker(instance, &instance.representatives[0].checker, query).map(drop)
        });
        covered.reduce(Result::or).unwrap_or(Ok(())).map(|()| prover)
    }

    fn run(&self, boxes: usize, known_cost: f64, enough: impl Fn(f64, f64) -> bool) -> Result<Refutation> {
        /// Even the largest model gets so many, which often settle an easy case.
        const FEW_BOXES: usize = 32;
        let parameters = &self.problem.parameters;
        let domain = Domain {
            root: parameters.iter().map(|parameter| parameter.range).collect(),
            is_integer: parameters.iter().map(|parameter| parameter.is_integer()).collect(),
            max_boxes: boxes.min(MOST_RANGES / parameters.len()).max(FEW_BOXES),
            monitor: self.monitor,
        };
        regions::refute(self, &domain, known_cost, enough)
    }

    fn region_checker(&self, instance: &Instance, checker: &Arc<Checker>, query: usize) -> Result<RegionChecker> {
        RegionChecker::new(checker, query, &self.root(instance), self.problem.options.precision, &self.monitor.quiet())
    }

    /// The ranges of the parameters that an instance's model keeps symbolic.
    fn root(&self, instance: &Instance) -> Vec<Interval> {
        instance.symbolic.iter().map(|&axis| self.problem.parameters[axis].range).collect()
    }

    /// The checkers of an instance's model, if the structural parameters have one value all over the box.
    fn region_checkers(&self, index: usize, region: &[Interval]) -> Option<Arc<RegionCheckers>> {
        let instance = &self.problem.instances[index];
        let values =
            instance.structural.iter().map(|&axis| region[axis].is_point().then(|| region[axis].low.to_bits()));
        let key = values.collect::<Option<Vec<u64>>>()?;
        let cached = || self.cached[index].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = cached().iter().find(|(own, _)| *own == key) {
            return known.clone();
        }
        let corner: Vec<f64> = region.iter().map(|range| range.low).collect();
        let cover = instance.prepare(&self.problem.parameters, &corner).and_then(|prepared| {
            prepared.cover(&[self.root(instance)], &[], self.problem.options.precision, &self.monitor.quiet())
        });
        let made = cover.ok().map(|Cover { checker, .. }| {
            let requirements = (0..instance.requirement_count())
                .filter_map(|query| self.region_checker(instance, &checker, query).ok());
            Arc::new(RegionCheckers { requirements: requirements.collect(), checker })
        });
        let mut cached = cached();
        if let Some((_, known)) = cached.iter().find(|(own, _)| *own == key) {
            return known.clone();
        }
        let bytes = made.as_ref().map_or(1, |made| Self::MEMORY_PER_MODEL * made.checker.model.bytes());
        limits::make_room(&mut cached, bytes, Self::KEPT_MODELS);
        cached.push((key, made.clone()));
        made
    }

    fn check(&self, point: &[f64]) -> Result<Option<CheckedPoint>> {
        match verify::check(self.problem, point) {
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit) => {
                self.monitor.check().map(|()| None)
            }
            Err(error) => Err(error),
            Ok(checked) => {
                if self.problem.instances.iter().any(|instance| !instance.structural.is_empty()) {
                    self.monitor
                        .spend(VISITS_PER_BUILD * checked.model.and_then(|model| model.transitions).unwrap_or(0));
                }
                Ok(Some(checked).filter(|checked| checked.holds))
            }
        }
    }
}

impl BranchAndBound for Prover<'_> {
    fn rules_out(&self, region: &[Interval]) -> Result<bool> {
        self.monitor.check()?;
        if self.problem.constraints.0.iter().any(|constraint| constraint.is_given && surely_fails(constraint, region)) {
            return Ok(true);
        }
        for (index, instance) in self.problem.instances.iter().enumerate() {
            let Some(checkers) = self.region_checkers(index, region) else { continue };
            if !instance.structural.is_empty() {
                self.monitor.spend(VISITS_PER_BUILD * checkers.checker.model.graph.branch_count());
            }
            let own: Vec<Interval> = instance.symbolic.iter().map(|&axis| region[axis]).collect();
            let model = &checkers.checker.model;
            if model.is_invalid_throughout(&model.table.enclose(&own)) {
                return Ok(true);
            }
            for requirement in &checkers.requirements {
                if requirement.proves(&own, false)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn least_cost(&self, region: &[Interval]) -> f64 {
        let Some(cost) = &self.problem.cost else { return 0.0 };
        let nearest: Vec<f64> =
            cost.nominal.iter().zip(region).map(|(nominal, range)| nominal.clamp(range.low, range.high)).collect();
        // Rounded down, by more than the sum can have been rounded up.
        cost.of(&nearest) * (1.0 - (4 + region.len()) as f64 * f64::EPSILON)
    }

    fn witness(&self, point: &[f64], to_beat: f64) -> Result<Option<(Vec<f64>, f64)>> {
        /// A witness may become the answer, so it should be short enough to read.
        const DIGITS: usize = 10;
        let short: Vec<f64> = point.iter().map(|&value| number::round_to_digits(value, DIGITS)).collect();
        let Some(point) = self.space.admit(&short) else { return Ok(None) };
        let cost = self.problem.cost_at(&point);
        Ok(if cost < to_beat { self.check(&point)?.map(|_| (point, cost)) } else { None })
    }
}

fn surely_fails(constraint: &Constraint, region: &[Interval]) -> bool {
    let own: Vec<Interval> = constraint.axes.iter().map(|&axis| region[axis]).collect();
    let ranges = constraint.table.enclose(&own);
    let (slack, size) = (
        ranges[constraint.slack.index()],
        ranges.iter().map(|range| range.low.abs().max(range.high.abs())).fold(0.0, f64::max),
    );
    match constraint.test {
        Test::NotNegative(_) => slack.high < -CONSTRAINT_SLACK * size,
        Test::Zero => slack.high < -CONSTRAINT_SLACK * size || slack.low > CONSTRAINT_SLACK * size,
        Test::Truth(truth) => ranges[truth.index()].truth() == Some(false),
    }
}
