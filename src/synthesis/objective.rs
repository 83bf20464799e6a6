//! What is to be least or greatest, as the user says it or as a properties file does.

use crate::base::{Error, Remedy, Result, Span};
use crate::experiment::{Experiment, title};
use crate::frontend::prism;
use crate::frontend::prism::syntax::{Expr, ExprKind, Infix, Operator, Optimum, Property, Relation, Role};

#[derive(Clone)]
pub struct Objective {
    pub expr: Expr,
    /// As reports show it.
    pub title: String,
    pub is_maximised: bool,
    /// The share by which its file lets a design miss the optimum.
    pub gap: Option<f64>,
}

impl Objective {
    pub fn parse(text: &Span, is_maximised: bool) -> Result<Self> {
        Ok(Self { expr: prism::parse_expression(text)?, title: text.tidy_text(), is_maximised, gap: None })
    }

    /// The factor that makes lower better.
    pub fn sign(&self) -> f64 {
        if self.is_maximised { -1.0 } else { 1.0 }
    }
}

pub fn two_directions() -> Error {
    Error::input("one search cannot both minimize and maximize")
        .hint("subtract one term from the other, or make one a requirement")
        .remedy(Remedy::AskForFront)
}

/// Takes the objectives out of the selected properties, and leaves the requirements.
///
/// PAYNT writes an objective as `Pmax=?`, and EvoChecker as a comment before `P=?`.
pub fn take_objectives(experiment: &mut Experiment) -> Vec<Objective> {
    let has_comments = experiment.selected.iter().any(|property| property.role.is_some());
    let mut objectives = Vec::new();
    for property in std::mem::take(&mut experiment.selected) {
        let query = as_query(&property.expr);
        let objective = |optimum: Optimum| Objective {
            expr: property.expr.clone(),
            title: title(&property),
            is_maximised: optimum == Optimum::Max,
            gap: query.and_then(|query| query.gap),
        };
        let has_bound = matches!(property.expr.kind, ExprKind::Operator(_)) && query.is_none();
        match (&property.role, query) {
            _ if has_bound => experiment.selected.push(property),
            (&Some(Role::Objective(optimum)), _) => objectives.push(objective(optimum)),
            (Some(Role::Constraint(relation, limit)), _) => {
                experiment.selected.push(bounded(&property, *relation, limit))
            }
            (None, Some(_)) if has_comments => {
                experiment
                    .context
                    .warn(format!("{} is neither an objective nor a constraint, and was left out", title(&property)));
            }
            (None, Some(&Operator { optimum: Some(optimum), .. })) => objectives.push(objective(optimum)),
            (None, _) => experiment.selected.push(property),
        }
    }
    objectives
}

/// The operator that an expression is, if it asks for a number.
fn as_query(expr: &Expr) -> Option<&Operator> {
    if let ExprKind::Operator(operator) = &expr.kind { operator.bound.is_none().then_some(operator) } else { None }
}

fn bounded(property: &Property, relation: Relation, limit: &Expr) -> Property {
    let sign = if relation.is_lower_bound() { ">=" } else { "<=" };
    let kind = ExprKind::Chain(Box::new(property.expr.clone()), vec![(Infix::Compare(relation), limit.clone())]);
    Property {
        name: property.name.clone(),
        expr: Expr { kind, span: limit.span.to(&property.expr.span) },
        translation: Some(format!("{} {sign} {}", property.expr.span.tidy_text(), limit.span.text())),
        role: None,
    }
}
