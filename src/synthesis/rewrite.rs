//! Puts the values that a search found into a model's text, and leaves the rest of it as it is.

use rustc_hash::FxHashSet;

use super::instance::Instance;
use crate::base::{Remedy, Source, number};
use crate::experiment::{Assignment, Parameter};
use crate::frontend::prism::print::literal;
use crate::frontend::prism::{Binding, Symbol};

impl Instance<'_> {
    /// The model's text, with each constant set to its value at `point` where the two differ. A constant without
    /// a value in the text keeps none, unless it is a parameter. A sketch becomes a plain model.
    pub fn rewritten(&self, source: &Source, parameters: &[Parameter], point: &[f64]) -> String {
        let fixed = self.constants_at(parameters, point);
        let parameters: FxHashSet<&String> = parameters.iter().map(|parameter| &parameter.name).collect();
        let mut bindings = fixed.bindings(&[]);
        let sketch = self.experiment.sketch();
        let value_of = |hole: &str| fixed.iter().find(|own| own.name == hole).map(|own| literal(&own.value, own.ty));
        let mut edits =
            sketch.map(|sketch| sketch.edits(|hole| value_of(hole).unwrap_or_default())).unwrap_or_default();
        for Assignment { name, ty, value } in
            fixed.iter().filter(|own| !sketch.is_some_and(|sketch| sketch.declares(&own.name)))
        {
            let is_parameter = parameters.contains(name);
            let Some(Symbol::Constant(_, Some(constant))) = self.experiment.loaded.scope.get(name) else {
                if is_parameter {
                    let warning = format!("`{name}` is not the model's, so it was not written");
                    let remedy = Remedy::PassValue { constant: name.clone(), value: literal(value, *ty) };
                    self.experiment.context.warn_with(warning, remedy);
                }
                continue;
            };
            // What the text gives this constant once the others have their new values.
            bindings.set(name, None);
            let in_text = self.experiment.value_of(name, &bindings, &constant.name.span);
            bindings.set(name, Some(Binding::Value(value.clone())));
            match in_text {
                Ok(written) if written == *value => {}
                Err(_) if !is_parameter => {}
                _ => {
                    let (range, text, is_exact) = self.experiment.loaded.language().assignment(constant, value);
                    if !is_exact {
                        let shown = number::exact(value.to_f64());
                        self.experiment.context.warn(format!("`{name}` was written as {shown}, which is not exact"));
                    }
                    edits.push((range, text));
                }
            }
        }
        // Last first, so that an edit moves no place that is still to be used.
        edits.sort_by_key(|(range, _)| std::cmp::Reverse((range.start, range.end)));
        let mut text = source.text.clone();
        for (range, replacement) in edits {
            text.replace_range(range, &replacement);
        }
        text
    }
}
