//! The points seen so far that meet the requirements, and that no other beats in every criterion.

use std::cell::{Cell, RefCell};

use crate::base::{Interval, Result};
use crate::optimise::{Gradients, Oracle, Sample, Score};

/// An oracle that remembers the best of what passes through it.
pub struct Archive<'a> {
    oracle: &'a dyn Oracle,
    precision: f64,
    members: RefCell<Vec<Sample>>,
    /// The points that may have belonged here, had more been known of them.
    pub doubtful: Cell<usize>,
}

/// Whether `a` is as low as `b` in every criterion. Numbers that agree within `precision` cannot be told apart.
pub fn covers(a: &[f64], b: &[f64], precision: f64) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b || a - b <= precision * a.abs().min(b.abs()))
}

/// Maps criteria to places in the unit cube that the front spans, so that their units play no part.
pub struct Frame(Vec<Interval>);

impl<'a> Archive<'a> {
    pub fn new(oracle: &'a dyn Oracle, precision: f64) -> Self {
        Self { oracle, precision, members: RefCell::default(), doubtful: Cell::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.members.borrow().is_empty()
    }

    pub fn members(&self) -> Vec<Sample> {
        self.members.borrow().clone()
    }

    /// Whether no member is clearly better than these criteria.
    pub fn upholds(&self, criteria: &[f64]) -> bool {
        let beats = |own: &[f64]| covers(own, criteria, self.precision) && !covers(criteria, own, self.precision);
        !self.members.borrow().iter().any(|member| beats(&member.score.criteria))
    }

    pub fn frame(&self) -> Frame {
        let members = self.members.borrow();
        let span = |criterion: usize| {
            let values = members.iter().map(|member| member.score.criteria[criterion]).filter(|own| own.is_finite());
            let span = values.map(Interval::point).reduce(Interval::hull).unwrap_or(Interval::point(0.0));
            let size = Some(span.low.abs()).filter(|&size| size > 0.0).unwrap_or(1.0);
            if span.width() > self.precision * size { span } else { Interval::new(span.low, span.low + size) }
        };
        Frame((0..members.first().map_or(0, |first| first.score.criteria.len())).map(span).collect())
    }

    /// The member that is least in one criterion.
    pub fn least(&self, criterion: usize) -> Option<Sample> {
        let value = |member: &Sample| member.score.criteria[criterion];
        self.members.borrow().iter().min_by(|a, b| value(a).total_cmp(&value(b))).cloned()
    }

    /// The points of up to `count` members that lie far apart.
    pub fn spread(&self, count: usize) -> Vec<Vec<f64>> {
        self.extend_evenly(Vec::new(), count).into_iter().map(|member| member.point).collect()
    }

    /// Adds members until there are `count`: first the least in each criterion, then always the farthest from the rest.
    pub fn extend_evenly(&self, mut chosen: Vec<Sample>, count: usize) -> Vec<Sample> {
        let (frame, members) = (self.frame(), self.members.borrow());
        let places: Vec<Vec<f64>> = members.iter().map(|member| frame.place(&member.score.criteria)).collect();
        let mut gaps = vec![f64::INFINITY; members.len()];
        let narrow = |gaps: &mut [f64], sample: &Sample| {
            let place = frame.place(&sample.score.criteria);
            gaps.iter_mut().zip(&places).for_each(|(gap, own)| *gap = gap.min(distance(own, &place)));
        };
        chosen.iter().for_each(|sample| narrow(&mut gaps, sample));
        let mut ends = 0..if chosen.is_empty() { frame.criteria() } else { 0 };
        while chosen.len() < count {
            let open = (0..members.len()).filter(|&index| gaps[index] > 0.0);
            let next = match ends.next() {
                Some(criterion) => open.min_by(|&a, &b| places[a][criterion].total_cmp(&places[b][criterion])),
                None => open.max_by(|&a, &b| gaps[a].total_cmp(&gaps[b])),
            };
            let Some(next) = next else { break };
            narrow(&mut gaps, &members[next]);
            chosen.push(members[next].clone());
        }
        chosen
    }

    fn offer(&self, point: &[f64], score: &Score) {
        self.doubtful.update(|count| count + usize::from(score.is_doubtful));
        let mut members = self.members.borrow_mut();
        // A twin differs in parameters that play no part yet. Taking it lets those drift until they do.
        if let Some(twin) = members.iter_mut().find(|own| score.holds && own.score.criteria == score.criteria) {
            *twin = Sample { point: point.to_vec(), score: score.clone() };
        } else if score.holds && !members.iter().any(|own| covers(&own.score.criteria, &score.criteria, self.precision))
        {
            members.retain(|own| !covers(&score.criteria, &own.score.criteria, self.precision));
            members.push(Sample { point: point.to_vec(), score: score.clone() });
        }
    }
}

impl Frame {
    pub fn criteria(&self) -> usize {
        self.0.len()
    }

    /// An infinite criterion lies one side beyond the cube.
    pub fn place(&self, criteria: &[f64]) -> Vec<f64> {
        let share = |(&value, span): (&f64, &Interval)| match value.is_finite() {
            true => (value - span.low) / span.width(),
            false => 0.5 + 1.5 * value.signum(),
        };
        criteria.iter().zip(&self.0).map(share).collect()
    }

    /// The change of a criterion across the cube.
    pub fn unit(&self, criterion: usize) -> f64 {
        self.0[criterion].width()
    }
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

impl Oracle for Archive<'_> {
    fn score(&self, points: &[Vec<f64>]) -> Result<Vec<Score>> {
        let scores = self.oracle.score(points)?;
        points.iter().zip(&scores).for_each(|(point, score)| self.offer(point, score));
        Ok(scores)
    }

    fn differentiate(&self, point: &[f64]) -> Result<(Score, Option<Gradients>)> {
        self.oracle.differentiate(point).inspect(|(score, _)| self.offer(point, score))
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
