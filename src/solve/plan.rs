//! A plan: stages on the model itself, a plan on a product, stages for gains and for losses, or a search for
//! the best way to resolve intervals.

use super::lanes::{LANES, LaneMemory};
use super::pipeline::{Pipeline, StageMemory};
use super::reduction::Reduction;
use super::rewards::{Part, RewardRates};
use super::scheduler::optimal_scheduler;
use super::{Accumulation, Estimate, Horizon, Measure, Problem, Setting};
use super::{expansion, intervals};
use crate::base::arithmetic::Binary;
use crate::base::{Error, Result};
use crate::model::{Jet, Model, RewardSource, StateId, WeightId};
use crate::transform::Product;

const NO_JETS: &str = "an interval model is refused a Taylor expansion";

pub struct Plan {
    pub problem: Problem,
    /// Whether a weight or reward that depends on parameters is 0. The plan leaves it out, and so has no derivative
    /// by it.
    pub is_on_boundary: bool,
    method: Method,
    /// The rewards that depend on parameters, with whether each was negative.
    signs: Vec<(WeightId, bool)>,
    /// Those whose very value has shaped the plan.
    values: Vec<(WeightId, f64)>,
}

enum Method {
    Stages(Pipeline),
    /// The product's initial states stand for the states whose values are wanted, in their order.
    OnProduct(Model, Box<Plan>),
    /// The gains and the losses of a chain.
    Difference(Pipeline, Pipeline),
    /// Nature's policy depends on the valuation, so nothing is planned ahead. A product that has found the end
    /// components which satisfy a formula holds only while nature cannot change the graph.
    Intervals {
        needs_fixed_graph: bool,
    },
}

/// One thread's memory for running one plan, so that a valuation allocates next to nothing.
#[derive(Default)]
pub struct Workspace {
    stages: Vec<StageMemory>,
    losses: Vec<StageMemory>,
    optimum: Option<intervals::Optimum>,
}

impl Plan {
    /// Plans for every valuation that makes the same entries of the table 0 as this one does, and that it
    /// [suits](Self::suits).
    pub fn new(setting: &Setting, problem: Problem) -> Result<Self> {
        let Setting { model, weights, .. } = *setting;
        let varying = |structure: usize| {
            let used = RewardRates::new(model, RewardSource::Structure(structure), Part::Gains).used;
            used.into_iter().filter(|&id| model.table.as_constant(id).is_none())
        };
        let measure = &problem.measure;
        let shapes_plan = |_: &usize| !model.table.is_constant();
        let signs = measure.structure().filter(shapes_plan).into_iter().flat_map(varying);
        let signs = signs.map(|id| (id, weights[id] < 0.0)).collect();
        let values = measure.limited_structures().flat_map(varying).map(|id| (id, weights[id])).collect();
        let method = Method::new(setting, &problem)?;
        let is_on_boundary = match &method {
            Method::Stages(pipeline) | Method::Difference(pipeline, _) => pipeline.on_boundary,
            Method::OnProduct(_, plan) => plan.is_on_boundary,
            Method::Intervals { .. } => false,
        };
        Ok(Self { method, is_on_boundary, problem, signs, values })
    }

    pub fn suits(&self, weights: &[f64]) -> bool {
        self.signs.iter().all(|&(id, is_negative)| (weights[id] < 0.0) == is_negative)
            && self.values.iter().all(|&(id, value)| weights[id] == value)
    }

    /// Whether a probability comes out as 1 exactly when it is 1.
    pub fn decides_ones(&self) -> bool {
        match &self.method {
            Method::Stages(pipeline) | Method::Difference(pipeline, _) => pipeline.decides_ones(),
            Method::OnProduct(_, plan) => plan.decides_ones(),
            Method::Intervals { .. } => intervals::decides_ones(&self.problem),
        }
    }

    /// Whether the result is smooth in a weight even where that weight is 0. An unbounded one may jump there.
    pub fn is_bounded(&self) -> bool {
        match &self.method {
            Method::Stages(pipeline) | Method::Difference(pipeline, _) => pipeline.is_bounded(),
            Method::OnProduct(_, plan) => plan.is_bounded(),
            Method::Intervals { .. } => false,
        }
    }

    /// Whether gains and losses may cancel, so that a result can be less precise than its parts.
    pub fn subtracts(&self) -> bool {
        match &self.method {
            Method::Stages(pipeline) => pipeline.reward_rates.as_ref().is_some_and(|own| own.part == Part::Both),
            Method::OnProduct(_, plan) => plan.subtracts(),
            Method::Difference(..) => true,
            Method::Intervals { .. } => false,
        }
    }

    /// Replaces `results` by an estimate for each initial state, or for every state.
    pub fn solve(
        &self,
        setting: &Setting,
        horizon: Horizon,
        workspace: &mut Workspace,
        results: &mut Vec<Estimate>,
    ) -> Result<()> {
        match &self.method {
            Method::Stages(pipeline) => pipeline.solve(setting, horizon, &mut workspace.stages, results),
            Method::OnProduct(model, plan) => plan.solve(&Setting { model, ..*setting }, horizon, workspace, results),
            Method::Difference(gains, losses) => {
                let mut lost = Vec::new();
                gains.solve(setting, horizon, &mut workspace.stages, results)?;
                losses.solve(setting, horizon, &mut workspace.losses, &mut lost)?;
                for (result, lost) in results.iter_mut().zip(lost) {
                    *result = self.balance(*result, lost)?;
                }
                Ok(())
            }
            &Method::Intervals { needs_fixed_graph } => {
                if needs_fixed_graph {
                    intervals::require_fixed_graph(setting, "a formula that no finite path decides")?;
                }
                (*results, workspace.optimum) = intervals::solve(setting, &self.problem, horizon)?;
                Ok(())
            }
        }
    }

    fn balance(&self, gained: Estimate, lost: Estimate) -> Result<Estimate> {
        match &self.problem.measure {
            _ if gained.value.is_finite() || lost.value.is_finite() => Ok(gained.minus(lost)),
            // As in PRISM, the reward until a target that may be missed is infinite whatever its sign.
            Measure::Reward(_, Accumulation::Until(_)) => Ok(gained),
            _ => Err(Error::unsupported(
                "the total reward has no value, since both its gains and its losses are infinite",
            )
            .hint("ask for the reward up to a time with C<=t, or for the long-run average with S")),
        }
    }

    /// What [`Self::solve`] gives for the initial states at each of `weights`, which must have the same zeros. Gives
    /// `None` where the scalar path is needed, if only to report an error.
    pub fn solve_lanes(
        &self,
        model: &Model,
        weights: [&[f64]; LANES],
        memory: &mut LaneMemory,
    ) -> Option<[Vec<Estimate>; LANES]> {
        match &self.method {
            _ if !weights.iter().all(|own| self.suits(own)) => None,
            Method::Stages(pipeline) => pipeline.solve_lanes(model, weights, memory),
            Method::OnProduct(model, plan) => plan.solve_lanes(model, weights, memory),
            Method::Difference(..) | Method::Intervals { .. } => None,
        }
    }

    /// Differentiates `Σ share * result[state]` over `seed`, whose shares must not be negative, and adds its
    /// derivative by each entry of the table to `by_weight`.
    ///
    /// It follows [`Self::solve`] with the same arguments. Gives false if there is no derivative.
    pub fn backpropagate(
        &self,
        setting: &Setting,
        horizon: Horizon,
        workspace: &mut Workspace,
        seed: Vec<(StateId, f64)>,
        by_weight: &mut [f64],
    ) -> Result<bool> {
        match &self.method {
            _ if self.is_on_boundary => Ok(false),
            Method::Stages(pipeline) if pipeline.needs_scheduler() => self.under_scheduler(setting, seed, by_weight),
            Method::Stages(pipeline) => {
                pipeline.backpropagate(setting, horizon, &mut workspace.stages, seed, by_weight)
            }
            Method::OnProduct(model, plan) => {
                let seed = self.problem.seed_on_product(setting.model, seed);
                plan.backpropagate(&Setting { model, ..*setting }, horizon, workspace, seed, by_weight)
            }
            Method::Difference(gains, losses) => {
                let mut lost = vec![0.0; by_weight.len()];
                let exists = losses.backpropagate(setting, horizon, &mut workspace.losses, seed.clone(), &mut lost)?;
                by_weight.iter_mut().zip(lost).for_each(|(sum, lost)| *sum -= lost);
                Ok(exists && gains.backpropagate(setting, horizon, &mut workspace.stages, seed, by_weight)?)
            }
            Method::Intervals { .. } => {
                intervals::backpropagate(setting, (&self.problem, horizon), workspace.optimum.as_ref(), seed, by_weight)
            }
        }
    }

    /// The derivatives on the chain of an optimal scheduler, which a small change of the weights leaves optimal.
    fn under_scheduler(&self, setting: &Setting, seed: Vec<(StateId, f64)>, by_weight: &mut [f64]) -> Result<bool> {
        let (starts, measure) = (seed.iter().map(|&(state, _)| state), &self.problem.measure);
        let scheduler = optimal_scheduler(setting, &self.problem)?;
        let chain = Product::induced(&setting.model.graph, &scheduler, starts, setting.monitor)?;
        let model = chain.model(setting.model, |structure| Some(structure) == measure.structure());
        let setting = &Setting { model: &model, ..*setting };
        let (plan, mut workspace) =
            (Self::new(setting, self.problem.at_starts(measure.on(&chain)))?, Workspace::default());
        plan.solve(setting, Horizon::default(), &mut workspace, &mut Vec::new())?;
        let seed = model.initial.iter().zip(seed).map(|(&start, (_, share))| (start, share)).collect();
        plan.backpropagate(setting, Horizon::default(), &mut workspace, seed, by_weight)
    }

    /// For each horizon, the jet of each state that [`Self::solve`] gives a value for. The model must be a chain.
    pub fn expand(&self, setting: &Setting, weights: &[Jet], horizons: &[Horizon]) -> Result<expansion::Results> {
        match &self.method {
            Method::Stages(pipeline) => pipeline.expand(setting, weights, horizons),
            Method::OnProduct(model, plan) => plan.expand(&Setting { model, ..*setting }, weights, horizons),
            Method::Difference(gains, losses) => {
                let (mut jets, lost) =
                    (gains.expand(setting, weights, horizons)?, losses.expand(setting, weights, horizons)?);
                for (jet, lost) in jets.iter_mut().flatten().zip(lost.iter().flatten()) {
                    *jet = jet.binary(Binary::Subtract, lost);
                }
                Ok(jets)
            }
            Method::Intervals { .. } => unreachable!("{NO_JETS}"),
        }
    }

    /// See [`Pipeline::cancellation`].
    pub fn cancellation(&self, setting: &Setting, spreads: &[f64]) -> Result<f64> {
        match &self.method {
            Method::Stages(pipeline) => pipeline.cancellation(setting, spreads),
            Method::OnProduct(model, plan) => plan.cancellation(&Setting { model, ..*setting }, spreads),
            Method::Difference(gains, losses) => {
                Ok(gains.cancellation(setting, spreads)?.max(losses.cancellation(setting, spreads)?))
            }
            Method::Intervals { .. } => unreachable!("{NO_JETS}"),
        }
    }
}

impl Method {
    fn new(setting: &Setting, problem: &Problem) -> Result<Self> {
        if let Some(Reduction { model, problem, has_stuck_states, depends_on_zeros, .. }) =
            Reduction::of(setting, problem)?
        {
            let mut plan = Plan::new(&Setting { model: &model, ..*setting }, problem)?;
            plan.is_on_boundary |= has_stuck_states;
            if let Self::Intervals { needs_fixed_graph } = &mut plan.method {
                *needs_fixed_graph = depends_on_zeros;
            }
            return Ok(Self::OnProduct(model, Box::new(plan)));
        }
        if intervals::is_uncertain(setting.model) {
            return intervals::check_support(setting, problem).map(|()| Self::Intervals { needs_fixed_graph: false });
        }
        let stages = |rewards| Pipeline::with_rewards(setting, problem.clone(), rewards);
        let Measure::Reward(source, _) = problem.measure else { return stages(None).map(Self::Stages) };
        let whole = RewardRates::whole(setting.model, source, setting.weights);
        if whole.part == Part::Both && !setting.model.graph.is_nondeterministic() {
            let part = |part: Part| stages(Some(whole.with_part(part)));
            return Ok(Self::Difference(part(Part::Gains)?, part(Part::Losses)?));
        }
        stages(Some(whole)).map(Self::Stages)
    }
}
