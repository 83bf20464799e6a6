//! LTL as reachability in the product with the formula's [automaton](crate::automata).

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Reduction, wanted};
use crate::automata::{Automaton, Guess, Letter, Ltl, ObligationId, Progress};
use crate::base::{Monitor, Result};
use crate::graph::{Direction, GraphAnalysis};
use crate::model::{BranchId, ChoiceId, ChoiceSet, Graph, RewardSource, StateId, StateSet};
use crate::solve::{Accumulation, LtlGoal, Measure, Path, Problem, Setting};
use crate::transform::{Memory, Product};

/// The end components in which a guess can be made to come true.
pub struct Acceptance {
    /// Of the formula's product with the automaton of the guess.
    pub product: Product,
    /// For each state of such an end component, a choice that stays in it and keeps returning to accepting states.
    pub scheduler: Vec<Option<ChoiceId>>,
}

pub fn probability(setting: &Setting, problem: &Problem, goal: &LtlGoal) -> Result<Reduction> {
    // A scheduler can only be said to seek accepting end components. So the least probability of a formula is found
    // from the greatest of its negation, unless prefixes decide one of the two.
    let negation = goal.formula.negated();
    let minimises = problem.direction == Direction::Min && setting.model.graph.is_nondeterministic();
    let negated = !goal.formula.is_co_safe() && (negation.is_co_safe() || minimises);
    let formula = if negated { &negation } else { &goal.formula };

    let mut reading = Reading::new(setting, problem, formula, &goal.atoms)?;
    let mut target = reading.satisfied();
    let acceptances = if formula.is_co_safe() { Vec::new() } else { reading.acceptances(setting)? };
    for Acceptance { product, scheduler } in &acceptances {
        let accepted = product.pairs.iter().zip(scheduler).filter(|(_, choice)| choice.is_some());
        target.extend(accepted.map(|(&(state, _), _)| state));
    }
    let reduction =
        Reduction::new(setting, problem, reading.product, Measure::Probability(Path::eventually(target, negated)));
    Ok(Reduction { depends_on_zeros: !formula.is_co_safe(), acceptances, ..reduction })
}

pub fn reward(setting: &Setting, problem: &Problem, source: RewardSource, goal: &LtlGoal) -> Result<Reduction> {
    let reading = Reading::new(setting, problem, &goal.formula, &goal.atoms)?;
    let measure = Measure::Reward(source, Accumulation::Until(Arc::new(reading.satisfied())));
    Ok(Reduction::new(setting, problem, reading.product, measure))
}

/// A product in which the automaton has read the letter of the current state.
struct Reading {
    automaton: Automaton,
    /// For each state of the model.
    letters: Vec<Letter>,
    product: Product,
    obligations: Vec<ObligationId>,
}

impl Reading {
    fn new(setting: &Setting, problem: &Problem, formula: &Ltl, atoms: &[Arc<StateSet>]) -> Result<Self> {
        let (graph, mut automaton) = (&setting.model.graph, Automaton::new(formula)?);
        let mut letters: Vec<Letter> = vec![0; graph.states()];
        for (atom, states) in atoms.iter().enumerate() {
            states.ones().for_each(|state| letters[state] |= 1 << atom);
        }
        let start = |state: StateId| Ok((state, automaton.next(automaton.initial, letters[state])?));
        let starts: Vec<_> = wanted(setting.model, problem).into_iter().map(start).collect::<Result<_>>()?;
        let reader = &mut Reader { automaton: &mut automaton, graph, letters: &letters };
        let (product, obligations) = Product::new(graph, reader, starts, setting.monitor)?;
        Ok(Self { automaton, letters, product, obligations })
    }

    fn with_verdict(&self, verdict: Option<bool>) -> StateSet {
        self.product.states_where(|_, memory| self.automaton.verdict(self.obligations[memory]) == verdict)
    }

    fn satisfied(&self) -> StateSet {
        self.with_verdict(Some(true))
    }

    /// Tries each guess in the MECs in which no earlier one has come true.
    fn acceptances(&mut self, setting: &Setting) -> Result<Vec<Acceptance>> {
        let pruned = setting.pruned(&self.product.graph);
        let graph = pruned.as_ref().unwrap_or(&self.product.graph);
        let analysis = GraphAnalysis::new(graph);
        let mecs = analysis.mecs(&self.with_verdict(None), setting.monitor)?;
        let (inside, mut open) = (analysis.choices_inside(&mecs), mecs.states());
        let obligation = |state: StateId| self.obligations[self.product.pairs[state].1 as usize];
        let letters: Vec<Letter> = self.product.pairs.iter().map(|&(state, _)| self.letters[state]).collect();
        let mut occurring: Vec<ObligationId> = open.ones().map(obligation).collect();
        occurring.sort_unstable();
        occurring.dedup();

        let mut acceptances = Vec::new();
        for guess in &self.automaton.guesses(&occurring)? {
            if open.is_clear() {
                break;
            }
            setting.monitor.check()?;
            let start = |&own: &ObligationId| Ok((own, self.automaton.start_guess(guess, own)?));
            let first: FxHashMap<ObligationId, Option<Progress>> =
                occurring.iter().map(start).collect::<Result<_>>()?;
            let starts = open.ones().map(|state| (state, first[&obligation(state)])).filter(|(_, own)| own.is_some());
            let checker =
                &mut GuessChecker { automaton: &mut self.automaton, guess, graph, inside: &inside, letters: &letters };
            let (product, progress) = Product::new(graph, checker, starts, setting.monitor)?;
            let acceptance = Acceptance::new(product, &progress, setting.monitor)?;
            let accepted = acceptance.product.pairs.iter().zip(&acceptance.scheduler).filter(|(_, own)| own.is_some());
            let before = open.count();
            for (&(state, _), _) in accepted {
                if let Some(part) = mecs.part_of(state).filter(|_| open.contains(state)) {
                    mecs.members(part).iter().for_each(|&member| open.remove(member));
                }
            }
            if open.count() < before {
                acceptances.push(acceptance);
            }
        }
        Ok(acceptances)
    }
}

impl Acceptance {
    fn new(product: Product, progress: &[Option<Progress>], monitor: &Monitor) -> Result<Self> {
        let analysis = GraphAnalysis::new(&product.graph);
        let mecs = analysis.mecs(&product.states_where(|_, memory| progress[memory].is_some()), monitor)?;
        let accepting = product.states_where(|_, memory| progress[memory].is_some_and(Progress::is_accepting));
        let inside = analysis.choices_inside(&mecs);
        let scheduler =
            analysis.leading_to(inside.ones().filter(|&own| accepting.contains(analysis.owner(own))), &inside);
        Ok(Self { product, scheduler })
    }
}

/// Follows the formula until it is decided.
struct Reader<'a> {
    automaton: &'a mut Automaton,
    graph: &'a Graph,
    letters: &'a [Letter],
}

impl Memory for Reader<'_> {
    type State = ObligationId;

    fn allows(&self, obligation: ObligationId, _: StateId, _: ChoiceId) -> bool {
        self.automaton.verdict(obligation).is_none()
    }

    fn next(&mut self, obligation: ObligationId, _: StateId, _: ChoiceId, branch: BranchId) -> Result<ObligationId> {
        self.automaton.next(obligation, self.letters[self.graph.targets[branch]])
    }
}

/// Follows a guess inside end components until it is refuted.
struct GuessChecker<'a> {
    automaton: &'a mut Automaton,
    guess: &'a Guess,
    graph: &'a Graph,
    inside: &'a ChoiceSet,
    letters: &'a [Letter],
}

impl Memory for GuessChecker<'_> {
    type State = Option<Progress>;

    fn allows(&self, progress: Self::State, _: StateId, choice: ChoiceId) -> bool {
        progress.is_some() && self.inside.contains(choice)
    }

    fn next(&mut self, progress: Self::State, _: StateId, _: ChoiceId, branch: BranchId) -> Result<Self::State> {
        let letter = self.letters[self.graph.targets[branch]];
        progress.map_or(Ok(None), |progress| self.automaton.follow_guess(self.guess, progress, letter))
    }
}
