//! The three methods, and the choice among them.
//!
//! Importance sampling and splitting both fail by overlooking a way to the event, and so by finding
//! too little with an interval that looks fine. Each is therefore the other's check, and where they
//! clearly disagree the larger is believed.

use super::estimator::{Doubt, Estimate, Estimator, Kind};
use super::interval;
use super::options::{Goal, IntervalKind, Options, SimulationMethod as Method, SimulationStop as Stop};
use super::query::Quantity;
use super::run::Run;
use super::splitting::{Level, Plan};
use super::tilt::{Multipliers, Tilted};
use super::train::{self, Tilt};
use super::walk::{End, Natural};
use super::{Task, reward};
use crate::base::{Error, Result};

/// The pilot ends at whichever of these comes first.
const PILOT_PATHS: u64 = 16_000;
const PILOT_WORK: u64 = 2_000_000;
const PILOT_HITS: u64 = 100;

/// Plain Monte Carlo is the most trustworthy, so it is taken whenever it needs no more work than this.
const AFFORDABLE_WORK: f64 = 1e8;

/// From this probability on, nothing else would be much faster.
const COMMON: f64 = 0.05;

/// The part of the limit on steps that training, placing levels, or a method's first try may take.
const TRIAL: u64 = 20;

/// A cross-check may always take this much work, and otherwise as much as the result that it checks.
const CHEAP_CHECK: u64 = 4_000_000;

/// The risk of each interval when two are compared.
const RISK_OF_FALSE_ALARM: f64 = 0.002;

pub struct Outcome {
    pub estimate: Estimate,
    pub method: Method,
    /// Of all stages, with pilots, training and methods that were dropped.
    pub steps: u64,
    pub multipliers: Option<Multipliers>,
    pub levels: Vec<Level>,
    /// The methods that were tried without ever reaching the event.
    pub fruitless: Vec<Method>,
}

pub(super) fn estimate(task: Task, options: &Options) -> Result<Outcome> {
    let mut goal = options.goal;
    if let (IntervalKind::Hoeffding, Some(error), None) = (goal.interval, goal.absolute, task.query.bound) {
        let enough = interval::hoeffding_samples(error, 1.0 - goal.confidence);
        goal.samples = Some(enough.min(goal.samples.unwrap_or(u64::MAX)));
    }
    let mut strategy = Strategy { run: Run::new(task, options.seed), goal, fruitless: Vec::new() };
    let mut outcome = match task.query.quantity {
        Quantity::Probability => strategy.probability(options)?,
        _ => strategy.reward(options)?,
    };
    if outcome.estimate.doubt.is_some() {
        outcome.estimate.holds = None;
    }
    Ok(Outcome { steps: strategy.run.steps, fruitless: strategy.fruitless, ..outcome })
}

fn plain() -> Estimator<'static> {
    Estimator::new(Kind::Verdicts, |walker, rng, samples| {
        walker.start(rng)?;
        let end = walker.walk(&mut Natural, rng, |_| Ok(false))?;
        samples.add(f64::from(end == End::Decided(true)));
        if end == End::Cut {
            samples.note_cut(1.0);
        }
        Ok(())
    })
}

fn weighted(tilt: &Tilt) -> Result<Estimator<'_>> {
    let unit = tilt.log_estimate.exp();
    if unit < 1e-300 {
        let magnitude = (tilt.log_estimate / std::f64::consts::LN_10).round();
        return Err(Error::limit(format!("the probability seems to be near 1e{magnitude}, too small for a double"))
            .hint("ask about a less extreme event"));
    }
    Ok(Estimator::new(Kind::Weights { unit }, |walker, rng, samples| {
        let mut tilted = Tilted::new(&tilt.multipliers);
        walker.start(rng)?;
        let end = walker.walk(&mut tilted, rng, |_| Ok(false))?;
        let weight = || (tilted.log_likelihood_ratio() - tilt.log_estimate).exp();
        samples.add(if end == End::Decided(true) { weight() } else { 0.0 });
        if end == End::Cut {
            samples.note_cut(weight());
        }
        Ok(())
    }))
}

fn outcome(method: Method, estimate: Estimate) -> Outcome {
    Outcome { estimate, method, steps: 0, multipliers: None, levels: Vec::new(), fruitless: Vec::new() }
}

struct Strategy<'a> {
    run: Run<'a>,
    goal: Goal,
    fruitless: Vec<Method>,
}

impl Strategy<'_> {
    fn reward(&mut self, options: &Options) -> Result<Outcome> {
        let is_plain = matches!(options.method, Method::Auto | Method::Mc) && options.multipliers.is_none();
        if !is_plain || self.goal.interval != IntervalKind::Exact {
            return Err(Error::unsupported("rewards are estimated only by plain Monte Carlo with Student's interval")
                .hint("leave out --method, --multipliers and --interval"));
        }
        let task = self.run.task;
        let mut estimator = Estimator::new(Kind::Rewards, move |walker, rng, samples| {
            walker.start(rng)?;
            let (reward, end) = reward::collect(&task, walker, rng)?;
            samples.add(if end == End::Decided(false) { f64::INFINITY } else { reward });
            if end == End::Cut {
                samples.note_cut(1.0);
            }
            Ok(())
        });
        Ok(outcome(Method::Mc, estimator.pursue(&mut self.run, &self.goal)?))
    }

    fn probability(&mut self, options: &Options) -> Result<Outcome> {
        if options.method == Method::Mc {
            return self.monte_carlo();
        }
        let pilot = self.pilot()?;
        let found = match (options.method, &options.multipliers) {
            (_, Some(given)) => {
                let multipliers = given.by_event(self.run.task.chain)?;
                let tilt = Tilt::given(&mut self.run, multipliers, pilot.cost())?;
                self.importance_sampling(Some(tilt), options.method == Method::Auto)?
            }
            (Method::Auto, _) if self.suits_monte_carlo(&pilot) => return self.monte_carlo(),
            (Method::Splitting, _) => self.splitting()?,
            (method, _) => {
                let tilt = train::train(&mut self.run, pilot.cost(), self.goal.steps / TRIAL)?;
                self.importance_sampling(tilt, method == Method::Auto)?
            }
        };
        let Some(mut found) = found else { return self.last_resort() };
        let floor = pilot.assess(&self.goal, RISK_OF_FALSE_ALARM, None);
        if pilot.tally.cut > 0 {
            found.estimate.doubt = Some(Doubt::CutPaths);
        } else if floor.interval[0] > found.estimate.interval[1] {
            found.estimate.doubt = Some(Doubt::Contradicted(floor.value));
        }
        let has_failed = found.estimate.doubt.is_some() && found.estimate.stop != Stop::Interrupted;
        if has_failed && options.method == Method::Auto && pilot.tally.hits > 0 {
            return self.monte_carlo();
        }
        Ok(found)
    }

    fn monte_carlo(&mut self) -> Result<Outcome> {
        Ok(outcome(Method::Mc, plain().pursue(&mut self.run, &self.goal)?))
    }

    /// Where nothing reaches the event, plain Monte Carlo still gives an upper bound.
    fn last_resort(&mut self) -> Result<Outcome> {
        self.goal.steps /= TRIAL;
        self.monte_carlo()
    }

    fn pilot(&mut self) -> Result<Estimator<'static>> {
        let mut pilot = plain();
        pilot.sample(&mut self.run, 16)?;
        while pilot.tally.count < PILOT_PATHS && pilot.work < PILOT_WORK && pilot.tally.hits < PILOT_HITS {
            pilot.sample(&mut self.run, pilot.tally.count)?;
        }
        Ok(pilot)
    }

    fn suits_monte_carlo(&self, pilot: &Estimator) -> bool {
        let (Goal { confidence, samples, .. }, bound) = (self.goal, self.run.task.query.bound);
        let [low, high] = pilot.assess(&self.goal, 0.2, None).interval;
        // Weights cannot make up for paths that never decide.
        if pilot.tally.cut > 0 || low >= COMMON {
            return true;
        }
        let precision =
            |probability: f64, error: f64| probability * (interval::normal_quantile(1.0 - confidence) / error).powi(2);
        let needed = match bound {
            Some((_, bound)) if bound < low || bound > high => 100.0 / bound.max(low),
            Some((_, bound)) => precision(bound, 0.1 * bound),
            None => {
                precision(if self.goal.absolute.is_some() { high } else { low }, pilot.tolerance(low, &self.goal, None))
            }
        };
        match samples {
            Some(samples) => needed <= samples as f64 || low * samples as f64 >= 1000.0,
            None => needed * pilot.cost() <= AFFORDABLE_WORK,
        }
    }

    fn plan(&mut self, budget: u64) -> Result<Option<Plan>> {
        Plan::make(&mut self.run, budget)
    }

    fn splitting(&mut self) -> Result<Option<Outcome>> {
        let Some(plan) = self.plan(self.goal.steps / TRIAL)? else {
            self.fruitless.push(Method::Splitting);
            return Ok(None);
        };
        let estimate = plan.estimator().pursue(&mut self.run, &self.goal)?;
        Ok(Some(Outcome { levels: plan.levels.clone(), ..outcome(Method::Splitting, estimate) }))
    }

    /// With `may_switch`, splitting takes over where it is more trustworthy or much faster.
    fn importance_sampling(&mut self, tilt: Option<Tilt>, may_switch: bool) -> Result<Option<Outcome>> {
        let Some(tilt) = tilt else {
            self.fruitless.push(Method::Ce);
            return if may_switch { self.splitting() } else { Ok(None) };
        };
        let mut weights = weighted(&tilt)?;
        let goal = if may_switch { Goal { steps: self.goal.steps / TRIAL, ..self.goal } } else { self.goal };
        let mut estimate = weights.pursue(&mut self.run, &goal)?;
        if estimate.stop != Stop::Interrupted {
            match self.second_opinion(&mut weights, &mut estimate, may_switch) {
                Ok(Some(better)) => return Ok(Some(better)),
                Ok(None) => {}
                Err(_) if self.run.task.monitor.check().is_err() => estimate.stop = Stop::Interrupted,
                Err(error) => return Err(error),
            }
        }
        let multipliers = Some(tilt.describe(&self.run.task));
        Ok((weights.tally.hits > 0).then_some(Outcome { multipliers, ..outcome(Method::Ce, estimate) }))
    }

    /// Holds the weights' `estimate` against splitting, and finishes whichever is the better.
    fn second_opinion(
        &mut self,
        weights: &mut Estimator,
        estimate: &mut Estimate,
        may_switch: bool,
    ) -> Result<Option<Outcome>> {
        let is_unfinished = may_switch && estimate.stop == Stop::StepLimit;
        let wants_rescue = may_switch && estimate.doubt.is_some();
        let trial = self.goal.steps / TRIAL;
        let budget = if wants_rescue || is_unfinished { trial } else { trial.min(weights.work.max(CHEAP_CHECK)) };
        let plan = self.plan(if wants_rescue { budget } else { budget / 4 })?;
        let plan = plan.filter(|plan| wants_rescue || 8.0 * plan.work_per_run() <= budget as f64);
        if let Some(plan) = plan {
            let mut runs = plan.estimator();
            runs.sample(&mut self.run, ((budget as f64 / plan.work_per_run()) as u64).clamp(8, 32))?;
            let [of_weights, of_runs] =
                [&*weights, &runs].map(|side| side.assess(&self.goal, RISK_OF_FALSE_ALARM, None));
            if of_runs.interval[0] > of_weights.interval[1] {
                estimate.doubt = Some(Doubt::Contradicted(of_runs.value));
            }
            let is_faster = 2.0 * runs.work_for_unit_error() < weights.work_for_unit_error();
            if may_switch && (estimate.doubt.is_some() || is_unfinished && is_faster) {
                let mut rival = runs.pursue(&mut self.run, &self.goal)?;
                if of_weights.interval[0] > runs.assess(&self.goal, RISK_OF_FALSE_ALARM, None).interval[1] {
                    rival.doubt = Some(Doubt::Contradicted(of_weights.value));
                }
                if rival.doubt.is_none() || estimate.doubt.is_some() && rival.value > estimate.value {
                    return Ok(Some(Outcome { levels: plan.levels.clone(), ..outcome(Method::Splitting, rival) }));
                }
            }
        }
        if is_unfinished && !matches!(estimate.doubt, Some(Doubt::Contradicted(_))) {
            *estimate = weights.pursue(&mut self.run, &self.goal)?;
        }
        Ok(None)
    }
}
