//! Places points on a front by descents, each from a neighbour and into the widest gap.

use super::archive::{Archive, Frame, distance};
use super::limited::Limited;
use crate::optimise::driver::{Driver, Halt};
use crate::optimise::{Goal, Sample, SearchStop, local};

/// Places nearer than this, in a frame whose sides are 1, are the same point of a front.
const SAME_PLACE: f64 = 1e-4;

/// A front that breaks off has gaps that no descent can fill. So many descents for each point wanted are enough.
const DESCENTS_PER_POINT: usize = 4;

pub struct Tracer<'a> {
    archive: &'a Archive<'a>,
    wanted: usize,
    /// The ends of descents, which no change of the real parameters nearby improves.
    settled: Vec<Sample>,
    /// The criteria at which descents have aimed.
    aims: Vec<Vec<f64>>,
}

/// Where a descent might go next.
struct Gap {
    /// The distance to the nearest point that is settled or was aimed at.
    width: f64,
    aim: Vec<f64>,
    start: Vec<f64>,
    lowered: usize,
}

impl<'a> Tracer<'a> {
    pub fn new(archive: &'a Archive<'a>, wanted: usize) -> Self {
        Self { archive, wanted, settled: Vec::new(), aims: Vec::new() }
    }

    /// Descends to the least of each criterion.
    pub fn find_ends(&mut self, driver: &mut Driver) -> Result<(), Halt> {
        if self.archive.is_empty() {
            let start = driver.best().point.clone();
            match driver.pose(self.archive, Goal::Any, |driver| local::descend(driver, &start, &[])) {
                Ok(_) | Err(Halt::Stop(SearchStop::Satisfied)) => {}
                Err(halt) => return Err(halt),
            }
        }
        for criterion in 0..self.archive.frame().criteria() {
            let Some(start) = self.archive.least(criterion) else { break };
            self.descend(driver, &start.point, criterion, None)?;
        }
        Ok(())
    }

    pub fn fill_gaps(&mut self, driver: &mut Driver) -> Result<(), Halt> {
        for _ in 0..DESCENTS_PER_POINT * self.wanted {
            let gap = self.widest_gap().filter(|gap| gap.width > SAME_PLACE && self.settled.len() < self.wanted);
            let Some(Gap { aim, start, lowered, .. }) = gap else { break };
            self.descend(driver, &start, lowered, Some(&aim))?;
            self.aims.push(aim);
        }
        Ok(())
    }

    /// The settled points that still stand, and if those are too few, others of the archive.
    pub fn into_front(mut self) -> Vec<Sample> {
        self.settled.retain(|sample| self.archive.upholds(&sample.score.criteria));
        self.settled.truncate(self.wanted);
        self.archive.extend_evenly(self.settled, self.wanted)
    }

    fn descend(&mut self, driver: &mut Driver, start: &[f64], lowered: usize, aim: Option<&[f64]>) -> Result<(), Halt> {
        let frame = self.archive.frame();
        let limits = aim.map(|aim| frame.place(aim));
        let oracle = Limited { oracle: self.archive, frame: &frame, lowered, limits: limits.as_deref() };
        // The objective spans 1, so like a logarithm it has converged when it changes little absolutely.
        let end =
            driver.pose(&oracle, Goal::Least { logarithmic: true }, |driver| local::descend_reals(driver, start))?;
        let place = frame.place(&end.score.criteria);
        let is_new = self.settled.iter().all(|own| distance(&frame.place(&own.score.criteria), &place) > SAME_PLACE);
        if end.score.holds && is_new {
            self.settled.push(end);
        }
        self.settled.retain(|sample| self.archive.upholds(&sample.score.criteria));
        Ok(())
    }

    /// Among the archive's members and the middles between neighbouring settled points.
    fn widest_gap(&self) -> Option<Gap> {
        let frame = self.archive.frame();
        let settled: Vec<Vec<f64>> = self.settled.iter().map(|own| frame.place(&own.score.criteria)).collect();
        let taken = [settled.clone(), self.aims.iter().map(|aim| frame.place(aim)).collect()].concat();
        let mut widest: Option<Gap> = None;
        let mut consider = |aim: Vec<f64>, start: &Sample, is_member: bool| {
            let (place, to_beat) = (frame.place(&aim), widest.as_ref().map_or(0.0, |gap| gap.width));
            if taken.iter().all(|other| distance(other, &place) > to_beat) {
                let width = taken.iter().map(|other| distance(other, &place)).fold(f64::INFINITY, f64::min);
                let lowered = if is_member { self.aims.len() % aim.len() } else { flattest(&frame, &aim, start) };
                widest = Some(Gap { width, aim, start: start.point.clone(), lowered });
            }
        };
        for member in self.archive.members() {
            consider(member.score.criteria.clone(), &member, true);
        }
        for (index, first) in self.settled.iter().enumerate() {
            for (second, other) in self.settled[..index].iter().zip(&settled) {
                let middle: Vec<f64> = settled[index].iter().zip(other).map(|(a, b)| a.midpoint(*b)).collect();
                // Two points are neighbours if no other lies between them, in the ball that they span.
                let radius = (1.0 - SAME_PLACE) * distance(&middle, other);
                if settled.iter().all(|own| distance(own, &middle) >= radius) {
                    let aim = first.score.criteria.iter().zip(&second.score.criteria).map(|(a, b)| a.midpoint(*b));
                    consider(aim.collect(), first, false);
                }
            }
        }
        widest
    }
}

/// The criterion that changes least on the way to an aim. Limits on the others then place the point best.
fn flattest(frame: &Frame, aim: &[f64], start: &Sample) -> usize {
    let (from, to) = (frame.place(&start.score.criteria), frame.place(aim));
    let change = |criterion: &usize| (to[*criterion] - from[*criterion]).abs();
    (0..aim.len()).min_by(|a, b| change(a).total_cmp(&change(b))).unwrap_or(0)
}
