//! Unbounded probabilities and rewards, between two ordinary models.
//!
//! One side is what the scheduler makes of nature's policy. The other is the [relaxation](super::relaxation), in which
//! a scheduler that works against nature is held to its best choices.

use std::sync::Arc;

use super::policy::Policy;
use super::policy_iteration::{MOST_ROUNDS, PolicyIteration};
use super::qualitative::{Attraction, Game};
use super::relaxation;
use super::require_fixed_graph;
use super::resolved::{Arena, Resolved};
use super::rows::Rows;
use crate::base::Result;
use crate::graph::{Direction, GraphAnalysis, complement, everything, without};
use crate::model::{ChoiceId, StateSet};
use crate::solve::linear::too_stiff;
use crate::solve::scheduler::{optimal_scheduler, scheduler_from_values};
use crate::solve::{Accumulation, Estimate, Measure, Path, Problem};

pub struct Optimum {
    /// For every state.
    pub estimates: Vec<Estimate>,
    pub(super) policy: Policy,
    /// It holds no scheduler.
    pub(super) arena: Arena,
    /// The scheduler that the proof rests on, if it works against nature.
    opponent: Option<Vec<ChoiceId>>,
    /// The choices for the states that Prob0 and Prob1 have settled, where the graph is not fixed.
    settled_choices: Option<Vec<ChoiceId>>,
}

impl Optimum {
    pub(super) fn find(rows: &Rows, problem: &Problem) -> Result<Self> {
        let has_choices = rows.graph.choice_count() > rows.graph.states();
        let direction = if has_choices { problem.direction } else { problem.nature };
        let problem = Problem { direction, everywhere: true, ..problem.clone() };
        let Some((through, target)) = reachability(&problem.measure) else {
            require_fixed_graph(&rows.setting, "the total reward")?;
            return Self::on_fixed_graph(
                rows,
                Arena { problem, moving: everything(rows.graph.states()), scheduler: None },
            );
        };
        let arena = Arena { moving: without(&through, &target), problem, scheduler: None };
        if rows.fix_the_graph() { Self::on_fixed_graph(rows, arena) } else { Self::on_any_graph(rows, arena) }
    }

    /// The ordinary solvers find what the graph settles, and that holds for every policy.
    fn on_fixed_graph(rows: &Rows, arena: Arena) -> Result<Self> {
        Self::led_by_nature(rows, arena, Policy::new(rows))
    }

    /// Nature may keep a path in a cycle, or have to find the way out of one, and no comparison of values shows either.
    /// So Prob0 and Prob1 are settled first, and the side that seeks the target starts from a policy that gets there.
    fn on_any_graph(rows: &Rows, mut arena: Arena) -> Result<Self> {
        let analysis = &GraphAnalysis::new(rows.graph);
        let game = game(rows, analysis, &arena.problem);
        let (open, settled_choices) = settle(&game, &mut arena)?;
        let mut policy = Policy::new(rows);
        let towards_target = Direction::Min.flipped_if(!game.nature_helps);
        for choice in rows.uncertain.ones() {
            policy.sort(rows, choice, towards_target, |branch| f64::from(open.ranks[rows.graph.targets[branch]]));
        }
        let optimum = match game.scheduler_helps && !game.nature_helps {
            true => Self::led_by_scheduler(&game, arena, policy, open.choices)?,
            false => Self::led_by_nature(rows, arena, policy)?,
        };
        // Only ties that rounding has broken wrongly can make a policy miss a target that can be reached.
        if optimum.arena.moving.ones().any(|state| optimum.estimates[state].value.is_infinite()) {
            return Err(too_stiff(optimum.arena.moving.count()));
        }
        Ok(Self { settled_choices: Some(settled_choices), ..optimum })
    }

    /// Improves nature's policy against the scheduler's best answer.
    fn led_by_nature(rows: &Rows, arena: Arena, policy: Policy) -> Result<Self> {
        let mut iteration = PolicyIteration::new(rows, &arena, policy);
        let (resolved, attained) = iteration.optimise(&arena)?;
        let is_game = arena.problem.direction != arena.problem.nature;
        let opponent = is_game.then(|| scheduler_from_values(&resolved.setting(rows), &arena.problem, &attained));
        drop(resolved);
        let held = Arena { scheduler: opponent.transpose()?, ..arena.clone() };
        let bound = relaxation::bound(rows, &held, &iteration.policy, &attained, !is_game)?;
        let (estimates, policy) = (between(attained, &bound), iteration.policy);
        Ok(Self { estimates, policy, arena, opponent: held.scheduler, settled_choices: None })
    }

    /// Improves the scheduler against nature's best answer (Hoffman and Karp, 1966). With cycles in which a path may
    /// stay, only the side that seeks the target can lead.
    fn led_by_scheduler(game: &Game, arena: Arena, policy: Policy, mut scheduler: Vec<ChoiceId>) -> Result<Self> {
        let rows = game.rows;
        let mut iteration = PolicyIteration::new(rows, &arena, policy);
        let mut round = 0;
        let (held, guaranteed) = loop {
            let mut held = Arena { scheduler: Some(scheduler.clone()), ..arena.clone() };
            settle(&Game { scheduler: Some(&scheduler), ..*game }, &mut held)?;
            let guaranteed = iteration.optimise(&held)?.1;
            round += 1;
            if round == MOST_ROUNDS || !iteration.improve_scheduler(&arena, &mut scheduler, &guaranteed) {
                break (held, guaranteed);
            }
        };
        let policy = iteration.policy;
        let attained = Resolved::of_policy(rows, &arena, &policy)?.solve(rows, &arena, arena.problem.direction)?;
        let bound = relaxation::bound(rows, &held, &policy, &guaranteed, false)?;
        Ok(Self {
            estimates: between(attained, &bound),
            policy,
            arena,
            opponent: held.scheduler,
            settled_choices: None,
        })
    }

    pub(super) fn scheduler(self, rows: &Rows) -> Result<Vec<ChoiceId>> {
        let mut scheduler = match self.opponent {
            Some(opponent) => opponent,
            None => {
                let resolved = Resolved::of_policy(rows, &self.arena, &self.policy)?;
                optimal_scheduler(&resolved.setting(rows), &self.arena.problem)?
            }
        };
        if let Some(settled) = self.settled_choices {
            complement(&self.arena.moving).ones().for_each(|state| scheduler[state] = settled[state]);
        }
        Ok(scheduler)
    }
}

/// The states that a path may pass through, and those that it seeks. A total reward has none.
fn reachability(measure: &Measure) -> Option<(Arc<StateSet>, Arc<StateSet>)> {
    match measure {
        Measure::Probability(path) => Some((Arc::clone(&path.safe), Arc::clone(&path.target))),
        Measure::Reward(_, Accumulation::Until(target)) => {
            Some((Arc::new(everything(target.capacity())), Arc::clone(target)))
        }
        _ => None,
    }
}

fn game<'a>(rows: &'a Rows, analysis: &'a GraphAnalysis, problem: &Problem) -> Game<'a> {
    // To miss the target makes a reward infinite, so whoever minimises a reward seeks it.
    let seeking = match &problem.measure {
        Measure::Probability(path) => Direction::Max.flipped_if(path.negated),
        _ => Direction::Min,
    };
    Game {
        rows,
        analysis,
        scheduler: None,
        scheduler_helps: problem.direction == seeking,
        nature_helps: problem.nature == seeking,
    }
}

/// Stops the states of the arena whose values are 0, 1 or infinite. Gives the way to the target from the others, and a
/// choice for each state that was stopped.
fn settle(game: &Game, arena: &mut Arena) -> Result<(Attraction, Vec<ChoiceId>)> {
    let (_, target) = reachability(&arena.problem.measure).expect("only a question with a target is settled");
    let sure = game.almost_sure(&arena.moving, &target)?;
    let Measure::Probability(path) = &arena.problem.measure else {
        arena.moving.intersect_with(&sure.states);
        let choices = sure.choices.clone();
        return Ok((sure, choices));
    };
    let positive = game.positive(&arena.moving, &sure.states);
    let choice = |state| if sure.states.contains(state) { sure.choices[state] } else { positive.choices[state] };
    let choices = game.rows.graph.state_ids().map(choice).collect();
    arena.moving = without(&positive.states, &sure.states);
    arena.problem.measure = Measure::Probability(Path { target: Arc::new(sure.states), ..path.clone() });
    Ok((positive, choices))
}

/// The values that the policy attains, with ranges that reach the bound.
fn between(mut attained: Vec<Estimate>, bound: &[Estimate]) -> Vec<Estimate> {
    for (own, bound) in attained.iter_mut().zip(bound) {
        own.range = own.range.hull(bound.range);
    }
    attained
}
