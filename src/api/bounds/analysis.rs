//! The bounds at points of a sweep that share their weights, and so one expansion.

use std::sync::Arc;

use super::report::{BoundVerdict, BoundsResult, BoxBounds, Guarantee, Sensitivity};
use super::request::BoundsRequest;
use super::subject::{self, Subject};
use crate::api::cache::{Kept, Key};
use crate::api::constants::{Item, Point};
use crate::api::parameters::Parameter;
use crate::api::prepare::Prepared;
use crate::api::study::{Study, title};
use crate::api::values::{ModelSummary, Real};
use crate::base::{Error, ErrorKind, Interval, Monitor, Result};
use crate::bounds::{self, Expanded, Expansion, Target};
use crate::lang::syntax::Type;
use crate::model::ModelType;
use crate::proof::{self, Bounded, Domain, Encloser, ProofStop, Region};
use crate::solve::{Direction, Estimate};

const DEFAULT_MAX_BOXES: usize = 2000;

/// The quadratic and heuristic bounds disagree by much if an end differs by this share of their
/// width, or of its own size.
const DISAGREEMENT: f64 = 0.1;

struct Expansions(Vec<Expanded>);

impl Kept for Expansions {
    fn bytes(&self) -> usize {
        self.0.iter().map(|expanded| 200 + 8 * (2 + expanded.expansion.nominal().len()).pow(2)).sum()
    }
}

pub struct Analysis<'a> {
    study: &'a Study<'a>,
    request: &'a BoundsRequest,
    parameters: Vec<Parameter>,
    points: Vec<Point>,
    /// At each point: the nominal values of the parameters, then the values of the swept constants.
    values: Vec<Vec<f64>>,
    /// The box of `--param`, then those of `--imprecision` with their shares.
    boxes: Vec<(Region, Option<f64>)>,
    prepared: Arc<Prepared>,
    /// For the many small solves, which should not each show progress.
    quiet: Monitor,
}

impl<'a> Analysis<'a> {
    pub fn new(
        study: &'a Study,
        request: &'a BoundsRequest,
        items: &[Item],
        swept: &[String],
        points: Vec<Point>,
    ) -> Result<Self> {
        let (mut parameters, shares) =
            (study.parameters(items, &points[0])?, subject::imprecisions(&request.imprecision)?);
        for (parameter, _) in
            parameters.iter_mut().zip(items).filter(|(_, item)| item.value.is_none() && !shares.is_empty())
        {
            parameter.range =
                subject::common_box(std::slice::from_ref(parameter), &[parameter.require_nominal()?], shares[0])[0];
        }
        let nominal = subject::nominal_values(&parameters)?;
        let own = (parameters.iter().map(|parameter| parameter.range).collect(), None);
        let further = shares.into_iter().map(|share| (subject::common_box(&parameters, &nominal, share), Some(share)));
        let mut boxes: Vec<(Region, Option<f64>)> = [own].into_iter().chain(further).collect();
        boxes.dedup_by(|later, earlier| {
            later.0 == earlier.0 && earlier.1.replace(later.1.unwrap_or_default()).is_none()
        });

        let swept: Vec<String> =
            swept.iter().filter(|name| parameters.iter().all(|parameter| parameter.name != **name)).cloned().collect();
        let names: Vec<String> =
            parameters.iter().map(|parameter| parameter.name.clone()).chain(swept.iter().cloned()).collect();
        let prepared = study.prepare(
            &points[0],
            &names,
            &study.selected.iter().map(|property| &property.expr).collect::<Vec<_>>(),
        )?;
        let values = points.iter().map(|point| nominal.iter().copied().chain(point.pick(&swept)).collect()).collect();
        let analysis =
            Self { study, request, parameters, points, values, boxes, prepared, quiet: study.context.monitor.quiet() };
        subject::require_one_value(&analysis.prepared.checker, request.guaranteed)?;
        let model = &analysis.prepared.checker.model;
        analysis.boxes.iter().try_for_each(|(region, _)| subject::check_box(model, &analysis.whole(region, 0)))?;
        Ok(analysis)
    }

    pub fn model(&self) -> ModelSummary {
        ModelSummary::of(&self.prepared.checker.model)
    }

    /// A box, with the values of the swept constants at a point after it.
    fn whole(&self, region: &[Interval], point: usize) -> Region {
        region
            .iter()
            .copied()
            .chain(self.values[point][region.len()..].iter().map(|&value| Interval::point(value)))
            .collect()
    }

    /// One property's result at each point.
    pub fn results(&self, query: usize) -> Result<Vec<BoundsResult>> {
        let checker = &self.prepared.checker;
        let subject = Subject::of(&checker.queries[query], self.parameters.len())?;
        let (precision, monitor) = (self.study.common.precision()?, &self.study.context.monitor);
        let target = Target { checker, query, expr: &subject.number, region: &self.boxes[0].0, precision, monitor };
        let expansions = match self.expansions(&target) {
            Err(error) if self.request.guaranteed && error.kind() == ErrorKind::Unsupported => {
                self.study.context.warn(format!("only the guaranteed range is given: {}", error.message()));
                None
            }
            expansions => Some(expansions?),
        };
        let target = Target { monitor: &self.quiet, ..target };
        let expanded = |point: usize| expansions.as_ref().map(|expansions| &expansions.0[point]);
        let mut results: Vec<BoundsResult> = (0..self.points.len())
            .map(|point| self.nominal_result(&target, &subject, point, expanded(point)))
            .collect::<Result<_>>()?;
        for (index, (region, share)) in self.boxes.iter().enumerate() {
            let corners: Vec<Option<[Vec<f64>; 2]>> = (0..results.len())
                .map(|point| expanded(point).map(|expanded| expanded.expansion.corners(region)))
                .collect();
            // Corner by corner, so that the points of a sweep share each corner's pass.
            let at_corner = |end: usize| {
                corners
                    .iter()
                    .enumerate()
                    .map(|(point, corners)| {
                        corners.as_ref().map(|corners| self.value(&target, &corners[end], point)).transpose()
                    })
                    .collect::<Result<Vec<_>>>()
            };
            let (lows, highs) = rayon::join(|| at_corner(0), || at_corner(1));
            for (point, ((result, low), high)) in results.iter_mut().zip(lows?).zip(highs?).enumerate() {
                let ranges = self
                    .parameters
                    .iter()
                    .zip(region)
                    .map(|(parameter, &range)| (parameter.name.clone(), pair(range)))
                    .collect();
                let mut bounds = BoxBounds { ranges, imprecision: *share, ..BoxBounds::default() };
                let meets =
                    |range: Interval| result.verdict.as_ref().map(|verdict| subject.holds(range, verdict.bound.0));
                if let (Some(expansion), Some(low), Some(high)) = (&result.expansion, low, high) {
                    let estimated = self.estimate(
                        &mut bounds,
                        expansion,
                        region,
                        Interval::point(low.value).hull(Interval::point(high.value)),
                        &result.property,
                    );
                    bounds.holds = meets(estimated);
                }
                if self.request.guaranteed {
                    let range = self.guarantee(&mut bounds, &target, region, point, corners[point].clone())?;
                    bounds.guarantee.iter_mut().for_each(|guarantee| guarantee.proved = meets(range));
                }
                if index == 0 { result.bounds = bounds } else { result.boxes.push(bounds) }
            }
        }
        Ok(results)
    }

    fn value(&self, target: &Target, parameters: &[f64], point: usize) -> Result<Estimate> {
        target.value(&[parameters, &self.values[point][parameters.len()..]].concat())
    }

    fn expansions(&self, target: &Target) -> Result<Arc<Expansions>> {
        let query = &target.checker.queries[target.query];
        if target.checker.model.kind == ModelType::Mdp {
            return Err(Error::unsupported("an MDP has no Taylor bounds"));
        }
        if let Some(operator) = query
            .operators()
            .find(|operator| operator.horizon_depends_on(|parameter| parameter < self.parameters.len()))
        {
            return Err(Error::unsupported("a time bound cannot be a parameter of `bounds`")
                .at(&operator.span)
                .hint("sweep it with --const instead"));
        }
        let bits: Vec<u64> =
            self.values.iter().flatten().chain([&target.precision]).map(|value| value.to_bits()).collect();
        // The box matters only in which of its sides have no length, and in how short the others are.
        let sides: Vec<u64> = target
            .region
            .iter()
            .zip(&self.values[0])
            .map(|(range, x)| range.width().min(1e-2 * x.abs().max(f64::MIN_POSITIVE)).to_bits())
            .collect();
        let expansions =
            self.study.context.cache.get_or_make(Key::of(&(self.prepared.key, target.query, bits, sides)), || {
                bounds::expand(target, &self.values).map(Expansions)
            })?;
        let warn = |caveat: String| {
            self.study.context.warn(format!("{}: {caveat}", title(&self.study.selected[target.query])))
        };
        if let Some(kink) = expansions.0.iter().find_map(|expanded| expanded.kink) {
            warn(format!(
                "{kink} has a kink or a jump at the nominal values, so the derivatives and estimates hold on one side only"
            ));
        }
        if expansions.0[0].by_differences {
            warn("with this many parameters, the Hessian comes from differences of exact gradients".to_owned());
        }
        if !query.operators().all(|operator| operator.has_fixed_states()) {
            warn("the states that it speaks of are taken as they are at the nominal values; the result jumps where they change".to_owned());
        }
        Ok(expansions)
    }

    fn nominal_result(
        &self,
        target: &Target,
        subject: &Subject,
        point: usize,
        expanded: Option<&Expanded>,
    ) -> Result<BoundsResult> {
        let estimate = expanded.map_or_else(|| target.value(&self.values[point]), |expanded| Ok(expanded.estimate))?;
        let expansion = expanded.map(|expanded| expanded.expansion.clone());
        let named = |numbers: &[f64]| {
            self.parameters
                .iter()
                .zip(numbers)
                .map(|(parameter, &number)| (parameter.name.clone(), Real(number)))
                .collect()
        };
        let verdict = |bound: f64| {
            let holds_nominally = subject.holds(estimate.range, bound);
            let largest = |expansion: &Expansion| {
                self.largest_imprecision(target, expansion, point, |range| subject.holds(range, bound))
            };
            BoundVerdict {
                bound: Real(bound),
                holds_nominally,
                largest_imprecision: expansion.as_ref().filter(|_| holds_nominally).map(largest),
            }
        };
        let rows = expansion.iter().flat_map(Expansion::hessian);
        Ok(BoundsResult {
            property: title(&self.study.selected[target.query]),
            constants: self.points[point].values(),
            value: Real(estimate.value),
            error: Real(estimate.error()),
            gradient: named(expansion.as_ref().map_or(&[], Expansion::gradient)),
            hessian: self
                .parameters
                .iter()
                .zip(rows)
                .map(|(parameter, row)| (parameter.name.clone(), named(row)))
                .collect(),
            ranking: expansion.as_ref().map(ranking).unwrap_or_default(),
            bounds: BoxBounds::default(),
            boxes: Vec::new(),
            verdict: subject.threshold(&self.values[point])?.map(verdict),
            expansion,
        })
    }

    /// By the quadratic polynomial, unless the true results at the corners show that it promises too much.
    fn largest_imprecision(
        &self,
        target: &Target,
        expansion: &Expansion,
        point: usize,
        holds: impl Fn(Interval) -> bool,
    ) -> f64 {
        /// The polynomial's answer stands if this share of it is confirmed.
        const CONFIRMED: f64 = 0.98;
        /// A halving costs nothing with the polynomial, but two solutions with the corners.
        const HALVINGS: [usize; 2] = [24, 10];
        let is_valid = |region: &[Interval]| target.checker.model.invalid_point(&self.whole(region, point)).is_none();
        let estimated = expansion
            .largest_share(1.0, HALVINGS[0], |region| holds(expansion.quadratic(region).0) && is_valid(region));
        let holds_at = |corner: &Vec<f64>| self.value(target, corner, point).is_ok_and(|found| holds(found.range));
        let most = CONFIRMED * estimated;
        let confirmed =
            expansion.largest_share(most, HALVINGS[1], |region| expansion.corners(region).iter().all(holds_at));
        if confirmed < most { confirmed } else { estimated }
    }

    /// Fills in the paper's three pairs of bounds, and gives the range that they suggest.
    fn estimate(
        &self,
        bounds: &mut BoxBounds,
        expansion: &Expansion,
        region: &[Interval],
        heuristic: Interval,
        property: &str,
    ) -> Interval {
        let ((quadratic, is_exact), value) = (expansion.quadratic(region), expansion.value());
        let shift = (quadratic.high - value).max(value - quadratic.low);
        (bounds.linear, bounds.quadratic, bounds.heuristic) =
            (Some(pair(expansion.linear(region))), Some(pair(quadratic)), Some(pair(heuristic)));
        (bounds.quadratic_exact, bounds.relative) =
            (Some(is_exact), Some(Real(if shift == 0.0 { 0.0 } else { shift / value.abs() })));
        let both = quadratic.hull(heuristic);
        let differ =
            |a: f64, b: f64| (a - b).abs() > (DISAGREEMENT * both.width().min(b.abs())).max(1e-5 * value.abs());
        if differ(quadratic.low, heuristic.low) || differ(quadratic.high, heuristic.high) {
            let advice = if self.request.guaranteed { "rely on the guaranteed range" } else { "use --guaranteed" };
            self.study.context.warn(format!("{property}: the quadratic and heuristic bounds disagree by much, so the box is too wide for estimates; {advice}"));
        }
        both
    }

    /// Fills in the guaranteed range, and gives it.
    fn guarantee(
        &self,
        bounds: &mut BoxBounds,
        target: &Target,
        region: &[Interval],
        point: usize,
        corners: Option<[Vec<f64>; 2]>,
    ) -> Result<Interval> {
        let root = self.whole(region, point);
        let number = Enclosed {
            target,
            encloser: Encloser::new(&self.prepared.checker, target.query, &root, target.precision, &self.quiet)?,
        };
        let corners = corners.unwrap_or_else(|| {
            [region.iter().map(|range| range.low).collect(), region.iter().map(|range| range.high).collect()]
        });
        let starts = corners.map(|corner| [&corner[..], &self.values[point][region.len()..]].concat());
        let whole = (0..root.len())
            .map(|axis| self.parameters.get(axis).is_some_and(|parameter| parameter.ty != Type::Double))
            .collect();
        let max_boxes = self.request.max_boxes.unwrap_or(DEFAULT_MAX_BOXES);
        let found = proof::guarantee(
            &number,
            &Domain { root, whole, max_boxes, monitor: &self.study.context.monitor },
            starts,
        )?;
        if found.stop != ProofStop::Done {
            self.study.context.warn("a guaranteed range holds, but is not within 1% of the attained one; --max-boxes and --timeout set the budget");
        }
        bounds.guaranteed = Some(pair(found.range));
        bounds.guarantee =
            Some(Guarantee { attained: pair(found.attained), boxes: found.boxes, stop: found.stop, proved: None });
        Ok(found.range)
    }
}

struct Enclosed<'a> {
    target: &'a Target<'a>,
    encloser: Encloser,
}

impl Bounded for Enclosed<'_> {
    fn bound(&self, region: &[Interval], side: Direction) -> Result<f64> {
        self.encloser.bound(self.target.expr, region, side)
    }

    fn value(&self, point: &[f64]) -> Result<Estimate> {
        self.target.value(point)
    }
}

fn pair(range: Interval) -> [Real; 2] {
    [Real(range.low), Real(range.high)]
}

fn ranking(expansion: &Expansion) -> Vec<Sensitivity> {
    let entry = |((name, &nominal), &slope): ((&String, &f64), &f64)| {
        let elasticity = if slope * nominal == 0.0 { 0.0 } else { slope * nominal / expansion.value() };
        Sensitivity { parameter: name.clone(), nominal: Real(nominal), elasticity: Real(elasticity) }
    };
    let mut ranking: Vec<Sensitivity> =
        expansion.parameters().iter().zip(expansion.nominal()).zip(expansion.gradient()).map(entry).collect();
    ranking.sort_by(|a, b| b.elasticity.0.abs().total_cmp(&a.elasticity.0.abs()));
    ranking
}
