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
        let mut table = self.plain_table(&title(property), rows, skipped);
        (table.name, table.quantity) = (property.name.as_ref().map(|name| name.text.clone()), quantity(property));
        let in_property = self.names_in(property);
        let given = self.sweep.axes.iter().map(|axis| axis.name.as_str());
        table.layout.unused =
            given.filter(|name| self.loaded.scope.get(name).is_none() && !in_property.contains(name)).collect();
        table
    }

    /// A table of numbers that are no property's.
    pub fn plain_table<'t>(
        &'t self,
        title: &str,
        rows: impl IntoIterator<Item = (&'t Values, Value)>,
        skipped: &'t [SkippedPoint],
    ) -> Table<'t> {
        let values = |axis: &Axis| axis.values.iter().map(|value| Value::typed(value.to_f64(), axis.ty)).collect();
        Table {
            title: title.to_owned(),
            name: None,
            quantity: "Result",
            layout: Layout {
                declared: self.scope.names().zip(0..).collect(),
                unused: Vec::new(),
                sweeps: self.sweep.swept().map(|axis| (axis.name.as_str(), values(axis))).collect(),
            },
            swept: self.sweep.swept().map(|axis| axis.name.as_str()).collect(),
            rows: rows.into_iter().collect(),
            gaps: skipped.iter().map(|point| (&point.constants, point.message.as_str())).collect(),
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
