//! Chooses how to estimate: by exploration alone, by plain Monte Carlo, by cycles or by whole guided paths.

use super::estimation::Estimation;
use super::estimators::binomial::Binomial;
use super::estimators::driver::{self, Conclusion};
use super::estimators::estimator::{Assessment, Estimator, Evidence};
use super::estimators::panel::Panel;
use super::estimators::pilot;
use super::options::{Options, Purpose, SimulationMethod as Method};
use super::paths::task::{Payoff, Task};
use super::regeneration::cycles::{self, Cycles};
use super::regeneration::renewal::Renewal;
use super::regeneration::survey::survey;
use super::routes::{self, Route};
use super::statistics::goal::{Goal, IntervalKind, SimulationStop as Stop};
use super::truncation::proof::Proof;
use crate::base::{Error, Interval, Monitor, Remedy, Result};

/// The states that are explored before any path is drawn, which takes some hundredths of a second.
const FIRST_STATES: usize = 16_384;

/// The states that may be explored by default: some seconds' worth, and no more than hold this many values.
const MOST_STATES: usize = 1_000_000;
const MOST_VALUES: usize = 1 << 24;

/// Exploring and solving one state takes about as long as this many steps of a path.
const STEPS_PER_STATE: f64 = 300.0;

/// A mission whose paths take more steps than this goes to cycles without a pilot.
const LONG_PATH: u64 = 100_000;

/// The interval of a numerical result is given to six digits unless more were asked for, so that it still holds the
/// value as people round and quote it. The proved range and the verdict keep every digit.
const FINEST_INTERVAL: f64 = 1e-6;

/// The share of the time limit that exploration may take.
const EXPLORING_SHARE: f64 = 0.4;

/// Paths that are drawn only to be shown need this accuracy, and may take this much work.
const SHOWING_ERROR: f64 = 0.2;
const SHOWING_STEPS: u64 = 1_000_000_000;

pub(super) fn estimate(task: Task, options: &Options) -> Result<Estimation> {
    if task.payoff != Payoff::Verdict && options.goal.interval != IntervalKind::Exact {
        return Err(Error::unsupported("this kind of interval is only for the probability of a path formula")
            .remedy(Remedy::UseDefaultMethod));
    }
    let mut selector = Selector::new(task, options);
    let mut estimation = match selector.estimate() {
        Err(_) if task.progress.check().is_err() => selector.so_far(Stop::Interrupted),
        other => other?,
    };
    let width = |own: &Estimation| own.assessment.interval.width();
    if !matches!(estimation.stop, Stop::Accuracy | Stop::Decided)
        && let Some(earlier) = selector.abandoned.filter(|earlier| width(earlier) < width(&estimation))
    {
        estimation = Estimation { stop: estimation.stop, ..earlier };
    }
    if options.shows_routes && estimation.routes.is_empty() && estimation.assessment.value != 0.0 {
        estimation.routes = routes_alone(task, options);
    }
    Ok(estimation)
}

/// Draws paths for an estimate that was found without keeping any. That stands even if this fails.
fn routes_alone(task: Task, options: &Options) -> Vec<Route> {
    let steps = SHOWING_STEPS.min(options.goal.steps);
    let goal =
        Goal { relative: Some(SHOWING_ERROR), absolute: None, samples: None, bound: None, steps, ..options.goal };
    let options = Options { goal, method: Method::Splitting, ..options.clone() };
    Selector::new(task, &options).estimate().map_or(Vec::new(), |found| found.routes)
}

struct Selector<'a> {
    task: Task<'a>,
    options: &'a Options,
    /// What cycles could give of the quantity.
    renewal: Option<Renewal>,
    /// Ends exploration when its share of the time has passed.
    exploring: Monitor,
    proof: Option<Proof<'a>>,
    pilot: Option<Binomial<'a>>,
    /// What cycles gave before they were found unable to meet the goal. Whole paths may do worse still.
    abandoned: Option<Estimation>,
}

impl<'a> Selector<'a> {
    fn new(task: Task<'a>, options: &'a Options) -> Self {
        let share = if options.method == Method::Numerical { 1.0 } else { EXPLORING_SHARE };
        let exploring = task.progress.with_share_of_time(share);
        Self { task, options, renewal: Renewal::of(&task), exploring, proof: None, pilot: None, abandoned: None }
    }

    fn estimate(&mut self) -> Result<Estimation> {
        match self.options.method {
            Method::Auto => self.automatic(),
            Method::Numerical => self.numerical(),
            Method::Mc if self.task.payoff == Payoff::Verdict => self.monte_carlo(),
            Method::Mc | Method::Ce | Method::Splitting => self.by_paths(),
        }
    }

    /// Explores a little, and then for about as long as paths would take.
    fn automatic(&mut self) -> Result<Estimation> {
        if self.options.insists_on_paths() {
            return self.by_paths();
        }
        self.explore(FIRST_STATES)?;
        if !self.is_proved() {
            let plain_work = if self.has_long_paths() { None } else { self.plain_work()? };
            self.explore(plain_work.map_or(usize::MAX, |work| (work / STEPS_PER_STATE) as usize))?;
        }
        if self.is_proved() { Ok(self.so_far(Stop::Accuracy)) } else { self.by_paths() }
    }

    fn numerical(&mut self) -> Result<Estimation> {
        self.explore(usize::MAX)?;
        self.task.progress.check()?;
        if self.proved().is_none() {
            return Err(Error::unsupported("exploration proves no range for this property within its budget")
                .remedy(Remedy::UseDefaultMethod));
        }
        Ok(self.so_far(Stop::StepLimit))
    }

    fn by_paths(&mut self) -> Result<Estimation> {
        let has_long_paths = self.has_long_paths();
        if has_long_paths && let Some(estimation) = self.by_cycles()? {
            return Ok(estimation);
        }
        if self.plain_work()?.is_some() {
            return self.monte_carlo();
        }
        if !has_long_paths && let Some(estimation) = self.by_cycles()? {
            return Ok(estimation);
        }
        self.by_whole_paths()
    }

    /// Explores until the goal is met, or up to so many states, or as many as are allowed.
    fn explore(&mut self, states: usize) -> Result<()> {
        let default = MOST_STATES.min(MOST_VALUES / self.task.starts[0].len().max(1));
        let allowed = self.options.most_states.unwrap_or(default);
        if self.proof.is_none() && allowed > self.task.starts.len() {
            self.proof = Proof::new(self.task)?;
        }
        if let Some(proof) = &mut self.proof {
            proof.extend(states.min(allowed), &self.options.goal, &self.exploring);
        }
        Ok(())
    }

    fn proved(&self) -> Option<Interval> {
        self.proof.as_ref()?.range
    }

    fn is_proved(&self) -> bool {
        self.proof.as_ref().is_some_and(|proof| proof.meets(&self.options.goal))
    }

    /// Surely holds the value.
    fn known(&self) -> Interval {
        let low = if self.task.may_pay_negative() { f64::NEG_INFINITY } else { 0.0 };
        let possible = Interval::new(low, if self.options.goal.is_probability { 1.0 } else { f64::INFINITY });
        self.proved().map_or(possible, |proved| proved.meet(possible))
    }

    /// Whether paths may be too long for a pilot, so that cycles are to be tried first.
    fn has_long_paths(&self) -> bool {
        match self.renewal {
            None => false,
            Some(Renewal::Rate | Renewal::Until) => true,
            Some(Renewal::Mission(_) | Renewal::Cumulative(_)) => {
                let task = Task { longest_path: LONG_PATH, ..self.task };
                let mut glance = Binomial::new(task, Goal::default(), self.options.seed_for(Purpose::Pilot));
                glance.sample(1).is_ok() && glance.cut > 0
            }
        }
    }

    /// The work of plain Monte Carlo, if that is the method to take. It has the pilot flown.
    fn plain_work(&mut self) -> Result<Option<f64>> {
        let Self { task, options, .. } = *self;
        let pilot =
            self.pilot.get_or_insert_with(|| Binomial::new(task, Goal::default(), options.seed_for(Purpose::Pilot)));
        pilot::fly(pilot, &task)?;
        let is_allowed = task.payoff == Payoff::Verdict && !options.names_a_method();
        Ok(pilot::plain_work(pilot, &options.goal).filter(|_| is_allowed))
    }

    fn monte_carlo(&self) -> Result<Estimation> {
        self.conclude(&mut Binomial::new(self.task, self.options.goal, self.options.seed))
    }

    fn by_whole_paths(&mut self) -> Result<Estimation> {
        let pilot = self.pilot.take().expect("the pilot has flown");
        let guide = self.proof.as_ref().and_then(|proof| proof.guide(&self.exploring));
        let task = Task { explored: guide.as_deref(), ..self.task };
        self.conclude(&mut Panel::new(task, pilot, self.options, self.known(), self.options.seed)?)
    }

    /// `None` if whole paths are to be drawn.
    fn by_cycles(&mut self) -> Result<Option<Estimation>> {
        let Self { task, options, renewal: Some(renewal), .. } = *self else { return Ok(None) };
        let must_cut = renewal == Renewal::Rate;
        let is_short = self.pilot.as_ref().is_some_and(|pilot| pilot.cost() < renewal.fewest_cycles(&options.goal));
        if !must_cut && (is_short || options.method == Method::Mc || options.longest_path.is_some()) {
            return Ok(None);
        }
        let cut = match survey(task, renewal, options.seed_for(Purpose::Survey)) {
            Ok(Some(cut)) if renewal.suits(cut.duration, &options.goal) => cut,
            Ok(_) if must_cut => return Err(cycles::not_recurrent()),
            Err(error) if must_cut => return Err(error),
            // A survey goes on past the time bound, so a fault that it meets may not matter.
            Ok(_) | Err(_) => return task.progress.check().map(|()| None),
        };
        let Some(mut cycles) = Cycles::new(task, renewal, &cut, options)? else {
            return if must_cut { Err(cycles::not_recurrent()) } else { Ok(None) };
        };
        let estimation = self.conclude(&mut cycles)?;
        let is_final = matches!(estimation.stop, Stop::Accuracy | Stop::Decided | Stop::Interrupted);
        if is_final || !cycles.has_failed() {
            return Ok(Some(estimation));
        }
        self.abandoned = Some(estimation);
        Ok(None)
    }

    fn conclude(&self, estimator: &mut dyn Estimator) -> Result<Estimation> {
        let Conclusion { assessment, stop, alpha } =
            driver::conclude(estimator, &self.options.goal, self.known(), self.task.progress)?;
        let evidence = estimator.evidence(alpha);
        if stop == Stop::Interrupted && evidence.paths == 0 {
            return Ok(self.so_far(stop));
        }
        let mut estimation = self.estimation(assessment, stop, evidence);
        estimation.steps += estimator.effort().steps;
        if let Some((task, examples)) = estimator.examples().filter(|_| self.options.shows_routes) {
            estimation.routes = routes::of(Task { progress: &Monitor::default(), ..task }, &examples)?;
        }
        Ok(estimation)
    }

    /// What exploration and the pilot have shown. `otherwise` is why it ends, unless that meets the goal.
    fn so_far(&self, otherwise: Stop) -> Estimation {
        let (goal, interval) = (&self.options.goal, self.known());
        let pilot = self.pilot.as_ref().filter(|pilot| pilot.count > 0 && self.task.payoff == Payoff::Verdict);
        if let Some(pilot) = pilot.filter(|_| !self.is_proved()) {
            return self.estimation(
                pilot.assess(goal.alpha()).within(interval),
                otherwise,
                pilot.evidence(goal.alpha()),
            );
        }
        let Some(value) = self.proof.as_ref().and_then(|proof| proof.value(goal)) else {
            let evidence = Evidence { method: Method::Mc, ..Evidence::default() };
            return self.estimation(Assessment::NOTHING.within(interval), otherwise, evidence);
        };
        let assessment = Assessment { value, interval, doubt: None, is_seen: true, ..Assessment::NOTHING };
        let evidence = Evidence { method: Method::Numerical, ..Evidence::default() };
        let mut estimation =
            self.estimation(assessment, goal.is_met_by(value, interval).unwrap_or(otherwise), evidence);
        let margin = (FINEST_INTERVAL * value).min(goal.tolerance(value) / 2.0);
        if !interval.is_point() && interval.width() < 2.0 * margin {
            let ceiling = if goal.is_probability { 1.0 } else { f64::INFINITY };
            estimation.assessment.interval =
                interval.hull(Interval::new(value - margin, (value + margin).min(ceiling)));
        }
        estimation
    }

    fn estimation(&self, assessment: Assessment, stop: Stop, evidence: Evidence) -> Estimation {
        Estimation {
            assessment,
            stop,
            holds: self.options.goal.verdict(assessment.interval).filter(|_| assessment.doubt.is_none()),
            evidence,
            steps: self.pilot.as_ref().map_or(0, |pilot| pilot.effort().steps),
            proved: self.proof.as_ref().and_then(|proof| Some((proof.range?, proof.states))),
            routes: Vec::new(),
        }
    }
}
