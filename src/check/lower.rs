//! From a property's tree to the form that the solvers take, with room for the plans and the sets of
//! states that are kept between valuations. What the checker cannot evaluate is refused here.

use std::sync::{Arc, OnceLock};

use crate::base::{Error, Remedy, Result};
use crate::frontend::prism::{Bindings, Scope, Vocabulary, syntax};
use crate::graph::Direction;
use crate::ir::Expr;
use crate::logic::{
    Accumulation, Leaf, Operator, Path, Predicate, Quantity, Query, RewardBound, SingleUntil, TimeBound, TimeBounds,
};
use crate::model::{ModelType, RewardSource, StateSet};
use crate::solve::PlanCache;

/// A query that the checker can evaluate. It is made before the model is built, so that a refusal comes at once.
pub struct Checkable {
    pub query: Query,
    pub(super) lowered: Lowered,
}

/// What the checker keeps beside a query.
pub struct Lowered {
    /// By [`Operator::id`].
    pub operators: Vec<LoweredOperator>,
    /// The states that each filter ranges over, by [`crate::logic::Filter::id`].
    pub filters: Vec<CachedPredicate>,
}

pub struct LoweredOperator {
    pub objective: Objective,
    pub direction: Direction,
    pub nature: Direction,
    pub plans: PlanCache,
}

/// What an operator measures.
pub enum Objective {
    /// The probability of a [`SingleUntil`].
    Until {
        nexts: usize,
        safe: CachedPredicate,
        target: CachedPredicate,
        bounds: TimeBounds,
        reward_bounds: Vec<RewardBound>,
        negated: bool,
    },
    Ltl(LtlFormula),
    LtlReward(RewardSource, LtlFormula),
    SteadyState(CachedPredicate),
    ReachabilityReward(RewardSource, CachedPredicate),
    TotalReward(RewardSource),
    CumulativeReward(RewardSource, TimeBound),
    InstantaneousReward(RewardSource, TimeBound),
    LongRunReward(RewardSource),
}

/// A path formula that needs an automaton.
pub struct LtlFormula {
    pub path: Path,
    /// A place for the states of its atoms, if they are the same at every valuation.
    pub fixed: Option<OnceLock<Vec<Arc<StateSet>>>>,
}

pub struct CachedPredicate {
    pub expr: Expr,
    /// A place for its states, if they are the same at every valuation.
    pub fixed: Option<OnceLock<Arc<StateSet>>>,
}

impl From<Predicate> for CachedPredicate {
    fn from(predicate: Predicate) -> Self {
        Self { expr: predicate.expr, fixed: predicate.is_fixed.then(OnceLock::new) }
    }
}

impl Lowered {
    pub(super) fn new(query: &Query, kind: ModelType) -> Result<Self> {
        let operators = query.operators().map(|operator| lower(operator, kind)).collect::<Result<_>>()?;
        let filters = query.filters().map(|filter| filter.states.clone().into()).collect();
        Ok(Self { operators, filters })
    }
}

impl Checkable {
    pub fn compile(
        property: &syntax::Expr,
        vocabulary: &Vocabulary,
        scope: &Scope,
        bindings: &Bindings,
    ) -> Result<Self> {
        Self::new(Query::compile(property, vocabulary, scope, bindings)?, vocabulary.kind)
    }

    pub fn new(query: Query, kind: ModelType) -> Result<Self> {
        Ok(Self { lowered: Lowered::new(&query, kind)?, query })
    }

    /// The states after which nothing can change the result of any of some queries. They need not be explored further.
    pub fn decided_in_all(queries: &[Self]) -> Option<Expr> {
        let each: Vec<Expr> = queries.iter().map(Self::decided_states).collect::<Option<_>>()?;
        Some(Expr::all(each, queries.first()?.query.expr.span()))
    }

    /// The same for this query, if it has such states.
    pub fn decided_states(&self) -> Option<Expr> {
        let decided = |leaf: &Leaf| {
            let Leaf::Operator(operator) = leaf else { return None };
            let states = match &self.lowered.operators[operator.id].objective {
                _ if operator.everywhere => return None,
                Objective::Until {
                    nexts: 0,
                    bounds: TimeBounds { from: None, .. },
                    reward_bounds,
                    safe,
                    target,
                    ..
                } if reward_bounds.iter().all(|bound| bound.ends.from.is_none()) => {
                    Expr::any([target.expr.clone(), safe.expr.negated()], &operator.span)
                }
                Objective::ReachabilityReward(_, target) => target.expr.clone(),
                _ => return None,
            };
            (!states.reads_input()).then_some(states)
        };
        let each: Vec<Expr> = self.query.leaves.iter().map(decided).collect::<Option<_>>()?;
        (!each.is_empty()).then(|| Expr::all(each, self.query.expr.span()))
    }
}

fn lower(operator: &Operator, kind: ModelType) -> Result<LoweredOperator> {
    let objective = objective(&operator.quantity, kind)?;
    let direction = match (kind, operator.direction) {
        (ModelType::Mdp, None) => {
            return Err(Error::input("in an MDP this value depends on the scheduler")
                .at(&operator.span)
                .hint("ask for the least or the greatest, as in `Pmin=?` or `Rmax=?`"));
        }
        (ModelType::Idtmc | ModelType::Imdp, None) => {
            let examples = if kind.has_choices() { "`Pmaxmin=?` or `Rminmax=?`" } else { "`Pmin=?` or `Rmax=?`" };
            return Err(Error::input("in an interval model this value depends on how the intervals are resolved")
                .at(&operator.span)
                .hint(format!("ask for the least or the greatest, as in {examples}")));
        }
        (ModelType::Mdp | ModelType::Idtmc | ModelType::Imdp, Some(direction)) => direction,
        // A chain has one scheduler, so either direction serves.
        (ModelType::Dtmc | ModelType::Ctmc, direction) => direction.unwrap_or(Direction::Max),
    };
    let nature = operator.nature.unwrap_or(direction);
    Ok(LoweredOperator { objective, direction, nature, plans: PlanCache::default() })
}

fn objective(quantity: &Quantity, kind: ModelType) -> Result<Objective> {
    Ok(match *quantity {
        Quantity::Probability(ref path) => match SingleUntil::of(path) {
            Some(SingleUntil { nexts, safe, target, bounds, reward_bounds, negated }) => {
                Objective::Until { nexts, safe: safe.into(), target: target.into(), bounds, reward_bounds, negated }
            }
            None => Objective::Ltl(LtlFormula::new(path, kind)?),
        },
        Quantity::SteadyState(ref states) => Objective::SteadyState(states.clone().into()),
        Quantity::Reward(source, ref accumulation) => match accumulation {
            Accumulation::Until(path) => match SingleUntil::of(path).filter(SingleUntil::is_reachability) {
                Some(until) => Objective::ReachabilityReward(source, until.target.into()),
                None => Objective::LtlReward(source, LtlFormula::new(path, kind)?),
            },
            Accumulation::Total => Objective::TotalReward(source),
            Accumulation::Cumulative(bound) => Objective::CumulativeReward(source, bound.clone()),
            Accumulation::Instant(bound) => Objective::InstantaneousReward(source, bound.clone()),
            Accumulation::LongRun => Objective::LongRunReward(source),
        },
    })
}

impl LtlFormula {
    fn new(path: &Path, kind: ModelType) -> Result<Self> {
        let mut times = path.temporals().flat_map(|temporal| temporal.bounds.iter());
        if let Some(bound) = times.next().filter(|_| kind.is_continuous_time()) {
            return Err(Error::unsupported(
                "a CTMC's time bounds are not supported in general LTL or in a reward's goal",
            )
            .at(&bound.span)
            .remedy(Remedy::SimplifyPathFormula));
        }
        Ok(Self { path: path.clone(), fixed: path.predicates().all(|own| own.is_fixed).then(OnceLock::new) })
    }
}
