//! The steps or times at which an operator looks: as written, and as numbers at one valuation.

use crate::base::{Error, Result, Span, number};
use crate::ir::Expr;
use crate::model::ModelType;

/// A number of steps or a time. It may depend on parameters, so only [`Self::at`] can check it.
#[derive(Debug, Clone)]
pub struct TimeBound {
    pub value: Expr,
    pub is_strict: bool,
    pub span: Span,
}

/// The bounds of a temporal operator. At most one of them is strict, and then the other is absent.
#[derive(Debug, Clone, Default)]
pub struct TimeBounds {
    pub from: Option<TimeBound>,
    pub to: Option<TimeBound>,
}

/// The steps or times, counted from now, that [`TimeBounds`] allow. It is never empty.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Window {
    /// `None` if it opens at once. In a CTMC, `Some(0.0)` opens just after that.
    pub from: Option<f64>,
    /// May be infinite.
    pub to: f64,
}

impl Window {
    /// The window that opens at once.
    pub fn up_to(to: f64) -> Self {
        Self { from: None, to }
    }
}

impl TimeBound {
    /// The value at a valuation of the parameters, checked to suit the type of model.
    pub fn at(&self, kind: ModelType, parameters: &[f64]) -> Result<f64> {
        let value = self.value.evaluate(&[], parameters)?;
        let hint = if !(0.0..f64::INFINITY).contains(&value) {
            "a bound must be finite and not negative"
        } else if !kind.is_continuous_time() && value.fract() != 0.0 {
            "this model counts steps, so give a whole number"
        } else {
            return Ok(value);
        };
        Err(Error::input(format!("this time bound is {}", number::exact(value))).at(&self.span).hint(hint))
    }
}

impl TimeBounds {
    pub fn iter(&self) -> impl Iterator<Item = &TimeBound> {
        self.from.iter().chain(&self.to)
    }

    pub fn is_unbounded(&self) -> bool {
        self.from.is_none() && self.to.is_none()
    }

    /// The window at a valuation of the parameters, or `None` if no moment lies in it, as in `F<0`.
    pub fn at(&self, kind: ModelType, parameters: &[f64]) -> Result<Option<Window>> {
        let from = self.from.as_ref().map_or(Ok(0.0), |bound| bound.at(kind, parameters))?;
        let to = self.to.as_ref().map_or(Ok(f64::INFINITY), |bound| bound.at(kind, parameters))?;
        if let Some(bound) = self.to.as_ref().filter(|_| from > to) {
            return Err(Error::input(format!("the interval [{from},{to}] is empty"))
                .at(&bound.span)
                .hint("put the smaller bound first"));
        }
        let excludes_from = self.from.as_ref().is_some_and(|bound| bound.is_strict);
        let excludes_to = self.to.as_ref().is_some_and(|bound| bound.is_strict);
        Ok(match kind {
            ModelType::Ctmc => {
                let is_empty = from == to && (excludes_from || excludes_to);
                (!is_empty).then_some(Window { from: (from > 0.0 || excludes_from).then_some(from), to })
            }
            ModelType::Dtmc | ModelType::Mdp | ModelType::Idtmc | ModelType::Imdp => {
                let first = from + f64::from(excludes_from);
                let last = to - f64::from(excludes_to);
                (first <= last).then_some(Window { from: (first > 0.0).then_some(first), to: last })
            }
        })
    }
}
