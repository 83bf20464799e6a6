//! A task, resolved: parameters, constraints, requirements with their models, and the cost.

use rustc_hash::FxHashMap;

use super::constraints::Constraints;
use super::controllable;
use super::instance::Instance;
use super::objective::{Objective, two_directions};
use super::outside::Outside;
use super::task::{Aim, Options, RepairOptions, Task};
use crate::base::values::{Value, Values};
use crate::base::{Context, Error, Remedy, Result, Span};
use crate::experiment::{Parameter, ParameterSpec, are_finite};
use crate::frontend::prism::syntax::Name;
use crate::frontend::prism::{Bindings, Symbol};
use crate::logic::scale::Accuracy;
use crate::optimise::{Axis, Cost, Space};

/// A point of a problem has one value for each of its parameters, in their order.
#[derive(Clone)]
pub struct Problem<'a> {
    pub parameters: Vec<Parameter>,
    pub constraints: Constraints,
    /// The main model comes first.
    pub instances: Vec<Instance<'a>>,
    pub outside: Option<&'a Outside<'a>>,
    /// The cost of a change, if this is a repair.
    pub cost: Option<Cost>,
    pub max_cost: Option<f64>,
    /// The share of the cost or the objective within which the answer is to be proved best.
    pub gap: Option<f64>,
    /// Whether the objectives are the criteria of a front, and not the terms of a sum.
    pub is_front: bool,
    /// Where the search begins, if not at the nominal values.
    earlier: Option<Vec<f64>>,
    pub options: Options,
    /// The share of its bound by which a requirement's value must clear it. The stages of a search vary it.
    pub margin: f64,
}

impl<'a> Problem<'a> {
    /// Checks a task, gives its parameters their ranges, and builds its first models.
    pub fn new(task: Task<'a>) -> Result<Self> {
        task.validate()?;
        let Task { instances, mut parameters, mut constraints, outside, aim, gap, options } = task;
        let repair = aim.repair();
        for instance in &instances {
            instance.experiment.add_holes(&mut parameters, repair.is_some());
        }
        let parameters = instances[0].experiment.without_wildcard(&parameters)?;
        constraints.extend(instances.iter().flat_map(|instance| instance.experiment.sums_of_distributions()));
        let mut problem = Self {
            parameters: Vec::new(),
            constraints: Constraints::default(),
            instances,
            outside,
            cost: None,
            max_cost: repair.and_then(|repair| repair.max_cost),
            gap,
            is_front: matches!(aim, Aim::Front),
            earlier: None,
            options,
            margin: options.margin.unwrap_or(0.0),
        };
        problem.check_goals(repair.is_some())?;
        problem.add_parameters(&parameters)?;
        problem.add_constraints(&constraints)?;
        if let Some(states) = repair.and_then(|repair| repair.controllable.as_ref()) {
            controllable::add(states, &mut problem.instances[0], &mut problem.parameters, options.precision)?;
        }
        if problem.parameters.is_empty() {
            let error = Error::input("there is no parameter to vary").remedy(Remedy::NameParameters);
            return Err(if repair.is_some() { error.remedy(Remedy::NameControllableStates) } else { error });
        }
        problem.cost = repair.map(|repair| problem.cost_of(repair)).transpose()?;
        for instance in &mut problem.instances {
            instance.build_representatives(&problem.parameters)?;
            // What two designs demand need not hold of all. A search among reals needs the guess; one that may call
            // its answer exact must do without.
            if instance.structural.is_empty() || !are_finite(&problem.parameters) {
                problem.constraints.add_implied(instance, &problem.parameters);
            }
        }
        Ok(problem)
    }

    pub fn context(&self) -> &'a Context<'a> {
        self.instances[0].experiment.context
    }

    /// The same problem under another context's monitor, and with its warnings going there.
    pub fn within(&self, context: &'a Context) -> Self {
        let mut problem = self.clone();
        problem.instances.iter_mut().for_each(|instance| instance.experiment.context = context);
        problem
    }

    /// The same problem with another margin.
    pub fn with_margin(&self, margin: f64) -> Self {
        Self { margin, ..self.clone() }
    }

    /// The same problem, to be searched from the answer to a neighbouring one.
    pub fn starting_at(self, earlier: Option<Vec<f64>>) -> Self {
        Self { earlier: earlier.filter(|point| point.len() == self.parameters.len()), ..self }
    }

    pub fn start(&self) -> Option<Vec<f64>> {
        self.earlier.clone().or_else(|| self.parameters.iter().map(Parameter::nominal).collect())
    }

    pub fn accuracy(&self) -> Accuracy {
        Accuracy { precision: self.options.precision, margin: self.margin }
    }

    /// What it costs to go to a point: nothing, unless this is a repair.
    pub fn cost_at(&self, point: &[f64]) -> f64 {
        self.cost.as_ref().map_or(0.0, |cost| cost.of(point))
    }

    pub fn space(&self) -> Result<Space<'_>> {
        let axis = |parameter: &Parameter| Axis { range: parameter.range, levels: parameter.levels.clone() };
        let axes: Vec<Axis> = self.parameters.iter().map(axis).collect();
        Space::new(&axes, &self.constraints.rows(), &self.constraints)
            .map_err(|why| self.constraints.explain(&why, &self.parameters))
    }

    pub fn has_objective(&self) -> bool {
        self.directions().next().is_some()
    }

    /// Whether some valuations that meet the requirements are better than others.
    pub fn has_optimum(&self) -> bool {
        self.has_objective() || self.cost.is_some()
    }

    /// The objectives of the models themselves.
    pub fn objectives(&self) -> impl Iterator<Item = &Objective> {
        self.instances.iter().flat_map(|instance| &instance.objectives)
    }

    /// -1 if the objective is to be greatest, otherwise 1.
    pub fn sign(&self) -> f64 {
        if self.directions().next() == Some(true) { -1.0 } else { 1.0 }
    }

    /// For each term of the objective, whether it is to be greatest.
    pub fn directions(&self) -> impl Iterator<Item = bool> {
        let own = self.objectives().map(|objective| objective.is_maximised);
        own.chain(self.outside.into_iter().flat_map(Outside::directions))
    }

    pub fn values(&self, point: &[f64]) -> Values {
        self.parameters.iter().zip(point).map(|(own, &value)| (own.name.clone(), Value::typed(value, own.ty))).collect()
    }

    fn check_goals(&self, is_repair: bool) -> Result<()> {
        if self.is_front {
            let error = || Error::input("a front needs two or more objectives").remedy(Remedy::NameObjectives);
            return self.objectives().nth(1).map(drop).ok_or_else(error);
        }
        if self.directions().any(|is_maximised| is_maximised != (self.sign() < 0.0)) {
            return Err(two_directions());
        }
        if let Some(second) = self.instances.iter().find_map(|instance| instance.objectives.get(1)) {
            let error = Error::input("one search has one objective, and this is a second").at(&second.expr.span);
            return Err(error.hint("add them up, or make one a requirement").remedy(Remedy::AskForFront));
        }
        let has_requirement = self.instances.iter().any(|instance| instance.requirement_count() > 0)
            || self.outside.is_some_and(Outside::has_requirement);
        if !has_requirement && (is_repair || !self.has_objective()) {
            let error = Error::input("there is no requirement to meet");
            return Err(error.remedy(Remedy::GiveRequirement));
        }
        if self.has_objective() && self.max_cost.is_some() {
            return Err(
                Error::input("the cost has a limit, but an objective replaces it").remedy(Remedy::DropObjective)
            );
        }
        Ok(())
    }

    /// The first model that declares a parameter gives its type and its nominal value.
    fn add_parameters(&mut self, specs: &[ParameterSpec]) -> Result<()> {
        self.instances[0].experiment.add_factors(specs)?;
        let declares = |instance: &Instance, spec: &ParameterSpec| {
            matches!(instance.experiment.scope.get(spec.name.text()), Some(Symbol::Constant(..)))
        };
        let owner =
            |spec: &ParameterSpec| self.instances.iter().position(|instance| declares(instance, spec)).unwrap_or(0);
        for (index, instance) in self.instances.iter().enumerate() {
            let own: Vec<ParameterSpec> = specs.iter().filter(|spec| owner(spec) == index).cloned().collect();
            self.parameters.extend(instance.experiment.parameters(&own, &instance.point)?);
        }
        let axes: FxHashMap<&str, usize> = specs.iter().map(|spec| spec.name.text()).zip(0..).collect();
        self.parameters.sort_by_cached_key(|own| axes[own.name.as_str()]);
        for instance in &mut self.instances {
            let (mut declared, bindings) = (Vec::new(), instance.point.bindings(&[]));
            for (axis, parameter) in
                self.parameters.iter().enumerate().filter(|&(axis, _)| declares(instance, &specs[axis]))
            {
                check_agreement(instance, &bindings, parameter)?;
                declared.push(axis);
            }
            instance.point.retain(|name| !axes.contains_key(name));
            (instance.structural, instance.symbolic) = declared
                .iter()
                .partition(|&&axis| instance.experiment.loaded.is_structural(&self.parameters[axis].name));
        }
        Ok(())
    }

    /// Constraints see every parameter, and the other constants of the main model.
    fn add_constraints(&mut self, texts: &[Span]) -> Result<()> {
        let (main, mut scope) = (&self.instances[0], self.instances[0].experiment.scope.clone());
        for Parameter { name, ty, span, .. } in
            self.parameters.iter().filter(|own| main.experiment.scope.get(&own.name).is_none())
        {
            scope.declare(&Name { text: name.clone(), span: span.clone() }, Symbol::Constant(*ty, None))?;
        }
        let names: Vec<String> = self.parameters.iter().map(|parameter| parameter.name.clone()).collect();
        self.constraints.add_given(texts, &scope, &main.point.bindings(&names), &self.parameters)?;
        self.constraints.narrow_to_sets(&mut self.parameters);
        Ok(())
    }

    fn cost_of(&self, repair: &RepairOptions) -> Result<Cost> {
        let nominal = self.parameters.iter().map(Parameter::require_nominal).collect::<Result<Vec<_>>>()?;
        let axes: FxHashMap<&str, usize> = self.parameters.iter().map(|own| own.name.as_str()).zip(0..).collect();
        let (main, mut weights) = (&self.instances[0], vec![None; nominal.len()]);
        let bindings = main.point.bindings(&[]);
        for (name, weight) in &repair.weights {
            let wrong = |fault: &str| Error::input(format!("`{}` {fault}", name.text())).at(name);
            let axis =
                *axes.get(name.text()).ok_or_else(|| wrong("is not a parameter").suggest(name.text(), axes.keys()))?;
            let weight = weight.evaluate(&main.experiment.scope, &bindings).map_err(|error| error.at(name))?;
            if weight < 0.0 {
                return Err(wrong("has a negative weight").hint("give 0 or more; 0 makes its change free"));
            }
            if weights[axis].replace(weight).is_some() {
                return Err(wrong("has two weights").hint("keep one"));
            }
        }
        Ok(Cost { kind: repair.cost, nominal, weights: weights.iter().map(|weight| weight.unwrap_or(1.0)).collect() })
    }
}

/// Checks that a model means by a parameter what the first that declares it does.
fn check_agreement(instance: &Instance, bindings: &Bindings, parameter: &Parameter) -> Result<()> {
    let Parameter { name, span, .. } = parameter;
    if instance.experiment.scope.constant_type(name)? != parameter.ty {
        return Err(Error::input(format!("the models give `{name}` different types"))
            .at(span)
            .hint("declare it alike in all"));
    }
    let own = instance.experiment.value_of(name, bindings, span).ok();
    if own.zip(parameter.nominal()).is_some_and(|(own, first)| own.to_f64() != first) {
        instance
            .experiment
            .context
            .warn(format!("the models give `{name}` different values; the first is its nominal value"));
    }
    Ok(())
}
