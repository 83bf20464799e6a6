//! From a model and an estimand to an estimate.

use super::chains::explicit::Explicit;
use super::chains::program::ProgramChain;
use super::estimand::{Estimand, Quantity};
use super::estimation::Estimation;
use super::options::Options;
use super::paths::task::{LONGEST_UNBOUNDED_PATH, Task};
use super::selection;
use super::simulated::Simulated;
use super::statistics::goal::{Goal, IntervalKind};
use super::statistics::interval;
use crate::base::{Error, Monitor, Remedy, Result};
use crate::model::ModelType;

pub fn simulate(simulated: Simulated, estimand: &Estimand, options: &Options, monitor: &Monitor) -> Result<Estimation> {
    match simulated.kind() {
        ModelType::Mdp if !options.uniform => {
            return Err(Error::unsupported("the model is an MDP, and simulation cannot resolve its nondeterminism")
                .remedy(Remedy::ResolveChoices));
        }
        kind @ (ModelType::Idtmc | ModelType::Imdp) => kind.refuse_intervals("simulation")?,
        ModelType::Mdp | ModelType::Dtmc | ModelType::Ctmc => {}
    }
    match prepare_and_estimate(simulated, estimand, options, monitor) {
        Err(_) if monitor.check().is_err() => Ok(Estimation::unknown(goal_for(estimand, options.goal).is_probability)),
        other => other,
    }
}

fn prepare_and_estimate(
    simulated: Simulated,
    estimand: &Estimand,
    options: &Options,
    monitor: &Monitor,
) -> Result<Estimation> {
    let kind = simulated.kind();
    match simulated {
        Simulated::Program(program) => {
            let chain = ProgramChain::new(program, estimand, monitor)?;
            estimate(Task { stepper: Some(&chain.stepper), ..Task::new(&chain, kind, estimand, monitor) }, options)
        }
        Simulated::Explicit(model) => {
            let chain = Explicit::new(model, estimand, monitor)?;
            estimate(Task::new(&chain, kind, estimand, monitor), options)
        }
    }
}

fn estimate(task: Task, options: &Options) -> Result<Estimation> {
    let initial = task.chain.initial_states().len();
    if initial > 1 && !options.uniform {
        return Err(Error::unsupported(format!("the model has {initial} initial states, a nondeterministic choice"))
            .remedy(Remedy::ResolveInitialStates));
    }
    // The limit on steps is looked at only between paths, so a bound far beyond it must not keep one path going.
    let within_budget = task.longest_path.min(options.goal.steps.max(LONGEST_UNBOUNDED_PATH));
    let task = Task { longest_path: options.longest_path.unwrap_or(within_budget), ..task };
    selection::estimate(task, &Options { goal: goal_for(task.estimand, options.goal), ..options.clone() })
}

fn goal_for(estimand: &Estimand, asked: Goal) -> Goal {
    let is_probability = matches!(estimand.quantity, Quantity::Probability | Quantity::SteadyState);
    let goal = Goal { bound: estimand.bound, is_probability, ..asked };
    let (IntervalKind::Hoeffding, Some(error), None) = (goal.interval, goal.absolute, goal.bound) else { return goal };
    let enough = interval::hoeffding_samples(error, goal.alpha());
    Goal { samples: Some(enough.min(goal.samples.unwrap_or(u64::MAX))), absolute: None, ..goal }
}
