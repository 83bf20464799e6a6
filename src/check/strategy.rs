//! The strategy behind a query's result.

use super::checker::Valuation;
use crate::base::{Error, Result};
use crate::ir::Expr;
use crate::logic::{Leaf, Operator, Query};
use crate::solve::{Setting, Strategy};

impl Valuation<'_> {
    /// A strategy that attains the value of the query's outermost operator. Under a bound, that is the one that comes
    /// nearest to breaking it.
    pub fn strategy(&mut self, query: usize, precision: f64) -> Result<Strategy> {
        let evaluation = self.precise(query, precision)?;
        let [operator] = outermost(evaluation.query, &evaluation.query.expr)[..] else {
            return Err(Error::input("a strategy belongs to one P, R or S operator, and this property is not one")
                .at(evaluation.query.expr.span())
                .hint("write it as in Pmax=? [ F done ]"));
        };
        let (problem, horizon) = evaluation.problem(operator)?;
        Strategy::optimal(&Setting { precision, ..evaluation.setting }, &problem, horizon)
            .map_err(|error| error.at(&operator.span))
    }
}

/// The operators in an expression that stand inside no other.
fn outermost<'q>(query: &'q Query, expr: &Expr) -> Vec<&'q Operator> {
    let of_leaf = |leaf: &'q Leaf| match leaf {
        Leaf::Operator(operator) => vec![&**operator],
        Leaf::Filter(filter) => outermost(query, &filter.value),
        Leaf::Label(_) => Vec::new(),
    };
    query.leaves_in(expr).flat_map(of_leaf).collect()
}
