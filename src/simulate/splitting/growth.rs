//! Takes particles through the steps of one round, and collects what they earn.

use rand::RngExt;

use super::branching::{Litter, Outcomes};
use super::genealogy::{Genealogy, PieceId};
use super::levels::Record;
use super::steering::Steering;
use super::step::{Step, Taking};
use crate::base::Result;
use crate::simulate::chains::chain::Rng;
use crate::simulate::learning::examples::passes;
use crate::simulate::learning::harvest::{Earnings, Expectation};
use crate::simulate::paths::coordinates::{DISTANCE, Position};
use crate::simulate::paths::task::Clock;
use crate::simulate::paths::trace::Logged;
use crate::simulate::paths::walker::{End, Snapshot, Walker};

/// What a particle carries besides its place.
#[derive(Clone, Copy)]
pub struct Line {
    pub weight: f64,
    /// The weight that it would have if the guiding multipliers were the model.
    pub guided: f64,
    /// The mean time of its path.
    pub age: f64,
    /// Its least distance from the formula so far.
    pub closest: f32,
    pub piece: PieceId,
    /// Whether its last step was a rare outcome.
    pub is_rare: bool,
    /// The steps of its latest round, or 0 after a decisive step. Another such step may have to follow soon, so its
    /// rounds then begin short and double.
    pub stride: u32,
}

pub struct Particle<'a> {
    pub snapshot: Snapshot<'a>,
    pub line: Line,
    /// The index of its coordinates among the brood's points.
    pub point: usize,
}

/// The particles of the next round.
#[derive(Default)]
pub struct Brood<'a> {
    pub particles: Vec<Particle<'a>>,
    pub points: Vec<f32>,
}

/// A child whose next step is settled.
#[derive(Clone, Copy)]
struct Shoot {
    line: Line,
    step: Step,
    /// The steps that it takes in this round, that one included.
    steps: u32,
}

/// What a replica has come to so far.
#[derive(Default)]
pub struct Proceeds {
    pub value: f64,
    pub earnings: Earnings,
    /// The most steps per unit of time in a state that earned.
    pub fastest_earning: f64,
    pub children: u64,
    /// The weight of each particle that was cut.
    pub cut: Vec<f64>,
    pub records: Vec<Record>,
    /// The weight that has met a fault of the model.
    faulty: f64,
}

pub struct Grower<'w, 'a> {
    pub walker: &'w mut Walker<'a>,
    pub rng: &'w mut Rng,
    expectation: Expectation,
    pub genealogy: Genealogy,
    pub brood: Brood<'a>,
    pub proceeds: Proceeds,
    /// The steps of a round at most.
    pub stride: u32,
    /// A lighter child is born only by chance.
    pub least_weight: f64,
    waiting: Vec<(Snapshot<'a>, Shoot)>,
    pub steering: Steering<'w>,
    outcomes: Outcomes,
    litters: Vec<Litter>,
}

impl<'w, 'a> Grower<'w, 'a> {
    pub fn new(walker: &'w mut Walker<'a>, rng: &'w mut Rng, expectation: Expectation, steering: Steering<'w>) -> Self {
        Self {
            walker,
            rng,
            expectation,
            genealogy: Genealogy::default(),
            brood: Brood::default(),
            proceeds: Proceeds::default(),
            stride: 1,
            least_weight: 0.0,
            waiting: Vec::new(),
            steering,
            outcomes: Outcomes::default(),
            litters: Vec::new(),
        }
    }

    /// Adds a particle in one of the task's starts.
    pub fn seed(&mut self, start: usize, weight: f64) -> Result<()> {
        self.walker.start_in(start)?;
        let piece = self.genealogy.start(start);
        let mut line =
            Line { weight, guided: weight, age: 0.0, closest: f32::INFINITY, piece, is_rare: false, stride: 0 };
        if self.arrive(&mut line)? {
            self.park(line);
        }
        Ok(())
    }

    /// Takes so many copies of a particle through the round. `offsets` spread the outcomes of their first step.
    pub fn grow(&mut self, snapshot: &Snapshot<'a>, line: Line, copies: usize, offsets: [f64; 2]) -> Result<()> {
        self.walker.restore(snapshot)?;
        let stride = (2 * line.stride).clamp(1, self.stride);
        let mut shoot = Shoot { line: Line { stride, ..line }, step: Step::default(), steps: stride };
        if self.branch(&mut shoot, copies, offsets) {
            self.follow(&mut shoot)?;
        }
        while let Some((snapshot, mut shoot)) = self.waiting.pop() {
            self.walker.restore(&snapshot)?;
            self.follow(&mut shoot)?;
        }
        Ok(())
    }

    /// Divides the particle at the walker's place. It becomes one of its children, and the others are left waiting.
    /// Gives false if it has none.
    #[inline]
    fn branch(&mut self, shoot: &mut Shoot, copies: usize, offsets: [f64; 2]) -> bool {
        self.outcomes.list(self.walker, &mut self.steering, f64::from(shoot.line.stride).recip());
        self.outcomes.divide(copies, offsets, &mut self.litters);
        if !matches!(self.litters[..], [Litter { size: 1, is_rare: false, .. }]) {
            shoot.line.piece = self.genealogy.close(shoot.line.piece);
        }
        let (parent, steps, mut has_child) = (shoot.line, shoot.steps, false);
        for litter in &self.litters {
            let (steps, stride) = if litter.is_decisive(copies) { (1, 0) } else { (steps, parent.stride) };
            let size = if steps == 1 && litter.size > 1 && self.are_twins(litter) { 1 } else { litter.size };
            let share = litter.share.scaled((size as f64).recip());
            for _ in 0..size {
                let own = parent.weight * share.natural;
                let Some(weight) = passes(own, self.least_weight, self.rng) else { continue };
                if std::mem::replace(&mut has_child, true) {
                    self.waiting.push((self.walker.snapshot(), *shoot));
                }
                shoot.line.weight = weight;
                shoot.line.guided = parent.guided * share.guided * (weight / own);
                shoot.line.is_rare = litter.is_rare;
                shoot.line.stride = stride;
                shoot.step = self.outcomes.step(litter);
                shoot.steps = steps;
            }
        }
        if !has_child {
            self.genealogy.close(parent.piece);
        }
        has_child
    }

    /// Whether the children of a litter will all be the same after their step.
    fn are_twins(&self, litter: &Litter) -> bool {
        let Position { task, behaviour, .. } = &self.walker.at;
        litter
            .transition
            .is_none_or(|index| task.clock == Clock::Steps && task.chain.is_settled(&behaviour.transitions[index]))
    }

    fn follow(&mut self, shoot: &mut Shoot) -> Result<()> {
        self.proceeds.children += 1;
        loop {
            match self.step(shoot) {
                Ok(true) => shoot.steps -= 1,
                Ok(false) => return Ok(()),
                Err(error) => {
                    self.genealogy.close(shoot.line.piece);
                    self.proceeds.faulty += shoot.line.weight;
                    return self.expectation.excuse(error, self.proceeds.faulty, &self.walker.at.task);
                }
            }
            if shoot.steps == 0 {
                self.park(shoot.line);
                return Ok(());
            }
            let offsets = self.rng.random();
            if !self.branch(shoot, 1, offsets) {
                return Ok(());
            }
        }
    }

    /// Gives up all particles. Their weight counts as that of paths that were cut.
    pub fn abandon(&mut self) {
        self.proceeds.cut.extend(self.brood.particles.drain(..).map(|particle| particle.line.weight));
    }

    /// Gives whether the path goes on.
    fn step(&mut self, Shoot { line, step, .. }: &mut Shoot) -> Result<bool> {
        let measure = &mut Taking { step, steering: &mut self.steering, has_moved: false };
        self.walker.transit(&mut Logged { measure, draws: &mut self.genealogy.draws }, self.rng)?;
        let ratio = step.likelihood_ratio();
        line.weight *= ratio.natural;
        line.guided *= ratio.guided;
        self.arrive(line)
    }

    /// Collects what is earned in the walker's state, and gives whether the path goes on.
    fn arrive(&mut self, line: &mut Line) -> Result<bool> {
        let end = self.walker.end()?;
        line.age += if end.is_none() { self.walker.holding_time() } else { 0.0 };
        let earning = self.walker.earning(end)?;
        if earning != 0.0 {
            self.proceeds.value += if earning.is_infinite() { earning } else { earning * line.weight };
            self.proceeds.fastest_earning = self.proceeds.fastest_earning.max(self.walker.holding_time().recip());
            self.genealogy.earned += self.proceeds.earnings.note(earning, line.weight, line.age);
        }
        if end.is_none() && line.weight > 0.0 {
            return Ok(true);
        }
        self.genealogy.close(line.piece);
        if end == Some(End::Cut) {
            self.proceeds.cut.push(line.weight);
        } else if end.is_some_and(End::is_satisfied) {
            self.note_distance(line, -1.0);
        }
        Ok(false)
    }

    fn note_distance(&mut self, line: &mut Line, distance: f32) {
        /// This bounds the memory of a very long replica, whose report then lacks the later records.
        const MOST_RECORDS: usize = 1_000_000;
        if distance < line.closest && self.proceeds.records.len() < MOST_RECORDS {
            self.proceeds.records.push(Record { from: line.closest, to: distance, weight: line.weight });
        }
        line.closest = line.closest.min(distance);
    }

    fn park(&mut self, mut line: Line) {
        let (at, points) = (&mut self.walker.at, &mut self.brood.points);
        let point = points.len();
        at.push_coordinates(points);
        points.extend(at.task.explored.map(|cost| cost(&at.behaviour.state)));
        let distance = points[point + DISTANCE];
        self.note_distance(&mut line, distance);
        line.piece = self.genealogy.close(line.piece);
        self.brood.particles.push(Particle { snapshot: self.walker.snapshot(), line, point });
    }
}
