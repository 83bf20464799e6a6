//! Answers time-bounded probabilities on a CTMC that may have no end, by finite state projection (Munsky and
//! Khammash, 2006).
//!
//! The checker brackets each probability on a truncation, so its answers hold on any. This file grows one until
//! they are precise too. Each valuation starts afresh, so that no result depends on what was solved before.

use std::sync::{Arc, OnceLock};

use super::cover::Cover;
use super::rounds::Rounds;
use crate::base::{ConstantValue, Context, Error, ErrorKind, Monitor, Result, limits, number};
use crate::check::{Answer, Checker, Gap, QueryValue, Valuation};
use crate::explore::{self, Explored, Options, Truncation};
use crate::ir::Program;
use crate::logic::Query;
use crate::solve::Estimate;

/// A model that was not proved to be endless is explored in full up to so many states before it is truncated.
/// That takes about as long as solving a small truncation.
pub const FIRST_PROBE: usize = 1 << 15;

/// It is tried again, with a limit this many times as high, whenever the last limit is less than this many times the
/// size of a truncation. So the truncations that were solved in vain are small beside the model.
const PROBE_GROWTH: usize = 8;

/// That many tries reach beyond the largest model that can be indexed.
const PROBES: usize = 7;

/// A truncation with its plans and matrices takes about this many times the memory of its model.
const MEMORY_PER_MODEL: u64 = 8;

/// A CTMC whose state space is infinite, or was too large to show that it is not.
pub struct Endless {
    program: Program,
    options: Options,
    /// Any checker with the queries.
    template: Arc<Checker>,
    is_proved_endless: bool,
    /// What each try to explore it in full has given.
    probes: [OnceLock<Option<Solvable>>; PROBES],
}

/// A model with the queries, and what the user should know about it.
#[derive(Clone)]
pub struct Solvable {
    pub checker: Arc<Checker>,
    pub warnings: Vec<String>,
}

/// The last model that was solved, and what was found on it.
pub struct Grown<T> {
    pub model: Solvable,
    /// For each query: what was found, and a probability in it that the truncation leaves too wide.
    found: Vec<(T, Option<Gap>)>,
    /// Why it stopped growing, if something is still too wide.
    limit: Option<Error>,
}

/// What is found for one query on one model.
type Attempt<'a, T> = &'a dyn Fn(&mut Valuation, usize) -> Result<(T, Option<Gap>)>;

/// One valuation for which a truncation is grown.
struct Goal<'a, T> {
    values: &'a [ConstantValue],
    precision: f64,
    monitor: &'a Monitor,
    attempt: Attempt<'a, T>,
}

impl Endless {
    pub fn new(program: Program, options: Options, template: Arc<Checker>, is_proved_endless: bool) -> Self {
        Self { program, options, template, is_proved_endless, probes: Default::default() }
    }

    /// Answers every query. Gives `None` if only a model that is built for this very valuation can.
    pub fn answer(&self, values: &[ConstantValue], precision: f64, monitor: &Monitor) -> Result<Option<Grown<Answer>>> {
        let attempt = &|valuation: &mut Valuation, query| valuation.answer_within_truncation(query, precision);
        let mut truncation = Truncation::new(&self.program, &self.options, monitor)?;
        self.grow(&mut truncation, &Goal { values, precision, monitor, attempt })
    }

    /// The same for the first query alone.
    pub fn first_answer(&self, values: &[ConstantValue], precision: f64, context: &Context) -> Result<Option<Answer>> {
        let grown = self.answer(values, precision, &context.monitor)?;
        grown.map(|grown| Ok(grown.answers(context)?.swap_remove(0))).transpose()
    }

    /// One model on which every probability is precise at each of `points`, as far as the limits allow.
    pub fn cover(&self, points: &[Vec<ConstantValue>], precision: f64, monitor: &Monitor) -> Result<Cover> {
        let attempt = &|valuation: &mut Valuation, query| {
            Ok(((), valuation.evaluate(query, precision)?.too_wide.filter(|own| !own.estimate.underflows(precision))))
        };
        let mut truncation = Truncation::new(&self.program, &self.options, monitor)?;
        let (mut checker, mut shortfall) = (Arc::clone(&self.template), None);
        for values in points {
            let grown = match self.grow(&mut truncation, &Goal { values, precision, monitor, attempt }) {
                Ok(Some(grown)) => grown,
                // Such a point gets a model of its own when it is evaluated.
                Ok(None) => continue,
                Err(limit) if limit.kind() == ErrorKind::Limit => {
                    return Ok(Cover { checker, shortfall: shortfall.or(Some(limit)) });
                }
                // A point may turn out to be invalid in states that are found only now. The model then shows that.
                Err(error) => {
                    checker = self.solvable(truncation.model()?)?.checker;
                    if checker.model.is_valid_at(&Vec::from_iter(values.iter().map(ConstantValue::to_f64))) {
                        return Err(error);
                    }
                    continue;
                }
            };
            shortfall = shortfall.or_else(|| (0..grown.found.len()).find_map(|query| grown.shortfall(query)));
            checker = grown.model.checker;
            if checker.model.sink.is_none() {
                return Ok(Cover { checker, shortfall: None });
            }
        }
        Ok(Cover { checker, shortfall })
    }

    fn grow<T>(&self, truncation: &mut Truncation, goal: &Goal<T>) -> Result<Option<Grown<T>>> {
        let parameters: Vec<f64> = goal.values.iter().map(ConstantValue::to_f64).collect();
        let mut rounds = Rounds::new(&parameters, self.horizon(&parameters)?, goal.precision);
        let Some(mut latest) = self.next_round(truncation, &mut rounds, goal)? else { return Ok(None) };
        while let Some(width) = latest.widest() {
            let next = self
                .require_room(truncation, &latest)
                .and_then(|()| rounds.require_progress(width))
                .and_then(|()| self.next_round(truncation, &mut rounds, goal));
            match next {
                Ok(Some(next)) => latest = next,
                Err(limit) if limit.kind() == ErrorKind::Limit => {
                    return self.whole_or(Grown { limit: Some(limit), ..latest }, goal);
                }
                other => return other,
            }
        }
        // Only the whole model can tell a probability of 0 from one that underflows.
        if rounds.has_met_underflow() { self.whole_or(latest, goal) } else { Ok(Some(latest)) }
    }

    /// The last time at which any query looks.
    fn horizon(&self, parameters: &[f64]) -> Result<f64> {
        let operators = self.template.queries.iter().flat_map(Query::operators);
        let mut times = operators.flat_map(|operator| operator.times());
        times.try_fold(0.0, |last: f64, time| Ok(last.max(time.at(self.program.kind, parameters)?)))
    }

    fn require_room<T>(&self, truncation: &Truncation, latest: &Grown<T>) -> Result<()> {
        let next_bytes = (Rounds::GROWTH * latest.model.checker.model.bytes()) as u64;
        match &truncation.limit {
            Some(limit) => Err(limit.clone()),
            None if limits::has_room(MEMORY_PER_MODEL * next_bytes) => Ok(()),
            None => Err(Error::limit("a larger truncation will not fit in memory")),
        }
    }

    fn next_round<T>(
        &self,
        truncation: &mut Truncation,
        rounds: &mut Rounds,
        goal: &Goal<T>,
    ) -> Result<Option<Grown<T>>> {
        rounds.grow(truncation, goal.monitor)?;
        let model = match self.whole_model(PROBE_GROWTH * truncation.states(), goal.monitor)? {
            Some(whole) => whole,
            None => self.solvable(truncation.model()?)?,
        };
        self.solve(model, goal)
    }

    /// A model that may be finite still gets the chance to be solved whole.
    fn whole_or<T>(&self, latest: Grown<T>, goal: &Goal<T>) -> Result<Option<Grown<T>>> {
        let whole = self.whole_model(usize::MAX, goal.monitor);
        match whole.and_then(|whole| whole.map(|whole| self.solve(whole, goal)).transpose()) {
            Ok(Some(solved)) => Ok(solved),
            Err(error) if error.kind() != ErrorKind::Limit => Err(error),
            _ => Ok(Some(latest)),
        }
    }

    fn solve<T>(&self, model: Solvable, goal: &Goal<T>) -> Result<Option<Grown<T>>> {
        let found = model.checker.try_at(goal.values, goal.monitor, |valuation| {
            (0..model.checker.queries.len()).map(|query| (goal.attempt)(valuation, query)).collect()
        })?;
        Ok(found.map(|found| Grown { model, found, limit: None }))
    }

    fn solvable(&self, Explored { mut model, mut warnings }: Explored) -> Result<Solvable> {
        explore::add_rewards(&self.program, &mut model, |_| false)?;
        warnings.extend(self.program.unsettled.warnings());
        Ok(Solvable { checker: Arc::new(self.template.on(Arc::new(model))?), warnings })
    }

    /// The whole model, if it is finite and a try that allows at least so many states finds that.
    fn whole_model(&self, states: usize, monitor: &Monitor) -> Result<Option<Solvable>> {
        let limit_of = |probe: usize| FIRST_PROBE.saturating_mul(PROBE_GROWTH.pow(probe as u32));
        let probe = (0..PROBES).find(|&probe| limit_of(probe) >= states).unwrap_or(PROBES - 1);
        if self.is_proved_endless || probe == 0 {
            return Ok(None);
        }
        if let Some(known) = self.probes[probe].get() {
            return Ok(known.clone());
        }
        let max_states = Some(limit_of(probe).min(self.options.max_states.unwrap_or(usize::MAX)));
        let whole = match explore::explore(&self.program, &Options { max_states, ..self.options.clone() }, monitor) {
            Ok(explored) => Some(self.solvable(explored)?),
            // A fault so far out counts only if a truncation gets there.
            Err(_) => monitor.check().map(|()| None)?,
        };
        Ok(self.probes[probe].get_or_init(|| whole).clone())
    }
}

impl<T> Grown<T> {
    /// The width of the widest probability that is too wide.
    fn widest(&self) -> Option<f64> {
        self.found.iter().filter_map(|(_, wide)| Some(wide.as_ref()?.estimate.range.width())).reduce(f64::max)
    }

    /// Says how far a query has got, unless it is precise.
    fn shortfall(&self, query: usize) -> Option<Error> {
        /// Enough to show most gaps, as a truncation that is given up is seldom nearly precise.
        const DIGITS: usize = 7;
        let Gap { estimate: Estimate { range, .. }, is_of_opposite } = self.found[query].1?;
        let what = if is_of_opposite { "1 minus the probability" } else { "the probability" };
        let (low, high) = (number::outward(range.low, DIGITS, -1.0), number::outward(range.high, DIGITS, 1.0));
        Some(self.limit.clone()?.context(format_args!("(truncation proves only that {what} lies in [{low}, {high}])")))
    }
}

impl Grown<Answer> {
    /// Each query's answer, with a warning if it is only a wide range. A truth that the range leaves open becomes
    /// the range from 0 to 1. A number that depends on such a truth has no bound, and is an error.
    pub fn answers(&self, context: &Context) -> Result<Vec<Answer>> {
        let answer = |query: usize| {
            let mut answer = self.found[query].0.clone();
            answer.warnings.clone_from(&self.model.warnings);
            let Some(shortfall) = self.shortfall(query) else { return Ok(answer) };
            match answer.value {
                _ if !answer.undecided => {}
                QueryValue::Truth(_) => answer.value = QueryValue::Range(Estimate::exact(0.0), Estimate::exact(1.0)),
                QueryValue::Number(_) | QueryValue::Range(..) => return Err(shortfall),
            }
            let verdict = if answer.undecided { ", so the property is not decided" } else { "" };
            answer.shortfall = Some(format!("{}{verdict}", context.worded(shortfall).message()));
            Ok(answer)
        };
        (0..self.found.len()).map(answer).collect()
    }
}
