//! Estimates the means over a cycle, each by a panel of its own.

use super::renewal::{Means, Renewal, Slack};
use super::survey::Regeneration;
use crate::base::{Error, Interval, Remedy, Result};
use crate::model::Layout;
use crate::simulate::estimators::binomial::Binomial;
use crate::simulate::estimators::estimator::{Assessment, Doubt, Effort, Estimator, Evidence, STEERING_ALPHA};
use crate::simulate::estimators::panel::Panel;
use crate::simulate::estimators::pilot;
use crate::simulate::learning::examples::Shared;
use crate::simulate::options::{Options, Purpose};
use crate::simulate::paths::task::{Clock, CycleEnd, LONGEST_UNBOUNDED_PATH, Payoff, Task};
use crate::simulate::statistics::goal::Goal;

/// Cycles are given up for whole paths once their slack is found to take this share of the width that is allowed.
const MOST_SLACK_SHARE: f64 = 0.8;

/// A part that is not the payoff needs only this relative error at first.
const ROUGH_ERROR: f64 = 0.5;

/// A cycle is cut at this multiple of the usual limit. The survey may have found cycles of a thirtieth of that limit.
const LONGEST_CYCLE_FACTOR: u64 = 10;

/// The order of the parts. The last two are the same means over paths of which half begin in the initial state. They
/// stand in for the means over the lead-in alone, which may be 0 and so never be seen.
const PAYOFF: usize = 0;
const LENGTH: usize = 1;
const FIRST_MIXED: usize = 2;

pub struct Cycles<'a> {
    renewal: Renewal,
    parts: Vec<Panel<'a>>,
    goal: &'a Goal,
    /// The state of regeneration as the user knows it, if there is one.
    state: Option<String>,
    may_be_negative: bool,
    /// The parts that do not yet have the number of samples that was asked for.
    unfinished: Vec<usize>,
}

impl<'a> Cycles<'a> {
    /// `None` if an ordinary cycle was cut, as one is that has wandered off for good.
    pub fn new(task: Task<'a>, renewal: Renewal, cut: &'a Regeneration, options: &'a Options) -> Result<Option<Self>> {
        let payoffs = match (renewal, task.payoff) {
            (Renewal::Until, payoff) => [Payoff::Verdict, payoff],
            (_, Payoff::Cumulative(_)) => [Payoff::Reward, Payoff::Duration],
            (_, payoff) => [payoff, Payoff::Duration],
        };
        let cycle = Task {
            formula: &cut.formula,
            cycle_end: Some(&cut.end),
            clock: Clock::Steps,
            instant: None,
            longest_path: options.longest_path.unwrap_or(LONGEST_CYCLE_FACTOR * LONGEST_UNBOUNDED_PATH),
            ..task
        };
        let starts = [&cut.starts, &cut.with_initial].into_iter().filter(|starts| !starts.is_empty());
        let tasks = starts.flat_map(|starts| payoffs.map(|payoff| Task { starts, payoff, ..cycle }));
        let panel = |(task, number): (Task<'a>, u64)| {
            let seed = options.seed_for(Purpose::Part(number));
            let mut plain = Binomial::new(task, Goal::default(), !seed);
            pilot::fly(&mut plain, &task)?;
            (plain.cut == 0).then(|| Panel::new(task, plain, options, Interval::EVERYTHING, seed)).transpose()
        };
        let Some(parts) = tasks.zip(0..).map(panel).collect::<Result<Option<Vec<_>>>>()? else { return Ok(None) };
        let describe = |state| Layout::new(task.chain.variables().to_vec()).describe(&task.chain.values(state));
        Ok(Some(Self {
            renewal,
            unfinished: (0..parts.len()).collect(),
            parts,
            goal: &options.goal,
            state: if let CycleEnd::State(state) = &cut.end { Some(describe(state)) } else { None },
            may_be_negative: task.may_pay_negative(),
        }))
    }

    /// Whether the cycles have turned out not to give a mission's value, so that whole paths must be drawn.
    pub fn has_failed(&self) -> bool {
        let Some(limit) = self.renewal.time_bound() else { return false };
        let Assessment { value, doubt, .. } = self.assess(STEERING_ALPHA);
        let has_absolute_goal = self.goal.absolute.is_some() && doubt.is_none();
        let error = if has_absolute_goal { self.goal.tolerance(value) / value } else { self.goal.relative_error() };
        // The age that a part gives before it is trusted may rest on a single path.
        let Slack { earlier, later } = self.slack_of(|part| part.assess(STEERING_ALPHA).doubt.is_none());
        self.may_not_return() || earlier + later > MOST_SLACK_SHARE * 2.0 * error * limit
    }

    /// Whether a path was found that never completes its cycle.
    fn may_not_return(&self) -> bool {
        self.parts.iter().any(|part| part.assess(STEERING_ALPHA).value.is_infinite())
    }

    fn slack(&self) -> Slack {
        self.slack_of(|_| true)
    }

    fn slack_of(&self, counts: impl Fn(&Panel) -> bool) -> Slack {
        let oldest = |first: usize| {
            let parts = self.parts[first..].iter().step_by(2);
            parts.filter(|part| counts(part)).map(Panel::mean_age).fold(0.0, f64::max)
        };
        Slack::of(oldest(PAYOFF), oldest(LENGTH))
    }

    /// The error probability is shared among the parts.
    fn assessments(&self, alpha: f64) -> Vec<Assessment> {
        let low = if self.may_be_negative { f64::NEG_INFINITY } else { 0.0 };
        let assess = |(index, part): (usize, &Panel)| {
            let is_event = index % 2 == PAYOFF && matches!(self.renewal, Renewal::Until | Renewal::Mission(_));
            let range =
                Interval::new(if index % 2 == PAYOFF { low } else { 0.0 }, if is_event { 1.0 } else { f64::INFINITY });
            part.assess(alpha / self.parts.len() as f64).within(range)
        };
        self.parts.iter().enumerate().map(assess).collect()
    }

    fn intervals(&self, alpha: f64, of: impl Fn(&Assessment) -> Interval) -> Vec<Interval> {
        self.assessments(alpha).iter().map(of).collect()
    }

    fn means(&self, parts: &[Interval]) -> Means {
        let lead = |index: usize| match parts.get(FIRST_MIXED + index) {
            Some(&mixed) => {
                let Interval { low, high } = mixed + mixed - parts[index];
                Interval::new(low.max(0.0), high.max(0.0))
            }
            None => Interval::point(0.0),
        };
        Means { payoff: parts[PAYOFF], lead_payoff: lead(PAYOFF), length: parts[LENGTH], lead_length: lead(LENGTH) }
    }

    fn combine(&self, parts: &[Interval], slack: Slack) -> Interval {
        let Interval { low, high } = self.renewal.value(self.means(parts), slack);
        // An unknown part leaves no number in a difference or a quotient.
        Interval::new(low.max(f64::NEG_INFINITY), high.min(f64::INFINITY))
    }

    /// The part that is not yet trusted, or else the one whose work narrows the result most, with its own excess.
    fn most_useful_part(&self, excess: f64) -> (usize, f64) {
        let assessments = self.assessments(STEERING_ALPHA);
        let work = |index: usize| self.parts[index].effort().work;
        let is_wanting = |&index: &usize| assessments[index].doubt.is_some() || !assessments[index].is_seen;
        if let Some(index) = (0..self.parts.len()).filter(is_wanting).min_by_key(|&index| work(index)) {
            let Assessment { value, interval, .. } = assessments[index];
            let error = if index == PAYOFF { self.goal.relative_error() } else { ROUGH_ERROR };
            return (index, interval.width() / (2.0 * error * value.abs()));
        }
        let intervals: Vec<Interval> = assessments.iter().map(|part| part.interval).collect();
        let width = |intervals: &[Interval]| self.combine(intervals, self.slack()).width();
        let gain = |index: usize| {
            let mut settled = intervals.clone();
            settled[index] = Interval::point(assessments[index].value);
            (width(&intervals) - width(&settled)).min(f64::MAX) / work(index) as f64
        };
        ((0..self.parts.len()).max_by(|&a, &b| gain(a).total_cmp(&gain(b))).unwrap_or(PAYOFF), excess)
    }
}

impl Estimator for Cycles<'_> {
    fn advance(&mut self, excess: f64) -> Result<bool> {
        if self.renewal == Renewal::Rate && self.may_not_return() {
            return Err(not_recurrent());
        } else if self.has_failed() {
            return Ok(false);
        } else if self.goal.samples.is_some() {
            let idlest = self.unfinished.iter().copied().min_by_key(|&index| self.parts[index].effort().work);
            let Some(index) = idlest else { return Ok(false) };
            if !self.parts[index].advance(excess)? {
                self.unfinished.retain(|&other| other != index);
            }
            return Ok(true);
        }
        let (index, excess) = self.most_useful_part(excess);
        self.parts[index].advance(excess)
    }

    fn assess(&self, alpha: f64) -> Assessment {
        if self.may_not_return() {
            return if self.renewal == Renewal::Until { Assessment::INFINITE } else { Assessment::NOTHING };
        }
        let parts = self.assessments(alpha);
        let values: Vec<Interval> = parts.iter().map(|part| Interval::point(part.value)).collect();
        let interval = self.combine(&Vec::from_iter(parts.iter().map(|part| part.interval)), self.slack());
        let value = self.combine(&values, Slack::default()).low;
        let is_seen = parts[PAYOFF].is_seen;
        let unseen = (!is_seen).then_some(Doubt::Unseen);
        let doubt = parts.iter().find_map(|part| part.doubt).or(unseen);
        let cut = parts.iter().map(|part| part.cut).sum();
        let lost_share = parts.iter().filter(|part| part.cut > 0).map(|part| part.lost / part.value.abs()).sum::<f64>();
        Assessment {
            value: if value.is_finite() { value } else { interval.low.max(0.0) },
            interval,
            doubt: doubt.or(self.state.is_none().then_some(Doubt::NoRegeneration)),
            is_seen,
            cut,
            lost: if lost_share.is_finite() { lost_share * value.abs() } else { f64::INFINITY },
        }
    }

    fn effort(&self) -> Effort {
        self.parts.iter().map(Panel::effort).sum()
    }

    /// Each witness's mean payoff is turned into the quantity, with the other parts as the panels have them.
    fn evidence(&self, alpha: f64) -> Evidence {
        let mut evidence = self.parts[PAYOFF].evidence(alpha / self.parts.len() as f64);
        let mut intervals = self.intervals(alpha, |part| part.interval);
        let mut values = self.intervals(alpha, |part| Interval::point(part.value));
        for witness in &mut evidence.witnesses {
            (intervals[PAYOFF], values[PAYOFF]) = (witness.interval, Interval::point(witness.value));
            witness.interval = self.combine(&intervals, self.slack());
            witness.value = self.combine(&values, Slack::default()).low;
        }
        Evidence { regeneration: self.state.clone(), variance_reduction: None, ..evidence }
    }

    fn examples(&self) -> Option<(Task<'_>, Vec<Shared<'_>>)> {
        self.parts[PAYOFF].examples()
    }
}

pub fn not_recurrent() -> Error {
    Error::unsupported("paths do not keep returning to the same states, so they cannot show a long-run value")
        .remedy(Remedy::CheckLongRun)
}
