//! One search for each point of a sweep, and the tables of what they found.

use super::Outputs;
use crate::base::values::{Real, Value, Values, assignments};
use crate::base::{Error, Remedy, Result};
use crate::experiment::skipped::at_point;
use crate::experiment::{Experiment, SkippedPoint, Skips};
use crate::io::plot::Plot;
use crate::io::results::Table;
use crate::synthesis::{self, Problem, Solution, Solutions, Task};

/// Each search starts from the answer before it.
pub fn run(task: &Task, outputs: &Outputs) -> Result<Solutions> {
    let experiment = &task.instances[0].experiment;
    let (context, sweep) = (experiment.context, &experiment.sweep);
    let (mut runs, mut skips) = (Vec::<(Values, Solution)>::new(), Skips::default());
    for (index, point) in sweep.points().enumerate() {
        context.monitor.report("searching at each point", index as u64, Some(sweep.len() as u64));
        let (own, constants) = (context.apart(context.monitor.quiet()), point.values());
        let mut task = task.clone();
        task.instances.iter_mut().for_each(|instance| instance.experiment.context = &own);
        task.instances[0].point = point;
        let earlier = runs.iter().rev().map(|(_, run)| run).find(|run| run.result.status.is_success());
        let solved = Problem::new(task)
            .and_then(|problem| synthesis::solve(&problem.starting_at(earlier.map(|run| run.point.clone()))));
        if let (Err(_), Err(cause), false) = (&solved, context.monitor.check(), runs.is_empty()) {
            // Time is up, but the answers so far still stand.
            skips.give_up(index..sweep.len(), &cause);
            break;
        }
        let solved = skips.tolerate(index, solved).map_err(|error| at_point(error, sweep, index))?;
        runs.extend(solved.map(|solution| (constants.clone(), Solution { visits: Vec::new(), ..solution })));
        own.take_warnings()
            .into_iter()
            .for_each(|warning| context.warn(format!("at {}: {warning}", assignments(&constants))));
    }
    let mut solutions = Solutions::of_sweep(runs, skips.finish(experiment)?);
    solutions.main.result.exported = write(task, &solutions, outputs)?;
    Ok(solutions)
}

pub fn refuse_model_output() -> Error {
    Error::input("a sweep has many answers, and a model can be written with only one").remedy(Remedy::GiveOneValue)
}

/// Gives the text that is meant for standard output.
fn write(task: &Task, solutions: &Solutions, outputs: &Outputs) -> Result<Option<String>> {
    let experiment = &task.instances[0].experiment;
    let table = |title: &str, value: &dyn Fn(&Solution) -> Option<Value>| table(experiment, title, solutions, value);
    let of_parameter = |name: &String| table(name, &|run| run.result.valuation.get(name).copied());
    let parameters = || Vec::from_iter(solutions.main.result.valuation.keys().map(of_parameter));
    let optimum = match solutions.main.result.objective {
        Some(_) => Some(table("objective", &|run| run.result.objective.map(Value::Real))),
        None => task.aim.repair().map(|_| table("cost", &|run| Some(Value::Real(Real(run.cost))))),
    };
    outputs.draw(|| Ok(Plot { y_label: "Value found".to_owned(), ..Plot::of_sweep(&parameters())? }))?;
    if let Some((file, optimum)) = outputs.plot.as_ref().zip(optimum.as_ref()) {
        let plot = Plot::of_sweep(std::slice::from_ref(optimum))?;
        file.beside(&optimum.title).write(Plot { y_label: optimum.title.clone(), ..plot })?;
    }
    outputs.export(|| parameters().into_iter().chain(optimum).collect())
}

/// A search without an answer leaves a gap, since its best point is not a value found.
fn table<'t>(
    experiment: &'t Experiment,
    title: &str,
    solutions: &'t Solutions,
    value: &dyn Fn(&Solution) -> Option<Value>,
) -> Table<'t> {
    let (found, failed): (Vec<_>, Vec<_>) = solutions.runs.iter().partition(|(_, run)| run.result.status.is_success());
    let rows = found.into_iter().filter_map(|(constants, run)| Some((constants, value(run)?)));
    let skipped: &[SkippedPoint] = &solutions.skipped;
    let mut table = experiment.plain_table(title, rows, skipped);
    table.name = Some(title.to_owned());
    table.gaps.extend(failed.into_iter().map(|(constants, _)| (constants, "no valuation was found")));
    table
}
