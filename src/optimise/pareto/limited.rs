//! One criterion to lower under limits on the others: the ε-constraint method, as an oracle for a descent.

use super::archive::Frame;
use crate::base::Result;
use crate::optimise::{Gradients, Oracle, Score};

/// The weight of the other criteria in the objective. Without it, a descent may end where one of them could still be
/// lowered for free. It costs the first criterion at most this share of its span.
const TIE_BREAK: f64 = 1e-4;

/// A limit only places a point on the front, so it may be missed by this share of the span.
const SLACK: f64 = 1e-4;

pub struct Limited<'a> {
    pub oracle: &'a dyn Oracle,
    pub frame: &'a Frame,
    pub lowered: usize,
    /// A place in the frame that the other criteria may not exceed.
    pub limits: Option<&'a [f64]>,
}

impl Limited<'_> {
    fn limited(&self) -> impl Iterator<Item = (usize, f64)> {
        self.limits.into_iter().flatten().copied().enumerate().filter(|&(criterion, _)| criterion != self.lowered)
    }

    fn weight(&self, criterion: usize) -> f64 {
        if criterion == self.lowered { 1.0 } else { TIE_BREAK }
    }

    fn posed(&self, mut score: Score) -> Score {
        if !score.is_valid() {
            return score;
        }
        let place = self.frame.place(&score.criteria);
        score.objective = place.iter().enumerate().map(|(criterion, share)| self.weight(criterion) * share).sum();
        for (criterion, limit) in self.limited() {
            score.holds &= place[criterion] <= limit + SLACK;
            score.margins.push(place[criterion] - limit);
        }
        score
    }

    fn posed_gradients(&self, mut gradients: Gradients) -> Gradients {
        gradients.objective.fill(0.0);
        for (criterion, gradient) in gradients.criteria.iter_mut().enumerate() {
            for (derivative, sum) in gradient.iter_mut().zip(&mut gradients.objective) {
                *derivative /= self.frame.unit(criterion);
                *sum += self.weight(criterion) * *derivative;
            }
        }
        gradients.margins.extend(self.limited().map(|(criterion, _)| gradients.criteria[criterion].clone()));
        gradients
    }
}

impl Oracle for Limited<'_> {
    fn score(&self, points: &[Vec<f64>]) -> Result<Vec<Score>> {
        Ok(self.oracle.score(points)?.into_iter().map(|score| self.posed(score)).collect())
    }

    fn differentiate(&self, point: &[f64]) -> Result<(Score, Option<Gradients>)> {
        let (score, gradients) = self.oracle.differentiate(point)?;
        Ok((self.posed(score), gradients.map(|gradients| self.posed_gradients(gradients))))
    }

    fn is_smooth(&self) -> bool {
        self.oracle.is_smooth()
    }

    fn has_kinks(&self) -> bool {
        self.oracle.has_kinks()
    }

    fn effort(&self) -> usize {
        self.oracle.effort()
    }
}
