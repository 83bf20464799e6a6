//! PRISM's rules for types: what each operator and function takes, and whether it gives an int.

use super::FUNCTIONS;
use super::syntax::{Infix, Name, Relation};
use crate::base::arithmetic::{Binary, Unary};
use crate::base::{Error, Result, Span, limits};
use crate::ir::{Expr, Term, Type};

/// An expression with the place where it is used, which for a name is not where it was defined.
pub type Operand = (Expr, Span);

pub fn is_function(name: &str) -> bool {
    FUNCTIONS.contains(&name)
}

fn describe(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "a Boolean",
        Type::Int => "an integer",
        Type::Double => "a number",
    }
}

/// Passes `expr` if it has type `ty`, or is an int where a double is wanted.
pub fn expect(expr: Expr, ty: Type, span: &Span) -> Result<Expr> {
    let (found, hint) = match (ty, expr.ty()) {
        (Type::Bool, Type::Bool) | (Type::Int, Type::Int) | (Type::Double, Type::Int | Type::Double) => {
            return Ok(expr);
        }
        (Type::Int, Type::Double) => {
            ("a double", "use floor, ceil or round, or declare the constant `double`; `/` always gives a double")
        }
        (Type::Bool, _) => ("a number", "compare it with something, as in `x>0`"),
        (_, Type::Bool) => ("a Boolean", "turn it into a number with `condition ? 1 : 0`"),
    };
    Err(Error::input(format!("expected {}, but this is {found}", describe(ty))).at(span).hint(hint))
}

pub fn boolean((expr, span): Operand) -> Result<Expr> {
    expect(expr, Type::Bool, &span)
}

pub fn number((expr, span): Operand) -> Result<Expr> {
    expect(expr, Type::Double, &span)
}

/// Operators of one precedence, applied from the left.
pub fn chain(first: Operand, rest: Vec<(Infix, Operand)>, span: &Span) -> Result<Expr> {
    let infix = rest[0].0;
    if matches!(infix, Infix::And | Infix::Or) {
        let operands = [first].into_iter().chain(rest.into_iter().map(|(_, operand)| operand));
        let operands = operands.map(boolean).collect::<Result<Vec<_>>>()?;
        return Ok(if infix == Infix::And { Expr::all(operands, span) } else { Expr::any(operands, span) });
    }
    if arithmetic(infix).is_some() {
        let steps = rest.into_iter().filter_map(|(infix, operand)| Some((arithmetic(infix)?, operand)));
        return fold(first, steps, span);
    }
    let (result, _) = rest.into_iter().try_fold(first, |left, (infix, right)| {
        check_depth(left.0.depth(), span)?;
        let so_far = left.1.to(&right.1);
        relate(infix, left, right, &so_far).map(|expr| (expr, so_far))
    })?;
    Ok(result)
}

pub fn arithmetic(infix: Infix) -> Option<Binary> {
    match infix {
        Infix::Add => Some(Binary::Add),
        Infix::Subtract => Some(Binary::Subtract),
        Infix::Multiply => Some(Binary::Multiply),
        Infix::Divide => Some(Binary::Divide),
        Infix::Power => Some(Binary::Power),
        _ => None,
    }
}

/// Computes with integers for as long as PRISM would, and with doubles from there on.
fn fold(first: Operand, steps: impl Iterator<Item = (Binary, Operand)>, span: &Span) -> Result<Expr> {
    let close = |first: Expr, rest: Vec<(Binary, Expr)>, ty| {
        if rest.is_empty() { first } else { Expr::new(Term::Fold(first, rest), ty, span) }
    };
    let mut first = number(first)?;
    let (mut ty, mut rest) = (first.ty(), Vec::new());
    for (operation, operand) in steps {
        let operand = number(operand)?;
        let leaves_ints =
            ty == Type::Int && (operand.ty() == Type::Double || matches!(operation, Binary::Divide | Binary::Log));
        // Closing a constant beginning folds it.
        if leaves_ints || rest.len() == 1 && first.as_constant().is_some() {
            first = close(first, std::mem::take(&mut rest), ty);
        }
        ty = if leaves_ints { Type::Double } else { ty };
        rest.push((operation, operand));
    }
    Ok(close(first, rest, ty))
}

/// `left relation right` for numbers.
pub fn compare(relation: Relation, left: Expr, right: Expr, span: &Span) -> Expr {
    let operation = if relation.is_strict() { Binary::Less } else { Binary::AtMost };
    let (smaller, larger) = if relation.is_lower_bound() { (right, left) } else { (left, right) };
    Expr::new(Term::Compare(operation, smaller, larger), Type::Bool, span)
}

fn relate(infix: Infix, left: Operand, right: Operand, span: &Span) -> Result<Expr> {
    let equal = |left, right| Expr::new(Term::Compare(Binary::Equal, left, right), Type::Bool, span);
    match infix {
        Infix::Implies => Ok(Expr::any([boolean(left)?.negated(), boolean(right)?], span)),
        Infix::Iff => Ok(equal(boolean(left)?, boolean(right)?)),
        Infix::Compare(relation) => Ok(compare(relation, number(left)?, number(right)?, span)),
        _ => {
            let same_kind = if left.0.ty() == Type::Bool { boolean } else { number };
            let equality = equal(left.0, same_kind(right)?);
            Ok(if infix == Infix::NotEqual { equality.negated() } else { equality })
        }
    }
}

pub fn cases(cases: Vec<(Operand, Operand)>, (otherwise, _): Operand, span: &Span) -> Result<Expr> {
    let same_kind = if otherwise.ty() == Type::Bool { boolean } else { number };
    let cases = cases.into_iter().map(|(condition, value)| Ok((boolean(condition)?, same_kind(value)?)));
    let cases: Vec<(Expr, Expr)> = cases.collect::<Result<_>>()?;
    let ty = if cases.iter().any(|(_, value)| value.ty() == Type::Double) { Type::Double } else { otherwise.ty() };
    Ok(Expr::cases(cases, otherwise, ty, span))
}

pub fn call(function: &Name, mut arguments: Vec<Operand>, span: &Span) -> Result<Expr> {
    let name = function.text.as_str();
    let count = arguments.len();
    let arity = |wanted: usize| match count == wanted {
        true => Ok(()),
        false => Err(Error::input(format!("`{name}` takes {wanted} argument(s), not {count}"))
            .at(span)
            .hint("separate arguments with commas, and write decimals with a point")),
    };
    let first = arguments.remove(0);
    let operation = match name {
        "floor" | "ceil" | "round" => {
            arity(1)?;
            let operation = if name == "floor" {
                Unary::Floor
            } else if name == "ceil" {
                Unary::Ceil
            } else {
                Unary::Round
            };
            return Ok(Expr::new(Term::Unary(operation, number(first)?), Type::Int, span));
        }
        "min" => Binary::Min,
        "max" => Binary::Max,
        "pow" => arity(2).map(|()| Binary::Power)?,
        "log" => arity(2).map(|()| Binary::Log)?,
        "mod" => {
            arity(2)?;
            for (argument, span) in [&first, &arguments[0]] {
                expect(argument.clone(), Type::Int, span)?;
            }
            Binary::Modulo
        }
        _ => {
            return Err(Error::input(format!("there is no function `{name}`"))
                .at(&function.span)
                .suggest(name, FUNCTIONS));
        }
    };
    fold(first, arguments.into_iter().map(|argument| (operation, argument)), span)
}

pub fn check_depth(depth: usize, span: &Span) -> Result<()> {
    // One level of brackets can hold an operator of each precedence, so trees get more levels.
    if depth <= 4 * limits::NESTING {
        return Ok(());
    }
    let message =
        format!("with its formulas expanded, this is nested more than {} operators deep", 4 * limits::NESTING);
    Err(Error::limit(message).at(span).hint("write long sums and lists of cases as one flat expression"))
}
