//! Arranges results for exports and plots.

use super::skipped::SkippedPoint;
use super::sweep::Axis;
use super::{Experiment, title};
use crate::base::values::{Value, Values};
use crate::frontend::prism::syntax::{ExprKind, Measure, Property};
use crate::io::results::{Layout, Table};

impl Experiment<'_> {
    /// A table for each selected property, of results that come property by property and then point by point.
    pub fn tables<'t, T>(
        &'t self,
        results: &'t [T],
        row: impl Fn(&'t T) -> (&'t Values, Value),
        skipped: &'t [SkippedPoint],
    ) -> Vec<Table<'t>> {
        let by_property = self.selected.iter().zip(results.chunks(self.sweep.len() - skipped.len()));
        by_property.map(|(property, results)| self.table(property, results.iter().map(&row), skipped)).collect()
    }

    pub fn table<'t>(
        &'t self,
        property: &Property,
        rows: impl IntoIterator<Item = (&'t Values, Value)>,
        skipped: &'t [SkippedPoint],
    ) -> Table<'t> {
        Table {
            title: title(property),
            name: property.name.as_ref().map(|name| name.text.clone()),
            quantity: quantity(property),
            layout: self.layout(property),
            swept: self.sweep.swept().map(|axis| axis.name.as_str()).collect(),
            rows: rows.into_iter().collect(),
            gaps: skipped.iter().map(|point| (&point.constants, point.message.as_str())).collect(),
        }
    }

    fn layout(&self, property: &Property) -> Layout<'_> {
        let in_property = self.names_in(property);
        let given = self.sweep.axes.iter().map(|axis| axis.name.as_str());
        let values = |axis: &Axis| axis.values.iter().map(|value| Value::typed(value.to_f64(), axis.ty)).collect();
        Layout {
            declared: self.scope.names().zip(0..).collect(),
            unused: given.filter(|name| self.loaded.scope.get(name).is_none() && !in_property.contains(name)).collect(),
            sweeps: self.sweep.swept().map(|axis| (axis.name.as_str(), values(axis))).collect(),
        }
    }
}

fn quantity(property: &Property) -> &'static str {
    match &property.expr.kind {
        ExprKind::Operator(operator) if operator.bound.is_none() => match operator.measure {
            Measure::Probability(_) | Measure::Conditional(..) | Measure::LongRun(_) => "Probability",
            Measure::Time(_) => "Expected time",
            Measure::Reward(..) => "Expected reward",
        },
        _ => "Result",
    }
}
