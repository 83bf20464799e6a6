//! The range of one operator over a box, from the extremes of the lifted model, or of a widened interval model.

use std::sync::{Arc, Mutex, PoisonError};

use super::not_covered;
use crate::base::{ErrorKind, Interval, Monitor, Result, limits};
use crate::graph::Direction;
use crate::model::{BranchId, ChoiceId, Model, WeightId};
use crate::solve::{self, Accumulation, Estimate, Horizon, Measure, PlanCache, Problem, Reduction, Setting, Workspace};
use crate::transform::{Lifted, Widening, has_losses};

/// Optimal schedulers change from box to box, but few are in play at a time.
const KEPT_LIFTINGS: usize = 4;

/// Besides what the solvers count, a solution costs about so many visits to each transition: for the corners'
/// weights, the look-up of the plan and the pass through the states that lie on no cycle.
const VISITS_PER_SOLUTION: usize = 10;

pub struct OperatorEnclosure {
    /// On the model itself, or on its product with the formula, where a memoryless scheduler is as good as any.
    posed: Posed,
    /// The question on the model itself, if the product is right only for boxes in which no transition vanishes.
    on_boundary: Option<Posed>,
    /// For an interval model, which is widened and not lifted.
    widening: Option<Widening>,
    horizon: Horizon,
    /// The ranges of the model's table over the whole box.
    root_ranges: Arc<[Interval]>,
    precision: f64,
    monitor: Monitor,
}

/// A question about a model, with the plans that have served for it.
struct Posed {
    model: Arc<Model>,
    problem: Problem,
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

impl Posed {
    fn new(model: Arc<Model>, problem: Problem) -> Self {
        Self { model, problem, plans: PlanCache::default(), liftings: Mutex::default() }
    }
}

impl OperatorEnclosure {
    pub fn new(
        model: &Arc<Model>,
        problem: Problem,
        horizon: Horizon,
        root_ranges: &Arc<[Interval]>,
        precision: f64,
        monitor: &Monitor,
    ) -> Result<Self> {
        let varies = |id: WeightId| model.table.as_constant(id).is_none() && !root_ranges[id].is_point();
        if problem.measure.limited_structures().any(|structure| model.rewards[structure].entries().any(varies)) {
            return Err(not_covered("a bound on a reward that depends on parameters"));
        }
        let weights: Vec<f64> = root_ranges.iter().map(|range| range.high).collect();
        let setting = Setting { model, weights: &weights, precision, monitor };
        let reduction = Reduction::of(&setting, &problem)?;
        let direct = Posed::new(Arc::clone(model), problem);
        let (mut posed, on_boundary) = match reduction {
            None => (direct, None),
            Some(own) => (Posed::new(Arc::new(own.model), own.problem), own.depends_on_zeros.then_some(direct)),
        };
        let mut widening = None;
        if solve::is_uncertain(model) {
            let setting = Setting { model: &posed.model, ..setting };
            solve::check_interval_support(&setting, &posed.problem)?;
            // Nature's best order may change from step to step, but not in the product with the steps so far.
            if let Some(own) = Reduction::for_scheduler(&setting, &posed.problem, horizon)? {
                posed = Posed::new(Arc::new(own.model), own.problem);
            }
            widening = Some(Widening::new(&posed.model));
        }
        Ok(Self {
            posed,
            on_boundary,
            widening,
            horizon,
            root_ranges: Arc::clone(root_ranges),
            precision,
            monitor: monitor.clone(),
        })
    }

    /// The operator's range in each initial state, given the `ranges` of the table over the box. An end that is not
    /// needed, or not found, is trivial.
    pub fn enclose(&self, region: &[Interval], ranges: &[Interval], needed: [bool; 2]) -> Result<Vec<Interval>> {
        let may_vanish = |&id: &WeightId| ranges[id].low <= 0.0 && self.root_ranges[id].high != 0.0;
        let on_boundary = self.on_boundary.as_ref().filter(|posed| posed.model.graph.weights.iter().any(may_vanish));
        let posed = on_boundary.unwrap_or(&self.posed);
        let mut enclosures = vec![
            trivial_range(&self.posed.model, &self.posed.problem.measure, &self.root_ranges);
            posed.model.initial.len()
        ];
        for (side, _) in [Direction::Min, Direction::Max].into_iter().zip(needed).filter(|&(_, needed)| needed) {
            let extremes = match &self.widening {
                None => self.solve_lifted(posed, region, ranges, side)?,
                Some(_) if on_boundary.is_some() => Vec::new(),
                Some(widening) => self.solve_widened(widening, region, side)?,
            };
            for (enclosure, estimate) in enclosures.iter_mut().zip(extremes) {
                match side {
                    Direction::Min => enclosure.low = estimate.range.low,
                    Direction::Max => enclosure.high = estimate.range.high,
                }
            }
        }
        Ok(enclosures)
    }

    /// The lifted model's extreme in each initial state, or nothing if that cannot be had.
    fn solve_lifted(
        &self,
        posed: &Posed,
        region: &[Interval],
        ranges: &[Interval],
        side: Direction,
    ) -> Result<Vec<Estimate>> {
        self.monitor.check()?;
        // If the scheduler minimises while the corners maximise, or the reverse, the lifted model is a game.
        // A bounded game is solved step by step. In an unbounded one the scheduler is fixed: that can only
        // favour the corners, so the bound stays sound.
        let is_game = posed.model.graph.choice_count() > posed.model.states() && posed.problem.direction != side;
        let scheduler =
            if is_game && !is_bounded(&posed.problem.measure) { Some(self.scheduler(posed, region)?) } else { None };
        let lifting = self.lifting(posed, scheduler)?;
        let Some(weights) = lifting.lifted.weights(ranges, side) else { return Ok(Vec::new()) };
        let opponent = (is_game && lifting.scheduler.is_none()).then(|| Arc::clone(&lifting.lifted.origins));
        let mut problem = Problem { direction: side, opponent, ..posed.problem.clone() };
        if let Some(sink) = posed.model.sink {
            problem = problem.bounded_from(side, sink)?;
        }
        self.solve(&lifting.plans, &self.setting(&lifting.lifted.model, &weights), problem)
    }

    /// The same for an interval model. Where nature works against this side, it keeps the orders that are best at the
    /// centre of the box. Any others would be sound too.
    fn solve_widened(&self, widening: &Widening, region: &[Interval], side: Direction) -> Result<Vec<Estimate>> {
        let Posed { model, problem, .. } = &self.posed;
        let orders = (problem.nature != side).then(|| self.orders(region)).transpose()?;
        let Some(widened) = widening.model(model, region, orders.as_deref(), (problem.measure.structure(), side))
        else {
            return Ok(Vec::new());
        };
        let (weights, problem) = (widened.table.values(&[]), Problem { nature: side, ..problem.clone() });
        self.solve(&PlanCache::default(), &self.setting(&widened, &weights), problem)
    }

    fn orders(&self, region: &[Interval]) -> Result<Vec<BranchId>> {
        let Posed { model, problem, .. } = &self.posed;
        let weights = weights_at_centre(model, region);
        let has_mass = |choice| model.graph.row(choice).any(|(_, id)| weights[id] > 0.0);
        let mut orders = Vec::new();
        if model.graph.choice_ids().all(has_mass) {
            orders = self.tolerate(solve::optimal_orders(&self.setting(model, &weights), problem))?;
        }
        Ok(if orders.is_empty() { (0..model.graph.branch_count()).map(BranchId::new).collect() } else { orders })
    }

    fn setting<'s>(&'s self, model: &'s Model, weights: &'s [f64]) -> Setting<'s> {
        Setting { model, weights, precision: self.precision, monitor: &self.monitor }
    }

    fn solve(&self, plans: &PlanCache, setting: &Setting, problem: Problem) -> Result<Vec<Estimate>> {
        self.monitor.spend(VISITS_PER_SOLUTION * setting.model.graph.branch_count());
        let mut estimates = Vec::new();
        let plan = plans.plan(setting, problem);
        self.tolerate(
            plan.and_then(|plan| plan.solve(setting, self.horizon, &mut Workspace::default(), &mut estimates))
                .map(|()| estimates),
        )
    }

    /// Gives nothing in place of an error that a smaller box may be free of: it may be less stiff, and its corners may
    /// have no cycle that loses for ever.
    fn tolerate<T>(&self, found: Result<Vec<T>>) -> Result<Vec<T>> {
        match found {
            Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported) => {
                self.monitor.check().map(|()| Vec::new())
            }
            other => other,
        }
    }

    /// The scheduler that is optimal at the centre of the box. Any other would be sound too.
    fn scheduler(&self, posed: &Posed, region: &[Interval]) -> Result<Vec<ChoiceId>> {
        let (model, weights) = (&posed.model, weights_at_centre(&posed.model, region));
        let arbitrary = || model.state_ids().map(|state| model.graph.choices(state).start).collect();
        let measure = match &posed.problem.measure {
            Measure::Probability(path) => {
                Measure::Probability(solve::Path { nexts: 0, delayed: false, ..path.clone() })
            }
            Measure::Ltl(_) => return Ok(arbitrary()),
            other => other.clone(),
        };
        let (setting, problem) =
            (self.setting(model, &weights), Problem { measure, everywhere: true, ..posed.problem.clone() });
        let values = self.solve(&posed.plans, &setting, problem.clone())?;
        if values.is_empty() {
            return Ok(arbitrary());
        }
        let scheduler = self.tolerate(solve::scheduler_from_values(&setting, &problem, &values))?;
        Ok(if scheduler.is_empty() { arbitrary() } else { scheduler })
    }

    fn lifting(&self, posed: &Posed, scheduler: Option<Vec<ChoiceId>>) -> Result<Arc<Lifting>> {
        // Lifting uses no other threads, so they can wait for it here rather than repeat it.
        let mut liftings = posed.liftings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = liftings.iter().find(|lifting| lifting.scheduler == scheduler) {
            return Ok(Arc::clone(known));
        }
        let lifted =
            Lifted::new(&posed.model, &self.root_ranges, scheduler.as_deref(), posed.problem.measure.structure())?;
        // Its plans take about as much again.
        limits::make_room(&mut liftings, 2 * lifted.model.bytes(), KEPT_LIFTINGS);
        liftings.push(Arc::new(Lifting { scheduler, lifted, plans: PlanCache::default() }));
        Ok(Arc::clone(&liftings[liftings.len() - 1]))
    }
}

/// What is known of a measure without solving, given the `ranges` of the model's table.
pub fn trivial_range(model: &Model, measure: &Measure, ranges: &[Interval]) -> Interval {
    match measure.structure() {
        Some(structure) if has_losses(&model.rewards[structure], ranges) => Interval::EVERYTHING,
        _ => Interval::new(0.0, if matches!(measure, Measure::Reward(..)) { f64::INFINITY } else { 1.0 }),
    }
}

/// The table's values at the centre of a box, mended so that a solver can take them even if that point is not valid.
fn weights_at_centre(model: &Model, region: &[Interval]) -> Vec<f64> {
    let mut weights = model.table.values(&Vec::from_iter(region.iter().map(|range| range.middle())));
    weights.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 1.0);
    for id in model.graph.weights.iter().flat_map(|&id| model.table.ends(id).into_iter().chain([id])) {
        weights[id] = weights[id].max(0.0);
    }
    weights
}

fn is_bounded(measure: &Measure) -> bool {
    match measure {
        Measure::Probability(path) | Measure::RewardBounded(path, _) => path.bounded || path.safe.is_clear(),
        Measure::Reward(_, accumulation) => matches!(accumulation, Accumulation::Cumulative | Accumulation::Instant),
        Measure::SteadyState(_) | Measure::Ltl(_) => false,
    }
}
