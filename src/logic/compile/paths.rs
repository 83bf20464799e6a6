//! From the syntax of a path formula to its tree.

use super::{Compiler, time_bound};
use crate::base::{Error, Result, Span, limits};
use crate::frontend::prism::Resolver;
use crate::frontend::prism::syntax::{self, Counted, ExprKind, Infix, TemporalOperator};
use crate::logic::path::{Path, PathKind, Predicate, RewardBound, Temporal, TemporalKind};
use crate::logic::time::TimeBounds;

/// Path formulas are traversed recursively, so they get the depth that other expressions have.
const DEEPEST_PATH: usize = 4 * limits::NESTING;

impl Compiler<'_> {
    pub(super) fn path(&mut self, resolver: &mut Resolver, expr: &syntax::Expr) -> Result<Path> {
        // A row of `<=>` is flat in the syntax, but nests in the tree.
        let levels = match &expr.kind {
            ExprKind::Chain(_, rest) if matches!(rest[0].0, Infix::Implies | Infix::Iff) && expr.is_temporal() => {
                rest.len()
            }
            _ => 1,
        };
        if self.path_depth + levels > DEEPEST_PATH {
            return Err(Error::limit(format!("this path formula is nested more than {DEEPEST_PATH} operators deep"))
                .at(&expr.span)
                .hint("join conditions into labels, or split the property"));
        }
        self.path_depth += levels;
        let kind = self.path_kind(resolver, expr);
        self.path_depth -= levels;
        Ok(Path { kind: kind?, span: expr.span.clone() })
    }

    fn path_kind(&mut self, resolver: &mut Resolver, expr: &syntax::Expr) -> Result<PathKind> {
        match &expr.kind {
            ExprKind::Temporal(temporal) => self.temporal(resolver, temporal, &expr.span),
            ExprKind::Not(inner) if inner.is_temporal() => Ok(PathKind::Not(Box::new(self.path(resolver, inner)?))),
            ExprKind::Chain(first, rest) if is_connective(rest[0].0) && expr.is_temporal() => {
                self.connectives(resolver, first, rest)
            }
            // A temporal operator under anything else is refused when the resolver meets it.
            _ => Ok(PathKind::State(self.predicate(resolver, expr)?)),
        }
    }

    /// A row of connectives of one precedence, applied from the left.
    fn connectives(
        &mut self,
        resolver: &mut Resolver,
        first: &syntax::Expr,
        rest: &[(Infix, syntax::Expr)],
    ) -> Result<PathKind> {
        let infix = rest[0].0;
        let mut left = self.path(resolver, first)?;
        let rest = rest.iter().map(|(_, operand)| self.path(resolver, operand)).collect::<Result<Vec<_>>>()?;
        if matches!(infix, Infix::And | Infix::Or) {
            let operands = [left].into_iter().chain(rest).collect();
            return Ok(PathKind::Junction { all: infix == Infix::And, operands });
        }
        for right in rest {
            let span = left.span.to(&right.span);
            let kind = if infix == Infix::Iff {
                PathKind::Iff(Box::new(left), Box::new(right))
            } else {
                let not_left = Path { span: left.span.clone(), kind: PathKind::Not(Box::new(left)) };
                PathKind::Junction { all: false, operands: vec![not_left, right] }
            };
            left = Path { kind, span };
        }
        Ok(left.kind)
    }

    fn temporal(&mut self, resolver: &mut Resolver, temporal: &syntax::Temporal, span: &Span) -> Result<PathKind> {
        let (bounds, reward_bounds) = self.bounds(resolver, &temporal.bounds)?;
        let operator = match temporal.operator {
            TemporalOperator::Next if !bounds.is_unbounded() || !reward_bounds.is_empty() => {
                return Err(Error::unsupported("a bound on X is not supported")
                    .at(span)
                    .hint("remove the bound, as PRISM also requires"));
            }
            TemporalOperator::Next => return Ok(PathKind::Next(Box::new(self.path(resolver, &temporal.right)?))),
            TemporalOperator::Eventually | TemporalOperator::Until => TemporalKind::Until,
            TemporalOperator::Globally | TemporalOperator::Release => TemporalKind::Release,
            TemporalOperator::WeakUntil => TemporalKind::WeakUntil,
        };
        let left = match &temporal.left {
            Some(left) => self.path(resolver, left)?,
            None => {
                let implied = Predicate::truth(operator == TemporalKind::Until, span);
                Path { kind: PathKind::State(implied), span: span.clone() }
            }
        };
        let right = self.path(resolver, &temporal.right)?;
        Ok(PathKind::Binary(Box::new(Temporal { operator, left, right, bounds, reward_bounds })))
    }

    fn bounds(&self, resolver: &mut Resolver, written: &[syntax::PathBound]) -> Result<(TimeBounds, Vec<RewardBound>)> {
        let (mut on_time, mut on_rewards) = (None, Vec::new());
        for syntax::PathBound { counted, window, span } in written {
            let mut end = |limit: &syntax::Limit| time_bound(resolver, &limit.value, limit.strict);
            let (from, to) =
                (window.from.as_ref().map(&mut end).transpose()?, window.to.as_ref().map(&mut end).transpose()?);
            let ends = TimeBounds { from, to };
            match counted {
                Counted::Reward(choice) => {
                    let structure = self.vocabulary.reward_index(choice, resolver, span)?;
                    if self.vocabulary.averaged.contains(&structure) {
                        let message = "a bound on a reward that differs among an edge's destinations is not supported";
                        return Err(Error::unsupported(message).at(span).hint("earn it on an edge that follows"));
                    }
                    on_rewards.push(RewardBound { structure, ends, span: span.clone() });
                }
                Counted::Steps if self.vocabulary.kind.is_continuous_time() => {
                    let error = Error::unsupported("a bound on the steps of a CTMC is not supported");
                    return Err(error.at(span).hint("bound a reward of 1 on every transition"));
                }
                Counted::Steps | Counted::Time if on_time.is_some() => {
                    let error = Error::input("this is the operator's second bound on steps or time");
                    return Err(error.at(span).hint("give both ends in one bound, as in [2,5]"));
                }
                Counted::Steps | Counted::Time => on_time = Some(ends),
            }
        }
        Ok((on_time.unwrap_or_default(), on_rewards))
    }
}

fn is_connective(infix: Infix) -> bool {
    matches!(infix, Infix::And | Infix::Or | Infix::Implies | Infix::Iff)
}
