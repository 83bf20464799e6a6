//! Maps the parameter space of an experiment: where its requirements are proved to hold, and where to fail.

use std::sync::Arc;

use super::domain::{Domain, ProofStop, Region};
use super::family::{FamilyChecker, Held, Member, Subject, View};
use super::guide::Guide;
use super::partition::{Partition, Verdict, partition};
use super::report::{RegionBox, RegionRequirement, RegionsReport};
use crate::base::{Error, Interval, Remedy, Result, Span};
use crate::check::Checker;
use crate::experiment::{Experiment, ModelSummary, Parameter, ParameterSpec, Point, title};
use crate::frontend::prism::{self, Resolver};
use crate::graph::Direction;
use crate::ir::{Expr, Type};
use crate::model::{Demand, Model};

/// The boxes along the border between safe and unsafe never resolve, and each further percent of the
/// volume takes more of them than the one before.
const DEFAULT_COVERAGE: f64 = 0.95;

/// Every box ends up in the report, which this keeps to some megabytes.
const DEFAULT_MAX_BOXES: usize = 100_000;

/// A sum that misses 1 at so many scattered points is taken to be 1 only on a surface.
const PROBES: u32 = 16;

/// Truncating an endless model may take this share of the time, so that some is left for the boxes.
const TRUNCATION_SHARE_OF_TIME: f64 = 0.5;

#[derive(Debug, Clone)]
pub struct Options {
    pub parameters: Vec<ParameterSpec>,
    /// Conditions on the parameters, in PRISM's language. Where one fails, the space is excluded.
    pub constraints: Vec<Span>,
    /// The share of the volume to decide.
    pub coverage: Option<f64>,
    pub max_boxes: Option<usize>,
    pub precision: f64,
}

/// Partitions the box, with the other constants as in `point`. A point is safe if all selected properties
/// hold there. Factors among the parameters are added to the experiment's model.
pub fn map(experiment: &mut Experiment, point: &Point, options: &Options) -> Result<RegionsReport> {
    let coverage = options.coverage.unwrap_or(DEFAULT_COVERAGE);
    if !(coverage > 0.0 && coverage <= 1.0) {
        return Err(Error::invalid_setting("coverage", coverage, "give a share between 0 and 1, such as 0.95"));
    }
    let specs = parameter_specs(experiment, &options.parameters)?;
    if specs.is_empty() {
        return Err(Error::input("`regions` needs a parameter").remedy(Remedy::NameParameters));
    }
    experiment.add_factors(&specs)?;
    let parameters = &experiment.parameters(&specs, point)?;
    let is_structural = |&axis: &usize| experiment.loaded.is_structural(&parameters[axis].name);
    let (structural, symbolic): (Vec<usize>, Vec<usize>) = (0..parameters.len()).partition(is_structural);
    let reals = structural.iter().filter(|&&axis| parameters[axis].count().is_infinite());
    experiment.refuse_structural(&Vec::from_iter(reals.map(|&axis| specs[axis].clone())), "regions")?;
    let bindings = point.bindings(&Vec::from_iter(parameters.iter().map(|parameter| parameter.name.clone())));
    let constraint =
        |text| Resolver::new(&experiment.scope, &bindings).stateless(&prism::parse_expression(text)?, Type::Bool);
    let constraints: Vec<Expr> = options.constraints.iter().map(constraint).collect::<Result<_>>()?;

    let (context, quiet) = (experiment.context, experiment.context.monitor.quiet());
    let domain = Domain::of(parameters, options.max_boxes.unwrap_or(DEFAULT_MAX_BOXES), &context.monitor);
    let mut given = point.clone();
    given.retain(|name| parameters.iter().all(|own| own.name != name));
    // Of many models, none may warn or stay in the cache.
    let transient = context.with_transient_cache(quiet.clone());
    let own = if structural.is_empty() { experiment.clone() } else { experiment.within(&transient) };
    let (symbolic, structural, properties) = (&symbolic[..], &structural[..], experiment.expressions());
    let subject = Subject { experiment: &own, point: &given, properties, parameters, symbolic, structural };
    let mut family = FamilyChecker::new(subject, options.precision, &quiet);
    let example = example(&family, experiment, &domain)?;
    family.try_quotient(example.checker.model.graph.branch_count(), usize::MAX)?;

    let judge = Judge {
        family: &family,
        domain: &domain,
        parameters,
        constraints: &constraints,
        requirements: example.queries.len(),
    };
    let found = partition(&domain, coverage, |region| quiet.check().and_then(|()| judge.of(region)))?;
    if found.stop != ProofStop::Done {
        context.warn_with("the coverage was not reached", Remedy::AllowMoreRegions);
    }
    Ok(report(experiment, point, parameters, &example.checker.model, found))
}

/// The parameters that the user names, those that `*` stands for, and a sketch's own.
pub fn parameter_specs(experiment: &Experiment, named: &[ParameterSpec]) -> Result<Vec<ParameterSpec>> {
    let mut specs = named.to_vec();
    experiment.add_holes(&mut specs, false);
    experiment.without_wildcard(&specs)
}

/// The model of one design, once it is seen that proofs cover it.
fn example(family: &FamilyChecker, experiment: &Experiment, domain: &Domain) -> Result<Arc<Member>> {
    let monitor = domain.monitor.with_share_of_time(TRUNCATION_SHARE_OF_TIME);
    let at = |end: fn(&Interval) -> f64| family.member(&Vec::from_iter(domain.root.iter().map(end)), &monitor);
    // The least values tend to give the smallest model, but may give none.
    let member = at(|range| range.low).or_else(|error| {
        family.member(&domain.centre(&domain.root), &monitor).or(at(|range| range.high)).or(Err(error))
    })?;
    require_truths(experiment, &member.checker)?;
    if let Some(shortfall) = member.shortfall.clone() {
        experiment
            .context
            .warn(format!("at some point of the box, {}", experiment.context.worded(shortfall).message()));
    }
    refuse_flat_space(&member.checker.model, &family.symbolic_root())?;
    member.queries.iter().find_map(|own| own.as_ref().err()).cloned().map_or(Ok(member.clone()), Err)
}

fn require_truths(experiment: &Experiment, checker: &Checker) -> Result<()> {
    let Some(index) = checker.queries.iter().position(|query| query.expr.ty() != Type::Bool) else { return Ok(()) };
    Err(Error::input("a requirement must be true or false, but this is a number")
        .at(&experiment.selected[index].expr.span)
        .hint("give it a bound, as in P>=0.9 [ ... ]"))
}

fn report(
    experiment: &Experiment,
    point: &Point,
    parameters: &[Parameter],
    model: &Model,
    found: Partition,
) -> RegionsReport {
    let part = |(region, verdict, share): (Vec<Interval>, Verdict, f64)| RegionBox {
        ranges: parameters
            .iter()
            .map(|parameter| parameter.name.clone())
            .zip(region.iter().map(|range| [range.low, range.high]))
            .collect(),
        verdict,
        share,
    };
    let mut boxes: Vec<RegionBox> = found.parts.into_iter().map(part).collect();
    boxes.sort_by(|a, b| b.share.total_cmp(&a.share));
    // Not `sum`, which gives -0 for no boxes.
    let share =
        |verdict: Verdict| boxes.iter().filter(|part| part.verdict == verdict).fold(0.0, |sum, part| sum + part.share);
    let requirement = |property| RegionRequirement { property: title(property), constants: point.values() };
    RegionsReport {
        model: ModelSummary::of(model),
        results: experiment.selected.iter().map(requirement).collect(),
        safe: share(Verdict::Safe),
        r#unsafe: share(Verdict::Unsafe),
        excluded: share(Verdict::Excluded),
        unknown: share(Verdict::Unknown),
        stop: found.stop,
        boxes,
        exported: None,
        warnings: Vec::new(),
    }
}

struct Judge<'a> {
    family: &'a FamilyChecker<'a>,
    domain: &'a Domain<'a>,
    parameters: &'a [Parameter],
    constraints: &'a [Expr],
    requirements: usize,
}

impl Judge<'_> {
    /// The verdict on a box, and if that is unknown, its parts.
    fn of(&self, region: &[Interval]) -> Result<(Verdict, Option<[Region; 2]>)> {
        let truths: Vec<Option<bool>> = self.constraints.iter().map(|own| own.enclose_over(region).truth()).collect();
        if truths.contains(&Some(false)) {
            return Ok((Verdict::Excluded, None));
        }
        let mut held = Held::default();
        let (view, mut guide) = (self.family.view(region, &mut held)?, Guide::new(region.len()));
        let verdict = match view.validity() {
            Some(false) => Verdict::Excluded,
            Some(true) if !truths.contains(&None) => self.of_valid(&view, &mut guide)?,
            _ => Verdict::Unknown,
        };
        let open = || self.constraints.iter().zip(&truths).filter(|(_, truth)| truth.is_none());
        let importance = |axis: usize| {
            self.family.importance(&view, axis).max(f64::from(open().any(|(own, _)| own.inputs().contains(&axis))))
        };
        let parts = || {
            let advised = self.domain.split_as_advised(region, self.parameters, &guide);
            advised.or_else(|| self.domain.split_where_it_matters(region, importance))
        };
        Ok((verdict, (verdict == Verdict::Unknown).then(parts).flatten()))
    }

    fn of_valid(&self, view: &View, guide: &mut Guide) -> Result<Verdict> {
        let mut verdict = Verdict::Safe;
        for requirement in 0..self.requirements {
            let at_best = view.enclose(requirement, Direction::Max)?;
            if at_best.range.high == 0.0 {
                return Ok(Verdict::Unsafe);
            }
            if verdict == Verdict::Safe && at_best.range.low <= 0.0 {
                let at_worst = view.enclose(requirement, Direction::Min)?;
                if at_worst.range.low <= 0.0 {
                    verdict = Verdict::Unknown;
                    [at_best, at_worst].iter().try_for_each(|own| self.family.advise(view, own, guide))?;
                }
            }
        }
        Ok(verdict)
    }
}

/// Where probabilities sum to 1 only on a surface, the valid points have no volume to share out.
fn refuse_flat_space(model: &Model, root: &[Interval]) -> Result<()> {
    let mut sums = model.conditions.iter().filter(|condition| condition.demand == Demand::SumsToOne);
    // Irrational shares, which no surface of a model passes through by design.
    let inside = |trial: u32| -> Vec<f64> {
        root.iter()
            .zip(1..)
            .map(|(range, axis)| {
                range.low + range.width() * (f64::from(trial * axis * axis) * std::f64::consts::SQRT_2).fract()
            })
            .collect()
    };
    let trials: Vec<Vec<f64>> = (1..=PROBES).map(|trial| model.table.values(&inside(trial))).collect();
    let missed = sums.find(|condition| trials.iter().all(|values| condition.check(values).is_err()));
    let Some(condition) = missed else { return Ok(()) };
    let error =
        Error::unsupported("these probabilities do not sum to 1 all over the box, so the valid points have no volume");
    Err(condition.span.iter().fold(error, Error::at).hint("write one of them as 1 minus the others"))
}
