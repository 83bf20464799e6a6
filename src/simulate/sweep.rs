//! Simulates each property of an experiment at each of its points.

use super::engine::simulate;
use super::estimand::Quantity;
use super::routes::Route;
use super::saved::Saved;
use super::{Estimand, Multipliers, Options, SimulateReport, Simulated, SimulationResult, caveats, plot};
use crate::base::values::assignments;
use crate::base::{Result, number};
use crate::experiment::{Experiment, ModelSummary, Point, SkippedPoint, Skips, title};
use crate::frontend::prism::syntax::{Expr, Property};
use crate::io::plot::Plot;
use crate::io::results::Table;
use crate::model::ModelType;

/// The estimates of every property at every point of a sweep.
pub struct Estimates<'a> {
    experiment: &'a Experiment<'a>,
    options: Options,
    given: Option<Saved>,
    importance: Option<Expr>,
    /// The estimates that are still to come, among which the time is shared.
    left: usize,
    model: ModelSummary,
    found: Vec<Found>,
    skipped: Vec<SkippedPoint>,
}

struct Found {
    /// The position among the selected properties.
    property: usize,
    result: SimulationResult,
    multipliers: Vec<Multipliers>,
    routes: Vec<Route>,
}

impl<'a> Estimates<'a> {
    /// Simulates an experiment. Multipliers that are `given` take the place of training.
    pub fn new(
        experiment: &'a Experiment<'a>,
        options: Options,
        given: Option<Saved>,
        importance: Option<Expr>,
    ) -> Result<Self> {
        let options = Options { most_states: experiment.max_states, ..options };
        let model = ModelSummary::unbuilt(experiment.loaded.kind);
        let mut estimates =
            Self { experiment, options, given, importance, left: 0, model, found: Vec::new(), skipped: Vec::new() };
        estimates.skipped = estimates.run()?;
        match model.kind {
            ModelType::Mdp => experiment
                .context
                .warn("choices were made uniformly, so the results are neither minima nor maxima but lie between them"),
            ModelType::Dtmc | ModelType::Ctmc | ModelType::Idtmc | ModelType::Imdp => {}
        }
        Ok(estimates)
    }

    /// The report, whose warnings are left in the context.
    pub fn into_report(self) -> SimulateReport {
        let Self { model, options, found, skipped, .. } = self;
        let results = found.into_iter().map(|found| found.result).collect();
        SimulateReport {
            model,
            seed: options.seed,
            results,
            skipped,
            exported: None,
            warnings: Vec::new(),
            shows_multipliers: false,
        }
    }

    /// Estimates each property at each point. An interruption keeps what was found until then.
    fn run(&mut self) -> Result<Vec<SkippedPoint>> {
        let (experiment, mut skips) = (self.experiment, Skips::default());
        let swept = experiment.sweep.points().enumerate().try_for_each(|(index, point)| {
            let before = self.found.len();
            if before > 0 {
                experiment.context.monitor.check()?;
            }
            self.left = (experiment.sweep.len() - index) * experiment.selected.len();
            // One property's paths may meet a fault that those of the ones before it missed.
            if skips.tolerate(index, self.at_point(&point))?.is_none() {
                self.found.truncate(before);
            }
            Ok(())
        });
        match swept {
            Err(_) if !self.found.is_empty() && experiment.context.monitor.check().is_err() => {
                experiment.context.warn("the simulation was stopped early, so some results are missing");
            }
            other => other?,
        }
        self.found.sort_by_key(|found| found.property);
        skips.finish(experiment)
    }

    fn at_point(&mut self, point: &Point) -> Result<()> {
        let (experiment, bindings) = (self.experiment, point.bindings(&[]));
        let (program, model);
        let simulated = if let Some(compiled) = experiment.program(&bindings)? {
            program = compiled;
            Simulated::Program(&program)
        } else {
            model = experiment.given_model(&bindings)?;
            self.model = ModelSummary::of(&model);
            Simulated::Explicit(&model)
        };
        // A slip in the last property should not waste the work on the first.
        let estimand = |property: &Property| {
            Estimand::compile(
                &property.expr,
                simulated,
                &experiment.file,
                &experiment.scope,
                &bindings,
                self.importance.as_ref(),
            )
        };
        let estimands = experiment.selected.iter().map(estimand).collect::<Result<Vec<_>>>()?;
        estimands
            .iter()
            .enumerate()
            .try_for_each(|(property, estimand)| self.estimate(simulated, property, estimand, point))?;
        if let Simulated::Program(program) = simulated {
            program.unsettled.warnings().into_iter().for_each(|warning| experiment.context.warn(warning));
        }
        Ok(())
    }

    fn estimate(&mut self, simulated: Simulated, property: usize, estimand: &Estimand, point: &Point) -> Result<()> {
        let (context, name, constants) =
            (self.experiment.context, title(&self.experiment.selected[property]), point.values());
        let given =
            self.given.as_ref().filter(|_| estimand.rewards.is_none() && estimand.quantity != Quantity::RewardUntil);
        self.options.multipliers =
            given.map(|saved| saved.find(&name, &assignments(&constants))).transpose()?.unwrap_or_default();
        // Most estimates need far less than an even share, so each may take about twice that.
        let monitor = context.monitor.with_share_of_time(2.0 / (self.left + 1) as f64);
        self.left -= 1;
        let estimation = simulate(simulated, estimand, &self.options, &monitor)?;
        let bound = estimand.bound.map(|(_, bound)| bound);
        let result = SimulationResult::new(name, constants, bound, self.options.goal.confidence, &estimation);
        for caveat in caveats::of(&estimation, estimand, context) {
            context.warn(format!("{}: {caveat}", result.title()));
        }
        self.found.push(Found {
            property,
            result,
            multipliers: estimation.evidence.multipliers,
            routes: estimation.routes,
        });
        Ok(())
    }

    fn by_property(&self) -> impl Iterator<Item = &[Found]> {
        self.found.chunk_by(|a, b| a.property == b.property)
    }

    pub fn tables<'t>(&'t self) -> Vec<Table<'t>> {
        let table = |all: &'t [Found]| {
            let (known, unknown): (Vec<_>, Vec<_>) =
                all.iter().map(|found| &found.result).partition(|result| result.has_estimate());
            let rows = known.into_iter().map(|result| (&result.constants, result.value()));
            let mut table = self.experiment.table(&self.experiment.selected[all[0].property], rows, &self.skipped);
            table.gaps.extend(unknown.into_iter().map(|result| (&result.constants, result.why_unknown())));
            table
        };
        self.by_property().map(table).collect()
    }

    /// The multipliers that were used.
    pub fn saved(&self) -> Saved {
        let mut saved = Saved::default();
        for Found { result, multipliers, .. } in &self.found {
            multipliers.iter().for_each(|found| saved.add(&result.property, assignments(&result.constants), found));
        }
        saved
    }

    /// A typical path for each route, under a comment that says what it is. Empty if no path reached the event.
    pub fn paths(&self) -> String {
        let of_result = |Found { result, routes, .. }: &Found| -> Vec<String> {
            let name = result.title();
            let describe = |(Route { share, table }, number): (&Route, u32)| {
                format!("# {name}: route {number}, about {}%\n{table}", number::brief(100.0 * share, 2))
            };
            routes.iter().zip(1..).map(describe).collect()
        };
        self.found.iter().flat_map(of_result).collect::<Vec<_>>().join("\n")
    }

    /// The estimates over a sweep; without one, the convergence of the multipliers or the levels.
    pub fn plot(&self) -> Result<Plot> {
        let tables = &self.tables();
        let swept = tables.first().map_or(&[][..], |table| &table.swept);
        if swept.is_empty() {
            let results = || self.found.iter().map(|found| &found.result);
            let trained =
                self.found.iter().find(|found| !found.multipliers.is_empty() && found.result.levels.is_empty());
            return Ok(match (trained, results().find(|result| !result.levels.is_empty())) {
                (Some(Found { result, multipliers, .. }), _) => plot::convergence(result, multipliers),
                (None, Some(result)) => plot::levels(result),
                (None, None) => plot::intervals(results()),
            });
        }
        let mut plot = Plot::of_sweep(tables)?;
        if let [constant] = swept[..] {
            let bands = self.by_property().enumerate().filter(|(_, all)| all[0].result.bound.is_none());
            let bands = bands.map(|(index, all)| plot::band(all.iter().map(|found| &found.result), constant, index));
            plot.series.splice(0..0, bands);
        }
        Ok(plot)
    }
}
