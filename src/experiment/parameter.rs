//! The constants that an engine varies, with their ranges and nominal values.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Experiment;
use super::sweep::{Assignment, Point};
use super::value_list::ValueReader;
use crate::base::{ConstantValue, Error, Interval, Levels, Remedy, Result, Span, limits, number};
use crate::frontend::prism::{self, Bindings, Resolver, Scope};
use crate::ir::Type;

/// A parameter as the user gives it. Its range may depend on other constants, and so on the point of a sweep.
#[derive(Debug, Clone)]
pub struct ParameterSpec {
    pub name: Span,
    /// `None` stands for 0 to 1.
    pub values: Option<ValuesSpec>,
}

#[derive(Debug, Clone)]
pub enum ValuesSpec {
    Range(RangeSpec),
    /// Each item is what [`ValueReader::range`] takes.
    Set(Vec<Vec<Amount>>, Span),
}

#[derive(Debug, Clone)]
pub struct RangeSpec {
    pub low: RangeEnd,
    pub high: RangeEnd,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum RangeEnd {
    At(Amount),
    /// This percentage below the nominal value.
    Below(Amount),
    /// This percentage above the nominal value.
    Above(Amount),
}

/// A number, or an expression over constants that gives one.
#[derive(Debug, Clone)]
pub enum Amount {
    Number(f64),
    Expression(Span),
}

/// A parameter at one point of a sweep.
#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: String,
    pub ty: Type,
    /// Its ends are among the `levels`.
    pub range: Interval,
    pub levels: Levels,
    /// The members of its set that no double stands for, such as 1/3.
    fractions: Arc<[ConstantValue]>,
    /// The value that the user or the file gives the constant, which need not lie in the range.
    pub nominal: Option<ConstantValue>,
    /// Where the user named it.
    pub span: Span,
}

impl Experiment<'_> {
    /// Gives each parameter its type, and its range and nominal value at `point`.
    pub fn parameters(&self, specs: &[ParameterSpec], point: &Point) -> Result<Vec<Parameter>> {
        let mut seen = FxHashSet::default();
        if let Some(ParameterSpec { name: twice, .. }) = specs.iter().find(|spec| !seen.insert(spec.name.text())) {
            return Err(Error::input(format!("the parameter `{}` is given twice", twice.text()))
                .at(twice)
                .hint("keep one range"));
        }
        let bindings = point.bindings(&[]);
        specs.iter().map(|spec| self.parameter(spec, &bindings)).collect()
    }

    fn parameter(&self, spec: &ParameterSpec, bindings: &Bindings) -> Result<Parameter> {
        self.context.monitor.check()?;
        let (name, span) = (spec.name.text(), &spec.name);
        let ty = self.scope.constant_type(name).map_err(|error| error.at(span))?;
        let nominal = match spec.is_factor() {
            true => Some(ConstantValue::from_f64(1.0)),
            false => self.value_of(name, bindings, span).ok(),
        };
        let mut parameter = Parameter::new(name.to_owned(), ty, Interval::new(0.0, 1.0), nominal, span.clone());
        match &spec.values {
            None => {}
            Some(ValuesSpec::Range(range)) => {
                parameter.range = self.range(&parameter, range, bindings).map_err(|error| error.at(&range.span))?;
            }
            Some(ValuesSpec::Set(items, span)) => {
                let members = self.members(ty, items, bindings).map_err(|error| error.at(span))?;
                parameter.restrict_to(members.iter().map(ConstantValue::to_f64).collect());
                parameter.fractions = members.into_iter().filter(|member| member.as_fraction().is_some()).collect();
            }
        }
        Ok(parameter)
    }

    fn members(&self, ty: Type, items: &[Vec<Amount>], bindings: &Bindings) -> Result<Vec<ConstantValue>> {
        let mut members = Vec::new();
        for item in items {
            let most = limits::SWEEP_POINTS.saturating_sub(members.len());
            members.extend(ValueReader { ty, scope: &self.scope, bindings, most }.range(item)?);
        }
        if members.is_empty() {
            return Err(Error::input("this set has no value").hint("list at least one"));
        }
        Ok(members)
    }

    fn range(&self, parameter: &Parameter, range: &RangeSpec, bindings: &Bindings) -> Result<Interval> {
        let end = |end: &RangeEnd| match end {
            RangeEnd::At(value) => value.evaluate(&self.scope, bindings),
            RangeEnd::Below(percent) => parameter.moved_by(-percent.evaluate(&self.scope, bindings)?),
            RangeEnd::Above(percent) => parameter.moved_by(percent.evaluate(&self.scope, bindings)?),
        };
        let (low, high) = (end(&range.low)?, end(&range.high)?);
        let integers = Interval::new(low.ceil(), high.floor());
        let values = match parameter.ty {
            Type::Double => Interval::new(low, high),
            Type::Int => integers.meet(Interval::new(f64::from(i32::MIN), f64::from(i32::MAX))),
            Type::Bool => integers.meet(Interval::new(0.0, 1.0)),
        };
        if values.low > values.high || !(high - low).is_finite() {
            let (name, low, high) = (&parameter.name, number::exact(low), number::exact(high));
            let message = format!("the range of `{name}`, from {low} to {high}, holds no value of its type");
            return Err(Error::input(message).hint("write the lower end first"));
        }
        Ok(values)
    }

    /// Fails if a parameter changes the state space, for an engine that needs one model for the whole box.
    pub fn refuse_structural(&self, specs: &[ParameterSpec], engine: &str) -> Result<()> {
        let Some(ParameterSpec { name, .. }) = specs.iter().find(|spec| self.loaded.is_structural(spec.name.text()))
        else {
            return Ok(());
        };
        let message = format!("`{}` shapes the state space, so it cannot be a parameter of `{engine}`", name.text());
        Err(Error::unsupported(message).at(name).remedy(Remedy::SweepOrSearch))
    }
}

impl Parameter {
    /// One that takes every value of its type in a range.
    pub fn new(name: String, ty: Type, range: Interval, nominal: Option<ConstantValue>, span: Span) -> Self {
        let levels = if ty == Type::Double { Levels::Continuous } else { Levels::Integers };
        Self { name, ty, range, levels, fractions: Arc::default(), nominal, span }
    }

    /// Lets it take only these values, of which there must be some.
    pub fn restrict_to(&mut self, mut values: Vec<f64>) {
        values.sort_by(f64::total_cmp);
        values.dedup();
        self.range = Interval::new(values[0], values[values.len() - 1]);
        let has_no_gap = self.is_integer() && self.range.width() + 1.0 == values.len() as f64;
        self.levels = if has_no_gap { Levels::Integers } else { Levels::Listed(values.into()) };
    }

    /// Whether it is an `int` or a `bool`.
    pub fn is_integer(&self) -> bool {
        self.ty != Type::Double
    }

    /// How many values it can take.
    pub fn count(&self) -> f64 {
        self.levels.count(self.range)
    }

    /// The positions among its values of the ends of a part of its range.
    pub fn positions(&self, part: Interval) -> (usize, usize) {
        let position = |value: f64| self.levels.steps(self.range.low, value) as usize;
        (position(part.low), position(part.high))
    }

    pub fn value_at(&self, position: usize) -> f64 {
        self.levels.shifted(self.range.low, position as f64)
    }

    pub fn nominal(&self) -> Option<f64> {
        self.nominal.as_ref().map(ConstantValue::to_f64)
    }

    pub fn require_nominal(&self) -> Result<f64> {
        let missing = || Error::input(format!("the parameter `{}` has no nominal value", self.name)).at(&self.span);
        self.nominal().ok_or_else(|| missing().remedy(Remedy::GiveValue(self.name.clone())))
    }

    /// What one of its values means. A parameter that has not moved keeps a nominal value such as 1/3,
    /// and so does a member of a set.
    pub fn meaning_of(&self, value: f64) -> ConstantValue {
        let written = self.fractions.iter().chain(&self.nominal).find(|written| written.to_f64() == value);
        written.cloned().unwrap_or_else(|| ConstantValue::from_f64(value))
    }

    /// The constant that this parameter becomes at one of its values.
    pub fn fixed_to(&self, value: f64) -> Assignment {
        Assignment { name: self.name.clone(), ty: self.ty, value: self.meaning_of(value) }
    }

    /// The nominal value plus a percentage of its size, rounded so that 3 plus 10% is 3.3.
    fn moved_by(&self, percent: f64) -> Result<f64> {
        let nominal = self.require_nominal()?;
        Ok(number::round_to_digits(nominal + nominal.abs() * percent / 100.0, 15))
    }
}

/// Whether some parameters have finitely many valuations.
pub fn are_finite<'a>(parameters: impl IntoIterator<Item = &'a Parameter>) -> bool {
    parameters.into_iter().all(|parameter| parameter.count().is_finite())
}

impl ParameterSpec {
    /// Whether its range lies around the nominal value.
    pub fn is_relative(&self) -> bool {
        matches!(&self.values, Some(ValuesSpec::Range(RangeSpec { low, high, .. }))
            if !matches!((low, high), (RangeEnd::At(_), RangeEnd::At(_))))
    }

    /// Whether this is `action:NAME` or `reward:NAME`, a factor on some rates of a matrix.
    pub fn is_factor(&self) -> bool {
        self.name.text().starts_with("action:") || self.name.text().starts_with("reward:")
    }
}

impl Amount {
    /// The value, which must be finite.
    pub fn evaluate(&self, scope: &Scope, bindings: &Bindings) -> Result<f64> {
        match self {
            Self::Number(value) => require_finite(*value),
            Self::Expression(text) => evaluate(text, scope, bindings),
        }
    }
}

/// The value of an expression over constants, which must be finite.
fn evaluate(text: &Span, scope: &Scope, bindings: &Bindings) -> Result<f64> {
    let value = Resolver::new(scope, bindings).value(&prism::parse_expression(text)?, Type::Double)?;
    require_finite(value).map_err(|error| error.at(text))
}

pub fn require_finite(value: f64) -> Result<f64> {
    let error = || Error::input(format!("this is {}", number::exact(value))).hint("give a finite number");
    value.is_finite().then_some(value).ok_or_else(error)
}
