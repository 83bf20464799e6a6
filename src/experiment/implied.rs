//! The parameters that the user does not name one by one: those that a sketch declares, and those that `*` stands for.

use rustc_hash::FxHashSet;

use super::parameter::{Amount, ParameterSpec, RangeEnd, RangeSpec, ValuesSpec};
use super::{Experiment, Form};
use crate::base::{Error, Result, Span};
use crate::frontend::prism::Symbol;
use crate::frontend::prism::sketch::{Hole, Options, Sketch};
use crate::frontend::prism::syntax::{Expr, ExprKind};
use crate::ir::Type;

impl Experiment<'_> {
    pub fn sketch(&self) -> Option<&Sketch> {
        if let Form::Language { file, .. } = &self.loaded.form { Some(&file.sketch) } else { None }
    }

    /// Adds the sketch's holes that `specs` do not name. A hole that was given a value is left out, unless
    /// `values_are_nominal`.
    pub fn add_holes(&self, specs: &mut Vec<ParameterSpec>, values_are_nominal: bool) {
        let named: FxHashSet<String> = specs.iter().map(|spec| spec.name.text().to_owned()).collect();
        let is_open = |name: &String| !named.contains(name) && (values_are_nominal || !self.is_given(name));
        let holes = self.sketch().into_iter().flat_map(|sketch| &sketch.holes);
        specs.extend(holes.filter(|hole| is_open(&hole.name.text)).map(spec_of));
    }

    /// The conditions that a sketch's distributions sum to 1.
    pub fn sums_of_distributions(&self) -> impl Iterator<Item = Span> {
        self.sketch().into_iter().flat_map(|sketch| &sketch.distributions).map(|distribution| {
            let name = format!("the distribution {}", distribution.name.text);
            Span::of_text(&name, &format!("{}=1", distribution.outcomes.join("+")))
        })
    }

    /// Replaces `*` by the constants that it stands for and that no other item names.
    pub fn without_wildcard(&self, specs: &[ParameterSpec]) -> Result<Vec<ParameterSpec>> {
        let mut named: FxHashSet<&str> = specs.iter().map(|spec| spec.name.text()).collect();
        let mut expanded = Vec::new();
        for spec in specs {
            if spec.name.text() != "*" {
                expanded.push(spec.clone());
                continue;
            }
            let (meant, hint) = match spec.is_relative() {
                true => (self.measured_constants(), "a percentage is for the model's `double` constants with a value"),
                false => (self.open_constants(), "a range is for the constants that have no value"),
            };
            let before = expanded.len();
            for name in meant.into_iter().filter(|name| named.insert(name)) {
                expanded.push(ParameterSpec { name: Span::of_text("`*`", name), values: spec.values.clone() });
            }
            if expanded.len() == before && specs.len() == 1 {
                return Err(Error::input("`*` stands for no constant here").at(&spec.name).hint(hint));
            }
        }
        Ok(expanded)
    }

    fn is_given(&self, constant: &str) -> bool {
        self.sweep.axes.iter().any(|axis| axis.name == constant)
    }

    fn definition(&self, constant: &str) -> Option<&Expr> {
        if let Some(Symbol::Constant(_, Some(declared))) = self.scope.get(constant) {
            declared.value.as_ref()
        } else {
            None
        }
    }

    /// The constants without a value that the model declares or a selected property uses.
    fn open_constants(&self) -> Vec<&str> {
        let is_used = |name: &str| {
            self.loaded.scope.get(name).is_some() || self.selected.iter().any(|own| self.names_in(own).contains(name))
        };
        let is_open = |name: &&str| self.definition(name).is_none() && !self.is_given(name) && is_used(name);
        self.scope.constants().map(|(name, _)| name).filter(is_open).collect()
    }

    /// The model's `double` constants that have one value of their own. One that is defined by others follows them.
    fn measured_constants(&self) -> Vec<&str> {
        let has_own_value = |name: &str| match self.is_given(name) {
            true => self.sweep.swept().all(|axis| axis.name != name),
            false => self.definition(name).is_some_and(|value| !has_name(value)),
        };
        let constants = self.loaded.scope.constants();
        constants.filter(|&(name, ty)| ty == Type::Double && has_own_value(name)).map(|(name, _)| name).collect()
    }
}

fn has_name(expr: &Expr) -> bool {
    let mut found = matches!(expr.kind, ExprKind::Name(_));
    expr.for_each_child(&mut |child| found = found || has_name(child));
    found
}

fn spec_of(hole: &Hole) -> ParameterSpec {
    let span = hole.declaration.clone().unwrap_or_else(|| hole.name.span.clone());
    let amount = |text: &Span| Amount::Expression(text.clone());
    let values = match &hole.options {
        Options::Range(low, high) => {
            ValuesSpec::Range(RangeSpec { low: RangeEnd::At(amount(low)), high: RangeEnd::At(amount(high)), span })
        }
        Options::Set(items) => {
            ValuesSpec::Set(items.iter().map(|item| item.iter().map(amount).collect()).collect(), span)
        }
    };
    // An outcome or a module's number has a name that the file does not spell.
    let is_spelt = hole.name.span.text() == hole.name.text;
    let name = if is_spelt { hole.name.span.clone() } else { Span::of_text("the sketch", &hole.name.text) };
    ParameterSpec { name, values: Some(values) }
}
