//! `--const`: one value, a range or a list for each constant.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::lists::{Item, braced_items, listed, range_parts};
use crate::base::values::Value;
use crate::base::{ConstantValue, Error, Monitor, Result, Span, limits};
use crate::experiment::{Axis, Sweep, ValueReader};
use crate::frontend::prism::{Binding, Bindings, Scope};
use crate::ir::Type;

pub fn parse_sweep(texts: &[String], scope: &Scope, monitor: &Monitor) -> Result<Sweep> {
    let items = listed("--const", texts)?;
    let mut seen = FxHashSet::default();
    if let Some(Item { name: twice, .. }) = items.iter().find(|item| !seen.insert(item.name.text())) {
        let error = Error::input(format!("`{}` is given twice", twice.text())).at(twice);
        return Err(error.hint("keep one value; a:step:b gives several"));
    }
    // A constant stays symbolic until it has one value, or the file's value would stand in for it.
    let names: Vec<String> = items.iter().map(|item| item.name.text().to_owned()).collect();
    let mut bindings = Bindings::new([], &names);
    let (mut axes, mut points) = (Vec::new(), 1);
    for (index, item) in items.iter().enumerate() {
        monitor.check()?;
        bindings.set(&names[index], None);
        let axis = parse_axis(item, scope, &bindings, limits::SWEEP_POINTS / points)?;
        let binding = match &axis.values[..] {
            [value] => Binding::Value(value.clone()),
            _ => Binding::Parameter(index),
        };
        bindings.set(&names[index], Some(binding));
        points *= axis.values.len();
        axes.push(axis);
    }
    Ok(Sweep { axes })
}

/// The times that an option gives, as values, ranges or lists. They may use the constants that have one value.
pub fn parse_times(option: &str, texts: &[String], scope: &Scope, sweep: &Sweep) -> Result<Vec<f64>> {
    let swept: Vec<String> = sweep.swept().map(|axis| axis.name.clone()).collect();
    let (bindings, mut times) = (&sweep.point(0).bindings(&swept), Vec::new());
    for text in texts {
        let reader =
            ValueReader { ty: Type::Double, scope, bindings, most: limits::SWEEP_POINTS.saturating_sub(times.len()) };
        times.extend(values(&reader, &Span::of_text(option, text.trim()))?.iter().map(ConstantValue::to_f64));
    }
    Ok(times)
}

/// The constant may have `most` values.
fn parse_axis(Item { name, value }: &Item, scope: &Scope, bindings: &Bindings, most: usize) -> Result<Axis> {
    let ty = scope.constant_type(name.text()).map_err(|error| error.at(name))?;
    let missing = || Error::input(format!("`{}` has no value", name.text())).at(name).hint("write NAME=VALUE");
    let text = value.as_ref().ok_or_else(missing)?;
    let values = values(&ValueReader { ty, scope, bindings, most }, text)?;
    Ok(Axis { name: name.text().to_owned(), ty, values: values.into(), span: Some(text.clone()) })
}

fn values(reader: &ValueReader, text: &Span) -> Result<Vec<ConstantValue>> {
    let range = |item: &Span| reader.range(&range_parts(item)).map_err(|error| error.at(item));
    let Some(items) = braced_items(text)? else { return range(text) };
    let mut values = IndexSet::new();
    for item in items {
        for value in range(&item)? {
            let shown = Value::typed(value.to_f64(), reader.ty);
            if !values.insert(value) {
                return Err(Error::input(format!("the list has {shown} twice")).at(&item).hint("keep one"));
            }
        }
        if values.len() > reader.most {
            return Err(ConstantValue::too_many().at(text).hint("list fewer values"));
        }
    }
    Ok(values.into_iter().collect())
}
