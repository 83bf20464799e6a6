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
    /// The criteria of the archive's members that descents have started from, and of the middles that they have aimed
    /// at. A descent may end elsewhere, and its aim is then not tried again.
    polished: Vec<Vec<f64>>,
    middles: Vec<Vec<f64>>,
}

/// Where a descent might go next.
struct Gap {
    /// The distance to the nearest point that is settled or was tried.
    width: f64,
    aim: Vec<f64>,
    /// A member of the archive that lies at the aim, or two settled points on either side of it.
    starts: Vec<Sample>,
}

impl<'a> Tracer<'a> {
    pub fn new(archive: &'a Archive<'a>, wanted: usize) -> Self {
        Self { archive, wanted, settled: Vec::new(), polished: Vec::new(), middles: Vec::new() }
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
        let criteria = self.archive.frame().criteria();
        for criterion in 0..criteria {
            let Some(start) = self.archive.least(criterion) else { break };
            let mut end = self.descend(driver, &start.point, criterion, None)?;
            // Many points may be as good in this criterion, so the others are lowered in turn without raising it.
            for other in (1..criteria).map(|step| (criterion + step) % criteria) {
                let lower = self.descend(driver, &end.point, other, Some(&end.score.criteria))?;
                end = if lower.score.holds { lower } else { end };
            }
            self.settle(end);
        }
        Ok(())
    }

    pub fn fill_gaps(&mut self, driver: &mut Driver) -> Result<(), Halt> {
        for _ in 0..DESCENTS_PER_POINT * self.wanted {
            let gap = self.widest_gap().filter(|gap| gap.width > SAME_PLACE && self.settled.len() < self.wanted);
            let Some(Gap { aim, starts, .. }) = gap else { break };
            if let [member] = &starts[..] {
                self.settle(self.descend(driver, &member.point, self.polished.len() % aim.len(), Some(&aim))?);
                self.polished.push(aim);
                continue;
            }
            // The two sides may differ in their discrete choices, of which only one leads into the gap.
            for start in &starts {
                if self.settle(self.descend(
                    driver,
                    &start.point,
                    flattest(&self.archive.frame(), &aim, start),
                    Some(&aim),
                )?) {
                    break;
                }
            }
            self.middles.push(aim);
        }
        Ok(())
    }

    /// The settled points that still stand, and if those are too few, others of the archive.
    pub fn into_front(mut self) -> Vec<Sample> {
        self.settled.retain(|sample| self.archive.upholds(&sample.score.criteria));
        self.settled.truncate(self.wanted);
        self.archive.extend_evenly(self.settled, self.wanted)
    }

    fn descend(&self, driver: &mut Driver, start: &[f64], lowered: usize, aim: Option<&[f64]>) -> Result<Sample, Halt> {
        let frame = self.archive.frame();
        let limits = aim.map(|aim| frame.place(aim));
        let oracle = Limited { oracle: self.archive, frame: &frame, lowered, limits: limits.as_deref() };
        // The objective spans 1, so like a logarithm it has converged when it changes little absolutely.
        driver.pose(&oracle, Goal::Least { logarithmic: true }, |driver| local::descend_reals(driver, start))
    }

    /// Keeps the end of a descent if that is a new point of the front, and says whether it is.
    fn settle(&mut self, end: Sample) -> bool {
        let frame = self.archive.frame();
        let place = frame.place(&end.score.criteria);
        self.settled.retain(|sample| self.archive.upholds(&sample.score.criteria));
        let is_new = self.settled.iter().all(|own| distance(&frame.place(&own.score.criteria), &place) > SAME_PLACE);
        let is_kept = end.score.holds && is_new && self.archive.upholds(&end.score.criteria);
        self.settled.extend(is_kept.then_some(end));
        is_kept
    }

    /// Among the archive's members and the middles between neighbouring settled points.
    fn widest_gap(&self) -> Option<Gap> {
        let frame = self.archive.frame();
        let settled: Vec<Vec<f64>> = self.settled.iter().map(|own| frame.place(&own.score.criteria)).collect();
        let [polished, middles] =
            [&self.polished, &self.middles].map(|tried| Vec::from_iter(tried.iter().map(|aim| frame.place(aim))));
        let mut widest: Option<Gap> = None;
        let mut consider = |aim: Vec<f64>, starts: &[&Sample], tried: &[Vec<f64>]| {
            let (place, to_beat) = (frame.place(&aim), widest.as_ref().map_or(0.0, |gap| gap.width));
            let distances = || settled.iter().chain(tried).map(|other| distance(other, &place));
            if distances().all(|distance| distance > to_beat) {
                let starts = starts.iter().map(|&start| start.clone()).collect();
                widest = Some(Gap { width: distances().fold(f64::INFINITY, f64::min), aim, starts });
            }
        };
        for member in self.archive.members() {
            consider(member.score.criteria.clone(), &[&member], &polished);
        }
        let middle = |a: &[f64], b: &[f64]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a.midpoint(*b)));
        for (index, first) in self.settled.iter().enumerate() {
            for (second, other) in self.settled[..index].iter().zip(&settled) {
                // Two points are neighbours if no other lies between them, in the ball that they span.
                let centre = middle(&settled[index], other);
                let radius = (1.0 - SAME_PLACE) * distance(&centre, other);
                if settled.iter().all(|own| distance(own, &centre) >= radius) {
                    consider(middle(&first.score.criteria, &second.score.criteria), &[first, second], &middles);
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
