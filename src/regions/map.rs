//! Maps the parameter space of an experiment: where its requirements are proved to hold, and where to fail.

use std::sync::Arc;

use super::domain::{Domain, ProofStop};
use super::enclose::RegionChecker;
use super::membership;
use super::partition::{Partition, Verdict, partition};
use super::report::{RegionBox, RegionRequirement, RegionsReport};
use crate::base::{Error, Interval, Remedy, Result, Span};
use crate::check::Checker;
use crate::experiment::{Cover, Experiment, ModelSummary, Parameter, ParameterSpec, Point, title};
use crate::frontend::prism::{self, Resolver};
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
    if options.parameters.is_empty() {
        return Err(Error::input("`regions` needs a parameter").remedy(Remedy::NameParameters));
    }
    experiment.add_factors(&options.parameters)?;
    experiment.refuse_structural(&options.parameters, "regions")?;
    let parameters = experiment.parameters(&options.parameters, point)?;
    let names: Vec<String> = parameters.iter().map(|parameter| parameter.name.clone()).collect();
    let bindings = point.bindings(&names);
    let constraint =
        |text| Resolver::new(&experiment.scope, &bindings).stateless(&prism::parse_expression(text)?, Type::Bool);
    let constraints: Vec<Expr> = options.constraints.iter().map(constraint).collect::<Result<_>>()?;
    let prepared = experiment.prepare(point, &names, &experiment.expressions())?;
    require_truths(experiment, &prepared.checker)?;

    let domain = Domain {
        root: parameters.iter().map(|parameter| parameter.range).collect(),
        is_integer: parameters.iter().map(Parameter::is_integer).collect(),
        max_boxes: options.max_boxes.unwrap_or(DEFAULT_MAX_BOXES),
        monitor: &experiment.context.monitor,
    };
    let monitor = domain.monitor.with_share_of_time(TRUNCATION_SHARE_OF_TIME);
    let Cover { checker, shortfall } =
        prepared.cover(std::slice::from_ref(&domain.root), &[], options.precision, &monitor)?;
    if let Some(shortfall) = shortfall {
        experiment
            .context
            .warn(format!("at some point of the box, {}", experiment.context.worded(shortfall).message()));
    }
    let found = prove(&checker, &constraints, &domain, coverage, options.precision)?;
    if found.stop != ProofStop::Done {
        experiment.context.warn_with("the coverage was not reached", Remedy::AllowMoreRegions);
    }
    Ok(report(experiment, point, &checker.model, found))
}

fn require_truths(experiment: &Experiment, checker: &Checker) -> Result<()> {
    let Some(index) = checker.queries.iter().position(|query| query.expr.ty() != Type::Bool) else { return Ok(()) };
    Err(Error::input("a requirement must be true or false, but this is a number")
        .at(&experiment.selected[index].expr.span)
        .hint("give it a bound, as in P>=0.9 [ ... ]"))
}

fn prove(
    checker: &Arc<Checker>,
    constraints: &[Expr],
    domain: &Domain,
    coverage: f64,
    precision: f64,
) -> Result<Partition> {
    refuse_flat_space(&checker.model, &domain.root)?;
    let quiet = domain.monitor.quiet();
    let requirements: Vec<RegionChecker> = (0..checker.queries.len())
        .map(|query| RegionChecker::new(checker, query, &domain.root, precision, &quiet))
        .collect::<Result<_>>()?;
    partition(domain, coverage, |region| {
        quiet.check()?;
        match membership(&checker.model, constraints, region) {
            Some(true) => judge(&requirements, region),
            Some(false) => Ok(Verdict::Excluded),
            None => Ok(Verdict::Unknown),
        }
    })
}

fn report(experiment: &Experiment, point: &Point, model: &Model, found: Partition) -> RegionsReport {
    let part = |(region, verdict, share): (Vec<Interval>, Verdict, f64)| RegionBox {
        ranges: model
            .table
            .parameters
            .iter()
            .cloned()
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

fn judge(requirements: &[RegionChecker], region: &[Interval]) -> Result<Verdict> {
    let mut verdict = Verdict::Safe;
    for requirement in requirements {
        if requirement.proves(region, false)? {
            return Ok(Verdict::Unsafe);
        }
        if verdict == Verdict::Safe && !requirement.proves(region, true)? {
            verdict = Verdict::Unknown;
        }
    }
    Ok(verdict)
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
