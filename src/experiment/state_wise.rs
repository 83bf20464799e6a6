//! What a property gives in each state of the whole model, numbered as the user knows them: a value, or a choice.

use std::sync::Arc;

use super::report::caveats;
use super::{Experiment, Point};
use crate::base::{Error, Result};
use crate::check::{Checkable, Checker, StateAnswer};
use crate::frontend::prism::{Vocabulary, syntax};
use crate::logic::Query;
use crate::solve::Strategy;

impl Experiment<'_> {
    /// The whole model, with a property as its one query. That is asked of all states if `everywhere`.
    pub fn whole_checker(&self, property: &syntax::Expr, point: &Point, everywhere: bool) -> Result<Checker> {
        let bindings = point.bindings(&[]);
        let model = self.numbered_model(&bindings)?;
        let vocabulary = Vocabulary::of_model(&model, &self.file);
        vocabulary.check_labels()?;
        let query = Query::compile_for(everywhere, property, &vocabulary, &self.scope, &bindings)?;
        let query = Checkable::new(query, model.kind)?;
        Ok(Checker::new(Arc::new(model), vec![query]))
    }

    /// For a [whole checker](Self::whole_checker) that asks about all states.
    pub fn state_answer(&self, checker: &Checker, precision: f64) -> Result<StateAnswer> {
        if checker.queries[0].is_range() {
            let error = Error::input("a range is two numbers, so it is not the value of a state");
            return Err(error.at(checker.queries[0].expr.span()).hint("leave out the filter"));
        }
        let monitor = &self.context.monitor;
        let answer = checker.with_scratch(|scratch| checker.at(&[], scratch, monitor)?.state_answer(0, precision))?;
        for caveat in caveats(&answer.estimates, answer.undecided, precision) {
            self.context.warn(format!("in some state, {caveat}"));
        }
        Ok(answer)
    }

    pub fn strategy(&self, checker: &Checker, precision: f64) -> Result<Strategy> {
        checker.with_scratch(|scratch| checker.at(&[], scratch, &self.context.monitor)?.strategy(0, precision))
    }
}
