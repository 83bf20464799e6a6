//! The expansion of a result, and what it suggests about a box.

use std::sync::Arc;

use super::analysis::Analysis;
use super::derive::{self, Expanded, Target};
use super::expansion::Expansion;
use super::report::{BoxBounds, Sensitivity, ends};
use crate::base::cache::{Kept, Key};
use crate::base::values::Real;
use crate::base::{Error, Interval, Remedy, Result};
use crate::experiment::title;
use crate::model::ModelType;

/// The quadratic and heuristic bounds disagree by much if an end differs by this share of their
/// width, or of its own size.
const DISAGREEMENT: f64 = 0.1;

/// A difference below this share of the value does not show in the five digits that are printed.
const NEGLIGIBLE: f64 = 1e-5;

/// The steps that an expansion takes from a nominal value stay well within this share of it.
const NEIGHBOURHOOD: f64 = 1e-2;

/// One for each point.
pub struct Expansions(pub Vec<Expanded>);

impl Kept for Expansions {
    fn bytes(&self) -> usize {
        self.0.iter().map(|expanded| 200 + 8 * (2 + expanded.expansion.nominal().len()).pow(2)).sum()
    }
}

impl Analysis<'_> {
    pub fn expansions(&self, target: &Target) -> Result<Arc<Expansions>> {
        let query = &target.checker.queries[target.query];
        match target.checker.model.kind {
            ModelType::Mdp | ModelType::Idtmc | ModelType::Imdp => {
                return Err(Error::unsupported("an MDP or an interval model has no Taylor bounds"));
            }
            ModelType::Dtmc | ModelType::Ctmc => {}
        }
        if let Some(operator) = query
            .operators()
            .find(|operator| operator.horizon_depends_on(|parameter| parameter < self.boxes.parameters.len()))
        {
            return Err(Error::unsupported("a time bound cannot be a parameter of `bounds`")
                .at(&operator.span)
                .remedy(Remedy::SweepInstead));
        }
        let bits: Vec<u64> =
            self.values.iter().flatten().chain([&target.precision]).map(|value| value.to_bits()).collect();
        // An expansion depends on the box only if that ends near a nominal value, or if the value is 0 and
        // the box gives the scale. Leaving the rest out of the key lets other boxes reuse the expansion.
        let room = |(range, &x): (&Interval, &f64)| {
            let close = if x == 0.0 { f64::INFINITY } else { NEIGHBOURHOOD * x.abs() };
            [x - range.low, range.high - x].map(|distance| distance.min(close).to_bits())
        };
        let sides: Vec<[u64; 2]> = target.region.iter().zip(&self.values[0]).map(room).collect();
        let expansions =
            self.experiment.context.cache.get_or_make(Key::of(&(self.key, target.query, bits, sides)), || {
                derive::expand(target, &self.values).map(Expansions)
            })?;
        let warn = |caveat: String| {
            self.experiment.context.warn(format!("{}: {caveat}", title(&self.experiment.selected[target.query])))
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

    /// The largest imprecision, common to all parameters, under which a bound `holds`. The quadratic polynomial
    /// gives it, unless the true results at the corners show that it promises too much.
    pub fn largest_imprecision(
        &self,
        target: &Target,
        expansion: &Expansion,
        point: usize,
        holds: impl Fn(Interval) -> bool,
    ) -> Result<f64> {
        /// The polynomial's answer stands if this share of it is confirmed.
        const CONFIRMED: f64 = 0.98;
        /// A halving costs nothing with the polynomial, but two solutions with the corners.
        const HALVINGS: [usize; 2] = [24, 10];
        let (model, monitor) = (&target.checker.model, target.monitor);
        let is_valid =
            |region: &[Interval]| Ok(model.invalid_point(&self.with_swept_ranges(region, point), monitor)?.is_none());
        let is_promised = |region: &[Interval]| Ok(holds(expansion.quadratic(region, monitor)?.0) && is_valid(region)?);
        let estimated = expansion.largest_share(1.0, HALVINGS[0], is_promised)?;

        let holds_at = |corner: &Vec<f64>| self.value(target, corner, point).is_ok_and(|found| holds(found.range));
        let is_confirmed = |region: &[Interval]| {
            let at_corners = expansion.corners(region).iter().all(holds_at);
            // A corner that failed for want of time says nothing about the model.
            monitor.check().map(|()| at_corners)
        };
        let most = CONFIRMED * estimated;
        let confirmed = expansion.largest_share(most, HALVINGS[1], is_confirmed)?;
        Ok(if confirmed < most { confirmed } else { estimated })
    }

    /// At each point that has corners, the range between the true results there.
    pub fn heuristics(&self, target: &Target, corners: &[Option<[Vec<f64>; 2]>]) -> Result<Vec<Option<Interval>>> {
        // Corner by corner, so that the points of a sweep share each corner's pass.
        let at_end = |end: usize| -> Result<Vec<Option<Interval>>> {
            let at_point = |(point, corners): (usize, &Option<[Vec<f64>; 2]>)| {
                let Some(corners) = corners else { return Ok(None) };
                Ok(Some(Interval::point(self.value(target, &corners[end], point)?.value)))
            };
            corners.iter().enumerate().map(at_point).collect()
        };
        let (lows, highs) = rayon::join(|| at_end(0), || at_end(1));
        Ok(lows?.into_iter().zip(highs?).map(|(low, high)| Some(low?.hull(high?))).collect())
    }

    /// Fills in the paper's three pairs of bounds, and gives the range that they suggest.
    pub fn estimate(
        &self,
        bounds: &mut BoxBounds,
        expansion: &Expansion,
        region: &[Interval],
        heuristic: Interval,
        property: &str,
    ) -> Result<Interval> {
        let (quadratic, is_exact) = expansion.quadratic(region, &self.experiment.context.monitor)?;
        let value = expansion.value();
        let shift = (quadratic.high - value).max(value - quadratic.low);
        (bounds.linear, bounds.quadratic, bounds.heuristic) =
            (Some(ends(expansion.linear(region))), Some(ends(quadratic)), Some(ends(heuristic)));
        (bounds.quadratic_exact, bounds.relative) =
            (Some(is_exact), Some(Real(if shift == 0.0 { 0.0 } else { shift / value.abs() })));
        let both = quadratic.hull(heuristic);
        let differ =
            |a: f64, b: f64| (a - b).abs() > (DISAGREEMENT * both.width().min(b.abs())).max(NEGLIGIBLE * value.abs());
        if differ(quadratic.low, heuristic.low) || differ(quadratic.high, heuristic.high) {
            let context = self.experiment.context;
            let warning = format!(
                "{property}: the quadratic and heuristic bounds disagree by much, so the box is too wide for estimates"
            );
            match self.options.guaranteed {
                true => context.warn(format!("{warning}; rely on the guaranteed range")),
                false => context.warn_with(warning, Remedy::AskForGuarantee),
            }
        }
        Ok(both)
    }
}

pub fn ranking(expansion: &Expansion) -> Vec<Sensitivity> {
    let entry = |((name, &nominal), &derivative): ((&String, &f64), &f64)| {
        let elasticity = if derivative * nominal == 0.0 { 0.0 } else { derivative * nominal / expansion.value() };
        Sensitivity { parameter: name.clone(), nominal: Real(nominal), elasticity: Real(elasticity) }
    };
    let mut ranking: Vec<Sensitivity> =
        expansion.parameters().iter().zip(expansion.nominal()).zip(expansion.gradient()).map(entry).collect();
    ranking.sort_by(|a, b| b.elasticity.0.abs().total_cmp(&a.elasticity.0.abs()));
    ranking
}
