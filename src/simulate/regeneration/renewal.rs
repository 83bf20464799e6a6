//! A quantity of a long path, from means over one cycle and over the way to the first.

use crate::base::Interval;
use crate::simulate::estimand::Quantity;
use crate::simulate::paths::task::Task;
use crate::simulate::reachability::Reachability;
use crate::simulate::statistics::goal::Goal;

/// A mission is cut into cycles if the slack at its end takes no more than this share of the width that is allowed.
const SLACK_SHARE: f64 = 0.4;

/// The slack is expected to be this many mean durations of a cycle, until it is estimated.
const EXPECTED_SLACK: f64 = 5.0;

/// What is asked of the long path.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Renewal {
    /// The payoff per unit of time.
    Rate,
    /// The reward until the event.
    Until,
    /// The probability of the event within a time.
    Mission(f64),
    /// The reward within a time.
    Cumulative(f64),
}

/// The means that the quantity is made of. The `lead` ones are over the way from the initial state to the first cycle.
#[derive(Debug, Clone, Copy)]
pub struct Means {
    /// The probability of the event, or the reward if the quantity has no event.
    pub payoff: Interval,
    pub lead_payoff: Interval,
    /// The duration, or for [`Renewal::Until`] the reward.
    pub length: Interval,
    pub lead_length: Interval,
}

/// How much earlier and later than its time bound a mission may seem to end, since it ends within a cycle.
///
/// By Lorden's inequality, at most `(t + E[D²]/E[D]) / E[D]` cycles of duration `D` begin by the time `t`, and at least
/// `t / E[D]`. The first term is twice the mean age of a moment in its cycle. A cycle pays only after the age of its
/// payoff, and none begins before the lead-in is over.
#[derive(Debug, Clone, Copy, Default)]
pub struct Slack {
    pub earlier: f64,
    pub later: f64,
}

impl Slack {
    /// The ages are estimates, so they get this margin.
    const MARGIN: f64 = 1.5;

    pub fn of(payoff_age: f64, moment_age: f64) -> Self {
        Self { earlier: Self::MARGIN * payoff_age, later: Self::MARGIN * 2.0 * moment_age }
    }
}

impl Renewal {
    /// What cycles could give of a task's quantity.
    pub fn of(task: &Task) -> Option<Self> {
        let eventually = Reachability::of(task.formula).filter(Reachability::is_eventually);
        match task.estimand.quantity {
            Quantity::SteadyState | Quantity::LongRun => Some(Self::Rate),
            _ if task.may_pay_negative() => None,
            Quantity::RewardUntil => eventually.map(|_| Self::Until),
            Quantity::Probability => Some(eventually?.window.to).filter(|limit| limit.is_finite()).map(Self::Mission),
            Quantity::Cumulative(limit) => Some(Self::Cumulative(limit)),
            Quantity::Instant(_) => None,
        }
    }

    pub fn time_bound(self) -> Option<f64> {
        match self {
            Self::Rate | Self::Until => None,
            Self::Mission(limit) | Self::Cumulative(limit) => Some(limit),
        }
    }

    /// The fewest cycles that a path must have for the slack to be small.
    pub fn fewest_cycles(self, goal: &Goal) -> f64 {
        self.time_bound().map_or(0.0, |_| EXPECTED_SLACK / (2.0 * SLACK_SHARE * goal.relative_error()))
    }

    /// Whether cycles of about this duration are short enough.
    pub fn suits(self, duration: f64, goal: &Goal) -> bool {
        self.time_bound().is_none_or(|limit| limit >= self.fewest_cycles(goal) * duration)
    }

    pub fn value(self, means: Means, slack: Slack) -> Interval {
        let Means { payoff, lead_payoff, length, lead_length } = means;
        let one = Interval::point(1.0);
        let cycles_within = |limit: f64| {
            let time = Interval::new(limit - slack.earlier - lead_length.high, limit + slack.later);
            Interval::new(time.low.max(0.0), time.high.max(0.0)) / length
        };
        // By Markov's inequality, no more of the lead-in's payoff than this comes after the time bound. Its age was
        // measured over a mixture with a cycle's payoff.
        let lead_within = |limit: f64| {
            let late = if slack.earlier > 0.0 { (lead_payoff.high + payoff.high) * slack.earlier / limit } else { 0.0 };
            Interval::new((lead_payoff.low - late).max(0.0), lead_payoff.high)
        };
        match self {
            Self::Rate => payoff / length,
            Self::Until => lead_length + (one - lead_payoff) * length / payoff,
            Self::Cumulative(limit) => lead_within(limit) + payoff * cycles_within(limit),
            Self::Mission(limit) => {
                let (lead, hits) = (lead_within(limit), payoff * cycles_within(limit));
                let at = |lead: f64, hits: f64| lead + (1.0 - lead) * -(-hits).exp_m1();
                Interval::new(at(lead.low, hits.low), at(lead.high, hits.high))
            }
        }
    }
}
