//! One step of branch and bound over a problem: bound a box, try a point of it, and say where to split it.

use std::sync::{Mutex, PoisonError};

use super::instance::Instance;
use super::problem::Problem;
use super::verify;
use crate::base::{Error, ErrorKind, Interval, Monitor, Remedy, Result, number};
use crate::frontend::prism::Resolver;
use crate::graph::Direction;
use crate::ir::{Expr, Type};
use crate::optimise::Space;
use crate::regions::{
    BranchAndBound, Candidate, Domain, Enclosure, Examined, FamilyChecker, Guide, Held, Region, Target,
    VISITS_PER_BUILD, View,
};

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

/// What is known of one point.
enum Trial {
    Holds(Interval),
    /// The requirements that surely fail. There are none if the model is invalid.
    Fails(Vec<usize>),
    /// It is too near a bound to tell, or could not be solved. Its cost lies in this range.
    Undecided(Interval),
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

    fn note_invalid(&self, point: Vec<f64>) {
        let mut first = self.invalid.lock().unwrap_or_else(PoisonError::into_inner);
        if first.as_ref().is_none_or(|first| point < *first) {
            *first = Some(point);
        }
    }

    /// What is wrong with a design that was left out, if any was.
    pub fn fault(&self) -> Option<Error> {
        let point = self.invalid.lock().unwrap_or_else(PoisonError::into_inner).take()?;
        verify::as_found(self.problem, &point).err().filter(|error| error.kind() == ErrorKind::Input)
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

    /// The sum of the objective's terms, with the sign that makes lower better.
    fn as_cost(&self, terms: impl Iterator<Item = Interval>) -> Interval {
        let sum = terms.reduce(|a, b| a + b).unwrap_or(Interval::point(0.0));
        if self.problem.sign() < 0.0 { Interval::new(-sum.high, -sum.low) } else { sum }
    }

    /// What is known of the cost without a model.
    fn plain_cost(&self, region: &[Interval]) -> Interval {
        match (&self.plain_terms, &self.problem.cost) {
            (None, _) => Interval::EVERYTHING,
            (Some(terms), Some(_)) if terms.is_empty() => {
                // Rounded down, by more than the sum can have been rounded up.
                let least = self.problem.cost_at(&self.cheapest(region));
                Interval::new(least * (1.0 - (4 + region.len()) as f64 * f64::EPSILON), f64::INFINITY)
            }
            (Some(terms), _) => self.as_cost(terms.iter().map(|term| term.enclose_over(region))),
        }
    }

    /// The point of a box that is nearest to the nominal one, or without such a point its centre.
    fn cheapest(&self, region: &[Interval]) -> Vec<f64> {
        let Some(cost) = &self.problem.cost else { return self.domain.centre(region) };
        let nearest = |axis: usize| {
            self.domain.levels[axis].nearest(cost.nominal[axis]).clamp(region[axis].low, region[axis].high)
        };
        (0..region.len()).map(nearest).collect()
    }

    /// What each option of each hole adds to the cost, where that needs no model.
    fn advise_on_plain_cost(&self, region: &[Interval], best: Option<f64>, guide: &mut Guide) {
        let least = self.least_cost(region);
        let size = [best.unwrap_or(0.0).abs(), least.abs()].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        if !least.is_finite() || !self.problem.has_optimum() {
            return;
        }
        let mut part = region.to_vec();
        for &axis in self.families.iter().flat_map(FamilyChecker::holes).filter(|&&axis| !region[axis].is_point()) {
            let parameter = &self.problem.parameters[axis];
            let (first, last) = parameter.positions(region[axis]);
            let mut loss = |position: usize| {
                part[axis] = Interval::point(parameter.value_at(position));
                (position, (self.least_cost(&part) - least).max(0.0) / size)
            };
            let losses: Vec<(usize, f64)> = (first..=last).map(&mut loss).collect();
            let wanted = losses.iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(first, |&(position, _)| position);
            guide.add(axis, losses.into_iter(), wanted as f64);
            part[axis] = region[axis];
        }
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

    /// Tries a point, on the quotient if that has it.
    fn trial(&self, point: &[f64], best: Option<f64>) -> Result<Trial> {
        if !self.has_all_designs() {
            return self.check(point);
        }
        let region: Vec<Interval> = point.iter().copied().map(Interval::point).collect();
        let judged = self
            .with_views(&region, |views| self.judge(point, &self.bounds(views, &region, |_| false)?, best).map(Some))?;
        Ok(judged.unwrap_or(Trial::Fails(Vec::new())))
    }

    /// The same from bounds that are those of the point. Where they leave a doubt, the checker decides.
    fn judge(&self, point: &[f64], bounds: &Bounds, best: Option<f64>) -> Result<Trial> {
        let truths = || bounds.requirements.iter().map(|(_, own)| own.range.truth());
        let failing: Vec<usize> =
            truths().enumerate().filter(|&(_, own)| own == Some(false)).map(|own| own.0).collect();
        let cost = if self.plain_terms.is_some() { self.plain_cost_at(point) } else { bounds.cost };
        let is_precise = cost.is_point() || cost.width() <= 4.0 * self.problem.options.precision * cost.low.abs();
        match () {
            () if !failing.is_empty() => Ok(Trial::Fails(failing)),
            () if truths().all(|own| own.is_some()) && is_precise && self.problem.margin == 0.0 => {
                Ok(Trial::Holds(cost))
            }
            () if best.is_some_and(|best| cost.low >= best) => Ok(Trial::Undecided(cost)),
            () => self.check(point),
        }
    }

    fn plain_cost_at(&self, point: &[f64]) -> Interval {
        match self.problem.has_objective() {
            true => self.plain_cost(&Vec::from_iter(point.iter().copied().map(Interval::point))),
            false => Interval::point(self.problem.cost_at(point)),
        }
    }

    /// Tries a point on a model of its own.
    fn check(&self, point: &[f64]) -> Result<Trial> {
        let checked = match verify::check(self.problem, point) {
            Err(error) if error.kind() == ErrorKind::Input => {
                if self.domain.is_finite() {
                    self.note_invalid(point.to_vec());
                }
                return Ok(Trial::Fails(Vec::new()));
            }
            Err(error) if error.kind() == ErrorKind::Limit => {
                return self.domain.monitor.check().map(|()| Trial::Undecided(Interval::EVERYTHING));
            }
            checked => checked?,
        };
        if self.problem.instances.iter().any(|instance| !instance.structural.is_empty()) {
            let transitions = checked.model.as_ref().and_then(|model| model.transitions);
            self.domain.monitor.spend(VISITS_PER_BUILD * transitions.unwrap_or(0));
        }
        let cost = match self.problem.has_objective() {
            true => self.as_cost(checked.terms.iter().map(|term| term.range)),
            false => Interval::point(self.problem.cost_at(point)),
        };
        let fails = |&index: &usize| !checked.results[index].holds && !checked.results[index].undecided;
        let failing: Vec<usize> = (0..checked.results.len()).filter(fails).collect();
        Ok(match () {
            () if checked.holds => Trial::Holds(cost),
            () if failing.is_empty() => Trial::Undecided(cost),
            () => Trial::Fails(failing),
        })
    }

    /// Tries the point of the space at or near a design, unless it cannot beat the best. Gives the requirements that
    /// are known to fail there, or `None` if it says nothing of them.
    fn try_design(&self, design: &[f64], best: Option<f64>, tried: &mut Vec<Candidate>) -> Result<Option<Vec<usize>>> {
        let may_win = |point: &Vec<f64>| {
            self.plain_terms.is_none() || best.is_none_or(|best| self.plain_cost_at(point).low < best)
        };
        let is_new = |point: &Vec<f64>| tried.iter().all(|own| own.point != *point);
        let Some(point) = self.admit(design).filter(may_win).filter(is_new) else { return Ok(None) };
        let trial = self.trial(&point, best)?;
        tried.push(trial.candidate(point));
        Ok(match trial {
            Trial::Holds(_) => Some(Vec::new()),
            Trial::Fails(failing) => Some(failing).filter(|failing| !failing.is_empty()),
            Trial::Undecided(_) => None,
        })
    }

    /// A point at or near a design. The space has what two designs demand of the weights, which others may not.
    fn admit(&self, design: &[f64]) -> Option<Vec<f64>> {
        let Problem { instances, parameters, constraints, .. } = self.problem;
        let is_valid = |instance: &Instance| {
            let own: Vec<f64> = instance.symbolic.iter().map(|&axis| design[axis]).collect();
            instance.prepare(parameters, design).is_ok_and(|prepared| prepared.checker.model.is_valid_at(&own))
        };
        let has_designs = instances.iter().any(|instance| !instance.structural.is_empty());
        match self.space.contains(design)
            || has_designs && constraints.allow_as_given(design) && instances.iter().all(is_valid)
        {
            true => Some(design.to_vec()),
            false => self.space.admit(design),
        }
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

impl Trial {
    fn candidate(&self, point: Vec<f64>) -> Candidate {
        let cost = if let Self::Holds(cost) = self {
            Some(if cost.is_point() { cost.low } else { cost.middle() })
        } else {
            None
        };
        Candidate { point, cost }
    }
}

/// The objective's terms over all parameters, unless one of them asks something of a model.
fn plain_terms(problem: &Problem) -> Option<Vec<Expr>> {
    let names: Vec<String> = problem.parameters.iter().map(|own| own.name.clone()).collect();
    let mut terms = Vec::new();
    for instance in &problem.instances {
        let bindings = instance.point.bindings(&names);
        for objective in &instance.objectives {
            terms.push(
                Resolver::new(&instance.experiment.scope, &bindings).stateless(&objective.expr, Type::Double).ok()?,
            );
        }
    }
    Some(terms)
}
