//! Parameter synthesis and model repair.

use std::marker::PhantomData;
use std::path::PathBuf;

use super::{Model, ModelOutput, Outputs, ParameterRange, ResultsForm, SearchPart, search_output, search_sweep};
use crate::base::{Result, Span};
use crate::experiment::{Amount, ParameterSpec, fresh_seed};
use crate::io::results::Export;
use crate::optimise::{CostKind, SearchMethod, Walk};
use crate::synthesis::{self, Aim, Options, Problem, RepairOptions, RepairReport, Solutions, SynthReport, Task};

/// A search for values of parameters, which ends in a report of type `R`. [`Model::synth`] and [`Model::repair`]
/// start one.
#[derive(Debug, Clone)]
#[must_use]
pub struct Search<R> {
    main: SearchPart,
    further: Vec<SearchPart>,
    parameters: Vec<ParameterSpec>,
    constraints: Vec<Span>,
    method: SearchMethod,
    walk: Walk,
    max_evaluations: Option<u64>,
    margin: Option<f64>,
    seed: Option<u64>,
    gap: Option<f64>,
    repair: RepairOptions,
    export: Option<Export>,
    plot: Option<PathBuf>,
    report: PhantomData<fn() -> R>,
}

impl Model {
    /// Starts a search for values of parameters that meet requirements, or for the best such values.
    pub fn synth(&self) -> Search<SynthReport> {
        Search::new(self)
    }

    /// Starts a search for the cheapest change of parameters that meets a requirement. The model's constants give
    /// their nominal values.
    pub fn repair(&self, requirement: &str) -> Search<RepairReport> {
        Search::new(self).require(requirement)
    }
}

impl<R> Search<R> {
    fn new(model: &Model) -> Self {
        Self {
            main: model.search_part(),
            further: Vec::new(),
            parameters: Vec::new(),
            constraints: Vec::new(),
            method: SearchMethod::default(),
            walk: Walk::default(),
            max_evaluations: None,
            margin: None,
            seed: None,
            gap: None,
            repair: RepairOptions::default(),
            export: None,
            plot: None,
            report: PhantomData,
        }
    }

    /// Adds a property that must hold.
    pub fn require(mut self, requirement: &str) -> Self {
        self.main = self.main.require(requirement);
        self
    }

    /// Lets a constant vary.
    pub fn parameter(mut self, name: &str, range: impl Into<ParameterRange>) -> Self {
        self.parameters.push(range.into().of(name));
        self
    }

    /// Adds a condition on the parameters, such as `p+q<=1`.
    pub fn constraint(mut self, condition: &str) -> Self {
        self.constraints.push(Span::of_text("the constraint", condition));
        self
    }

    /// Makes this least, in place of any other objective: an expression over parameters and queries.
    pub fn minimize(mut self, objective: &str) -> Self {
        self.main = self.main.minimize(objective);
        self
    }

    /// Makes this greatest.
    pub fn maximize(mut self, objective: &str) -> Self {
        self.main = self.main.maximize(objective);
        self
    }

    /// Adds a model that shares the parameters. Its requirements must hold too, and its objective is added to the
    /// others. The first model's precision, threads, timeout and monitor apply to all.
    pub fn further_model(mut self, part: SearchPart) -> Self {
        self.further.push(part);
        self
    }

    /// How to search.
    pub fn method(mut self, method: SearchMethod) -> Self {
        self.method = method;
        self
    }

    /// How [`SearchMethod::Mcmc`] proposes its next point.
    pub fn walk(mut self, walk: Walk) -> Self {
        self.walk = walk;
        self
    }

    /// Stops after evaluating so many points.
    pub fn max_evaluations(mut self, evaluations: u64) -> Self {
        self.max_evaluations = Some(evaluations);
        self
    }

    /// Clears each bound by this share of it, at any cost. The default is what PRISM needs, for 0.05% more cost.
    pub fn margin(mut self, margin: f64) -> Self {
        self.margin = Some(margin);
        self
    }

    /// Proves that no valuation has a cost or an objective that is better by more than this share, such as 0.01.
    pub fn prove(mut self, gap: f64) -> Self {
        self.gap = Some(gap);
        self
    }

    /// The seed of all random choices. One seed gives one answer.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Writes the model with the values found, if there are any.
    pub fn output(mut self, path: impl Into<PathBuf>) -> Self {
        self.main = self.main.output(path);
        self
    }

    /// Writes the results as PRISM exports them.
    pub fn export_results(mut self, path: impl Into<PathBuf>, form: ResultsForm) -> Self {
        self.export = Some(form.export_to(path.into()));
        self
    }

    /// Draws the course of the search, as `.svg` or as PRISM's `.gra`.
    pub fn plot(mut self, path: impl Into<PathBuf>) -> Self {
        self.plot = Some(path.into());
        self
    }

    /// Gives the solution and the warnings.
    fn solve(&self, aim: Aim) -> Result<(Solutions, Vec<String>)> {
        let model = &self.main.model;
        let Self { method, walk, max_evaluations, margin, .. } = *self;
        let (precision, seed) = (model.precision()?, self.seed.unwrap_or_else(fresh_seed));
        let options = Options { method, walk, max_evaluations, margin, precision, seed };
        let outputs = Outputs::new(self.export.clone(), self.plot.as_deref())?;
        model.enter(|context| {
            let main = self.main.open(aim.repair(), context);
            let further = self.further.iter().map(|part| part.open(None, context));
            let (instances, models): (Vec<_>, Vec<_>) = [main].into_iter().chain(further).collect::<Result<_>>()?;
            let (parameters, constraints) = (self.parameters.clone(), self.constraints.clone());
            let task = Task { instances, parameters, constraints, outside: None, aim, gap: self.gap, options };
            Ok((run(task, &models, &outputs)?, context.take_warnings()))
        })
    }
}

impl Search<SynthReport> {
    /// Searches. A search that finds nothing is no error: see the report's `status`.
    pub fn run(&self) -> Result<SynthReport> {
        let (solution, warnings) = self.solve(Aim::Valuation)?;
        Ok(SynthReport { warnings, ..solution.into_synth_report() })
    }
}

impl Search<RepairReport> {
    /// How the changes add up to a cost.
    pub fn cost(mut self, cost: CostKind) -> Self {
        self.repair.cost = cost;
        self
    }

    /// What a change of a parameter costs. The default is 1.
    pub fn weight(mut self, parameter: &str, weight: f64) -> Self {
        self.repair.weights.push((Span::of_text("the weighted parameter", parameter), Amount::Number(weight)));
        self
    }

    /// Stops at the first repair this cheap. None that costs more counts.
    pub fn max_cost(mut self, cost: f64) -> Self {
        self.repair.max_cost = Some(cost);
        self
    }

    /// Lets every transition out of these states change: numbers such as `0,4`, a label, or a condition.
    pub fn controllable(mut self, states: &str) -> Self {
        self.repair.controllable = Some(Span::of_text("the controllable states", states));
        self
    }

    /// Searches. A search that finds nothing is no error: see the report's `status`.
    pub fn run(&self) -> Result<RepairReport> {
        let (solution, warnings) = self.solve(Aim::Repair(self.repair.clone()))?;
        Ok(RepairReport { warnings, ..solution.into_repair_report() })
    }
}

/// `models` has an entry for each of the task's instances.
pub fn run(task: Task, models: &[Option<ModelOutput>], outputs: &Outputs) -> Result<Solutions> {
    for further in &task.instances[1..] {
        further.experiment.sweep.single_point("a further model")?;
    }
    if task.instances[0].experiment.sweep.len() > 1 {
        task.validate()?;
        let writes_model = models.iter().any(Option::is_some);
        return if writes_model { Err(search_sweep::refuse_model_output()) } else { search_sweep::run(&task, outputs) };
    }
    let problem = Problem::new(task)?;
    let mut solution = synthesis::solve(&problem)?;
    search_output::write(&problem, &mut solution, models, outputs)?;
    Ok(Solutions::of(solution))
}
