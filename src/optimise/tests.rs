//! The spaces, and the methods on functions whose optima are known.

use std::cell::Cell;

use proptest::prelude::*;
use rand::SeedableRng;

use super::Random;
use super::*;
use crate::base::{Interval, Levels};

const METHODS: [SearchMethod; 5] =
    [SearchMethod::Auto, SearchMethod::Gradient, SearchMethod::Mcmc, SearchMethod::Ce, SearchMethod::Pso];

struct Polytope(Vec<Row>);

impl Region for Polytope {
    fn admits(&self, point: &[f64]) -> bool {
        let excess = |row: &Row| row.value(point) - row.bound;
        self.0.iter().all(|row| if row.equality { excess(row).abs() } else { excess(row) } <= 1e-14)
    }

    fn tangents(&self, _: &[f64]) -> Vec<Row> {
        Vec::new()
    }
}

impl Polytope {
    fn in_cube(&self, dimension: usize) -> Result<Space<'_>, Emptiness> {
        Space::new(&vec![Axis { range: Interval::new(0.0, 1.0), levels: Levels::Continuous }; dimension], &self.0, self)
    }
}

fn at_most(factors: &[f64], bound: f64) -> Row {
    let terms = factors.iter().copied().enumerate().filter(|&(_, factor)| factor != 0.0).collect();
    Row { terms, bound, equality: false }
}

fn equal(factors: &[f64], bound: f64) -> Row {
    Row { equality: true, ..at_most(factors, bound) }
}

/// An oracle without derivatives, which fails the test if it is asked about a point outside the space.
struct Function<'a> {
    space: &'a Space<'a>,
    objective: fn(&[f64]) -> f64,
    margin: fn(&[f64]) -> f64,
    calls: Cell<usize>,
    /// Cancelled at the 30th call.
    monitor: Option<Monitor>,
}

impl Oracle for Function<'_> {
    fn score(&self, points: &[Vec<f64>]) -> Result<Vec<Score>> {
        points.iter().map(|point| Ok(self.differentiate(point)?.0)).collect()
    }

    fn differentiate(&self, point: &[f64]) -> Result<(Score, Option<Gradients>)> {
        assert!(self.space.contains(point), "{point:?} is outside the space");
        self.calls.set(self.calls.get() + 1);
        self.monitor.iter().filter(|_| self.calls.get() == 30).for_each(Monitor::cancel);
        let (margin, unknown) = ((self.margin)(point), vec![f64::NAN; point.len()]);
        let score = Score {
            holds: margin <= 0.0,
            is_doubtful: false,
            margins: vec![margin + 1e-6],
            objective: (self.objective)(point),
            criteria: Vec::new(),
        };
        Ok((score, Some(Gradients { margins: vec![unknown.clone()], objective: unknown, criteria: Vec::new() })))
    }

    fn is_smooth(&self) -> bool {
        true
    }

    fn has_kinks(&self) -> bool {
        false
    }

    fn effort(&self) -> usize {
        1
    }
}

/// The greatest product on the simplex with x >= 0.5, which is 1/32 at (1/2, 1/4, 1/4).
fn product<'a>(space: &'a Space) -> Function<'a> {
    Function { space, objective: |x| -x[0] * x[1] * x[2], margin: |x| 0.5 - x[0], calls: Cell::new(0), monitor: None }
}

fn options(method: SearchMethod) -> Options<'static> {
    let goal = Goal::Least { logarithmic: false };
    Options { method, walk: Walk::Mixed, goal, start: None, budget: Budget::default(), precision: 1e-6, seed: 1 }
}

fn simplex() -> Polytope {
    Polytope(vec![equal(&[1.0; 3], 1.0)])
}

#[test]
fn every_method_finds_the_optimum_of_a_flat_space_and_counts_its_evaluations() {
    let simplex = simplex();
    let space = simplex.in_cube(3).unwrap();
    let walks = [Walk::HitAndRun, Walk::Ball].map(|walk| Options { walk, ..options(SearchMethod::Mcmc) });
    for options in METHODS.map(options).into_iter().chain(walks) {
        let oracle = product(&space);
        let SearchRun { best, visits, .. } = search(&space, &oracle, &options, &Monitor::default()).unwrap();
        assert!(best.score.holds && best.score.objective < -0.98 / 32.0, "{:?}: {best:?}", options.method);
        assert_eq!(visits.len(), oracle.calls.get());
    }
}

#[test]
fn no_method_exceeds_its_budget() {
    let simplex = simplex();
    let space = simplex.in_cube(3).unwrap();
    for (method, budget) in METHODS.into_iter().flat_map(|method| [(method, 1), (method, 5)]) {
        let (oracle, options) =
            (product(&space), Options { budget: Budget { most: Some(budget), reserve: 0 }, ..options(method) });
        let outcome = search(&space, &oracle, &options, &Monitor::default()).unwrap();
        assert_eq!((outcome.stop, oracle.calls.get() as u64), (SearchStop::Evaluations, budget), "{method:?}");
    }
}

#[test]
fn an_interrupted_search_gives_its_best_point() {
    let (simplex, monitor) = (simplex(), Monitor::default());
    let space = simplex.in_cube(3).unwrap();
    let oracle = Function { monitor: Some(monitor.clone()), ..product(&space) };
    let outcome = search(&space, &oracle, &options(SearchMethod::Mcmc), &monitor).unwrap();
    let least = outcome.visits.iter().filter(|visit| visit.holds).map(|visit| visit.level).fold(0.0, f64::min);
    assert_eq!((outcome.stop, outcome.best.score.objective), (SearchStop::Interrupted, least));
    assert!(oracle.calls.get() < 40);
}

#[test]
fn the_centre_of_a_triangle_is_that_of_its_incircle() {
    let triangle = Polytope(vec![at_most(&[1.0, 1.0], 1.0)]);
    let radius = 1.0 - 0.5_f64.sqrt();
    assert!(triangle.in_cube(2).unwrap().inside().iter().all(|value| (value - radius).abs() < 1e-9));
}

#[test]
fn the_bounding_box_takes_all_rows_together() {
    let wedge = Polytope(vec![at_most(&[1.0, 1.0], 1.0), at_most(&[-1.0, 1.0], 0.0)]);
    let ranges: Vec<Interval> = wedge.in_cube(2).unwrap().axes.iter().map(|axis| axis.range).collect();
    assert_eq!(ranges, [Interval::new(0.0, 1.0), Interval::new(0.0, 0.5)]);
}

#[test]
fn two_inequalities_can_make_a_space_flat() {
    let line = Polytope(vec![at_most(&[1.0, 1.0], 1.0), at_most(&[-1.0, -1.0], -1.0)]);
    let space = line.in_cube(2).unwrap();
    let moved = space.hit_and_run(space.inside(), &mut Random::seed_from_u64(1));
    assert!(space.distance(&moved, space.inside()) > 1e-3 && (moved[0] + moved[1] - 1.0).abs() < 1e-12, "{moved:?}");
}

#[test]
fn an_empty_space_names_just_the_rows_that_conflict() {
    let rows = vec![at_most(&[1.0, 1.0], 0.5), at_most(&[1.0, -1.0], 0.9), at_most(&[0.0, -1.0], -0.6)];
    assert_eq!(Polytope(rows).in_cube(2).err(), Some(Emptiness::Conflict(vec![0, 2])));
}

#[test]
fn hit_and_run_is_uniform_on_the_simplex() {
    let (simplex, mut random) = (simplex(), Random::seed_from_u64(1));
    let space = simplex.in_cube(3).unwrap();
    let walk = std::iter::successors(Some(space.inside().to_vec()), |at| Some(space.hit_and_run(at, &mut random)));
    // The corner with x > 1/2 is a triangle of half the size.
    let share = walk.take(40_000).filter(|point| point[0] > 0.5).count() as f64 / 40_000.0;
    assert!((share - 0.25).abs() < 0.02, "{share}");
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn moves_stay_in_any_polytope(
        rows in prop::collection::vec((prop::array::uniform4(-3..=3), 0.05..1.0), 1..5),
        is_flat: bool,
        seed: u64,
    ) {
        // Each row leaves room around the middle of the cube.
        let row = |&(factors, room): &([i32; 4], f64)| {
            at_most(&factors.map(f64::from), f64::from(factors.iter().sum::<i32>()) / 2.0 + room)
        };
        let polytope = Polytope(rows.iter().map(row).chain(is_flat.then(|| equal(&[1.0; 4], 2.0))).collect());
        let (space, mut random) = (polytope.in_cube(4).unwrap(), Random::seed_from_u64(seed));
        for from in space.scatter(8, &mut random) {
            let moves = [space.hit_and_run(&from, &mut random), space.advance(&from, &[3.0, -1.0, 0.5, 2.0]), from];
            for point in moves {
                let distance = space.admit(&point).map(|admitted| space.distance(&admitted, &point));
                prop_assert!(distance.is_some_and(|distance| distance < 1e-8), "{point:?}");
            }
        }
    }
}
