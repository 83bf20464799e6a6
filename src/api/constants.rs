//! `--const`: one value, a range or a list for each constant.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::lists::{Item, listed, split};
use crate::base::values::Value;
use crate::base::{ConstantValue, Error, Monitor, Result, Span, limits};
use crate::experiment::{Axis, Sweep, require_finite};
use crate::frontend::prism::{self, Binding, Bindings, Resolver, Scope};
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
        times.extend(reader.values(&Span::of_text(option, text.trim()))?.iter().map(ConstantValue::to_f64));
    }
    Ok(times)
}

/// The constant may have `most` values.
fn parse_axis(Item { name, value }: &Item, scope: &Scope, bindings: &Bindings, most: usize) -> Result<Axis> {
    let ty = scope.constant_type(name.text()).map_err(|error| error.at(name))?;
    let missing = || Error::input(format!("`{}` has no value", name.text())).at(name).hint("write NAME=VALUE");
    let text = value.as_ref().ok_or_else(missing)?;
    let values = ValueReader { ty, scope, bindings, most }.values(text)?;
    Ok(Axis { name: name.text().to_owned(), ty, values: values.into(), span: Some(text.clone()) })
}

/// Reads the values of one constant.
struct ValueReader<'a> {
    ty: Type,
    scope: &'a Scope,
    /// Its parameters are the constants that have no one value yet.
    bindings: &'a Bindings,
    most: usize,
}

impl ValueReader<'_> {
    fn values(&self, text: &Span) -> Result<Vec<ConstantValue>> {
        if text.text().starts_with('{') { self.list(text) } else { self.range(text) }
    }

    /// Reads `{a,b,c}`, in which each item is a value or a range.
    fn list(&self, text: &Span) -> Result<Vec<ConstantValue>> {
        let malformed =
            |fault: &str, place: &Span| Error::input(fault).at(place).hint("write a list as {0.1,0.25,1/3}");
        let inner =
            text.text()[1..].strip_suffix('}').ok_or_else(|| malformed("the list does not end in `}`", text))?;
        let mut values = IndexSet::new();
        for item in split(&text.source().span_of(inner), ',') {
            if item.text().is_empty() {
                return Err(malformed("a value is missing in this list", text));
            }
            for value in self.range(&item)? {
                let shown = Value::typed(value.to_f64(), self.ty);
                if !values.insert(value) {
                    return Err(Error::input(format!("the list has {shown} twice")).at(&item).hint("keep one"));
                }
            }
            if values.len() > self.most {
                return Err(ConstantValue::too_many().at(text).hint("list fewer values"));
            }
        }
        Ok(values.into_iter().collect())
    }

    /// Reads `a`, `a:b` or `a:step:b`.
    fn range(&self, text: &Span) -> Result<Vec<ConstantValue>> {
        let parts: Vec<ConstantValue> = split(text, ':').iter().map(|part| self.value(part)).collect::<Result<_>>()?;
        let values = match &parts[..] {
            [_] => Ok(parts),
            [from, to] => ConstantValue::range(from, &ConstantValue::from_f64(1.0), to, self.most),
            [from, step, to] => ConstantValue::range(from, step, to, self.most),
            _ => Err(Error::input("a range has at most three parts").hint("write a:b or a:step:b")),
        };
        values.map_err(|error| error.at(text))
    }

    fn value(&self, text: &Span) -> Result<ConstantValue> {
        let expr = Resolver::new(self.scope, self.bindings).stateless(&prism::parse_expression(text)?, self.ty)?;
        if let Some(&input) = expr.inputs().first() {
            let name = &self.bindings.parameters()[input];
            return Err(Error::input(format!("this depends on `{name}`, which is swept or given later"))
                .at(text)
                .hint(format!("give `{name}` one value first, or write this definition in the model")));
        }
        let value = expr.constant_value()?;
        require_finite(value.to_f64()).map_err(|error| error.at(text))?;
        Ok(value)
    }
}
