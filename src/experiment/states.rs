//! The one syntax for a set of states: numbers, labels and conditions, between commas.
//!
//! A condition is a state formula as in a property, and the checker evaluates it.

use std::sync::Arc;

use crate::base::{Error, Monitor, Result, Span};
use crate::check::{Checkable, Checker};
use crate::frontend::prism::syntax::{Expr, ExprKind, Filter, FilterKind, PropertiesFile};
use crate::frontend::prism::{self, Bindings, Scope, Vocabulary};
use crate::logic::Leaf;
use crate::model::{Model, StateId, StateSet};

/// A model, with all that a condition on its states may refer to.
pub struct StateSelector<'a> {
    pub model: &'a Arc<Model>,
    pub file: &'a PropertiesFile,
    pub scope: &'a Scope,
    /// Its parameters are the model's.
    pub bindings: &'a Bindings,
    /// The values of the parameters. Only a condition that reads one, or has an operator, asks for them.
    pub valuation: &'a dyn Fn() -> Result<Vec<f64>>,
    pub precision: f64,
    pub monitor: &'a Monitor,
}

impl StateSelector<'_> {
    /// The states that a text names, ascending. Fails if there are none.
    pub fn select(&self, text: &Span) -> Result<Vec<StateId>> {
        // A matrix may have labels that the language could not spell. One that is a number needs its quotes.
        let all = text.text().trim();
        let states = match self.model.label(all.trim_matches('"')).filter(|_| all.parse::<usize>().is_err()) {
            Some(labelled) => labelled,
            None => self.union(text)?,
        };
        if states.is_clear() {
            let error = Error::input(format!("{} names no state", text.source().name)).at(text);
            return Err(error.hint("check the label or the condition"));
        }
        Ok(states.ones().collect())
    }

    fn union(&self, text: &Span) -> Result<StateSet> {
        let with_advice = |error: Error| error.hint("give states' numbers, labels or conditions, between commas");
        let mut states = StateSet::with_capacity(self.model.states());
        for item in prism::parse_expressions(text).map_err(with_advice)? {
            match &item.kind {
                &ExprKind::Int(number) => states.insert(self.numbered(number, &item.span)?),
                ExprKind::Name(name) if let Some(labelled) = self.model.label(name) => states.union_with(&labelled),
                _ => {
                    let checker = self.compile(item).map_err(with_advice)?;
                    states.union_with(self.satisfying(&checker)?.as_ref());
                }
            }
        }
        Ok(states)
    }

    fn numbered(&self, number: i32, span: &Span) -> Result<StateId> {
        usize::try_from(number).ok().filter(|&state| state < self.model.states()).map(StateId::new).ok_or_else(|| {
            let error = Error::input(format!("there is no state {number}")).at(span);
            error.hint(format!("the states are numbered from 0 to {}", self.model.states() - 1))
        })
    }

    /// Puts the condition in a filter, where it is computed in every state.
    fn compile(&self, condition: Expr) -> Result<Checker> {
        let span = condition.span.clone();
        let value = Expr { kind: ExprKind::Bool(true), span: span.clone() };
        let filter = Filter { kind: FilterKind::Count, value, states: Some(condition) };
        let property = Expr { kind: ExprKind::Filter(Box::new(filter)), span };
        let query =
            Checkable::compile(&property, &Vocabulary::of_model(self.model, self.file), self.scope, self.bindings)?;
        Ok(Checker::new(Arc::clone(self.model), vec![query]))
    }

    fn satisfying(&self, checker: &Checker) -> Result<Arc<StateSet>> {
        let Some(Leaf::Filter(filter)) = checker.queries[0].leaves.last() else {
            unreachable!("the query is a filter")
        };
        if let Some(states) = checker.fixed_states(0, filter)? {
            return Ok(states);
        }
        let values = (self.valuation)()?;
        checker.with_scratch(|scratch| {
            checker.at(&values, scratch, self.monitor)?.evaluate(0, self.precision)?.filter_states(filter)
        })
    }
}
