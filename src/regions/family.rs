//! Bounds one model's properties over boxes whose parameters may shape its state space.
//!
//! Each parameter has one of three parts. A hole is a colour of the quotient. A symbolic one stays in the weights, and
//! is lifted. Any other must have one value in a box before anything can be said, and each value gets its own model.

use std::sync::{Arc, Mutex, PoisonError};

use super::designs::{Designs, Enclosure, PosedFamily};
use super::enclose::RegionChecker;
use super::guide::Guide;
use super::validity;
use crate::base::{Error, ErrorKind, Interval, Monitor, Result, limits};
use crate::check::Checker;
use crate::experiment::{Cover, Experiment, OpenFamily, Parameter, Point, are_finite};
use crate::explore::quotient::{MOST_OPTIONS, options_between};
use crate::frontend::prism::syntax;
use crate::graph::Direction;

/// Exploring and planning take as long as about so many visits to each transition. They are charged
/// whether or not the model was kept, so that no result depends on what was solved before.
pub const VISITS_PER_BUILD: usize = 200;

/// The average design is taken to be at most this many times the size of a small one.
const GROWTH: f64 = 16.0;

/// A quotient may take this share of the time that is left, so that some remains if it is not finished.
const SHARE_OF_TIME: f64 = 0.5;

/// More values of structural parameters than this are not kept at once.
const KEPT_MODELS: usize = 16;

/// With its lifted model and the plans of both, a model takes about this many times its own memory.
const MEMORY_PER_MODEL: usize = 6;

/// A model with properties, and the parameters that it declares.
pub struct Subject<'a> {
    pub experiment: &'a Experiment<'a>,
    /// The constants that were given.
    pub point: &'a Point,
    pub properties: Vec<&'a syntax::Expr>,
    /// One for each axis of a box.
    pub parameters: &'a [Parameter],
    /// The axes that the model keeps symbolic, and those that shape it.
    pub symbolic: &'a [usize],
    pub structural: &'a [usize],
}

pub struct FamilyChecker<'a> {
    subject: Subject<'a>,
    /// The axes that are holes, those that stay symbolic in a quotient, and those that each quotient has one value of.
    holes: Vec<usize>,
    lifted: Vec<usize>,
    outer: Vec<usize>,
    most_transitions: usize,
    precision: f64,
    monitor: &'a Monitor,
    /// `None` where there is no quotient, so that each design needs its own model.
    quotients: Latest<Option<Arc<PosedFamily>>>,
    members: Latest<Result<Arc<Member>>>,
}

/// The model for one value of the structural parameters.
pub struct Member {
    pub checker: Arc<Checker>,
    /// For each query, or why proofs do not cover it.
    pub queries: Vec<Result<RegionChecker>>,
    /// Why a truncation stopped before it was precise, if it did.
    pub shortfall: Option<Error>,
}

/// What there is to bound a box with.
pub enum View<'a> {
    /// Nothing, until the box is smaller.
    Open,
    /// The structural values give no valid model.
    Invalid,
    /// With the ranges of the symbolic parameters.
    Member(&'a Member, Vec<Interval>),
    Designs(Box<Designs<'a>>),
}

/// Keeps alive what a [`View`] borrows.
#[derive(Default)]
pub struct Held {
    quotient: Option<Arc<PosedFamily>>,
    member: Option<Arc<Member>>,
}

impl<'a> FamilyChecker<'a> {
    /// One that takes the designs one by one.
    pub fn new(subject: Subject<'a>, precision: f64, monitor: &'a Monitor) -> Self {
        let (holes, lifted, outer, quotients, members) = Default::default();
        Self { subject, holes, lifted, outer, most_transitions: 0, precision, monitor, quotients, members }
    }

    /// Makes holes of the parameters that can be, if their quotient takes no more than `most_transitions` to explore,
    /// and not much more than the designs would one by one. A small design has `transitions`.
    pub fn try_quotient(&mut self, transitions: usize, most_transitions: usize) -> Result<()> {
        let corner: Vec<f64> = self.subject.parameters.iter().map(|own| own.range.low).collect();
        let open = self.choose_holes(&corner);
        self.most_transitions = most_transitions.min((GROWTH * self.designs() * transitions as f64) as usize);
        match open.map(|open| self.explore(Ok(open))).transpose()?.flatten() {
            Some(first) => drop(self.quotients.get(key(&self.outer, &corner), || Ok((Some(first), 0)))?),
            None => self.holes.clear(),
        }
        self.monitor.check()
    }

    /// Gives each parameter its part, and the family at a point unless it has only one design.
    fn choose_holes(&mut self, point: &[f64]) -> Option<OpenFamily> {
        let Subject { parameters, symbolic, structural, .. } = self.subject;
        // Beside real parameters, which must be lifted anyway, a discrete one in the weights is lifted with them.
        let candidates = structural.iter().chain(symbolic.iter().filter(|_| self.is_finite()));
        self.holes = candidates.copied().filter(|&axis| parameters[axis].count() <= MOST_OPTIONS as f64).collect();
        while self.designs() > 1.0 {
            let not_holes = |axes: &[usize]| axes.iter().copied().filter(|axis| !self.holes.contains(axis)).collect();
            (self.lifted, self.outer) = (not_holes(symbolic), not_holes(structural));
            let open = self.open(point).ok()?;
            let unfit = open.unfit_holes();
            if unfit.is_empty() {
                return Some(open);
            }
            for hole in unfit.into_iter().rev() {
                self.holes.remove(hole);
            }
        }
        None
    }

    /// The ways to fill the holes.
    fn designs(&self) -> f64 {
        self.holes.iter().map(|&axis| self.subject.parameters[axis].count()).product()
    }

    fn is_finite(&self) -> bool {
        are_finite(self.subject.symbolic.iter().map(|&axis| &self.subject.parameters[axis]))
    }

    /// The ranges of the parameters that a member keeps symbolic.
    pub fn symbolic_root(&self) -> Vec<Interval> {
        self.subject.symbolic.iter().map(|&axis| self.subject.parameters[axis].range).collect()
    }

    pub fn holes(&self) -> &[usize] {
        &self.holes
    }

    /// Whether one quotient holds every design, so that none need be explored.
    pub fn has_all_designs(&self) -> bool {
        let is_fixed = |&axis: &usize| self.subject.parameters[axis].range.is_point();
        !self.holes.is_empty() && self.lifted.is_empty() && self.outer.iter().all(is_fixed)
    }

    pub fn view<'v>(&'v self, region: &[Interval], held: &'v mut Held) -> Result<View<'v>> {
        let are_fixed = |axes: &[usize]| axes.iter().all(|&axis| region[axis].is_point());
        let ranges = |axes: &[usize]| Vec::from_iter(axes.iter().map(|&axis| region[axis]));
        let corner: Vec<f64> = region.iter().map(|range| range.low).collect();
        // A single design with symbolic parameters is halved again and again, and a member keeps its plans for that.
        if !self.holes.is_empty() && are_fixed(&self.outer) && (self.lifted.is_empty() || !are_fixed(&self.holes)) {
            let explore =
                || self.explore(self.open(&corner)).map(|own| (own.clone(), own.map_or(0, |own| own.bytes())));
            held.quotient = self.quotients.get(key(&self.outer, &corner), explore)?;
        }
        if let Some(posed) = &held.quotient {
            let options = |&axis: &usize| {
                let (first, last) = self.subject.parameters[axis].positions(region[axis]);
                options_between(first, last)
            };
            let (family, inputs) =
                (self.holes.iter().map(options).collect(), [ranges(&self.lifted), ranges(&self.holes)]);
            return Ok(View::Designs(Box::new(Designs::new(
                posed,
                family,
                inputs.concat(),
                self.precision,
                self.monitor,
            ))));
        }
        if !are_fixed(self.subject.structural) {
            return Ok(View::Open);
        }
        match self.member(&corner, self.monitor) {
            Ok(member) => {
                if !self.subject.structural.is_empty() {
                    self.monitor.spend(VISITS_PER_BUILD * member.checker.model.graph.branch_count());
                }
                Ok(View::Member(held.member.insert(member), ranges(self.subject.symbolic)))
            }
            // The fault may lie behind a weight that some values make 0. Finitely many can be tried one by one. Among
            // reals they have no volume, and the design counts as invalid, as it does in PRISM's symbolic engines.
            Err(error)
                if error.kind() == ErrorKind::Input && (self.subject.symbolic.is_empty() || !self.is_finite()) =>
            {
                Ok(View::Invalid)
            }
            Err(_) => self.monitor.check().map(|()| View::Open),
        }
    }

    /// How much halving an axis can help, from 0 if it makes no difference to this model.
    pub fn importance(&self, view: &View, axis: usize) -> f64 {
        /// An axis that keeps a box from being bounded at all comes before any other, however short it is.
        const FIRST: f64 = 1e30;
        let Subject { symbolic, structural, .. } = self.subject;
        match (view, self.holes.iter().position(|&own| own == axis)) {
            (View::Open, None) if structural.contains(&axis) => FIRST,
            (View::Designs(designs), Some(hole)) => {
                f64::from(designs.sub.is_relevant[hole] || designs.is_read_directly(self.lifted.len() + hole))
            }
            _ => f64::from(symbolic.contains(&axis) || structural.contains(&axis)),
        }
    }

    /// Adds to a guide what an enclosure needs of the holes.
    pub fn advise(&self, view: &View, enclosure: &Enclosure, guide: &mut Guide) -> Result<()> {
        if let View::Designs(designs) = view { designs.advise(enclosure, &self.holes, guide) } else { Ok(()) }
    }

    /// The model for the structural values of a point. `truncation` watches the growth of an endless one.
    pub fn member(&self, point: &[f64], truncation: &Monitor) -> Result<Arc<Member>> {
        let make = || {
            let member = self.make_member(point, truncation).map(Arc::new);
            let bytes = member.as_ref().map_or(1, |own| MEMORY_PER_MODEL * own.checker.model.bytes());
            self.monitor.check().map(|()| (member, bytes))
        };
        self.members.get(key(self.subject.structural, point), make)?
    }

    fn make_member(&self, point: &[f64], truncation: &Monitor) -> Result<Member> {
        let Subject { experiment, parameters, symbolic, structural, .. } = self.subject;
        let names: Vec<String> = symbolic.iter().map(|&axis| parameters[axis].name.clone()).collect();
        let root = self.symbolic_root();
        let prepared = experiment.prepare(&self.fixing(structural, point), &names, &self.subject.properties)?;
        let Cover { checker, shortfall } =
            prepared.cover(std::slice::from_ref(&root), &[], self.precision, truncation)?;
        let quiet = self.monitor.quiet();
        let queries =
            (0..checker.queries.len()).map(|query| RegionChecker::new(&checker, query, &root, self.precision, &quiet));
        Ok(Member { queries: queries.collect(), checker, shortfall })
    }

    fn fixing(&self, axes: &[usize], point: &[f64]) -> Point {
        self.subject.point.with(axes.iter().map(|&axis| self.subject.parameters[axis].fixed_to(point[axis])))
    }

    fn open(&self, point: &[f64]) -> Result<OpenFamily> {
        let Subject { experiment, parameters, .. } = self.subject;
        let [lifted, holes] =
            [&self.lifted, &self.holes].map(|axes| Vec::from_iter(axes.iter().map(|&own| &parameters[own])));
        experiment.open_family(&self.fixing(&self.outer, point), &lifted, &holes, &self.subject.properties)
    }

    /// Whatever stands in the way of a quotient, the designs can still be taken one by one.
    fn explore(&self, open: Result<OpenFamily>) -> Result<Option<Arc<PosedFamily>>> {
        let root = self.lifted.iter().chain(&self.holes).map(|&axis| self.subject.parameters[axis].range);
        let prepared =
            open.and_then(|open| open.explore(self.most_transitions, &self.monitor.with_share_of_time(SHARE_OF_TIME)));
        let posed = prepared.and_then(|prepared| PosedFamily::new(prepared, &Vec::from_iter(root)));
        self.monitor.check().map(|()| posed.ok().map(Arc::new))
    }
}

impl View<'_> {
    /// Whether the model is proved to be valid all over the box, or nowhere in it.
    pub fn validity(&self) -> Option<bool> {
        match self {
            Self::Open => None,
            Self::Invalid => Some(false),
            Self::Member(Member { checker, .. }, own) => validity(&checker.model, own),
            Self::Designs(designs) => designs.validity(),
        }
    }

    /// The same as a validity of `Some(false)`, for less work.
    pub fn is_invalid(&self) -> bool {
        match self {
            Self::Member(Member { checker, .. }, own) => {
                checker.model.is_invalid_throughout(&checker.model.table.enclose(own))
            }
            Self::Designs(designs) => designs.sub.has_faults && designs.sub.is_member(),
            Self::Open | Self::Invalid => self.validity() == Some(false),
        }
    }

    /// Bounds a query from below (`Min`) or above at every valid point, with truth as 1 or 0. A number is taken for an
    /// objective that aims at that side, so that of several initial states the farthest from it counts.
    pub fn enclose(&self, query: usize, side: Direction) -> Result<Enclosure> {
        match self {
            Self::Designs(designs) => designs.enclose(query, side),
            Self::Member(member, own) if let Ok(checker) = &member.queries[query] => {
                let bound =
                    checker.bound_among(&member.checker.queries[query].expr, own, side, side.flipped_if(true))?;
                Ok(Enclosure::of(match side {
                    Direction::Min => Interval::new(bound, f64::INFINITY),
                    Direction::Max => Interval::new(f64::NEG_INFINITY, bound),
                }))
            }
            Self::Open | Self::Invalid | Self::Member(..) => Ok(Enclosure::of(Interval::EVERYTHING)),
        }
    }
}

fn key(axes: &[usize], point: &[f64]) -> Vec<u64> {
    axes.iter().map(|&axis| point[axis].to_bits()).collect()
}

/// What was made for the latest values of some parameters.
struct Latest<T>(Mutex<Vec<(Vec<u64>, T)>>);

impl<T> Default for Latest<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Latest<T> {
    /// `make` also gives the size in bytes. No lock is held meanwhile, since it may use the thread pool.
    fn get(&self, key: Vec<u64>, make: impl FnOnce() -> Result<(T, usize)>) -> Result<T> {
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = kept().iter().find(|(own, _)| *own == key) {
            return Ok(known.clone());
        }
        let (made, bytes) = make()?;
        let mut kept = kept();
        if let Some((_, known)) = kept.iter().find(|(own, _)| *own == key) {
            return Ok(known.clone());
        }
        limits::make_room(&mut kept, bytes, KEPT_MODELS);
        kept.push((key, made.clone()));
        Ok(made)
    }
}
