//! What a simulation estimates: a property's tree, lowered to what is measured on each path. What
//! paths cannot decide is refused here.

use super::disjuncts::{self, Disjunct};
use super::simulated::Simulated;
use crate::base::arithmetic::Binary;
use crate::base::{Error, Remedy, Result, Span};
use crate::frontend::prism::syntax::{self, PropertiesFile};
use crate::frontend::prism::{Bindings, Resolver, Scope, Vocabulary};
use crate::generator::semantics::{deadlock_condition, initial_condition};
use crate::ir::{Expr, Term, Type};
use crate::logic::nnf::Formula;
use crate::logic::{self, Accumulation, Leaf, Operator, Path, Predicate, Query, Relation};
use crate::model::{ModelType, RewardSource};

/// What is asked of the paths.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantity {
    /// Whether it satisfies the formula.
    Probability,
    /// The reward until it satisfies the formula.
    RewardUntil,
    /// The reward up to a time.
    Cumulative(f64),
    /// The reward of the state at a time.
    Instant(f64),
    /// The share of all time in which the formula's only atom holds.
    SteadyState,
    /// The reward per unit of time in the long run.
    LongRun,
}

/// A quantity whose mean over the paths is sought.
pub struct Estimand {
    pub quantity: Quantity,
    /// What ends a path, and what paths are guided towards.
    pub formula: Formula,
    /// The user's importance function. Higher is nearer the event.
    pub importance: Option<Expr>,
    pub disjuncts: Vec<Disjunct>,
    /// The index of the reward structure. A reward without one is the time.
    pub rewards: Option<usize>,
    /// What the mean is tested against, if the property is no `=?`.
    pub bound: Option<(Relation, f64)>,
    /// For each input of the query, the label of an explicit model that it stands for. Atoms read no other inputs.
    pub stored_labels: Vec<Option<String>>,
}

impl Estimand {
    /// `bindings` must give every constant a value.
    pub fn compile(
        property: &syntax::Expr,
        simulated: Simulated,
        file: &PropertiesFile,
        scope: &Scope,
        bindings: &Bindings,
        importance: Option<&syntax::Expr>,
    ) -> Result<Self> {
        let span = &property.span;
        let vocabulary = match simulated {
            // No state space is built that could store these two labels.
            Simulated::Program(program) => Vocabulary::of_program(program, file)
                .with_built_in_labels(initial_condition(program, span), deadlock_condition(program, span)),
            Simulated::Explicit(model) => Vocabulary::of_model(model, file),
        };
        vocabulary.check_labels()?;
        let importance = importance.map(|expr| Resolver::new(scope, bindings).typed(expr, Type::Double)).transpose()?;
        Self::new(&Query::compile(property, &vocabulary, scope, bindings)?, simulated, importance, span)
    }

    fn new(query: &Query, simulated: Simulated, importance: Option<Expr>, span: &Span) -> Result<Self> {
        let (operator, bound) = sole_operator(query).ok_or_else(|| {
            Error::unsupported("simulation needs a property that is one P, R or S operator")
                .at(span)
                .remedy(Remedy::SimulateOneOperator)
        })?;
        let (quantity, formula) = measurement(query, operator, simulated)?;
        let disjuncts = match simulated {
            Simulated::Program(program) if importance.is_none() => disjuncts::of(&formula, &program.layout.variables),
            // The user's function and the distances in a graph already lead along every disjunct.
            Simulated::Program(_) | Simulated::Explicit(_) => disjuncts::whole(&formula),
        };
        let rewards =
            if let logic::Quantity::Reward(source, _) = operator.quantity { source.structure() } else { None };
        let bound =
            bound.map(|(relation, bound)| bound.evaluate(&[], &[]).map(|value| (relation, value))).transpose()?;
        let label = |leaf: &Leaf| if let Leaf::Label(name) = leaf { Some(name.clone()) } else { None };
        Ok(Self {
            quantity,
            formula,
            importance,
            disjuncts,
            rewards,
            bound,
            stored_labels: query.leaves.iter().map(label).collect(),
        })
    }

    /// Whether the formula can be satisfied, and does not only guide paths.
    pub fn has_goal(&self) -> bool {
        matches!(self.quantity, Quantity::Probability | Quantity::RewardUntil)
    }

    /// Whether the formula's only atom stands for the states that earn a reward.
    pub fn seeks_rewards(&self) -> bool {
        matches!(self.quantity, Quantity::Cumulative(_) | Quantity::Instant(_) | Quantity::LongRun)
    }
}

/// The operator that the whole query is, with its bound.
fn sole_operator(query: &Query) -> Option<(&Operator, Option<(Relation, &Expr)>)> {
    let operator_at = |expr: &Expr| match query.leaf_of(expr)? {
        (_, Leaf::Operator(operator)) => Some(&**operator),
        _ => None,
    };
    let Term::Compare(operation, smaller, larger) = query.expr.term() else {
        return Some((operator_at(&query.expr)?, None));
    };
    let is_strict = *operation == Binary::Less;
    let (operator, relation, bound) = match operator_at(smaller) {
        Some(operator) => (operator, if is_strict { Relation::Less } else { Relation::AtMost }, larger),
        None => (operator_at(larger)?, if is_strict { Relation::Greater } else { Relation::AtLeast }, smaller),
    };
    operator.has_bound.then_some((operator, Some((relation, bound))))
}

/// What a path contributes to an operator's value, and the formula that is monitored along it.
fn measurement(query: &Query, operator: &Operator, simulated: Simulated) -> Result<(Quantity, Formula)> {
    use logic::Quantity::{Probability, Reward, SteadyState};
    let kind = simulated.kind();
    let earning = |source: RewardSource, limit: f64| Formula::never(may_earn(simulated, source, &operator.span), limit);
    match &operator.quantity {
        Probability(path) => Ok((Quantity::Probability, formula(query, path, kind)?)),
        Reward(source, Accumulation::Cumulative(time)) => {
            time.at(kind, &[]).map(|limit| (Quantity::Cumulative(limit), earning(*source, limit)))
        }
        Reward(source, Accumulation::Instant(time)) => {
            time.at(kind, &[]).map(|limit| (Quantity::Instant(limit), earning(*source, limit)))
        }
        Reward(source, Accumulation::LongRun) => Ok((Quantity::LongRun, earning(*source, f64::INFINITY))),
        SteadyState(states) => {
            refuse_nested_operators(query, states)?;
            Ok((Quantity::SteadyState, Formula::never(states.expr.clone(), f64::INFINITY)))
        }
        Reward(_, Accumulation::Until(path)) => {
            let goal = formula(query, path, kind)?;
            if goal.horizon().is_some() || !goal.is_co_safe() {
                return Err(Error::unsupported("a reward is collected until a goal that has no bounds and no G")
                    .at(&path.span)
                    .hint("write F goal, or C<=t for the reward up to a time"));
            }
            Ok((Quantity::RewardUntil, goal))
        }
        Reward(_, Accumulation::Total) => {
            Err(Error::unsupported("a total reward cannot be simulated, since no finite path decides it")
                .at(&operator.span)
                .hint("write C<=t for the reward up to a time, or F goal"))
        }
    }
}

/// The guards of a reward structure's items. An explicit model has none, and its chain looks at the rewards.
fn may_earn(simulated: Simulated, source: RewardSource, span: &Span) -> Expr {
    fn guard(reward: &Expr) -> Expr {
        match reward.term() {
            Term::Cases(cases, otherwise) if otherwise.as_constant() == Some(0.0) => {
                Expr::any(cases.iter().map(|(guard, _)| guard.clone()), reward.span())
            }
            Term::Fold(first, rest) if rest.iter().all(|(operation, _)| *operation == Binary::Add) => {
                Expr::any([first].into_iter().chain(rest.iter().map(|(_, item)| item)).map(guard), reward.span())
            }
            _ => Expr::truth(true, reward.span()),
        }
    }
    let (Simulated::Program(program), Some(structure)) = (simulated, source.structure()) else {
        return Expr::truth(true, span);
    };
    let rewards = &program.rewards[structure];
    Expr::any(rewards.state.iter().chain(rewards.by_action.iter().flatten()).map(guard), span)
}

/// The normal form of a path formula whose conditions can each be judged from one state alone.
fn formula(query: &Query, path: &Path, kind: ModelType) -> Result<Formula> {
    path.predicates().try_for_each(|predicate| refuse_nested_operators(query, predicate))?;
    Formula::new(path, kind, &[])
}

fn refuse_nested_operators(query: &Query, predicate: &Predicate) -> Result<()> {
    for leaf in query.leaves_in(&predicate.expr) {
        let span = match leaf {
            Leaf::Label(_) => continue,
            Leaf::Operator(operator) => &operator.span,
            Leaf::Filter(filter) => &filter.span,
        };
        return Err(Error::unsupported("an operator or filter inside a path formula or inside S cannot be simulated")
            .at(span)
            .remedy(Remedy::CheckNestedOperators));
    }
    Ok(())
}
