//! The plain evaluator: the reference that compiled code is held to, and its variant for ranges.

use super::expr::{Expr, Term};
use crate::base::arithmetic::Binary;
use crate::base::{ConstantValue, Error, Interval, Remedy, Result, Span, number};
use crate::ir::Type;

/// Whether `x` is a value of PRISM's 32-bit `int`.
#[inline]
pub fn is_int(x: f64) -> bool {
    f64::from(x as i32) == x
}

/// An operation on integers, or `None` where PRISM has no result for it.
#[inline]
pub fn apply_to_ints(operation: Binary, a: f64, b: f64) -> Option<f64> {
    let result = operation.apply(a, b);
    // Adding 0 turns -0 into +0. Integers have no -0, and it would flip the sign of a later division by zero.
    (is_int(result) && !(operation == Binary::Power && b < 0.0)).then_some(result + 0.0)
}

impl Expr {
    /// The value in a state, with truth as 1 or 0.
    #[inline]
    pub fn evaluate(&self, state: &[i32], inputs: &[f64]) -> Result<f64> {
        // Most operands are leaves, which should not cost a call.
        match *self.term() {
            Term::Constant(value) => Ok(value),
            Term::Variable(index) => Ok(f64::from(state[index])),
            _ => self.compute(state, inputs),
        }
    }

    /// The value of an expression that reads no variable, and must read no input where it is used, at `span`.
    pub fn fixed_value(&self, span: &Span) -> Result<f64> {
        if self.reads_input() {
            return Err(Error::unsupported("this cannot depend on a parameter").at(span).remedy(Remedy::FixParameter));
        }
        self.evaluate(&[], &[])
    }

    /// The value of an expression that reads neither a variable nor an input.
    pub fn constant_value(&self) -> Result<ConstantValue> {
        Ok(ConstantValue::new(self.evaluate(&[], &[])?, self.as_fraction().cloned()))
    }

    #[inline]
    pub fn holds(&self, state: &[i32], inputs: &[f64]) -> Result<bool> {
        Ok(self.evaluate(state, inputs)? != 0.0)
    }

    fn compute(&self, state: &[i32], inputs: &[f64]) -> Result<f64> {
        let value = |operand: &Self| operand.evaluate(state, inputs);
        let is_integer = self.ty() == Type::Int;
        match self.term() {
            Term::Constant(_) | Term::Variable(_) => value(self),
            Term::Input(index) => Ok(inputs[*index]),
            Term::Unary(operation, operand) => match operation.apply(value(operand)?) {
                result if !is_integer => Ok(result),
                result if is_int(result) => Ok(result + 0.0),
                result => Err(self.not_an_int(result)),
            },
            Term::Compare(operation, left, right) => Ok(operation.apply(value(left)?, value(right)?)),
            Term::Fold(first, rest) => {
                rest.iter().try_fold(value(first)?, |a, (operation, operand)| match value(operand)? {
                    b if is_integer => apply_to_ints(*operation, a, b).ok_or_else(|| self.failed(*operation, a, b)),
                    b => Ok(operation.apply(a, b)),
                })
            }
            Term::All(operands) | Term::Any(operands) => {
                let decisive = matches!(self.term(), Term::Any(_));
                for operand in operands {
                    if operand.holds(state, inputs)? == decisive {
                        return Ok(f64::from(decisive));
                    }
                }
                Ok(f64::from(!decisive))
            }
            Term::Cases(cases, otherwise) => {
                for (condition, result) in cases {
                    if condition.holds(state, inputs)? {
                        return value(result);
                    }
                }
                value(otherwise)
            }
            Term::Guarded(inner, guard) => guard.evaluate(inner, state),
            Term::Fault(fault) => Err(Error::input(fault.message).at(self.span()).hint(fault.hint)),
        }
    }

    #[cold]
    fn not_an_int(&self, value: f64) -> Error {
        Error::input(format!("{} does not fit a 32-bit integer", number::exact(value)))
            .at(self.span())
            .hint("compute with doubles: write 2.0 for 2")
    }

    #[cold]
    fn failed(&self, operation: Binary, a: f64, b: f64) -> Error {
        let (message, hint) = match operation {
            Binary::Power if b < 0.0 => {
                ("an integer power has the negative exponent", "make the base a double: write 2.0 for 2")
            }
            Binary::Modulo => ("mod has the divisor", "the divisor must be positive"),
            _ => return self.not_an_int(operation.apply(a, b)),
        };
        Error::input(format!("{message} {b}")).at(self.span()).hint(hint)
    }

    /// [Encloses](Self::enclose) the values over a box of inputs.
    pub fn enclose_over(&self, inputs: &[Interval]) -> Interval {
        self.enclose(&|part| if let Term::Input(input) = *part.term() { Some(inputs[input]) } else { None })
    }

    /// Encloses the expression's values by interval arithmetic. `known` sees each part first and may
    /// give its range; a variable or input for which it gives none may be anything.
    pub fn enclose(&self, known: &dyn Fn(&Self) -> Option<Interval>) -> Interval {
        if let Some(range) = known(self) {
            return range;
        }
        let range = |operand: &Self| operand.enclose(known);
        let join = |operation, start, operands: &[Self]| {
            operands.iter().fold(Interval::point(start), |a, b| a.binary(operation, range(b)))
        };
        match self.term() {
            Term::Constant(value) => Interval::point(*value),
            Term::Variable(_) | Term::Input(_) | Term::Fault(_) if self.ty() == Type::Bool => Interval::new(0.0, 1.0),
            Term::Variable(_) | Term::Input(_) | Term::Fault(_) => Interval::EVERYTHING,
            Term::Unary(operation, operand) => range(operand).unary(*operation),
            Term::Compare(operation, left, right) => range(left).binary(*operation, range(right)),
            Term::Fold(first, rest) => {
                rest.iter().fold(range(first), |a, (operation, b)| a.binary(*operation, range(b)))
            }
            Term::All(operands) => join(Binary::Min, 1.0, operands),
            Term::Any(operands) => join(Binary::Max, 0.0, operands),
            Term::Cases(cases, otherwise) => cases
                .iter()
                .rev()
                .fold(range(otherwise), |no, (condition, yes)| Interval::select(range(condition), range(yes), no)),
            Term::Guarded(inner, _) => range(inner),
        }
    }
}
