//! A property as a function of some constants.

use std::fmt;
use std::sync::Arc;

use super::{Model, constants};
use crate::base::values::{Value, Values, assignments};
use crate::base::{ConstantValue, Context, Error, ErrorKind, Result, Span, parallel};
use crate::check::{Ahead, Answer, Checker, QueryValue};
use crate::experiment::{Assignment, Experiment, ParameterSpec, Prepared, batch_size, caveats_of};
use crate::ir::Type;
use crate::logic::{FilterKind, Leaf};

/// A numerical property as a function of some constants. The state space is built once, and each point only
/// solves it again. [`Model::function`] makes one.
///
/// A point has a value for each parameter, in their order. An integer must be whole, and a Boolean 1 or 0.
#[derive(Clone)]
pub struct Function {
    model: Model,
    property: String,
    names: Vec<String>,
    types: Vec<Type>,
    prepared: Arc<Prepared>,
    precision: f64,
    warnings: Vec<String>,
}

/// A number with a bound on its error.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Approximation {
    /// The number.
    pub value: f64,
    /// A proved bound on its absolute error.
    pub error: f64,
    /// A comparison inside the property lay within the error bound, and its two sides were taken as equal.
    pub undecided: bool,
    /// What the user should know about this point, besides [`Function::warnings`].
    pub warnings: Vec<String>,
}

/// An answer, with the warnings of a model that was built for its point alone.
type Warned = (Answer, Vec<String>);

impl Model {
    /// Turns a numerical property into a function of some constants, none of which may shape the state space.
    pub fn function(&self, property: &str, parameters: &[impl AsRef<str>]) -> Result<Function> {
        let spec = |name: &str| ParameterSpec { name: Span::of_text("the parameter", name), values: None };
        let specs: Vec<ParameterSpec> = parameters.iter().map(AsRef::as_ref).map(spec).collect();
        self.run(&[property.to_owned()], |experiment| {
            let expr = &experiment.only_property()?.expr;
            let point = experiment.sweep.single_point("function")?;
            experiment.refuse_structural(&specs, "function")?;
            let (names, types): (Vec<String>, Vec<Type>) =
                experiment.parameters(&specs, &point)?.into_iter().map(|own| (own.name, own.ty)).unzip();
            let prepared = experiment.prepare(&point, &names, &[expr])?;
            require_one_number(&prepared.checker).map_err(|error| error.at(&expr.span))?;
            Ok(Function {
                model: self.clone(),
                property: property.to_owned(),
                names,
                types,
                prepared,
                precision: self.precision()?,
                warnings: experiment.context.take_warnings(),
            })
        })
    }
}

fn require_one_number(checker: &Checker) -> Result<()> {
    use FilterKind::{Average, Count, First, Max, Min, State, Sum};
    let query = &checker.queries[0];
    let is_uniform = |leaf: &Leaf| matches!(leaf, Leaf::Filter(filter) if matches!(filter.kind, Min | Max | Sum | Average | Count | First | State));
    let depends_on_state = query.expr.reads_state() || !query.leaves_in(&query.expr).all(is_uniform);
    if query.expr.ty() == Type::Bool {
        Err(Error::input("a function must be a number, but this is true or false").hint("write =? for the bound"))
    } else if query.is_range() || depends_on_state && checker.model.initial.len() > 1 {
        Err(Error::input("a function must be one number, but this has one for each of several states")
            .hint("use the filter min, max or avg, as in filter(min, P=? [ F done ], \"init\")"))
    } else {
        Ok(())
    }
}

impl Function {
    /// The parameters, in the order of a point's values.
    pub fn parameters(&self) -> &[String] {
        &self.names
    }

    /// What the user should know about the model.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The value at a point. Fails if the model is not valid there.
    pub fn value(&self, point: &[f64]) -> Result<Approximation> {
        Ok(self.values(&[point])?.remove(0))
    }

    /// The values at many points, found on all threads and, where the model allows, several to an instruction.
    /// Fails, and names the point, if the model is not valid at one of them.
    pub fn values(&self, points: &[impl AsRef<[f64]>]) -> Result<Vec<Approximation>> {
        let points: Vec<_> = points.iter().map(|point| self.typed(point.as_ref())).collect::<Result<_>>()?;
        let batches: Vec<_> = points.chunks(batch_size(points.len())).collect();
        let answer_all = |context: &Context| parallel::map(batches.len(), |at| self.answer_batch(batches[at], context));
        Ok(self.model.enter(answer_all)?.into_iter().flatten().map(|found| self.approximation(found)).collect())
    }

    /// The derivative by each parameter, for about the cost of two values however many there are. It is as precise
    /// as the solvers made it, with no proved bound. In an MDP it is that of an optimal scheduler.
    ///
    /// Fails where there is none: where a weight that depends on a parameter is 0, where the value is infinite, or
    /// if a time bound depends on a parameter.
    pub fn gradient(&self, point: &[f64]) -> Result<Vec<f64>> {
        let point = self.typed(point)?;
        let differentiate = |context: &Context| {
            let checker = &self.prepared.checker_at(&point, self.precision, &context.monitor.quiet())?;
            let gradient = checker.try_at(&point, &context.monitor.quiet(), |valuation| {
                let (expr, state) = (&checker.queries[0].expr, checker.model.initial[0]);
                valuation.precise(0, self.precision)?.gradient(expr, state, |_| true)
            })?;
            gradient.flatten().ok_or_else(|| {
                Error::unsupported("the property has no gradient").hint(
                    "there is none where a weight is 0, where the value is infinite, or by a time bound; \
                     move the point, or take differences of values",
                )
            })
        };
        self.model.enter(|context| differentiate(context).map_err(|error| self.at_point(error, &point)))
    }

    fn typed(&self, point: &[f64]) -> Result<Vec<ConstantValue>> {
        if point.len() != self.names.len() {
            let error = Error::input(format!("a point has {} values, not {}", point.len(), self.names.len()));
            return Err(error.hint(format!("give one for each of {}", self.names.join(", "))));
        }
        (0..point.len()).map(|axis| constants::number(&self.names[axis], self.types[axis], point[axis])).collect()
    }

    fn answer_batch(&self, points: &[Vec<ConstantValue>], context: &Context) -> Result<Vec<Warned>> {
        let context = &context.with_transient_cache(context.monitor.quiet());
        let doubles: Vec<Vec<f64>> =
            points.iter().map(|point| point.iter().map(|own| own.to_f64()).collect()).collect();
        let ahead = self.prepared.checker.solve_ahead(&doubles, &context.monitor);
        let answer = |(point, ahead): (&Vec<_>, _)| {
            self.answer(point, ahead, context).map_err(|error| self.at_point(error, point))
        };
        points.iter().zip(ahead).map(answer).collect()
    }

    fn answer(&self, point: &[ConstantValue], ahead: Ahead, context: &Context) -> Result<Warned> {
        let on_shared = match &self.prepared.endless {
            Some(endless) => endless.first_answer(point, self.precision, context),
            None => self.prepared.checker.try_at(point, &context.monitor, |valuation| {
                valuation.adopt(ahead);
                valuation.answer(0, self.precision)
            }),
        };
        match on_shared {
            Ok(Some(answer)) => Ok((answer, Vec::new())),
            Err(error) if error.kind() != ErrorKind::Input => Err(error),
            // The model built for this very point has the last word on what is reachable and valid.
            _ => {
                let alone = context.with_transient_cache(context.monitor.clone());
                let experiment = self.model.experiment(std::slice::from_ref(&self.property), &alone)?;
                Ok((self.answer_alone(point, &experiment)?, alone.take_warnings()))
            }
        }
    }

    fn answer_alone(&self, point: &[ConstantValue], experiment: &Experiment) -> Result<Answer> {
        let mut given = experiment.sweep.point(0);
        given.retain(|name| !self.names.iter().any(|own| own == name));
        let fixed = given.iter().cloned().chain(self.assignments(point)).collect();
        let prepared = experiment.prepare(&fixed, &[], &experiment.expressions())?;
        if let Some(endless) = &prepared.endless
            && let Some(answer) = endless.first_answer(&[], self.precision, experiment.context)?
        {
            return Ok(answer);
        }
        let checker = &prepared.checker;
        checker.with_scratch(|scratch| checker.at(&[], scratch, &experiment.context.monitor)?.answer(0, self.precision))
    }

    fn assignments(&self, point: &[ConstantValue]) -> impl Iterator<Item = Assignment> {
        let parameters = self.names.iter().zip(&self.types).zip(point);
        parameters.map(|((name, &ty), value)| Assignment { name: name.clone(), ty, value: value.clone() })
    }

    fn at_point(&self, error: Error, point: &[ConstantValue]) -> Error {
        let value = |own: Assignment| (own.name, Value::typed(own.value.to_f64(), own.ty));
        let values: Values = self.assignments(point).map(value).collect();
        error.context(format_args!("(at {})", assignments(&values)))
    }

    fn approximation(&self, (answer, mut warnings): Warned) -> Approximation {
        let QueryValue::Number(estimate) = answer.value else { unreachable!("the property was seen to be one number") };
        warnings.extend_from_slice(&answer.warnings);
        warnings.retain(|warning| !self.warnings.contains(warning));
        warnings.extend(caveats_of(&answer, self.precision));
        Approximation { value: estimate.value, error: estimate.error(), undecided: answer.undecided, warnings }
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { property, names, .. } = self;
        f.debug_struct("Function").field("property", property).field("parameters", names).finish_non_exhaustive()
    }
}
