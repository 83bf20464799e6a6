//! The values that the library's user gives to constants.

use indexmap::IndexMap;

use crate::base::exact::Rational;
use crate::base::values::{Real, Value};
use crate::base::{ConstantValue, Error, Result, limits};
use crate::experiment::{Axis, Sweep};
use crate::frontend::prism::Scope;
use crate::ir::{Type, is_int};

/// Each constant's one value, or those that it sweeps.
pub type Constants = IndexMap<String, Vec<Given>>;

/// A value that has not yet been held to its constant's type.
#[derive(Debug, Clone, Copy)]
pub enum Given {
    Value(Value),
    Fraction { numerator: i64, denominator: i64 },
}

pub fn sweep(constants: &Constants, scope: &Scope) -> Result<Sweep> {
    let (mut sweep, mut points) = (Sweep::default(), 1_usize);
    for (name, values) in constants {
        let ty = scope.constant_type(name)?;
        if values.is_empty() {
            return Err(Error::input(format!("the sweep of `{name}` has no values")).hint("give at least one"));
        }
        points = points.saturating_mul(values.len());
        if points > limits::SWEEP_POINTS {
            return Err(ConstantValue::too_many().hint("give fewer values"));
        }
        let typed = |&given| match given {
            Given::Value(value) => typed_value(name, ty, value),
            Given::Fraction { numerator, denominator } => fraction(name, ty, numerator, denominator),
        };
        let values = values.iter().map(typed).collect::<Result<_>>()?;
        sweep.axes.push(Axis { name: name.clone(), ty, values, span: None });
    }
    Ok(sweep)
}

/// Checks that a value suits a constant's type.
fn typed_value(name: &str, ty: Type, value: Value) -> Result<ConstantValue> {
    match (ty, value) {
        (Type::Bool, Value::Bool(truth)) => Ok(ConstantValue::from_f64(f64::from(truth))),
        (Type::Int | Type::Double, Value::Int(integer)) => number(name, ty, integer as f64),
        (Type::Int | Type::Double, Value::Real(Real(real))) => number(name, ty, real),
        (Type::Bool, _) => Err(unsuited(name, value).hint("give true or false")),
        (Type::Int | Type::Double, _) => Err(unsuited(name, value).hint("give a number")),
    }
}

/// The same for a value that is given as a double, whatever the type.
pub fn number(name: &str, ty: Type, value: f64) -> Result<ConstantValue> {
    let hint = match ty {
        Type::Double if !value.is_finite() => "give a finite number",
        Type::Int if !is_int(value) => "give an integer of at most 32 bits",
        Type::Bool if value != 0.0 && value != 1.0 => "give 1 for true or 0 for false",
        // Adding 0 turns -0 into 0, which is the only zero that an integer has.
        Type::Double | Type::Int | Type::Bool => return Ok(ConstantValue::from_f64(value + 0.0)),
    };
    Err(unsuited(name, value.into()).hint(hint))
}

fn fraction(name: &str, ty: Type, numerator: i64, denominator: i64) -> Result<ConstantValue> {
    let hint = match ty {
        Type::Double if denominator != 0 => {
            return Ok(ConstantValue::from_exact((Rational::from(numerator) / Rational::from(denominator)).into()));
        }
        Type::Double => "give a denominator other than 0",
        Type::Int | Type::Bool => "only a `double` constant takes a fraction",
    };
    Err(Error::input(format!("`{name}` cannot take the value {numerator}/{denominator}")).hint(hint))
}

fn unsuited(name: &str, value: Value) -> Error {
    Error::input(format!("`{name}` cannot take the value {value}"))
}
