//! Trade-offs between several objectives.

use std::path::PathBuf;

use super::{Model, ModelOutput, Outputs, ParameterRange, ResultsForm, search_output};
use crate::base::{Error, Remedy, Result, Span};
use crate::experiment::{ParameterSpec, fresh_seed};
use crate::io::results::Export;
use crate::synthesis::{self, Aim, Front, Instance, Objective, Options, ParetoReport, Problem, Task, plot};

/// Enough to draw a surface, and few enough to read.
const DEFAULT_POINTS: usize = 100;

/// Finding the widest gap takes time that is cubic in the points.
const MOST_POINTS: usize = 1000;

/// Finds the valuations at which no objective can gain without another losing. [`Model::pareto`] starts it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Pareto {
    model: Model,
    requirements: Vec<String>,
    /// Each text, and whether it is to be greatest.
    objectives: Vec<(Span, bool)>,
    parameters: Vec<ParameterSpec>,
    constraints: Vec<Span>,
    selection: Selection,
    max_evaluations: Option<u64>,
    margin: Option<f64>,
    seed: Option<u64>,
    output: Option<PathBuf>,
    export: Option<Export>,
    plot: Option<PathBuf>,
}

/// Which points are wanted of a front.
#[derive(Debug, Clone, Copy, Default)]
pub struct Selection {
    pub points: Option<usize>,
    /// The position, from 1, of the one to write as a model.
    pub choose: Option<usize>,
}

impl Model {
    /// Starts a search for the Pareto front of two or more objectives.
    pub fn pareto(&self) -> Pareto {
        Pareto {
            model: self.clone(),
            requirements: Vec::new(),
            objectives: Vec::new(),
            parameters: Vec::new(),
            constraints: Vec::new(),
            selection: Selection::default(),
            max_evaluations: None,
            margin: None,
            seed: None,
            output: None,
            export: None,
            plot: None,
        }
    }
}

impl Pareto {
    /// Adds an objective to make least: an expression over parameters and queries.
    pub fn minimize(mut self, objective: &str) -> Self {
        self.objectives.push((Span::of_text("the objective", objective), false));
        self
    }

    /// Adds an objective to make greatest.
    pub fn maximize(mut self, objective: &str) -> Self {
        self.objectives.push((Span::of_text("the objective", objective), true));
        self
    }

    /// Adds a property that must hold, or the text of a properties file with objectives of its own.
    pub fn require(mut self, requirement: &str) -> Self {
        self.requirements.push(requirement.to_owned());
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

    /// The most points of a front that is not exact. The default is 100.
    pub fn points(mut self, points: usize) -> Self {
        self.selection.points = Some(points);
        self
    }

    /// Stops after evaluating so many points.
    pub fn max_evaluations(mut self, evaluations: u64) -> Self {
        self.max_evaluations = Some(evaluations);
        self
    }

    /// Clears each requirement's bound by this share of it.
    pub fn margin(mut self, margin: f64) -> Self {
        self.margin = Some(margin);
        self
    }

    /// The seed of all random choices. One seed gives one answer.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = Some(seed);
        self
    }

    /// Writes the model at one point: the one that is [chosen](Self::choose), or else the nearest to the best of all.
    pub fn output(mut self, path: impl Into<PathBuf>) -> Self {
        self.output = Some(path.into());
        self
    }

    /// The position in the front, from 1, of the point to write.
    pub fn choose(mut self, position: usize) -> Self {
        self.selection.choose = Some(position);
        self
    }

    /// Writes the front as CSV, with a row for each point.
    pub fn export_front(mut self, path: impl Into<PathBuf>) -> Self {
        self.export = Some(ResultsForm::CsvList.export_to(path.into()));
        self
    }

    /// Draws the front, as `.svg` or as PRISM's `.gra`. Each further pair of objectives gets a file beside it.
    pub fn plot(mut self, path: impl Into<PathBuf>) -> Self {
        self.plot = Some(path.into());
        self
    }

    /// Searches. A search that finds nothing is no error: see the report's `status`.
    pub fn run(&self) -> Result<ParetoReport> {
        let (precision, seed) = (self.model.precision()?, self.seed.unwrap_or_else(fresh_seed));
        let options = Options::of_front(self.max_evaluations, self.margin, precision, seed);
        let outputs = Outputs::new(self.export.clone(), self.plot.as_deref())?;
        self.model.enter(|context| {
            let experiment = self.model.experiment(&self.requirements, context)?;
            let output = self.output.as_deref().map(|path| ModelOutput::new(path, &experiment, None)).transpose()?;
            let objectives = self.objectives.iter().map(|(text, is_maximised)| Objective::parse(text, *is_maximised));
            let instances = vec![Instance::new(experiment, objectives.collect::<Result<_>>()?)];
            let (parameters, constraints) = (self.parameters.clone(), self.constraints.clone());
            let task = Task { instances, parameters, constraints, outside: None, aim: Aim::Front, gap: None, options };
            let report = run(task, self.selection, output, &outputs)?;
            Ok(ParetoReport { warnings: context.take_warnings(), ..report })
        })
    }
}

pub fn run(task: Task, selection: Selection, output: Option<ModelOutput>, outputs: &Outputs) -> Result<ParetoReport> {
    let most = selection.points.unwrap_or(DEFAULT_POINTS);
    if !(2..=MOST_POINTS).contains(&most) {
        return Err(Error::invalid_setting("points", most, format!("give a number from 2 to {MOST_POINTS}")));
    }
    if selection.choose == Some(0) {
        return Err(Error::invalid_setting("choose", 0, "the points are numbered from 1"));
    }
    if selection.choose.is_some() && output.is_none() {
        return Err(Error::input("a point was chosen, but no file to write it to").remedy(Remedy::NameModelOutput));
    }
    task.instances[0].experiment.sweep.single_point("pareto")?;
    let problem = Problem::new(task)?;
    let Front { mut report, points } = synthesis::front(&problem, most)?;
    let chosen = selection.choose.map_or_else(|| report.compromise(), |position| position - 1);
    match points.get(chosen).filter(|_| output.is_some()) {
        Some(point) => {
            (report.chosen, report.files) = (Some(chosen + 1), search_output::write_models(&problem, &[output], point)?)
        }
        None if selection.choose.is_some() && !points.is_empty() => {
            let advice = format!("the front has {} points; the same seed gives the same front", points.len());
            return Err(Error::invalid_setting("choose", chosen + 1, advice));
        }
        None => {}
    }
    report.exported = outputs.export_rows(|| rows(&problem, &report))?;
    if let Some(file) = &outputs.plot {
        for (index, ((x, y), picture)) in plot::front(&report).enumerate() {
            if index == 0 { file.clone() } else { file.beside(&format!("{}-{}", x + 1, y + 1)) }.write(picture)?;
        }
    }
    Ok(report)
}

/// A heading, and then each point's parameters and objectives.
fn rows(problem: &Problem, report: &ParetoReport) -> Vec<Vec<String>> {
    let names = problem.parameters.iter().map(|own| own.name.clone());
    let heading = names.chain(report.objectives.iter().map(|own| own.expression.clone())).collect();
    let row = |point: &synthesis::ParetoPoint| {
        point
            .valuation
            .values()
            .map(ToString::to_string)
            .chain(point.objectives.iter().map(ToString::to_string))
            .collect()
    };
    [heading].into_iter().chain(report.front.iter().map(row)).collect()
}
