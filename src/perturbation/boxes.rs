//! The boxes that `bounds` is asked over.

use super::options::Options;
use crate::base::values::{Real, Value, assignments};
use crate::base::{Error, Interval, Levels, Monitor, Remedy, Result, number};
use crate::experiment::{Experiment, Parameter, Point};
use crate::model::Model;
use crate::regions::Region;

/// The parameters at one point of a sweep, and the boxes around their nominal values.
#[derive(Clone)]
pub struct Boxes {
    pub parameters: Vec<Parameter>,
    pub nominal: Vec<f64>,
    /// The box of the parameters' own ranges, then one for each common imprecision, with its share. If the
    /// first two are the same box, only the second is kept.
    pub regions: Vec<(Region, Option<f64>)>,
}

impl Boxes {
    pub fn at(point: &Point, experiment: &Experiment, options: &Options) -> Result<Self> {
        let (mut parameters, shares) = (experiment.parameters(&options.parameters, point)?, &options.imprecisions);
        if let Some(listed) = parameters.iter().find(|own| matches!(own.levels, Levels::Listed(_))) {
            let error = Error::unsupported(format!("`bounds` needs a range for `{}`, not a set", listed.name));
            return Err(error.at(&listed.span).remedy(Remedy::SweepOrSearch));
        }
        if let Some(&first) = shares.first() {
            for (parameter, _) in
                parameters.iter_mut().zip(&options.parameters).filter(|(_, spec)| spec.values.is_none())
            {
                parameter.range = around(parameter, parameter.require_nominal()?, first);
            }
        }
        let nominal = nominal_values(&parameters)?;
        let mut regions = vec![(parameters.iter().map(|parameter| parameter.range).collect::<Region>(), None)];
        for &share in shares {
            let ranges = parameters.iter().zip(&nominal).map(|(parameter, &value)| around(parameter, value, share));
            regions.push((ranges.collect(), Some(share)));
        }
        if regions.get(1).is_some_and(|(first, _)| *first == regions[0].0) {
            regions.remove(0);
        }
        Ok(Self { parameters, nominal, regions })
    }
}

/// The range in which a parameter is off by `share` of its nominal value.
fn around(parameter: &Parameter, nominal: f64, share: f64) -> Interval {
    let [low, high] = [-share, share].map(|share| number::round_to_digits(nominal + share * nominal.abs(), 15));
    let range = if parameter.is_integer() { Interval::new(low.ceil(), high.floor()) } else { Interval::new(low, high) };
    range.hull(Interval::point(nominal))
}

/// The parameters' nominal values, which must lie in their ranges.
fn nominal_values(parameters: &[Parameter]) -> Result<Vec<f64>> {
    let nominal = |parameter: &Parameter| match parameter.require_nominal()? {
        value if parameter.range.contains(value) => Ok(value),
        value => {
            let Parameter { name, range, span, .. } = parameter;
            let message = format!(
                "the range of `{name}`, {}:{}, excludes its nominal value {}",
                number::exact(range.low),
                number::exact(range.high),
                number::exact(value)
            );
            Err(Error::input(message).at(span).remedy(Remedy::CentreRange(name.clone())))
        }
    };
    parameters.iter().map(nominal).collect()
}

/// Fails if the model is invalid somewhere in a box, which has a range for each of its parameters.
pub fn require_valid(model: &Model, region: &[Interval], monitor: &Monitor) -> Result<()> {
    let Some((point, error)) = model.invalid_point(region, monitor)? else { return Ok(()) };
    let named = model.table.parameters.iter().zip(point).map(|(name, value)| (name.clone(), Value::Real(Real(value))));
    let place = assignments(&named.collect());
    Err(error
        .context(format_args!("at {place}, which lies in the box"))
        .hint("narrow the ranges, so that the model is valid all over them"))
}
