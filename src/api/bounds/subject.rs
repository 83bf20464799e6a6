//! The number that `bounds` is about, and the boxes that it is asked over.

use crate::api::constants::{Point, split};
use crate::api::parameters::Parameter;
use crate::base::arithmetic::Binary;
use crate::base::{Error, Interval, Result, Source, number};
use crate::check::{Checker, Query};
use crate::lang::syntax::Type;
use crate::model::Model;
use crate::program::{Expr, Term};

/// A query's number, and the bound on it if it has one.
pub struct Subject {
    pub number: Expr,
    bound: Option<Bound>,
}

struct Bound {
    threshold: Expr,
    is_upper: bool,
    is_strict: bool,
}

impl Subject {
    /// The first `varying` parameters are those of the box.
    pub fn of(query: &Query, varying: usize) -> Result<Self> {
        let expr = &query.expr;
        let is_fixed = |side: &Expr| {
            !side.reads_state() && side.inputs().iter().all(|input| (varying..query.parameters).contains(input))
        };
        match expr.term() {
            _ if expr.ty() != Type::Bool => Ok(Self { number: expr.clone(), bound: None }),
            Term::Compare(operation @ (Binary::Less | Binary::AtMost), smaller, larger)
                if is_fixed(smaller) || is_fixed(larger) =>
            {
                let is_upper = is_fixed(larger);
                let (number, threshold) = if is_upper { (smaller, larger) } else { (larger, smaller) };
                Ok(Self {
                    number: number.clone(),
                    bound: Some(Bound {
                        threshold: threshold.clone(),
                        is_upper,
                        is_strict: *operation == Binary::Less,
                    }),
                })
            }
            _ => Err(Error::unsupported("`bounds` takes a number, or one fixed bound on a number")
                .at(expr.span())
                .hint("give each part as a property of its own; `refract regions` takes any requirement")),
        }
    }

    pub fn threshold(&self, values: &[f64]) -> Result<Option<f64>> {
        self.bound.as_ref().map(|bound| bound.threshold.evaluate(&[], values)).transpose()
    }

    /// Whether every number of `range` meets the bound.
    pub fn holds(&self, range: Interval, threshold: f64) -> bool {
        self.bound.as_ref().is_some_and(|bound| {
            let margin = if bound.is_upper { threshold - range.high } else { range.low - threshold };
            margin > 0.0 || margin == 0.0 && !bound.is_strict
        })
    }
}

/// The shares that `--imprecision` lists.
pub fn imprecisions(texts: &[String]) -> Result<Vec<f64>> {
    let parts = texts.iter().flat_map(|text| split(&Source::new("--imprecision", text).span(0..text.len()), ','));
    let share = |part: crate::base::Span| {
        let percent = part.text().strip_suffix('%').and_then(|digits| digits.trim().parse::<f64>().ok());
        let valid = percent.filter(|percent| (0.0..f64::INFINITY).contains(percent));
        valid
            .map(|percent| percent / 100.0)
            .ok_or_else(|| Error::input("this is not a percentage").at(&part).hint("write it as 5% or 2.5%"))
    };
    parts.map(share).collect()
}

/// The box in which each parameter is off by `share` of its nominal value.
pub fn common_box(parameters: &[Parameter], nominal: &[f64], share: f64) -> Vec<Interval> {
    let range = |(parameter, &x): (&Parameter, &f64)| {
        let [low, high] = [-share, share].map(|share| number::round_to_digits(x + share * x.abs(), 15));
        let range = if parameter.ty == Type::Double {
            Interval::new(low, high)
        } else {
            Interval::new(low.ceil(), high.floor())
        };
        range.hull(Interval::point(x))
    };
    parameters.iter().zip(nominal).map(range).collect()
}

/// The parameters' nominal values, which must lie in their ranges.
pub fn nominal_values(parameters: &[Parameter]) -> Result<Vec<f64>> {
    let nominal = |parameter: &Parameter| match parameter.require_nominal()? {
        value if parameter.range.contains(value) => Ok(value),
        value => {
            let Parameter { name, range, span, .. } = parameter;
            let message = format!(
                "the range of `{name}`, {}:{}, excludes its nominal value {}",
                number::exact(range.low),
                number::exact(range.high),
                number::exact(value)
            );
            Err(Error::input(message)
                .at(span)
                .hint(format!("give a range around it, such as {name}=5%, or another nominal value with --const")))
        }
    };
    parameters.iter().map(nominal).collect()
}

/// Fails if the model is invalid somewhere in a box, which has a range for each of its parameters.
pub fn check_box(model: &Model, region: &[Interval]) -> Result<()> {
    let Some((point, error)) = model.invalid_point(region) else { return Ok(()) };
    let named = model.table.parameters.iter().zip(point).map(|(name, value)| (name.clone(), Type::Double, value));
    let place = crate::api::values::assignments(&Point(named.collect()).values());
    Err(error
        .context(format_args!("at {place}, which lies in the box"))
        .hint("narrow the ranges, so that the model is valid all over them"))
}

/// Fails if a property has a value in each of several initial states. Proofs do not cover the filter that would help.
pub fn require_one_value(checker: &Checker, is_guaranteed: bool) -> Result<()> {
    let mut operators = checker.queries.iter().flat_map(Query::operators);
    if checker.model.initial.len() == 1 || operators.all(|operator| operator.everywhere) {
        return Ok(());
    }
    let error = Error::unsupported("the model has several initial states, so a property has several values");
    Err(error.hint(match is_guaranteed {
        true => "leave one initial state, or let `refract regions` prove a bound in all of them",
        false => "pick one with a filter, as in filter(max, P=? [ ... ], \"init\")",
    }))
}
