//! Bounds the queries over a family of designs, on its part of their quotient.

use super::enclose::{needed_ends, side_of};
use super::guide::Guide;
use super::operator::{OperatorEnclosure, trivial_range};
use crate::base::{ErrorKind, Interval, Monitor, Result};
use crate::experiment::PreparedFamily;
use crate::explore::quotient::{Options, SubModel};
use crate::graph::Direction;
use crate::logic::{Leaf, Query};
use crate::solve::{Estimate, Horizon, Plan, Problem, Setting, Workspace};

/// Restricting, planning and advising take as long as about so many visits to each transition, and to each family.
const VISITS_PER_TRANSITION: usize = 100;
const VISITS_PER_FAMILY: usize = 20_000;

/// A quotient with what is asked of it.
pub struct PosedFamily {
    pub prepared: PreparedFamily,
    /// For each query, for each leaf that is an operator whose question is the same all over the box.
    problems: Vec<Vec<Option<(Problem, Horizon)>>>,
    /// The table's values, if no parameter stays symbolic.
    weights: Option<Vec<f64>>,
}

impl PosedFamily {
    /// `root` has a range for each input of the queries.
    pub fn new(prepared: PreparedFamily, root: &[Interval]) -> Result<Self> {
        let (checker, corner) = (&prepared.checker, Vec::from_iter(root.iter().map(|range| range.low)));
        let of_query = |(index, query): (usize, &Query)| -> Result<Vec<_>> {
            let pose = |leaf: &Leaf| match leaf {
                Leaf::Operator(operator) if super::enclose::obstacle(operator, root).is_none() => {
                    checker.problem(index, operator, &corner).map(Some)
                }
                _ => Ok(None),
            };
            query.leaves.iter().map(pose).collect()
        };
        let problems = checker.queries.iter().enumerate().map(of_query).collect::<Result<_>>()?;
        let table = &checker.model.table;
        let weights = table.parameters.is_empty().then(|| table.values(&[]));
        Ok(Self { prepared, problems, weights })
    }

    pub fn bytes(&self) -> usize {
        self.prepared.quotient.model.bytes()
    }

    /// Whether the designs are all there is to vary.
    pub fn is_finite(&self) -> bool {
        self.weights.is_some()
    }
}

pub struct Designs<'a> {
    posed: &'a PosedFamily,
    pub sub: SubModel<'a>,
    family: Vec<Options>,
    /// A range for each input of the queries.
    region: Vec<Interval>,
    precision: f64,
    monitor: &'a Monitor,
}

/// What is known of a query over a family.
pub struct Enclosure {
    /// An end that was not asked for may be trivial.
    pub range: Interval,
    /// The optima on the way, which say where the designs disagree.
    optima: Vec<(Problem, Vec<Estimate>)>,
}

impl<'a> Designs<'a> {
    pub fn new(
        posed: &'a PosedFamily,
        family: Vec<Options>,
        region: Vec<Interval>,
        precision: f64,
        monitor: &'a Monitor,
    ) -> Self {
        let sub = posed.prepared.quotient.restrict(&family);
        monitor.spend(VISITS_PER_FAMILY + VISITS_PER_TRANSITION * sub.model.graph.branch_count());
        Self { posed, sub, family, region, precision, monitor }
    }

    /// The ranges of the parameters that stay symbolic.
    fn symbolic(&self) -> &[Interval] {
        &self.region[..self.sub.model.table.parameters.len()]
    }

    /// Whether every design is proved to be valid all over the box, or none anywhere.
    pub fn validity(&self) -> Option<bool> {
        let whole = &self.posed.prepared.quotient.model;
        match (self.sub.has_faults, self.posed.is_finite()) {
            (false, true) => Some(true),
            // The quotient's conditions are those of all designs together, so one that fails may not concern these.
            (false, false) => super::validity(whole, self.symbolic()).filter(|&is_valid| is_valid),
            (true, _) => self.sub.is_member().then_some(false),
        }
    }

    /// Whether a query reads an input other than through the model.
    pub fn is_read_directly(&self, input: usize) -> bool {
        self.posed.prepared.checker.queries.iter().any(|query| query.expr.inputs().contains(&input))
    }

    /// Bounds a query on one side. A single design without symbolic parameters gets both.
    pub fn enclose(&self, query: usize, side: Direction) -> Result<Enclosure> {
        let (whole, own) = (&*self.posed.prepared.checker.model, &self.posed.prepared.checker.queries[query]);
        let (mut leaves, mut optima) = (Vec::new(), Vec::new());
        for ((leaf, posed), needed) in
            own.leaves.iter().zip(&self.posed.problems[query]).zip(needed_ends(own, &own.expr, side))
        {
            leaves.push(match (leaf, posed) {
                (_, Some((problem, horizon))) => {
                    let measure = problem.measure.with_states(|states| self.sub.states_in(states));
                    self.operator(Problem { measure, ..problem.clone() }, *horizon, needed, &mut optima)?
                }
                (Leaf::Label(name), _) => super::enclose::label_at_start(whole, name),
                _ => vec![Interval::EVERYTHING; whole.initial.len()],
            });
        }
        let [low, high] = [Direction::Min, Direction::Max]
            .map(|end| side_of(whole, &own.expr, &self.region, &leaves, (end, side.flipped_if(true))));
        Ok(Enclosure { range: Interval::new(low, high), optima })
    }

    /// The range in each initial state. Where designs differ, the scheduler of an MDP takes their side too: that is
    /// exact for the end that it aims at anyway, and sound for the other.
    fn operator(
        &self,
        problem: Problem,
        horizon: Horizon,
        needed: [bool; 2],
        optima: &mut Vec<(Problem, Vec<Estimate>)>,
    ) -> Result<Vec<Interval>> {
        let (model, is_member) = (&self.sub.model, self.sub.is_member());
        let ranges: Vec<Interval> = match &self.posed.weights {
            Some(weights) => weights.iter().copied().map(Interval::point).collect(),
            None => model.table.enclose(self.symbolic()),
        };
        let mut enclosures = vec![trivial_range(model, &problem.measure, &ranges); model.initial.len()];
        let ends = [Direction::Min, Direction::Max].into_iter().zip(needed).filter(|&(_, needed)| needed);
        let asked: Vec<(Direction, [bool; 2])> = match is_member {
            true => vec![(problem.direction, needed.map(|needed| needed || self.posed.is_finite()))],
            false => ends.map(|(side, _)| (side, [side == Direction::Min, side == Direction::Max])).collect(),
        };
        for (direction, needed) in asked {
            let problem = Problem { direction, nature: direction, ..problem.clone() };
            let found = match &self.posed.weights {
                Some(weights) => self.solve(weights, Problem { everywhere: !is_member, ..problem }, horizon, optima),
                None => {
                    OperatorEnclosure::new(model, problem, horizon, &ranges[..].into(), self.precision, self.monitor)
                        .and_then(|lifted| lifted.enclose(self.symbolic(), &ranges, needed))
                }
            };
            let found = match found {
                // A smaller family may be less stiff, or have no cycle that loses for ever.
                Err(error) if error.kind() != ErrorKind::Internal => self.monitor.check().map(|()| Vec::new())?,
                found => found?,
            };
            for (enclosure, range) in enclosures.iter_mut().zip(found) {
                enclosure.low = if needed[0] { range.low } else { enclosure.low };
                enclosure.high = if needed[1] { range.high } else { enclosure.high };
            }
        }
        Ok(enclosures)
    }

    fn solve(
        &self,
        weights: &[f64],
        problem: Problem,
        horizon: Horizon,
        optima: &mut Vec<(Problem, Vec<Estimate>)>,
    ) -> Result<Vec<Interval>> {
        let (setting, mut values) = (self.setting(weights), Vec::new());
        let plan = Plan::new(&setting, problem)?;
        plan.solve(&setting, horizon, &mut Workspace::default(), &mut values)?;
        // The initial states come first, whether all are solved or only they.
        let at_start = values[..self.sub.model.initial.len()].iter().map(|value| value.range).collect();
        if plan.problem.everywhere {
            optima.push((plan.problem, values));
        }
        Ok(at_start)
    }

    fn setting<'s>(&'s self, weights: &'s [f64]) -> Setting<'s> {
        Setting { model: &self.sub.model, weights, precision: self.precision, monitor: self.monitor }
    }

    /// Adds to a guide what the optima behind an enclosure need of each hole. `axes` are the holes' own.
    pub fn advise(&self, enclosure: &Enclosure, axes: &[usize], guide: &mut Guide) -> Result<()> {
        let Some(weights) = &self.posed.weights else { return Ok(()) };
        for (problem, values) in &enclosure.optima {
            guide.add_optimum(&self.setting(weights), &self.sub, (problem, values), (&self.family, axes))?;
        }
        Ok(())
    }
}

impl Enclosure {
    pub fn of(range: Interval) -> Self {
        Self { range, optima: Vec::new() }
    }
}
