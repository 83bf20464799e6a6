//! Parameters for a matrix that has none: factors on the rates of an action or of a reward structure.

use super::Experiment;
use super::loaded::{Form, LoadedModel};
use super::parameter::ParameterSpec;
use crate::base::cache::Key;
use crate::base::{Error, Remedy, Result, Span};
use crate::frontend::prism::syntax::Name;
use crate::frontend::prism::{Scope, Symbol};
use crate::ir::Type;
use crate::model::{Model, ModelType};
use crate::transform;

impl Experiment<'_> {
    /// Adds a parameter to the model for each [factor](ParameterSpec::is_factor) among `specs`.
    pub fn add_factors(&mut self, specs: &[ParameterSpec]) -> Result<()> {
        let factors: Vec<&Span> = specs.iter().filter(|spec| spec.is_factor()).map(|spec| &spec.name).collect();
        let Some(&first) = factors.first() else { return Ok(()) };
        let model = match (&self.loaded.form, self.loaded.kind) {
            (Form::Explicit(model), ModelType::Ctmc) => model,
            (Form::Language { .. }, _) | (_, ModelType::Dtmc | ModelType::Mdp | ModelType::Idtmc | ModelType::Imdp) => {
                let error = Error::input("factors on rates apply only to the exported matrices of a CTMC");
                return Err(error.at(first).remedy(Remedy::DeclareRates));
            }
        };
        let key = Key::of(&(self.loaded.key, factors.iter().map(|name| name.text()).collect::<Vec<_>>()));
        self.loaded = self.context.cache.get_or_make(key, || {
            let (mut model, mut scope) = (Model::clone(model), self.loaded.scope.clone());
            for name in &factors {
                transform::add_rate_factor(&mut model, name)?;
            }
            declare(&factors, &mut scope)?;
            Ok(LoadedModel::from_explicit(model, scope, key))
        })?;
        declare(&factors, &mut self.scope)
    }
}

fn declare(factors: &[&Span], scope: &mut Scope) -> Result<()> {
    for &span in factors {
        let name = Name { text: span.text().to_owned(), span: span.clone() };
        scope.declare(&name, Symbol::Constant(Type::Double, None))?;
    }
    Ok(())
}
