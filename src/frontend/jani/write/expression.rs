//! Typed expressions as JANI's.

use super::text::{binary, unary};
use crate::base::arithmetic::{Binary, Unary};
use crate::base::{Error, Interval, Result, number};
use crate::ir::{Expr, Term, Type};

/// How the variables and the inputs are written.
pub struct Vocabulary {
    /// Each with the range that is known without the constants.
    pub variables: Vec<(String, Interval)>,
    pub inputs: Vec<String>,
}

pub fn quotient(numerator: i64, denominator: i64) -> String {
    // With a point, neither part can overflow an integer.
    binary("/", &format!("{numerator}.0"), &format!("{denominator}.0"))
}

impl Vocabulary {
    pub fn text(&self, expr: &Expr) -> Result<String> {
        Ok(match expr.term() {
            Term::Constant(value) => constant(expr, *value)?,
            Term::Variable(index) => self.variables[*index].0.clone(),
            Term::Input(index) => self.inputs[*index].clone(),
            Term::Unary(operation, operand) => {
                let operand = self.text(operand)?;
                match operation {
                    Unary::Not => unary("¬", &operand),
                    Unary::Negate => binary("-", "0", &operand),
                    Unary::Floor => unary("floor", &operand),
                    Unary::Ceil => unary("ceil", &operand),
                    Unary::Round => unary("floor", &binary("+", &operand, "0.5")),
                }
            }
            Term::Compare(operation, left, right) => binary(symbol(*operation), &self.text(left)?, &self.text(right)?),
            Term::Fold(first, rest) => self.fold(first, rest, expr.ty())?,
            Term::All(operands) => self.balanced("∧", operands)?,
            Term::Any(operands) => self.balanced("∨", operands)?,
            Term::Cases(cases, otherwise) => {
                // What has no value is a fault in JANI too, and needs no test.
                let is_fault = matches!(otherwise.term(), Term::Fault(_));
                let (cases, last) = if is_fault {
                    (&cases[..cases.len() - 1], &cases[cases.len() - 1].1)
                } else {
                    (&cases[..], otherwise)
                };
                let mut text = String::new();
                for (condition, value) in cases {
                    text += &format!(
                        r#"{{"op": "ite", "if": {}, "then": {}, "else": "#,
                        self.text(condition)?,
                        self.text(value)?
                    );
                }
                text + &self.text(last)? + &"}".repeat(cases.len())
            }
            Term::Guarded(inner, _) => self.text(inner)?,
            Term::Fault(_) => return expr.evaluate(&[], &[]).map(|_| String::new()),
        })
    }

    /// Halves the operands, so that other tools need no deep stack.
    fn balanced(&self, operator: &str, operands: &[Expr]) -> Result<String> {
        if let [only] = operands {
            return self.text(only);
        }
        let (left, right) = operands.split_at(operands.len().div_ceil(2));
        Ok(binary(operator, &self.balanced(operator, left)?, &self.balanced(operator, right)?))
    }

    fn fold(&self, first: &Expr, rest: &[(Binary, Expr)], ty: Type) -> Result<String> {
        let (mut openings, mut text) = (Vec::new(), self.text(first)?);
        for (position, (operation, operand)) in rest.iter().enumerate() {
            let right = self.text(operand)?;
            let mut apply = |operator: &str| {
                openings.push(format!(r#"{{"op": "{operator}", "left": "#));
                text += &format!(r#", "right": {right}}}"#);
            };
            apply(symbol(*operation));
            // Tools disagree on the remainder of a negative number, and on whether a power can be an integer.
            if *operation == Binary::Modulo && (position > 0 || self.may_be_negative(first)) {
                ["+", "%"].into_iter().for_each(apply);
            } else if *operation == Binary::Power && ty == Type::Int {
                openings.push(r#"{"op": "floor", "exp": "#.to_owned());
                text.push('}');
            }
        }
        Ok(openings.into_iter().rev().chain([text]).collect())
    }

    fn may_be_negative(&self, expr: &Expr) -> bool {
        let of_variable =
            |part: &Expr| if let Term::Variable(index) = *part.term() { Some(self.variables[index].1) } else { None };
        expr.enclose(&of_variable).low < 0.0
    }
}

fn constant(expr: &Expr, value: f64) -> Result<String> {
    if !value.is_finite() {
        let error = Error::unsupported(format!("JANI cannot hold the number {}", number::exact(value)));
        return Err(error.at(expr.span()).hint("look for a division by 0"));
    }
    let text = number::exact(value);
    Ok(match (expr.ty(), expr.constant_value()?.as_quotient()) {
        (Type::Bool, _) => (value != 0.0).to_string(),
        (Type::Double, Some((numerator, denominator))) => quotient(numerator, denominator),
        (Type::Double, None) if !text.contains(['.', 'e']) => text + ".0",
        _ => text,
    })
}

fn symbol(operation: Binary) -> &'static str {
    match operation {
        Binary::Add => "+",
        Binary::Subtract => "-",
        Binary::Multiply => "*",
        Binary::Divide => "/",
        Binary::Power => "pow",
        Binary::Log => "log",
        Binary::Min => "min",
        Binary::Max => "max",
        Binary::Modulo => "%",
        Binary::Less => "<",
        Binary::AtMost => "≤",
        Binary::Equal => "=",
    }
}
