//! A query's final result: refined until it is precise and its comparisons are decided, or flagged.

use serde::{Deserialize, Serialize};

use super::checker::Valuation;
use super::evaluation::{Evaluation, Gap, Values};
use super::filter::{greatest, least};
use crate::base::{Error, ErrorKind, Remedy, Result, number};
use crate::ir::Type;
use crate::logic::Leaf;
use crate::solve::Estimate;

/// Each refinement multiplies the precision by this, so that two of them lead from the default to the finest.
const REFINEMENT: f64 = 1e-4;

/// About fifty units in the last place, which is what the solvers' rounding leaves at best.
const FINEST: f64 = 1e-14;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum QueryValue {
    /// Whether the property holds in all initial states, as in PRISM.
    Truth(bool),
    Number(Estimate),
    /// The least and the greatest value, of a `range` filter or over several initial states.
    Range(Estimate, Estimate),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Answer {
    pub value: QueryValue,
    /// A comparison lay within the error bound however far that was refined, and was taken as a tie.
    pub undecided: bool,
    /// The lines that `print` filters gave.
    pub printed: Vec<String>,
    /// Why a truncation stopped before it was precise, if it did.
    pub shortfall: Option<String>,
    /// The warnings about a truncation, which was built for this answer alone.
    pub warnings: Vec<String>,
}

/// What refining a query has led to.
struct Refined<T> {
    found: T,
    /// The error to give if that is not final, and an operator has missed the precision.
    shortfall: Option<Error>,
    /// If it is not final, a probability in it that only a larger truncation would narrow.
    too_wide: Option<Gap>,
}

impl<T> Refined<T> {
    /// A tie is a fair guess only between numbers that are known closely.
    fn precise(self) -> Result<T> {
        self.shortfall.map_or(Ok(self.found), Err)
    }
}

/// A query's value in every state. Truth is 1 or 0.
pub struct StateAnswer {
    pub estimates: Vec<Estimate>,
    /// As in an [`Answer`].
    pub undecided: bool,
}

impl QueryValue {
    pub fn estimates(self) -> impl Iterator<Item = Estimate> {
        let estimates = match self {
            Self::Truth(_) => [None, None],
            Self::Number(estimate) => [Some(estimate), None],
            Self::Range(low, high) => [Some(low), Some(high)],
        };
        estimates.into_iter().flatten()
    }

    /// Whether its relative error is within `precision`. An answer misses that only where arithmetic on the
    /// operators' values has cancelled digits.
    pub fn is_within(self, precision: f64) -> bool {
        self.estimates().all(|estimate| estimate.is_within(precision))
    }
}

impl Evaluation<'_> {
    fn answer(&mut self) -> Result<Answer> {
        let expr = &self.query.expr;
        let value = if let Some((index, _)) = self.query.leaf_of(expr)
            && let Values::Range(low, high) = self.leaves[index].values
        {
            QueryValue::Range(low, high)
        } else {
            let estimates = self.estimates(expr, self.initial_states())?;
            match estimates[..] {
                _ if expr.ty() == Type::Bool => QueryValue::Truth(estimates.iter().all(|truth| truth.value != 0.0)),
                [only] => QueryValue::Number(only),
                [first, ..] if estimates.iter().all(|&other| other == first) => QueryValue::Number(first),
                _ => QueryValue::Range(least(&estimates), greatest(&estimates)),
            }
        };
        let printed = std::mem::take(&mut self.printed);
        Ok(Answer { value, undecided: self.is_undecided(), printed, shortfall: None, warnings: Vec::new() })
    }

    fn state_answer(&self) -> Result<StateAnswer> {
        let estimates = self.estimates(&self.query.expr, self.setting.model.state_ids())?;
        Ok(StateAnswer { estimates, undecided: self.is_undecided() })
    }

    /// The error to give if some operator has missed `precision`.
    fn shortfall(&self, precision: f64) -> Option<Error> {
        self.query.leaves.iter().zip(&*self.leaves).find_map(|(leaf, memory)| {
            let (Leaf::Operator(operator), Values::Numbers { estimates, .. }) = (leaf, &memory.values) else {
                return None;
            };
            // Gains and losses that cancel are like any other arithmetic on results.
            if memory.run.as_ref().is_some_and(|run| run.plan.subtracts()) {
                return None;
            }
            let missed = estimates.iter().find(|estimate| !estimate.is_within(precision))?;
            let reached = number::brief(missed.error() / missed.range.low.abs(), 2);
            let error = Error::limit(format!(
                "the precision {precision:e} could not be proved: the relative error may be {reached}"
            ));
            Some(error.at(&operator.span).remedy(Remedy::AllowLargerError))
        })
    }
}

impl Valuation<'_> {
    /// As [`Self::evaluate`], but fails if an operator misses `precision`.
    pub fn precise(&mut self, query: usize, precision: f64) -> Result<Evaluation<'_>> {
        let evaluation = self.evaluate(query, precision)?;
        evaluation.shortfall(precision).map_or(Ok(evaluation), Err)
    }

    /// The result of a query. Fails rather than give an operator's value less precisely than asked.
    pub fn answer(&mut self, query: usize, precision: f64) -> Result<Answer> {
        self.refined_answer(query, precision)?.precise()
    }

    /// The same, except that a truncation which is too small is no error. The answer then comes with the probability
    /// that is left too wide, and its ties mean nothing.
    pub fn answer_within_truncation(&mut self, query: usize, precision: f64) -> Result<(Answer, Option<Gap>)> {
        let refined = self.refined_answer(query, precision)?;
        match refined.too_wide {
            None => Ok((refined.precise()?, None)),
            too_wide => Ok((refined.found, too_wide)),
        }
    }

    fn refined_answer(&mut self, query: usize, precision: f64) -> Result<Refined<Answer>> {
        let is_final = |answer: &Answer| !answer.undecided && answer.value.is_within(precision);
        self.refine(query, precision, |evaluation| evaluation.answer(), is_final)
    }

    /// The same in every state, for a query that was [compiled for that](crate::logic::Query::compile_for).
    pub fn state_answer(&mut self, query: usize, precision: f64) -> Result<StateAnswer> {
        let is_final =
            |answer: &StateAnswer| !answer.undecided && answer.estimates.iter().all(|own| own.is_within(precision));
        self.refine(query, precision, |evaluation| evaluation.state_answer(), is_final)?.precise()
    }

    /// Evaluates a query ever more precisely, until what `read` takes from it is final or no finer aim is left.
    fn refine<T>(
        &mut self,
        query: usize,
        precision: f64,
        read: impl Fn(&mut Evaluation) -> Result<T>,
        is_final: impl Fn(&T) -> bool,
    ) -> Result<Refined<T>> {
        let attempt = |mut evaluation: Evaluation| {
            let found = read(&mut evaluation)?;
            Ok(Refined { found, shortfall: evaluation.shortfall(precision), too_wide: evaluation.too_wide })
        };
        let mut refined = self.evaluate(query, precision).and_then(attempt)?;
        let mut aim = precision;
        while !is_final(&refined.found) && refined.too_wide.is_none() && aim > FINEST {
            aim = (aim * REFINEMENT).max(FINEST);
            match self.evaluate(query, aim).and_then(attempt) {
                Ok(finer) => refined = finer,
                Err(error) if error.kind() == ErrorKind::Limit && self.monitor.check().is_ok() => break,
                Err(error) => return Err(error),
            }
        }
        Ok(if is_final(&refined.found) { Refined { shortfall: None, too_wide: None, ..refined } } else { refined })
    }
}
