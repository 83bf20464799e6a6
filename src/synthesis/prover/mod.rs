//! One step of branch and bound over a problem: bound a box, try a point of it, and say where to split it.

mod cost;
mod trial;

use std::sync::Mutex;

use super::problem::Problem;
use crate::base::{Error, Interval, Monitor, Remedy, Result, number};
use crate::graph::Direction;
use crate::ir::Expr;
use crate::optimise::Space;
use crate::regions::{BranchAndBound, Domain, Enclosure, Examined, FamilyChecker, Guide, Held, Region, Target, View};
use cost::plain_terms;
use trial::Trial;

/// A point of a box may become the answer, so it should be short enough to read.
const DIGITS: usize = 10;

pub struct Prover<'a> {
    problem: &'a Problem<'a>,
    space: &'a Space<'a>,
    domain: Domain<'a>,
    /// For each instance.
    families: Vec<FamilyChecker<'a>>,
    /// The terms of the objective as functions of the parameters, if none of them needs a model.
    plain_terms: Option<Vec<Expr>>,
    /// The first, by its values, of the designs that were left out because they give no valid model.
    invalid: Mutex<Option<Vec<f64>>>,
}

/// What the models say of a box. Each enclosure comes with its instance.
struct Bounds {
    terms: Vec<(usize, Enclosure)>,
    requirements: Vec<(usize, Enclosure)>,
    cost: Interval,
}

impl<'a> Prover<'a> {
    /// Bounds are solved to at least `precision`. A quotient may take `most_transitions` to explore.
    pub fn new(
        problem: &'a Problem,
        space: &'a Space,
        precision: f64,
        most_transitions: usize,
        monitor: &'a Monitor,
    ) -> Result<Self> {
        let is_real = |&axis: &usize| problem.parameters[axis].count().is_infinite();
        if problem.outside.is_some() || problem.instances.iter().flat_map(|own| &own.structural).any(is_real) {
            let error = Error::unsupported(
                "proofs cover neither results from another checker nor real parameters that shape the state space",
            );
            return Err(error.remedy(Remedy::SkipProof));
        }
        let mut families = Vec::new();
        for instance in &problem.instances {
            let precision = precision.min(problem.options.precision);
            let mut family = FamilyChecker::new(instance.subject(&problem.parameters), precision, monitor);
            family.try_quotient(instance.representatives[0].checker.model.graph.branch_count(), most_transitions)?;
            families.push(family);
        }
        let domain = Domain::of(&problem.parameters, 0, monitor);
        let prover =
            Self { problem, space, domain, families, plain_terms: plain_terms(problem), invalid: Mutex::default() };
        prover.require_coverage().map(|()| prover)
    }

    pub fn has_all_designs(&self) -> bool {
        self.families.iter().all(FamilyChecker::has_all_designs)
    }

    /// Finitely many points can be taken one by one. Otherwise a box must be bounded by some requirement, since any one
    /// can rule it out, and by the objective if an optimum is to be proved.
    fn require_coverage(&self) -> Result<()> {
        if self.domain.is_finite() {
            return Ok(());
        }
        let mut requirements = Vec::new();
        for (instance, family) in self.problem.instances.iter().zip(&self.families) {
            let member = family.member(&instance.example, self.domain.monitor)?;
            let mut covered = member.queries.iter().map(|own| own.as_ref().map(drop).map_err(Error::clone));
            requirements.extend(covered.by_ref().take(instance.requirement_count()));
            covered.filter(|_| self.problem.gap.is_some()).collect::<Result<()>>()?;
        }
        requirements.into_iter().reduce(Result::or).unwrap_or(Ok(()))
    }

    /// Runs `work` on each instance's view of a box. Gives `None` if one of them is invalid all over it.
    fn with_views<T>(&self, region: &[Interval], work: impl FnOnce(&[View]) -> Result<Option<T>>) -> Result<Option<T>> {
        let mut held: Vec<Held> = self.families.iter().map(|_| Held::default()).collect();
        let views = self.families.iter().zip(&mut held).map(|(family, held)| family.view(region, held));
        let views: Vec<View> = views.collect::<Result<_>>()?;
        if views.iter().any(View::is_invalid) {
            // Real parameters often have invalid corners, but an invalid design tends to be a slip in the model.
            if self.domain.is_finite()
                || views.iter().any(|view| !matches!(view, View::Member(..)) && view.is_invalid())
            {
                self.note_invalid(self.domain.centre(region));
            }
            return Ok(None);
        }
        work(&views)
    }

    /// The objective first, and then the requirements until `is_settled` by the cost or by one that fails.
    fn bounds(&self, views: &[View], region: &[Interval], is_settled: impl Fn(&Bounds) -> bool) -> Result<Bounds> {
        let mut bounds = Bounds { terms: Vec::new(), requirements: Vec::new(), cost: self.plain_cost(region) };
        let instances = || self.problem.instances.iter().zip(views).enumerate();
        if self.plain_terms.is_none() {
            let favoured = Direction::Min.flipped_if(self.problem.sign() < 0.0);
            for (index, (instance, view)) in instances().filter(|(_, (own, _))| !own.objectives.is_empty()) {
                bounds.terms.push((index, view.enclose(instance.requirement_count(), favoured)?));
            }
            bounds.cost = self.as_cost(bounds.terms.iter().map(|(_, term)| term.range));
        }
        for (index, (instance, view)) in instances() {
            for requirement in 0..instance.requirement_count() {
                if is_settled(&bounds) {
                    return Ok(bounds);
                }
                bounds.requirements.push((index, view.enclose(requirement, Direction::Max)?));
            }
        }
        Ok(bounds)
    }

    /// The point of a box that a guide favours.
    fn design(&self, region: &[Interval], guide: &Guide) -> Vec<f64> {
        let usual = if self.domain.is_finite() { self.cheapest(region) } else { self.domain.centre(region) };
        let value = |(axis, usual): (usize, f64)| {
            let parameter = &self.problem.parameters[axis];
            match guide.best_option(axis, parameter.positions(region[axis])) {
                Some(position) => parameter.value_at(position),
                None if parameter.count().is_finite() => usual,
                None => number::round_to_digits(usual, DIGITS),
            }
        };
        usual.into_iter().enumerate().map(value).collect()
    }

    /// How much halving an axis can help.
    fn importance(&self, views: &[View], region: &[Interval], axis: usize) -> f64 {
        let in_models = self.families.iter().zip(views).map(|(family, view)| family.importance(view, axis));
        let is_paid_for = self.problem.cost.is_some() && !self.problem.has_objective();
        in_models.fold(f64::from(is_paid_for || self.problem.constraints.may_fail_along(axis, region)), f64::max)
    }

    /// A box whose points are all alike, so that one stands for all.
    fn examine_alike(
        &self,
        region: &[Interval],
        bounds: Option<&Bounds>,
        best: Option<f64>,
    ) -> Result<Option<Examined>> {
        let point = self.cheapest(region);
        if !self.problem.constraints.allow_as_given(&point) {
            return Ok(None);
        }
        let trial = bounds.map_or_else(|| self.check(&point), |bounds| self.judge(&point, bounds, best))?;
        Ok(match trial {
            Trial::Fails(_) => None,
            Trial::Holds(cost) | Trial::Undecided(cost) => {
                Some(Examined { bound: cost.low, tried: vec![trial.candidate(point)], parts: None })
            }
        })
    }

    /// A box that its bounds do not settle.
    fn explore(&self, views: &[View], region: &[Interval], bounds: &Bounds, best: Option<f64>) -> Result<Examined> {
        let (mut guide, mut tried) = (Guide::new(region.len()), Vec::new());
        let advise = |(index, enclosure): &(usize, Enclosure), guide: &mut Guide| {
            self.families[*index].advise(&views[*index], enclosure, guide)
        };
        bounds.terms.iter().try_for_each(|term| advise(term, &mut guide))?;
        self.advise_on_plain_cost(region, best, &mut guide);
        // The requirements have a say only if the best design without them fails.
        let mut failing = None;
        if self.problem.has_optimum() {
            failing = self.try_design(&self.design(region, &guide), best, &mut tried)?;
        }
        for requirement in failing.unwrap_or_else(|| (0..bounds.requirements.len()).collect()) {
            advise(&bounds.requirements[requirement], &mut guide)?;
        }
        if best.is_none() {
            self.try_design(&self.design(region, &guide), best, &mut tried)?;
        }
        let advised = self.domain.split_as_advised(region, &self.problem.parameters, &guide);
        let parts =
            advised.or_else(|| self.domain.split_where_it_matters(region, |axis| self.importance(views, region, axis)));
        let shaved = |part: Region| self.problem.constraints.shave(part, &self.domain.levels);
        Ok(Examined { bound: bounds.cost.low, tried, parts: parts.map(|parts| parts.map(shaved)) })
    }
}

impl BranchAndBound for Prover<'_> {
    fn least_cost(&self, region: &[Interval]) -> f64 {
        self.plain_cost(region).low
    }

    fn examine(&self, region: &[Interval], best: Option<f64>, target: Target) -> Result<Option<Examined>> {
        self.domain.monitor.check()?;
        if self.problem.constraints.rule_out(region) {
            return Ok(None);
        }
        if !self.has_all_designs() && region.iter().all(|range| range.is_point()) {
            return self.examine_alike(region, None, best);
        }
        self.with_views(region, |views| {
            let fails = |bounds: &Bounds| bounds.requirements.last().is_some_and(|(_, own)| own.range.high == 0.0);
            let bounds = self.bounds(views, region, |own| fails(own) || target.is_met(own.cost.low, best))?;
            let is_flat = |axis: usize| region[axis].is_point() || self.importance(views, region, axis) == 0.0;
            match () {
                () if fails(&bounds) => Ok(None),
                () if target.is_met(bounds.cost.low, best) => {
                    Ok(Some(Examined { bound: bounds.cost.low, tried: Vec::new(), parts: None }))
                }
                () if (0..region.len()).all(is_flat) => self.examine_alike(region, Some(&bounds), best),
                () => self.explore(views, region, &bounds, best).map(Some),
            }
        })
    }
}
