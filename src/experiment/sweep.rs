//! The values that the user gave to constants, and every combination of them.

use std::sync::Arc;

use indexmap::IndexMap;

use crate::base::values::{Real, Value, Values};
use crate::base::{ConstantValue, Error, Remedy, Result, Span};
use crate::frontend::prism::Bindings;
use crate::ir::Type;

/// One constant with one value.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub name: String,
    pub ty: Type,
    pub value: ConstantValue,
}

/// The values that the user gave some constants, at one point of a sweep.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Point(Vec<Assignment>);

impl Point {
    pub fn iter(&self) -> impl Iterator<Item = &Assignment> {
        self.0.iter()
    }

    /// These values, except that `parameters` stay symbolic.
    pub fn bindings(&self, parameters: &[String]) -> Bindings {
        Bindings::new(self.iter().map(|given| (given.name.as_str(), given.value.clone())), parameters)
    }

    pub fn get(&self, name: &str) -> Option<&ConstantValue> {
        self.iter().find(|given| given.name == name).map(|given| &given.value)
    }

    /// The values of those of `names` that were given.
    pub fn select(&self, names: &[String]) -> Vec<ConstantValue> {
        names.iter().filter_map(|name| self.get(name)).cloned().collect()
    }

    /// The same as doubles.
    pub fn valuation(&self, names: &[String]) -> Vec<f64> {
        names.iter().filter_map(|name| self.get(name)).map(ConstantValue::to_f64).collect()
    }

    /// The point as reports show it.
    pub fn values(&self) -> Values {
        self.iter().map(|given| (given.name.clone(), Value::typed(given.value.to_f64(), given.ty))).collect()
    }

    /// These values and some more.
    pub fn with(&self, more: impl Iterator<Item = Assignment>) -> Self {
        self.iter().cloned().chain(more).collect()
    }

    pub fn retain(&mut self, keeps: impl Fn(&str) -> bool) {
        self.0.retain(|given| keeps(&given.name));
    }
}

impl FromIterator<Assignment> for Point {
    fn from_iter<I: IntoIterator<Item = Assignment>>(assignments: I) -> Self {
        Self(assignments.into_iter().collect())
    }
}

/// A constant with its one value, or with those that it sweeps.
#[derive(Debug, Clone)]
pub struct Axis {
    pub name: String,
    pub ty: Type,
    /// Not empty.
    pub values: Arc<[ConstantValue]>,
    /// Where the values were written, if they were given as text.
    pub span: Option<Span>,
}

/// Every combination of the values of some constants.
#[derive(Debug, Clone, Default)]
pub struct Sweep {
    pub axes: Vec<Axis>,
}

impl Sweep {
    pub fn len(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.len()).product()
    }

    /// The constants that take several values.
    pub fn swept(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().filter(|axis| axis.values.len() > 1)
    }

    /// The points are numbered with the last constant changing fastest, as in PRISM.
    pub fn point(&self, index: usize) -> Point {
        let mut stride = self.len();
        let coordinate = |axis: &Axis| {
            stride /= axis.values.len();
            let value = axis.values[index / stride % axis.values.len()].clone();
            Assignment { name: axis.name.clone(), ty: axis.ty, value }
        };
        self.axes.iter().map(coordinate).collect()
    }

    /// The only point, for an engine that does not sweep.
    pub fn single_point(&self, engine: &str) -> Result<Point> {
        let Some(axis) = self.swept().next() else { return Ok(self.point(0)) };
        let error = Error::input(format!("`{engine}` takes one value for `{}`, not a range", axis.name));
        Err(axis.span.iter().fold(error, Error::at).remedy(Remedy::GiveOneValue))
    }

    pub fn points(&self) -> impl Iterator<Item = Point> {
        (0..self.len()).map(|index| self.point(index))
    }

    /// Groups points, by index, that agree on some constants.
    pub fn group(&self, indices: impl Iterator<Item = usize>, constants: &[String]) -> Vec<Vec<usize>> {
        let mut groups: IndexMap<Vec<ConstantValue>, Vec<usize>> = IndexMap::new();
        for index in indices {
            groups.entry(self.point(index).select(constants)).or_default().push(index);
        }
        groups.into_values().collect()
    }
}

impl Value {
    /// A number as reports show a value of its type.
    pub(crate) fn typed(value: f64, ty: Type) -> Self {
        match ty {
            Type::Bool => Self::Bool(value != 0.0),
            Type::Int if value.is_finite() => Self::Int(value as i64),
            Type::Int | Type::Double => Self::Real(Real(value)),
        }
    }
}
