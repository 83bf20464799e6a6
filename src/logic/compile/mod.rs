//! From a property's syntax to a [`Query`]. It accepts whatever the tree can hold, whether or not an
//! engine can evaluate it.

mod paths;

use rustc_hash::FxHashMap;

use super::path::{Path, PathKind, Predicate};
use super::query::{Accumulation, Filter, Leaf, Operator, Quantity, Query};
use super::time::TimeBound;
use crate::base::arithmetic::Binary;
use crate::base::{Error, Result, Span};
use crate::frontend::prism::syntax::{self, ExprKind, FilterKind, Measure, Optimum, RewardKind};
use crate::frontend::prism::{Bindings, Extension, Quoted, Resolver, Scope, Vocabulary, typing};
use crate::graph::Direction;
use crate::ir::{Expr, Term, Type};
use crate::model::{ModelType, RewardSource};

impl Query {
    pub fn compile(
        property: &syntax::Expr,
        vocabulary: &Vocabulary,
        scope: &Scope,
        bindings: &Bindings,
    ) -> Result<Self> {
        Self::compile_for(false, property, vocabulary, scope, bindings)
    }

    /// With `everywhere`, the property is computed in every state and not only in the initial ones.
    pub fn compile_for(
        everywhere: bool,
        property: &syntax::Expr,
        vocabulary: &Vocabulary,
        scope: &Scope,
        bindings: &Bindings,
    ) -> Result<Self> {
        let parameters = bindings.parameters().len();
        let mut compiler = Compiler { everywhere, ..Compiler::new(vocabulary, parameters) };
        let expr = Resolver::new(scope, bindings).resolve(property, &mut compiler)?;
        let query = Self { expr, parameters, leaves: compiler.leaves };
        query.check_ranges()?;
        Ok(query)
    }

    /// The filter `range` may only be the whole property.
    fn check_ranges(&self) -> Result<()> {
        let is_whole =
            |filter: &Filter| matches!(self.leaf_of(&self.expr), Some((_, Leaf::Filter(own))) if own.id == filter.id);
        match self.filters().find(|filter| filter.kind == FilterKind::Range && !is_whole(filter)) {
            Some(filter) => Err(Error::input("a range is two numbers, so it cannot be part of an expression")
                .at(&filter.span)
                .hint("use the filters min and max")),
            None => Ok(()),
        }
    }
}

struct Compiler<'a> {
    vocabulary: &'a Vocabulary<'a>,
    parameters: usize,
    leaves: Vec<Leaf>,
    operator_count: usize,
    filter_count: usize,
    /// Whether what is being compiled is needed in every state.
    everywhere: bool,
    /// The path operators around what is being compiled, counted through named properties too.
    path_depth: usize,
    /// Labels and named properties by name and `everywhere`, so that each is computed once however often it is used.
    known: FxHashMap<(String, bool), Expr>,
}

impl Extension for Compiler<'_> {
    fn resolve(&mut self, resolver: &mut Resolver, expr: &syntax::Expr) -> Result<Expr> {
        match &expr.kind {
            ExprKind::Label(name) => self.quoted(resolver, name, &expr.span),
            ExprKind::Operator(operator) => self.operator(resolver, operator, &expr.span),
            ExprKind::Filter(filter) => self.filter(resolver, filter, &expr.span),
            _ => Err(Error::input("a temporal operator cannot stand here")
                .at(&expr.span)
                .hint("path formulas stand inside P or R, and are combined with !, &, |, => and <=>")),
        }
    }
}

impl<'a> Compiler<'a> {
    fn new(vocabulary: &'a Vocabulary<'a>, parameters: usize) -> Self {
        Self {
            vocabulary,
            parameters,
            leaves: Vec::new(),
            operator_count: 0,
            filter_count: 0,
            everywhere: false,
            path_depth: 0,
            known: FxHashMap::default(),
        }
    }

    /// Adds a leaf, and gives the input that reads it.
    fn add(&mut self, leaf: Leaf, ty: Type, span: &Span) -> Expr {
        self.leaves.push(leaf);
        Expr::new(Term::Input(self.parameters + self.leaves.len() - 1), ty, span)
    }

    fn quoted(&mut self, resolver: &mut Resolver, name: &str, span: &Span) -> Result<Expr> {
        let key = (name.to_owned(), self.everywhere);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let expr = match self.vocabulary.quoted(name, span)? {
            Quoted::Predicate(predicate) => predicate,
            Quoted::Definition(body) => {
                resolver.defining(&format!("\"{name}\""), span, |resolver| resolver.resolve(body, self))?
            }
            Quoted::Stored => self.add(Leaf::Label(name.to_owned()), Type::Bool, span),
        };
        self.known.insert(key, expr.clone());
        Ok(expr)
    }

    /// An operand of an operator or a filter, which is needed in every state.
    fn operand(&mut self, resolver: &mut Resolver, expr: &syntax::Expr) -> Result<Expr> {
        let outer = std::mem::replace(&mut self.everywhere, true);
        let resolved = resolver.resolve(expr, self);
        self.everywhere = outer;
        resolved
    }

    fn predicate(&mut self, resolver: &mut Resolver, written: &syntax::Expr) -> Result<Predicate> {
        let expr = typing::expect(self.operand(resolver, written)?, Type::Bool, &written.span)?;
        let is_label = |input: usize| {
            input.checked_sub(self.parameters).is_some_and(|index| matches!(self.leaves[index], Leaf::Label(_)))
        };
        Ok(Predicate { is_fixed: expr.inputs().into_iter().all(is_label), expr })
    }

    fn operator(&mut self, resolver: &mut Resolver, operator: &syntax::Operator, span: &Span) -> Result<Expr> {
        if operator.second_optimum.is_some() && !matches!(self.vocabulary.kind, ModelType::Imdp) {
            let kind = self.vocabulary.kind.to_string().to_uppercase();
            return Err(Error::unsupported(format!(
                "`minmin`, `maxmin` and the like need an interval MDP, not this {kind}"
            ))
            .at(span)
            .hint("write just `min` or `max`"));
        }
        let quantity = match &operator.measure {
            Measure::Probability(path) => Quantity::Probability(self.path(resolver, path)?),
            Measure::Conditional(event, condition) => {
                let value = self.conditional(resolver, [event, condition], span)?;
                return compared(resolver, operator, value, true, span);
            }
            Measure::LongRun(states) => Quantity::SteadyState(self.predicate(resolver, states)?),
            Measure::Time(path) => {
                Quantity::Reward(RewardSource::Time, Accumulation::Until(self.path(resolver, path)?))
            }
            Measure::Reward(choice, kind) => {
                let structure = self.vocabulary.reward_index(choice, resolver, span)?;
                Quantity::Reward(RewardSource::Structure(structure), self.accumulation(resolver, kind)?)
            }
        };
        let is_probability = !matches!(quantity, Quantity::Reward(..));
        let leaf = Operator {
            direction: direction(operator),
            nature: operator.second_optimum.map(direction_of),
            has_bound: operator.bound.is_some(),
            ..self.plain(quantity, span)
        };
        let value = self.add(Leaf::Operator(Box::new(leaf)), Type::Double, span);
        compared(resolver, operator, value, is_probability, span)
    }

    /// The next operator, without a bound or a direction.
    fn plain(&mut self, quantity: Quantity, span: &Span) -> Operator {
        self.operator_count += 1;
        let (id, everywhere, span) = (self.operator_count - 1, self.everywhere, span.clone());
        Operator {
            id,
            quantity,
            direction: None,
            nature: None,
            everywhere,
            has_bound: false,
            is_condition: false,
            span,
        }
    }

    /// The probability of both formulas over that of the second.
    fn conditional(
        &mut self,
        resolver: &mut Resolver,
        [event, condition]: [&syntax::Expr; 2],
        span: &Span,
    ) -> Result<Expr> {
        match self.vocabulary.kind {
            ModelType::Dtmc | ModelType::Ctmc => {}
            kind @ (ModelType::Idtmc | ModelType::Imdp) => {
                kind.refuse_intervals("a conditional probability").map_err(|error| error.at(span))?
            }
            ModelType::Mdp => {
                return Err(Error::unsupported("conditional probabilities of an MDP are not supported")
                    .at(span)
                    .hint("export a strategy's induced chain, and ask this of that"));
            }
        }
        if !condition.is_temporal() {
            return Err(Error::input(
                "what follows `||` is the condition of a conditional probability, and has no temporal operator",
            )
            .at(&condition.span)
            .hint("write `|` for \"or\", or a condition such as `F done`"));
        }
        let (event, given) = (self.path(resolver, event)?, self.path(resolver, condition)?);
        let both =
            Path { kind: PathKind::Junction { all: true, operands: vec![event, given.clone()] }, span: span.clone() };
        let [both, given] = [(both, false), (given, true)].map(|(path, is_condition)| {
            let leaf = Operator { is_condition, ..self.plain(Quantity::Probability(path), span) };
            self.add(Leaf::Operator(Box::new(leaf)), Type::Double, span)
        });
        Ok(Expr::new(Term::Fold(both, vec![(Binary::Divide, given)]), Type::Double, span))
    }

    fn accumulation(&mut self, resolver: &mut Resolver, kind: &RewardKind) -> Result<Accumulation> {
        Ok(match kind {
            RewardKind::Total => Accumulation::Total,
            RewardKind::LongRun => Accumulation::LongRun,
            RewardKind::Cumulative(value) => Accumulation::Cumulative(time_bound(resolver, value, false)?),
            RewardKind::Instant(value) => Accumulation::Instant(time_bound(resolver, value, false)?),
            RewardKind::Path(path) => Accumulation::Until(self.path(resolver, path)?),
        })
    }

    fn filter(&mut self, resolver: &mut Resolver, filter: &syntax::Filter, span: &Span) -> Result<Expr> {
        use FilterKind::*;
        let value = self.operand(resolver, &filter.value)?;
        let states = match &filter.states {
            Some(states) => self.predicate(resolver, states)?,
            None => Predicate::truth(true, span),
        };
        let (takes, gives) = match filter.kind {
            Min | Max | Sum | Range => (Type::Double, value.ty()),
            Average => (Type::Double, Type::Double),
            ArgMin | ArgMax => (Type::Double, Type::Bool),
            Count => (Type::Bool, Type::Int),
            ForAll | Exists => (Type::Bool, Type::Bool),
            First | State | Print | PrintAll | Store => (value.ty(), value.ty()),
        };
        let value = typing::expect(value, takes, &filter.value.span)?;
        let leaf = Filter { id: self.filter_count, kind: filter.kind, value, states, span: span.clone() };
        self.filter_count += 1;
        Ok(self.add(Leaf::Filter(leaf), gives, span))
    }
}

fn direction(operator: &syntax::Operator) -> Option<Direction> {
    match (operator.optimum, &operator.bound) {
        (Some(optimum), _) => Some(direction_of(optimum)),
        // A bound must hold under every scheduler, so the one that is worst for it decides.
        (None, Some((relation, _))) => Some(Direction::Max.flipped_if(relation.is_lower_bound())),
        (None, None) => None,
    }
}

fn direction_of(optimum: Optimum) -> Direction {
    match optimum {
        Optimum::Min => Direction::Min,
        Optimum::Max => Direction::Max,
    }
}

/// An operator's value, compared with its bound if it has one.
fn compared(
    resolver: &mut Resolver,
    operator: &syntax::Operator,
    value: Expr,
    is_probability: bool,
    span: &Span,
) -> Result<Expr> {
    let Some((relation, bound)) = &operator.bound else { return Ok(value) };
    Ok(typing::compare(*relation, value, threshold(resolver, bound, is_probability)?, span))
}

/// The number that an operator is compared with.
fn threshold(resolver: &mut Resolver, written: &syntax::Expr, is_probability: bool) -> Result<Expr> {
    let bound = resolver.stateless(written, Type::Double)?;
    let error = match bound.as_constant() {
        Some(value) if is_probability && !(0.0..=1.0).contains(&value) => {
            Error::input(format!("the bound on a probability is {value}")).hint("give a number from 0 to 1")
        }
        Some(value) if value.is_nan() => {
            Error::input("the bound on a reward is not a number").hint("look for a division of 0 by 0")
        }
        _ => return Ok(bound),
    };
    Err(error.at(&written.span))
}

fn time_bound(resolver: &mut Resolver, written: &syntax::Expr, is_strict: bool) -> Result<TimeBound> {
    Ok(TimeBound { value: resolver.stateless(written, Type::Double)?, is_strict, span: written.span.clone() })
}
