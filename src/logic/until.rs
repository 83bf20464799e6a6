//! The normal form of the path formulas of PCTL and CSL, which need no automaton.

use super::path::{Path, PathKind, Predicate, RewardBound, Temporal, TemporalKind};
use super::time::TimeBounds;

/// `X ... X (safe U target)`, or its negation.
#[derive(Debug)]
pub struct SingleUntil {
    /// The number of `X` in front.
    pub nexts: usize,
    pub safe: Predicate,
    pub target: Predicate,
    pub bounds: TimeBounds,
    pub reward_bounds: Vec<RewardBound>,
    pub negated: bool,
}

impl SingleUntil {
    /// `None` if the formula needs an automaton.
    pub fn of(mut path: &Path) -> Option<Self> {
        // Negation commutes with X, so both can be counted on the way in.
        let mut nexts = 0;
        let mut negated = false;
        let until = loop {
            match &path.kind {
                PathKind::Not(inner) => {
                    negated = !negated;
                    path = inner;
                }
                PathKind::Next(inner) => {
                    nexts += 1;
                    path = inner;
                }
                PathKind::Junction { all, operands } => path = sole_operand(*all, operands)?,
                PathKind::Iff(..) => return None,
                PathKind::Binary(temporal) => break Self::of_temporal(temporal)?,
                // `a` is `false U a`.
                PathKind::State(target) => {
                    let safe = Predicate::truth(false, &path.span);
                    break Self {
                        nexts,
                        safe,
                        target: target.clone(),
                        bounds: TimeBounds::default(),
                        reward_bounds: Vec::new(),
                        negated: false,
                    };
                }
            }
        };
        Some(Self { nexts, negated: negated != until.negated, ..until })
    }

    fn of_temporal(temporal: &Temporal) -> Option<Self> {
        let left = temporal.left.as_state()?;
        let right = temporal.right.as_state()?;
        let (safe, target) = match temporal.operator {
            TemporalKind::Until => (left.clone(), right.clone()),
            TemporalKind::Release => (left.negated(), right.negated()),
            TemporalKind::WeakUntil => (left.and(&right.negated()), left.negated().and(&right.negated())),
        };
        let negated = temporal.operator != TemporalKind::Until;
        Some(Self {
            nexts: 0,
            safe,
            target,
            bounds: temporal.bounds.clone(),
            reward_bounds: temporal.reward_bounds.clone(),
            negated,
        })
    }

    /// Whether this is just `F target`.
    pub fn is_reachability(&self) -> bool {
        let is_unbounded = self.bounds.is_unbounded() && self.reward_bounds.is_empty();
        self.nexts == 0 && !self.negated && is_unbounded && self.safe.as_constant() == Some(true)
    }
}

/// The one operand of `a & true` or `a | false` that matters.
fn sole_operand(all: bool, operands: &[Path]) -> Option<&Path> {
    let is_neutral = |operand: &Path| operand.as_state().and_then(Predicate::as_constant) == Some(all);
    let mut others = operands.iter().filter(|operand| !is_neutral(operand));
    others.next().filter(|_| others.next().is_none())
}
