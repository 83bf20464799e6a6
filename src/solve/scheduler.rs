//! A memoryless scheduler for an unbounded question, from the optimal value of each state.
//!
//! A choice that merely keeps the value may circle for ever. So the scheduler is built backwards from the places where
//! a path may rest: the target, or an end component that is worth staying in. Where values nearly tie it may still
//! fall short, so whoever relies on it must check the chain that it induces.

use super::long_run::Gain;
use super::pipeline::Pipeline;
use super::rewards::RewardRates;
use super::{Accumulation, Estimate, Horizon, Measure, Problem, Setting, intervals, mean_payoff};
use crate::base::Result;
use crate::graph::{Attractor, Direction, GraphAnalysis, Partition, complement, everything};
use crate::model::{ChoiceId, ChoiceSet, Graph, StateId, StateSet};

/// Solves the problem in every state, and gives a choice for each.
pub fn optimal_scheduler(setting: &Setting, problem: &Problem) -> Result<Vec<ChoiceId>> {
    let graph = &setting.model.graph;
    if graph.choice_count() == graph.states() {
        return Ok(graph.choice_ids().collect());
    }
    if intervals::is_uncertain(setting.model) {
        return intervals::optimal_scheduler(setting, problem);
    }
    // A probability near 1 hides differences that the probability of the opposite event shows.
    let mut views = Vec::new();
    for problem in [Some(problem.clone()), problem.opposite()].into_iter().flatten() {
        let (pipeline, mut values) = (Pipeline::new(setting, Problem { everywhere: true, ..problem })?, Vec::new());
        pipeline.solve(setting, Horizon::default(), &mut Vec::new(), &mut values)?;
        views.push((pipeline.problem, values));
    }
    choose(setting, &Vec::from_iter(views.iter().map(|(problem, values)| (problem, &values[..]))))
}

/// The same from values that are known already.
pub fn scheduler_from_values(setting: &Setting, problem: &Problem, values: &[Estimate]) -> Result<Vec<ChoiceId>> {
    choose(setting, &[(problem, values)])
}

/// A way to stay in an end component for ever.
struct Rest {
    choices: Vec<ChoiceId>,
    value: f64,
}

/// `views` are the problem, and perhaps its opposite, with their values.
fn choose(setting: &Setting, views: &[(&Problem, &[Estimate])]) -> Result<Vec<ChoiceId>> {
    let pruned = setting.pruned(&setting.model.graph);
    let graph = pruned.as_ref().unwrap_or(&setting.model.graph);
    let (analysis, (problem, values)) = (&GraphAnalysis::new(graph), views[0]);
    let rests = rests(setting, graph, analysis, problem)?;
    let mut regrets = vec![0.0_f64; graph.choice_count()];
    for &(problem, values) in views {
        add_regrets(setting, graph, problem, values, &rests, &mut regrets);
    }
    let least_regret = |state: StateId| Direction::Min.argbest(graph.choices(state), |choice| regrets[choice]);
    let ends = ends(problem, values);

    // An infinite value is reached only through other infinite ones, so those are attracted first.
    let is_endless = |choice: ChoiceId| values[analysis.owner(choice)].value == f64::INFINITY;
    let (endless, finite): (Vec<&Rest>, Vec<&Rest>) = rests.iter().partition(|rest| rest.value == f64::INFINITY);
    let towards_endless = analysis.leading_to(
        endless.iter().flat_map(|rest| rest.choices.iter().copied()),
        &ChoiceSet::from_fn(graph.choice_count(), is_endless),
    );
    let mut attractor = Attractor::new(analysis, |choice: ChoiceId| Some(regrets[choice]));
    towards_endless
        .into_iter()
        .flatten()
        .chain(ends.ones().map(least_regret))
        .for_each(|choice| attractor.take(choice));
    let regret_of = |rest: &Rest| regret(problem.direction, rest.value, values[analysis.owner(rest.choices[0])].value);
    let mut finite: Vec<(f64, &Rest)> = finite.into_iter().map(|rest| (regret_of(rest), rest)).collect();
    finite.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (regret, rest) in finite {
        attractor.grow(regret);
        rest.choices.iter().for_each(|&choice| attractor.take(choice));
    }
    attractor.grow(f64::INFINITY);
    Ok(graph.state_ids().map(|state| attractor.scheduler[state].unwrap_or_else(|| least_regret(state))).collect())
}

/// By what share an option falls short of the best.
fn regret(direction: Direction, option: f64, best: f64) -> f64 {
    if direction.best(option, best) == option {
        return 0.0;
    }
    let share = (option - best).abs() / option.abs().max(best.abs());
    if share.is_nan() { f64::INFINITY } else { share }
}

/// Raises each choice's regret to what these values show.
fn add_regrets(
    setting: &Setting,
    graph: &Graph,
    problem: &Problem,
    values: &[Estimate],
    rests: &[Rest],
    regrets: &mut [f64],
) {
    let options = values_of_choices(setting, graph, problem, values);
    let mut at_rest = vec![problem.direction.worst(); graph.choice_count()];
    for rest in rests {
        rest.choices.iter().for_each(|&choice| at_rest[choice] = rest.value);
    }
    for choices in graph.state_ids().map(|state| graph.choices(state)) {
        let all = options[choices.clone()].iter().chain(&at_rest[choices.clone()]);
        let best = all.fold(problem.direction.worst(), |best, &option| problem.direction.best(best, option));
        for choice in choices {
            regrets[choice] = regrets[choice].max(regret(problem.direction, options[choice], best));
        }
    }
}

/// What each choice is worth, given the value of each state. A choice is valued as if it were repeated until it leaves,
/// so that a self-loop of nearly 1 does not hide where it leads.
pub fn choice_values(setting: &Setting, problem: &Problem, values: &[Estimate]) -> Vec<f64> {
    values_of_choices(setting, &setting.model.graph, problem, values)
}

fn values_of_choices(setting: &Setting, graph: &Graph, problem: &Problem, values: &[Estimate]) -> Vec<f64> {
    let Setting { model, weights, .. } = *setting;
    let rewards = match &problem.measure {
        Measure::Reward(source, Accumulation::Until(_) | Accumulation::Total | Accumulation::Cumulative) => {
            Some(RewardRates::whole(model, *source, weights))
        }
        _ => None,
    };
    let value_of = |state: StateId, choice: ChoiceId| {
        let (mut sum, mut total) = (rewards.as_ref().map_or(0.0, |own| own.rate(model, weights, choice)), 0.0);
        for (target, weight) in graph.row(choice).filter(|&(target, _)| target != state) {
            sum += weights[weight] * values[target].value;
            total += weights[weight];
        }
        match &problem.measure {
            _ if total > 0.0 => sum / total,
            Measure::Probability(path) => f64::from(path.negated),
            _ => problem.direction.worst(),
        }
    };
    let mut options = Vec::with_capacity(graph.choice_count());
    for state in graph.state_ids() {
        options.extend(graph.choices(state).map(|choice| value_of(state, choice)));
    }
    options
}

/// The states in which the best choice needs to make no progress.
fn ends(problem: &Problem, values: &[Estimate]) -> StateSet {
    StateSet::from_fn(values.len(), |state| match &problem.measure {
        Measure::Probability(path) => path.target.contains(state) || values[state].value == f64::from(path.negated),
        Measure::Reward(_, Accumulation::Until(target)) => target.contains(state),
        _ => false,
    })
}

fn rests(setting: &Setting, graph: &Graph, analysis: &GraphAnalysis, problem: &Problem) -> Result<Vec<Rest>> {
    let Setting { model, weights, monitor, .. } = *setting;
    let (all, is_max) = (everything(graph.states()), problem.direction == Direction::Max);
    match &problem.measure {
        Measure::SteadyState(states) => {
            best_averages(setting, graph, analysis, problem, Gain::Probability(states.clone()))
        }
        Measure::Reward(source, Accumulation::LongRun) => {
            best_averages(setting, graph, analysis, problem, Gain::Reward(RewardRates::whole(model, *source, weights)))
        }
        Measure::Reward(_, Accumulation::Until(target)) if is_max => {
            let avoiding = analysis.mecs(&complement(target), monitor)?;
            Ok(repeating(analysis, &avoiding, &everything(graph.choice_count()), f64::INFINITY))
        }
        Measure::Reward(source, Accumulation::Total) => {
            let rewarded = RewardRates::whole(model, *source, weights).rewarded_choices(model, weights);
            let free = complement(&rewarded);
            let restricted = analysis.restricted(&free);
            let mut rests = repeating(&restricted, &restricted.mecs(&all, monitor)?, &free, 0.0);
            if is_max {
                rests.extend(repeating(analysis, &analysis.mecs(&all, monitor)?, &rewarded, f64::INFINITY));
            }
            Ok(rests)
        }
        _ => Ok(Vec::new()),
    }
}

/// For each end component that allows it, a way to take some of the `wanted` choices again and again.
fn repeating(analysis: &GraphAnalysis, components: &Partition, wanted: &ChoiceSet, value: f64) -> Vec<Rest> {
    let inside = analysis.choices_inside(components);
    let scheduler = analysis.leading_to(inside.ones().filter(|&choice| wanted.contains(choice)), &inside);
    let rest = |members: &[StateId]| {
        Some(Rest { choices: members.iter().map(|&state| scheduler[state]).collect::<Option<_>>()?, value })
    };
    components.iter().filter_map(rest).collect()
}

fn best_averages(
    setting: &Setting,
    graph: &Graph,
    analysis: &GraphAnalysis,
    problem: &Problem,
    gain: Gain,
) -> Result<Vec<Rest>> {
    let mecs = analysis.mecs(&everything(graph.states()), setting.monitor)?;
    let optimum = mean_payoff::optimise(setting, graph, &mecs, &gain, problem.direction)?;
    let shift = if let Gain::Reward(rewards) = &gain { rewards.shift(setting.model, setting.weights) } else { 0.0 };
    let rest = |(members, average): (&[StateId], &Estimate)| Rest {
        choices: members.iter().map(|&state| optimum.policy[state]).collect(),
        value: average.value - shift,
    };
    Ok(mecs.iter().zip(&optimum.averages).map(rest).collect())
}
