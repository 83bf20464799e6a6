//! An optimal strategy of an MDP, with whatever memory it needs, and the check that it attains the optimum.

use rustc_hash::FxHashMap;

use super::reduction::{Acceptance, Reduction, wanted};
use super::scheduler::optimal_scheduler;
use super::{Accumulation, Estimate, Horizon, Measure, Plan, Problem, Setting, Workspace};
use crate::base::{Error, ErrorKind, Remedy, Result, number};
use crate::model::{BranchId, ChoiceId, Graph, StateId, StateSet};
use crate::transform::{Memory, Product};

/// A choice that is a little worse may be taken very often, so choices are told apart at these shares of the
/// precision, one after another.
const PRECISION_SHARES: [f64; 3] = [1e-3, 1e-6, 1e-9];

/// The share of the precision to which the optimum and the strategy's own value are each found for comparing them.
const CHECKING_SHARE: f64 = 0.1;

pub struct Strategy {
    /// The chain that it induces from the states that were asked about. Where it needs memory, a path stops once the
    /// question is settled.
    pub chain: Product,
    pub has_memory: bool,
    /// The states of the chain in which the choice no longer matters.
    pub settled: StateSet,
    /// By how much it may miss the optimum, where that is more than the precision because gains and losses cancel.
    pub unproved: Option<f64>,
}

impl Strategy {
    /// Fails if the induced chain is found to miss the optimal value by more than the setting's precision.
    pub fn optimal(setting: &Setting, problem: &Problem, horizon: Horizon) -> Result<Self> {
        let checking = &Setting { precision: CHECKING_SHARE * setting.precision, ..*setting };
        let optima = values(checking, problem.clone(), horizon)?;
        let mut missed = None;
        for share in PRECISION_SHARES {
            let strategy =
                match Self::new(&Setting { precision: share * setting.precision, ..*setting }, problem, horizon) {
                    Err(error)
                        if missed.is_some() && error.kind() == ErrorKind::Limit && setting.monitor.check().is_ok() =>
                    {
                        break;
                    }
                    other => other?,
                };
            let model = &strategy.chain.model(setting.model, |_| true);
            let attained = values(
                &Setting { model, ..*checking },
                problem.at_starts(problem.measure.on(&strategy.chain)),
                horizon,
            )?;
            let pairs = || attained.iter().copied().zip(optima.iter().copied());
            missed = pairs().find(|&(own, best)| gap(own, best, setting.precision).is_none());
            if missed.is_none() {
                let is_wide = |gap: &f64, best: Estimate| *gap > setting.precision * best.value.abs();
                let wide = pairs()
                    .filter_map(|(own, best)| gap(own, best, setting.precision).filter(|gap| is_wide(gap, best)));
                return Ok(Self { unproved: wide.reduce(f64::max), ..strategy });
            }
        }
        let [own, best] = missed.map_or([f64::NAN; 2], |(own, best)| [own.value, best.value]).map(number::exact);
        Err(Error::limit(format!(
            "choices tie too closely to be told apart: the best strategy found has {own}, not {best}"
        ))
        .remedy(Remedy::AllowLargerError))
    }

    fn new(setting: &Setting, problem: &Problem, horizon: Horizon) -> Result<Self> {
        let Some(reduction) = Reduction::for_scheduler(setting, problem, horizon)? else {
            let (model, scheduler) = (setting.model, optimal_scheduler(setting, problem)?);
            let chain = Product::induced(&model.graph, &scheduler, wanted(model, problem), setting.monitor)?;
            let settled = chain.states_where(|state, _| is_settled(&problem.measure, state));
            return Ok(Self { chain, has_memory: false, settled, unproved: None });
        };
        let setting = &Setting { model: &reduction.model, ..*setting };
        let on_product = match &reduction.acceptances[..] {
            [] => Self::new(setting, &reduction.problem, horizon)?.chain,
            acceptances => {
                let (graph, scheduler) = (&reduction.model.graph, &optimal_scheduler(setting, &reduction.problem)?);
                let player = &mut Player::new(graph, scheduler, acceptances);
                let starts: Vec<_> =
                    reduction.model.initial.iter().map(|&state| (state, player.on_entering(state))).collect();
                Product::new(graph, player, starts, setting.monitor)?.0
            }
        };
        let chain = reduction.product.then(on_product);
        let settled =
            StateSet::from_fn(chain.pairs.len(), |state| chain.origins[chain.graph.chain_choice(state)].is_none());
        Ok(Self { chain, has_memory: true, settled, unproved: None })
    }
}

fn values(setting: &Setting, problem: Problem, horizon: Horizon) -> Result<Vec<Estimate>> {
    let mut values = Vec::new();
    Plan::new(setting, problem)?.solve(setting, horizon, &mut Workspace::default(), &mut values)?;
    Ok(values)
}

/// The most by which a strategy's own value may differ from the best, if it may be the best or within the precision of
/// that. An exact optimum, such as a probability of 1, must be met.
fn gap(own: Estimate, best: Estimate, precision: f64) -> Option<f64> {
    if own == best && best.range.is_point() {
        return Some(0.0);
    }
    let most = own.range.hull(best.range).width();
    let may_be_equal = own.range.low <= best.range.high && best.range.low <= own.range.high;
    let is_close = !best.range.is_point() && most <= precision * best.value.abs();
    (may_be_equal || is_close).then_some(most)
}

fn is_settled(measure: &Measure, state: StateId) -> bool {
    match measure {
        Measure::Probability(path) => path.target.contains(state) || !path.safe.contains(state),
        Measure::Reward(_, Accumulation::Until(target)) => target.contains(state),
        _ => false,
    }
}

/// An acceptance, and the number of a memory of its product.
type Commitment = (usize, u32);

/// Follows a scheduler until it reaches an accepting end component, and from then on makes that one's guess come true.
struct Player<'a> {
    graph: &'a Graph,
    scheduler: &'a [ChoiceId],
    acceptances: &'a [Acceptance],
    /// The state of the acceptance's product for each state and commitment, and the first commitment for each state.
    places: FxHashMap<(StateId, Commitment), StateId>,
    entries: Vec<Option<Commitment>>,
}

impl<'a> Player<'a> {
    fn new(graph: &'a Graph, scheduler: &'a [ChoiceId], acceptances: &'a [Acceptance]) -> Self {
        let (mut places, mut entries) = (FxHashMap::default(), vec![None; graph.states()]);
        for (index, Acceptance { product, scheduler }) in acceptances.iter().enumerate() {
            for place in product.graph.state_ids().filter(|&place| scheduler[place].is_some()) {
                let (state, memory) = product.pairs[place];
                places.insert((state, (index, memory)), place);
                entries[state].get_or_insert((index, memory));
            }
        }
        Self { graph, scheduler, acceptances, places, entries }
    }

    fn on_entering(&self, state: StateId) -> Option<Commitment> {
        self.entries[state]
    }

    /// The acceptance's product, with the choice that is taken there.
    fn committed_choice(&self, state: StateId, commitment: Commitment) -> (&Product, ChoiceId) {
        let Acceptance { product, scheduler } = &self.acceptances[commitment.0];
        (product, scheduler[self.places[&(state, commitment)]].expect("only states with a choice have a place"))
    }
}

impl Memory for Player<'_> {
    type State = Option<Commitment>;

    fn allows(&self, commitment: Self::State, state: StateId, choice: ChoiceId) -> bool {
        let Some(commitment) = commitment else { return self.scheduler[state] == choice };
        let (product, own) = self.committed_choice(state, commitment);
        product.origins[own] == Some(choice)
    }

    fn next(
        &mut self,
        commitment: Self::State,
        state: StateId,
        choice: ChoiceId,
        branch: BranchId,
    ) -> Result<Self::State> {
        let Some(commitment) = commitment else { return Ok(self.on_entering(self.graph.targets[branch])) };
        let (product, own) = self.committed_choice(state, commitment);
        let place = product.graph.successors(own)[branch - self.graph.branches(choice).start];
        Ok(Some((commitment.0, product.pairs[place].1)))
    }
}
