//! Whose turn it is in a panel, and whether that witness is to learn or to sample.

use super::{Panel, Phase, SPLITTING, WEIGHTED};
use crate::base::Result;
use crate::simulate::estimators::estimator::{Assessment, Estimator, STEERING_ALPHA};
use crate::simulate::estimators::witness::{Method, Witness};
use crate::simulate::options::SimulationMethod;

/// The work of each start of cross-entropy training: little where a forest may take over, ample if it was asked for.
const BRIEF_TRAINING: u64 = 1_500_000;
const FULL_TRAINING: u64 = 50_000_000;

/// A witness learns again if it would otherwise need this many times the work of its present samples, and more
/// than learning takes.
const PATIENCE: f64 = 3.0;
const WORK_TO_LEARN: f64 = 1e6;

/// Multipliers that the user gave are kept as they are unless they would need more work than this.
const WORK_TO_REPLACE: f64 = 1e8;

/// Neither witness gets less than this share of the other's work, since each teaches the other.
const LEAST_WORK_SHARE: f64 = 0.2;

/// While neither can vouch, importance sampling gets this many times the work of splitting.
const HEAD_START: f64 = 2.0;

/// Before a fixed number of samples is drawn, the methods learn until they reach this relative width, or for this
/// much work. The second witness may then take that much again, or some times as much as the first.
const TUNED_WIDTH: f64 = 0.3;
const TUNING_WORK: u64 = 50_000_000;
const CHECKING_FACTOR: u64 = 4;

impl Panel<'_> {
    /// As [`Estimator::advance`].
    pub(super) fn take_turn(&mut self, excess: f64) -> Result<bool> {
        match (self.phase, self.options.goal.samples) {
            // A few ordinary paths give a reward a first estimate, should time run out.
            (Phase::Fresh, _) if self.plain.is_none() && self.witnesses[WEIGHTED].tally().count == 0 => {
                self.sample(WEIGHTED, self.witnesses[WEIGHTED].batch(excess))?;
            }
            (Phase::Fresh, _) => {
                self.sample(SPLITTING, self.witnesses[SPLITTING].batch(excess))?;
                self.phase = Phase::Untrained;
            }
            (Phase::Untrained, _) => {
                self.train()?;
                self.phase = Phase::Learning;
            }
            (Phase::Learning, Some(_)) if self.is_tuned() => {
                self.phase = Phase::Counting(self.primary());
                self.witnesses[self.primary()].start_afresh();
            }
            (Phase::Counting(_), Some(samples)) => return self.count(samples),
            (Phase::Learning, Some(_)) => {
                let Assessment { value, interval, .. } = self.compare(STEERING_ALPHA);
                self.improve(interval.width() / (TUNED_WIDTH * value.abs()))?;
            }
            (Phase::Learning | Phase::Counting(_), None) => self.improve(excess)?,
        }
        Ok(true)
    }

    fn train(&mut self) -> Result<()> {
        let budget = if self.options.method == SimulationMethod::Ce { FULL_TRAINING } else { BRIEF_TRAINING };
        let Witness { run, method: Method::Weighted(mixture), .. } = &mut self.witnesses[WEIGHTED] else {
            return Ok(());
        };
        mixture.train(run, budget.min(self.options.goal.steps / 20))
    }

    fn learn(&mut self, index: usize) -> Result<()> {
        let [learner, other] = self.witnesses.get_disjoint_mut([index, 1 - index]).expect("there are two witnesses");
        learner.learn(other)
    }

    fn sample(&mut self, index: usize, count: u64) -> Result<()> {
        self.witnesses[WEIGHTED].borrowed_scale = self.witnesses[SPLITTING].scale();
        self.witnesses[index].sample(count)
    }

    /// The witness that holds the panel back.
    fn laggard(&self) -> usize {
        let work = self.witnesses.each_ref().map(|witness| witness.effort().work as f64);
        let idler = usize::from(work[SPLITTING] < work[WEIGHTED]);
        let is_wanting =
            [WEIGHTED, SPLITTING].map(|index| !self.witnesses[index].can_vouch() || self.is_refuted(index));
        match is_wanting {
            _ if work[idler] < LEAST_WORK_SHARE * work[1 - idler] => idler,
            // Splitting does better once it has good multipliers to follow.
            [true, true] => usize::from(work[WEIGHTED] > HEAD_START * work[SPLITTING]),
            [true, false] => WEIGHTED,
            [false, true] => SPLITTING,
            [false, false] => {
                let [weighted, splitting] = self.testimonies(STEERING_ALPHA).map(|own| own.interval.width());
                usize::from(splitting > weighted)
            }
        }
    }

    /// How many times too wide a witness's interval is, if the panel's is `excess` times.
    fn excess_of(&self, index: usize, excess: f64) -> f64 {
        let intervals = self.testimonies(STEERING_ALPHA).map(|own| own.interval);
        let relative = |width: f64| width / self.witnesses[index].testimony(STEERING_ALPHA).value.abs();
        let hull = intervals[0].hull(intervals[1]).width();
        let own = excess * intervals[index].width() / hull;
        // An interval that is missing says nothing of the goal, so the usual one is assumed.
        if hull.is_finite() && own.is_finite() {
            own
        } else {
            relative(intervals[index].width()) / (2.0 * self.options.goal.relative_error())
        }
    }

    fn should_learn(&self, index: usize, excess: f64) -> bool {
        let witness = &self.witnesses[index];
        let recent = witness.recent_work() as f64;
        let growth = if self.is_refuted(index) {
            f64::INFINITY
        } else if witness.lacks_only_samples() {
            // Too few samples are no fault of the method.
            excess * excess
        } else {
            witness.shortfall().max(excess * excess)
        };
        let threshold = match index {
            WEIGHTED if self.options.method == SimulationMethod::Mc => return false,
            WEIGHTED if witness.needs_no_guidance() && !self.is_refuted(index) => return false,
            WEIGHTED if !self.options.multipliers.is_empty() => WORK_TO_REPLACE,
            _ => WORK_TO_LEARN,
        };
        let will_do = growth * recent <= threshold.max((1.0 + PATIENCE) * recent);
        witness.is_ripe() && !will_do
    }

    /// While nothing is seen, splitting searches with ever larger populations, and plain Monte Carlo lowers the bound.
    fn search(&mut self) -> Result<()> {
        let searched = self.witnesses[SPLITTING].effort().work;
        match &mut self.plain {
            Some(plain) if plain.effort().work < searched => plain.sample(plain.next_batch()),
            _ if self.witnesses[WEIGHTED].effort().work < searched / 4 => {
                self.sample(WEIGHTED, self.witnesses[WEIGHTED].batch(f64::INFINITY))
            }
            _ => {
                if self.witnesses[SPLITTING].is_ripe() {
                    self.learn(SPLITTING)?;
                }
                self.sample(SPLITTING, self.witnesses[SPLITTING].batch(f64::INFINITY))
            }
        }
    }

    fn improve(&mut self, excess: f64) -> Result<()> {
        if !self.witnesses.iter().any(Witness::is_seen) {
            return self.search();
        }
        let index = self.laggard();
        let excess = self.excess_of(index, excess);
        // Ordinary paths that have not seen a rare event say nothing.
        let is_blind =
            index == WEIGHTED && self.plain.is_some() && self.witnesses[index].name() == SimulationMethod::Mc;
        if is_blind || self.witnesses[index].is_unguided() || self.should_learn(index, excess) {
            self.learn(index)?;
        }
        self.sample(index, self.witnesses[index].batch(excess))
    }

    fn tuning_work(&self) -> u64 {
        TUNING_WORK.min(self.options.goal.steps)
    }

    fn is_tuned(&self) -> bool {
        let Assessment { value, interval, doubt, .. } = self.compare(STEERING_ALPHA);
        doubt.is_none() && interval.width() <= TUNED_WIDTH * value.abs()
            || self.witnesses.iter().map(|witness| witness.effort().work).sum::<u64>() >= self.tuning_work()
    }

    /// Draws towards `samples` paths of the primary witness, and then lets the other catch up.
    fn count(&mut self, samples: u64) -> Result<bool> {
        let (primary, second) = (self.primary(), 1 - self.primary());
        let (drawn, witness) = (self.witnesses[primary].tally().paths, &self.witnesses[primary]);
        if drawn < samples || primary == SPLITTING && witness.lacks_only_samples() {
            let left = if primary == WEIGHTED { samples - drawn } else { u64::MAX };
            return self.sample(primary, witness.batch(f64::INFINITY).min(left)).map(|()| true);
        }
        let widths = self.testimonies(STEERING_ALPHA).map(|own| own.interval.width());
        let allowed = self.tuning_work().max(CHECKING_FACTOR * witness.recent_work());
        let is_behind = !self.witnesses[second].can_vouch() || widths[second] > widths[primary];
        if !is_behind || self.witnesses[second].recent_work() >= allowed || !self.witnesses[second].is_seen() {
            return Ok(false);
        }
        self.sample(second, self.witnesses[second].batch(widths[second] / widths[primary])).map(|()| true)
    }
}
