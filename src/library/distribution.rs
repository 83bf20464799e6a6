//! The probability of every state of a chain: in the long run, or at some times.

use std::path::{Path, PathBuf};

use super::state_values::variables;
use super::{Model, StateValues};
use crate::base::values::assignments;
use crate::base::{Result, files, number};
use crate::experiment::{CheckReport, DistributionResult, Experiment, ModelSummary, Skips};
use crate::io::distribution;
use crate::model;

/// The distributions that are wanted. Those without a file go to standard output.
#[derive(Debug, Clone, Default)]
pub struct Distributions {
    pub steady_state: bool,
    pub steady_state_file: Option<PathBuf>,
    pub times: Vec<f64>,
    pub transient_file: Option<PathBuf>,
}

impl Model {
    /// The share of the time that a DTMC or CTMC spends in each state in the long run. Several initial states are
    /// weighted equally.
    pub fn steady_state(&self) -> Result<StateValues> {
        self.distribution("steady_state", None)
    }

    /// The probability of each state of a CTMC at some time, or of a DTMC after so many steps. Several initial states
    /// are weighted equally.
    pub fn transient(&self, time: f64) -> Result<StateValues> {
        self.distribution("transient", Some(time))
    }

    fn distribution(&self, method: &str, time: Option<f64>) -> Result<StateValues> {
        self.run(&[], |experiment| {
            let point = experiment.sweep.single_point(method)?;
            let (model, mut found) =
                experiment.distributions(&point, time.is_none(), time.as_slice(), self.precision()?)?;
            let DistributionResult { probabilities, relative_error, absolute_error, .. } = found.remove(0);
            let error = |&value: &f64| if value == 0.0 { 0.0 } else { relative_error.0 * value + absolute_error.0 };
            Ok(StateValues {
                errors: probabilities.iter().map(error).collect(),
                values: probabilities,
                variables: variables(&model),
                undecided: false,
                warnings: experiment.context.take_warnings(),
            })
        })
    }
}

/// Computes the distributions at each point of the sweep, and adds them to the report of any `properties`.
pub fn run(
    experiment: &Experiment,
    precision: f64,
    wanted: &Distributions,
    properties: Option<CheckReport>,
) -> Result<CheckReport> {
    let has_properties = properties.is_some();
    let mut report = properties.unwrap_or_else(|| CheckReport::empty(ModelSummary::unbuilt(experiment.loaded.kind)));
    let (mut skips, mut shown, mut last_point) = (Skips::default(), Vec::new(), 0);
    for points in points_by_model(experiment) {
        let point = experiment.sweep.point(points[0]);
        let (model, found) = match experiment.distributions(&point, wanted.steady_state, &wanted.times, precision) {
            Ok(solved) => solved,
            Err(error) => {
                for index in points {
                    skips.tolerate::<()>(index, Err(error.clone()))?;
                }
                continue;
            }
        };
        if Some(model.states()) > report.model.states {
            report.model = ModelSummary::of(&model);
        }
        let for_stdout = found.iter().filter(|result| wanted.file_of(result).is_none());
        shown.extend(for_stdout.map(|result| listing(&model, result, experiment.sweep.len() > 1)));
        last_point = report.distributions.len();
        report.distributions.extend(found);
    }
    // A point at which the model is not valid has no results for the properties either, so it is listed already.
    if !has_properties || report.distributions.is_empty() {
        report.skipped = skips.finish(experiment)?;
    }
    wanted.write(experiment, &mut report.distributions[last_point..], last_point > 0)?;
    shown.extend(report.exported.take());
    report.exported = (!shown.is_empty()).then(|| shown.join("\n"));
    Ok(report)
}

/// Groups the points that differ only in constants of the properties.
fn points_by_model(experiment: &Experiment) -> Vec<Vec<usize>> {
    let swept = experiment.sweep.swept().map(|axis| axis.name.clone());
    let of_model: Vec<String> = swept.filter(|name| experiment.loaded.scope.get(name).is_some()).collect();
    experiment.sweep.group(0..experiment.sweep.len(), &of_model)
}

impl DistributionResult {
    /// What was computed, and in a sweep where.
    pub(crate) fn title(&self, is_swept: bool) -> String {
        let what = match self.time {
            Some(time) => format!("Transient probabilities at time {}", number::exact(time)),
            None => "Steady-state probabilities".to_owned(),
        };
        if is_swept && !self.constants.is_empty() { format!("{what} ({})", assignments(&self.constants)) } else { what }
    }
}

fn listing(model: &model::Model, result: &DistributionResult, is_swept: bool) -> String {
    format!("{}:\n{}", result.title(is_swept), distribution::listing(model, &result.probabilities))
}

impl Distributions {
    pub fn is_empty(&self) -> bool {
        !self.steady_state && self.times.is_empty()
    }

    fn file_of(&self, result: &DistributionResult) -> Option<&Path> {
        if result.time.is_some() { &self.transient_file } else { &self.steady_state_file }.as_deref()
    }

    /// Writes the files of one point: all of them, or none. As in PRISM, a sweep leaves those of its last point.
    fn write(&self, experiment: &Experiment, results: &mut [DistributionResult], is_swept: bool) -> Result<()> {
        let mut outputs = files::Outputs::default();
        for result in results {
            let Some(path) = self.file_of(result) else { continue };
            if is_swept {
                experiment.context.warn(format!("{} is about the last point of the sweep", path.display()));
            }
            let path = match result.time.filter(|_| self.times.len() > 1) {
                Some(time) => distribution::path_at(path, time, experiment.loaded.kind.is_continuous_time()),
                None => path.to_owned(),
            };
            outputs.add(&path, |file| distribution::write(file, &result.probabilities, result.time.is_some()))?;
            result.file = Some(path.display().to_string());
        }
        outputs.commit()
    }
}
