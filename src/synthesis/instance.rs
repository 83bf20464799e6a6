//! One model of a problem, with its requirements and its term of the objective.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::objective::{Objective, take_objectives};
use crate::base::{ConstantValue, Error, ErrorKind, Interval, Monitor, Remedy, Result};
use crate::check::{Checker, Valuation};
use crate::experiment::{Experiment, Parameter, Point, Prepared, are_finite};
use crate::frontend::prism::syntax;
use crate::ir::Type;
use crate::logic::Query;
use crate::logic::specification::Specification;
use crate::model::WeightId;
use crate::regions::Subject;

/// The random designs that are tried for a valid one, if none of the obvious ones is.
const RANDOM_DESIGNS: usize = 32;

#[derive(Clone)]
pub struct Instance<'a> {
    /// Its selected properties are the requirements.
    pub experiment: Experiment<'a>,
    /// The constants that were given.
    pub point: Point,
    /// At most one, unless a front is sought.
    pub objectives: Vec<Objective>,
    /// The problem's indices of the parameters that the model keeps symbolic, in the model's order.
    pub symbolic: Vec<usize>,
    /// Those of the parameters for which it is built again.
    pub structural: Vec<usize>,
    /// Built models that stand for all. Without structural parameters there is one, which serves every point.
    /// With them there are two, for different values, so that a constraint which holds in only one model is
    /// not imposed on all. Their queries are the requirements and then the objectives.
    pub representatives: Vec<Arc<Prepared>>,
    /// A point at which the structural parameters give the first of them.
    pub example: Vec<f64>,
    /// The reward structures that have losses at the nominal values, or else in the middle of the ranges. A search
    /// gives the others none, or it could turn a cost into an income. Discrete values are all meant as they are
    /// listed, so among those any loss counts.
    pub signed: Vec<usize>,
}

impl<'a> Instance<'a> {
    /// An instance at the first point of its sweep, which has no parameters yet and of which nothing is built. The
    /// objectives among the selected properties come before those that are `given`.
    pub fn new(mut experiment: Experiment<'a>, given: Vec<Objective>) -> Self {
        Self {
            objectives: [take_objectives(&mut experiment), given].concat(),
            point: experiment.sweep.point(0),
            experiment,
            symbolic: Vec::new(),
            structural: Vec::new(),
            representatives: Vec::new(),
            example: Vec::new(),
            signed: Vec::new(),
        }
    }

    /// Builds the first models, and checks that the properties can play their parts.
    pub fn build_representatives(&mut self, parameters: &[Parameter]) -> Result<()> {
        (self.example, self.representatives) = if self.structural.is_empty() {
            // No value is read, since every parameter stays symbolic.
            (parameters.iter().map(|own| own.range.low).collect(), vec![self.prepare(parameters, &[])?])
        } else {
            // Of many models, only those of the points that are reported may warn.
            let silent = self.experiment.context.apart(self.experiment.context.monitor.clone());
            let experiment = self.experiment.within(&silent);
            Instance { experiment, ..self.clone() }.two_models(parameters)?
        };
        let usual = |&axis: &usize| parameters[axis].nominal().unwrap_or(parameters[axis].range.middle());
        let nominal: Vec<f64> = self.symbolic.iter().map(usual).collect();
        let root: Vec<Interval> = self.symbolic.iter().map(|&axis| parameters[axis].range).collect();
        for model in self.representatives.iter().map(|prepared| &prepared.checker.model) {
            let values = model.table.values(&nominal);
            let ranges = are_finite(parameters).then(|| model.table.enclose(&root));
            let is_loss = |id: WeightId| ranges.as_ref().map_or(values[id], |ranges| ranges[id].low) < 0.0;
            let has_losses = |&structure: &usize| model.rewards[structure].entries().any(is_loss);
            self.signed.extend((0..model.rewards.len()).filter(has_losses));
        }
        self.check_types()
    }

    /// The models for two values of the structural parameters, or for one if no other gives a model. The point of
    /// the first comes with them.
    fn two_models(&self, parameters: &[Parameter]) -> Result<(Vec<f64>, Vec<Arc<Prepared>>)> {
        // The least values tend to give the smallest models, but may give none, as N=0 does.
        let candidates: [fn(&Parameter) -> f64; 5] = [
            |own| own.range.low,
            |own| own.levels.shifted(own.range.low, 1.0).min(own.range.high),
            |own| own.levels.nearest(own.nominal().unwrap_or(own.range.low)).clamp(own.range.low, own.range.high),
            |own| own.levels.nearest(own.range.middle()),
            |own| own.range.high,
        ];
        let obvious = candidates.map(|candidate| Vec::from_iter(parameters.iter().map(candidate)));
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let drawn = |_| parameters.iter().map(|own| own.levels.quantile(own.range, random.random())).collect();
        let (mut example, mut models, mut failure) = (Vec::new(), Vec::new(), None);
        for (index, point) in obvious.into_iter().chain((0..RANDOM_DESIGNS).map(drawn)).enumerate() {
            if index >= candidates.len() && !models.is_empty() {
                break;
            }
            match self.prepare(parameters, &point) {
                Ok(prepared) if models.iter().any(|known| Arc::ptr_eq(known, &prepared)) => {}
                Ok(prepared) => {
                    example = if models.is_empty() { point } else { example };
                    models.push(prepared);
                }
                Err(error) if index >= candidates.len() && error.kind() == ErrorKind::Input => {}
                Err(error) if error.kind() == ErrorKind::Input || !models.is_empty() => failure = Some(error),
                Err(error) => return Err(error),
            }
            if models.len() == 2 {
                break;
            }
        }
        failure.filter(|_| models.is_empty()).map_or(Ok((example, models)), Err)
    }

    /// The queries of one model, as an example of those of all.
    pub fn queries(&self) -> &[Query] {
        &self.representatives[0].checker.queries
    }

    pub fn requirement_count(&self) -> usize {
        self.experiment.selected.len()
    }

    /// The constants that were given, with every parameter of this model fixed to its value in `point`.
    pub fn constants_at(&self, parameters: &[Parameter], point: &[f64]) -> Point {
        self.fixing(self.structural.iter().chain(&self.symbolic), parameters, point)
    }

    fn fixing<'p>(&self, axes: impl Iterator<Item = &'p usize>, parameters: &[Parameter], point: &[f64]) -> Point {
        self.point.with(axes.map(|&axis| parameters[axis].fixed_to(point[axis])))
    }

    /// What a proof needs to know of it.
    pub fn subject<'s>(&'s self, parameters: &'s [Parameter]) -> Subject<'s> {
        let Self { experiment, point, symbolic, structural, .. } = self;
        Subject { experiment, point, properties: self.properties(), parameters, symbolic, structural }
    }

    /// Runs `work` on the model at a point. Its last argument says whether the parameters are still symbolic:
    /// they are not where the point needs a model of its own, which then has no gradients.
    pub fn at<T>(
        &self,
        parameters: &[Parameter],
        point: &[f64],
        precision: f64,
        monitor: &Monitor,
        mut work: impl FnMut(&Checker, &mut Valuation, bool) -> Result<T>,
    ) -> Result<T> {
        let shared = match self.structural.is_empty() {
            true => Some(Arc::clone(&self.representatives[0])),
            false => match self.prepare(parameters, point) {
                // The fault may lie behind a weight that is 0 at this point.
                Err(error) if error.kind() == ErrorKind::Input && !self.symbolic.is_empty() => None,
                prepared => Some(prepared?),
            },
        };
        let values: Vec<_> = self.symbolic.iter().map(|&axis| parameters[axis].meaning_of(point[axis])).collect();
        // A truncation must be as precise as any requirement asks the solvers to be.
        let asked = |query| Specification::of(query, &self.signed).precision(precision);
        let finest = || self.queries()[..self.requirement_count()].iter().map(asked).fold(precision, f64::min);
        let checker_at = |prepared: &Prepared, values: &[ConstantValue]| match prepared.endless {
            Some(_) => prepared.checker_at(values, finest(), monitor),
            None => Ok(Arc::clone(&prepared.checker)),
        };
        if let Some(checker) = shared.map(|shared| checker_at(&shared, &values)).transpose()?
            && let Some(done) = checker.try_at(&values, monitor, |valuation| work(&checker, valuation, true))?
        {
            return Ok(done);
        }
        let own = self.experiment.prepare(&self.constants_at(parameters, point), &[], &self.properties())?;
        let checker = checker_at(&own, &[])?;
        checker.with_scratch(|scratch| work(&checker, &mut checker.at(&[], scratch, monitor)?, false))
    }

    /// The model for the structural values of a point.
    pub fn prepare(&self, parameters: &[Parameter], point: &[f64]) -> Result<Arc<Prepared>> {
        let names: Vec<String> = self.symbolic.iter().map(|&axis| parameters[axis].name.clone()).collect();
        self.experiment.prepare(&self.fixing(self.structural.iter(), parameters, point), &names, &self.properties())
    }

    fn properties(&self) -> Vec<&syntax::Expr> {
        let requirements = self.experiment.selected.iter().map(|property| &property.expr);
        requirements.chain(self.objectives.iter().map(|objective| &objective.expr)).collect()
    }

    fn check_types(&self) -> Result<()> {
        for (index, (query, written)) in self.queries().iter().zip(self.properties()).enumerate() {
            let error = match (index < self.requirement_count(), query.expr.ty() == Type::Bool) {
                (true, false) => Error::input("a requirement must be true or false, but this is a number")
                    .remedy(Remedy::BoundOrOptimise),
                (false, true) => Error::input("an objective must be a number, but this is true or false")
                    .hint("write =? for the bound, or make it a requirement"),
                (false, false) if query.is_range() => {
                    Error::input("an objective must be one number, but this is a range")
                        .hint("use the filter min or max")
                }
                _ => continue,
            };
            return Err(error.at(&written.span));
        }
        Ok(())
    }
}
