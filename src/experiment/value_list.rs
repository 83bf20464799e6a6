//! The values of a constant that are written as `a`, `a:b` or `a:step:b`.

use super::parameter::{Amount, require_finite};
use crate::base::{ConstantValue, Error, Result, number};
use crate::frontend::prism::{self, Bindings, Resolver, Scope};
use crate::ir::{Type, is_int};

/// Reads values of one type.
pub struct ValueReader<'a> {
    pub ty: Type,
    pub scope: &'a Scope,
    /// Its parameters are the constants that have no one value yet.
    pub bindings: &'a Bindings,
    /// A range with more values than this is an error.
    pub most: usize,
}

impl ValueReader<'_> {
    /// One value, those from a first to a last, or those from a first in steps to a last.
    pub fn range(&self, parts: &[Amount]) -> Result<Vec<ConstantValue>> {
        let parts: Vec<ConstantValue> = parts.iter().map(|part| self.value(part)).collect::<Result<_>>()?;
        match &parts[..] {
            [_] => Ok(parts),
            [from, to] => ConstantValue::range(from, &ConstantValue::from_f64(1.0), to, self.most),
            [from, step, to] => ConstantValue::range(from, step, to, self.most),
            _ => Err(Error::input("a range has at most three parts").hint("write a:b or a:step:b")),
        }
    }

    fn value(&self, amount: &Amount) -> Result<ConstantValue> {
        let text = match *amount {
            Amount::Expression(ref text) => text,
            Amount::Number(value) => return self.number(require_finite(value)?),
        };
        let expr = Resolver::new(self.scope, self.bindings).stateless(&prism::parse_expression(text)?, self.ty)?;
        if let Some(&input) = expr.inputs().first() {
            let name = &self.bindings.parameters()[input];
            return Err(Error::input(format!("this depends on `{name}`, which is swept or given later"))
                .at(text)
                .hint(format!("give `{name}` one value first, or write this definition in the model")));
        }
        let value = expr.constant_value()?;
        require_finite(value.to_f64()).map_err(|error| error.at(text))?;
        Ok(value)
    }

    fn number(&self, value: f64) -> Result<ConstantValue> {
        let hint = match self.ty {
            Type::Int if !is_int(value) => "give integers of at most 32 bits",
            Type::Bool if value != 0.0 && value != 1.0 => "give 1 for true or 0 for false",
            Type::Double | Type::Int | Type::Bool => return Ok(ConstantValue::from_f64(value + 0.0)),
        };
        Err(Error::input(format!("{} is no value of this constant's type", number::exact(value))).hint(hint))
    }
}
