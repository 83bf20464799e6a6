//! What a search cannot show: that no valuation will do, or that none is much better. This sets a proof's goal and budget.

use rustc_hash::FxHashSet;

use super::oracle::{Evaluator, objective_scale};
use super::problem::Problem;
use super::prover::Prover;
use crate::base::{Error, ErrorKind, Monitor, Result};
use crate::experiment::are_finite;
use crate::explore::quotient::MOST_OPTIONS;
use crate::optimise::{Oracle, Space, Visit, digest};
use crate::regions::{self, Candidate, Domain, ProofStop, Refutation, Target};

/// A proof that nobody asked for gets this many boxes, divided by the effort of one evaluation. It must not keep the
/// user waiting.
const UNASKED_WORK: usize = 200_000_000;

/// The visits to transitions that the solvers may make for it: some seconds' worth. The effort does not
/// show how often a stiff model or a long cycle is walked.
const UNASKED_VISITS: u64 = 5_000_000_000;

/// The same for one that comes before a search, which mostly does well where such a proof does not.
const FIRST_VISITS: u64 = 1_000_000_000;

/// The transitions of a quotient for it, which take a second or two to explore.
const UNASKED_QUOTIENT: usize = 5_000_000;

/// A proof that the user asked for gets a hundred times [`UNASKED_WORK`]. That of a finite space has an end, and so
/// gets no limit.
const ASKED_WORK: usize = 20_000_000_000;

/// The ranges that the boxes of an infinite space may have in all. A proof that needs more is not converging.
const MOST_RANGES: usize = 400_000;

/// Even the largest model gets so many boxes, which often settle an easy case.
const FEW_BOXES: usize = 32;

/// A point that a proof of infeasibility stumbles on is improved until it is this close to the best.
const ACCIDENTAL_GAP: f64 = 0.01;

/// The gap of an unasked proof in a finite space, as a multiple of the precision. Both the bound and the best value
/// have an error.
const ERRORS_PER_GAP: f64 = 4.0;

/// What a proof adds to a search.
#[derive(Default)]
pub struct Proved {
    /// A point that meets the requirements and is better than the one known.
    pub better: Option<Vec<f64>>,
    pub is_infeasible: bool,
    /// No valuation has a lower cost, or a lower objective once that has the problem's sign.
    pub lower_bound: Option<f64>,
    /// The share of the best value within which the bound is proved to lie, if the proof got that far.
    pub gap: Option<f64>,
    pub boxes: usize,
    /// What is wrong with one of the designs that were left out as invalid.
    pub fault: Option<Error>,
    /// The distinct points that were evaluated.
    pub visits: Vec<Visit>,
}

impl Proved {
    /// Whether nothing is left for a search to do.
    pub fn is_complete(&self) -> bool {
        self.gap.is_some() || self.is_infeasible
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Occasion {
    /// In place of a search, if one quotient holds all designs.
    First,
    /// After a search, which found a point of this cost or none.
    After(Option<f64>),
}

/// `slack` is the share of the cost that the answer may still gain afterwards, and that the proof must leave free.
pub fn prove(problem: &Problem, space: &Space, occasion: Occasion, slack: f64, monitor: &Monitor) -> Result<Proved> {
    if occasion == Occasion::First && problem.parameters.iter().any(|own| own.count() > MOST_OPTIONS as f64) {
        return Ok(Proved::default());
    }
    let (context, is_asked) = (problem.context(), problem.gap.is_some());
    let monitor = &match occasion {
        _ if is_asked => monitor.clone(),
        Occasion::First => monitor.with_work_limit(FIRST_VISITS),
        Occasion::After(_) => monitor.with_work_limit(UNASKED_VISITS),
    };
    // Checking a point in a box may cost as much as enclosing the box, so it draws on the same budget.
    let budgeted = context.with_transient_cache(monitor.quiet());
    // Proofs are about the requirements as they are written. Among finitely many points, the answer can have its
    // margin all the same.
    let is_finite = are_finite(&problem.parameters);
    let problem = &problem.within(&budgeted).with_margin(if is_finite { problem.margin } else { 0.0 });
    let gap = problem.gap.unwrap_or_else(|| unasked_gap(problem, is_finite));
    let target = Target { gap: gap - slack, ceiling: problem.max_cost.unwrap_or(f64::INFINITY) };
    let most_transitions = if is_asked { usize::MAX } else { UNASKED_QUOTIENT };
    let prover = Prover::new(problem, space, target.gap / ERRORS_PER_GAP, most_transitions, &budgeted.monitor)?;
    let known = match occasion {
        Occasion::First if !prover.has_all_designs() => return Ok(Proved::default()),
        Occasion::First => None,
        Occasion::After(known) => known,
    };
    let domain = Domain::of(&problem.parameters, most_boxes(problem, space, &prover, occasion), monitor);
    let (scale, mut seen, mut visits) = (objective_scale(problem), FxHashSet::default(), Vec::new());
    let observe = |Candidate { point, cost }: &Candidate| {
        if occasion == Occasion::First && seen.insert(digest(point)) {
            let level = |cost: f64| {
                if problem.has_objective() { problem.sign() * scale.apply(problem.sign() * cost) } else { cost }
            };
            visits.push(Visit::new(point, cost.is_some(), cost.map_or(f64::NAN, level)));
        }
    };
    let Refutation { lower_bound, witness, boxes, stop } = regions::refute(&prover, &domain, known, target, observe)?;
    let is_infeasible = lower_bound.is_none_or(|bound| bound > target.ceiling);
    Ok(Proved {
        better: witness.filter(|found| found.cost <= Some(target.ceiling)).map(|found| found.point),
        is_infeasible,
        lower_bound: Some(lower_bound.unwrap_or(f64::INFINITY)),
        gap: (stop == ProofStop::Done && !is_infeasible).then_some(gap),
        boxes,
        fault: prover.fault(),
        visits,
    })
}

/// Whether an error means only that a proof cannot be had.
pub fn is_no_fault(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::Unsupported | ErrorKind::Limit | ErrorKind::Cancelled)
}

fn unasked_gap(problem: &Problem, is_finite: bool) -> f64 {
    let tolerated = problem.instances.iter().flat_map(|own| &own.objectives).find_map(|own| own.gap);
    match problem.max_cost {
        _ if !is_finite => ACCIDENTAL_GAP,
        // Any repair within the limit will do.
        Some(_) => 1.0,
        None => tolerated.unwrap_or(0.0).max(ERRORS_PER_GAP * problem.options.precision),
    }
}

fn most_boxes(problem: &Problem, space: &Space, prover: &Prover, occasion: Occasion) -> usize {
    let by_effort = |work: usize| {
        let effort = Evaluator::new(problem, &problem.context().monitor).effort().max(1);
        (work / effort).min(MOST_RANGES / problem.parameters.len()).max(FEW_BOXES)
    };
    match (problem.gap, problem.options.max_evaluations) {
        (Some(_), _) if are_finite(&problem.parameters) => usize::MAX,
        (Some(_), _) => by_effort(ASKED_WORK),
        // A box evaluates up to two designs, and half of the evaluations are kept for the search that may follow.
        (None, Some(most)) if occasion == Occasion::First && space.count() > most as f64 => most as usize / 4,
        (None, _) if prover.has_all_designs() => usize::MAX,
        (None, _) => by_effort(UNASKED_WORK),
    }
}
