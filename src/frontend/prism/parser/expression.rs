//! Expressions, as models and properties share them.

use nom::Parser as _;
use nom::branch::alt;
use nom::multi::many1;
use nom::sequence::{delimited, preceded, terminated};

use super::input::{Dialect, Input};
use super::lexer::{is_identifier, is_number};
use super::rule::{
    Parsed, any_token, as_name, comma_list, expect, expected, fail, first_of, identifier, nested, reject, token,
    token_as, token_if,
};
use super::{operator, path};
use crate::base::Error;
use crate::frontend::prism::syntax::{Expr, ExprKind, Infix, Name, Relation};

/// An integer as PRISM reads it. There a minus sign is no part of a literal, so -2147483648 cannot be written as one.
pub fn integer_literal(value: i32) -> String {
    if value == i32::MIN { format!("({}-1)", value + 1) } else { value.to_string() }
}

pub const FUNCTIONS: [&str; 8] = ["min", "max", "floor", "ceil", "round", "pow", "mod", "log"];

/// How tightly an operator binds. The higher binds first.
type Precedence = u8;

const LOOSEST: Precedence = 0;

/// `!` is looser than `=`, so `!x=1` is `!(x=1)`.
const NOT: Precedence = 5;

/// Unary minus binds tightest, so `-2^2` is 4, as in PRISM.
const NEGATE: Precedence = 11;

fn infix(token: &str) -> Option<(Infix, Precedence)> {
    Some(match token {
        "=>" => (Infix::Implies, 1),
        "<=>" => (Infix::Iff, 2),
        "|" => (Infix::Or, 3),
        "&" => (Infix::And, 4),
        "=" => (Infix::Equal, 6),
        "!=" => (Infix::NotEqual, 6),
        "+" => (Infix::Add, 8),
        "-" => (Infix::Subtract, 8),
        "*" => (Infix::Multiply, 9),
        "/" => (Infix::Divide, 9),
        "^" => (Infix::Power, 10),
        _ => (Infix::Compare(relation(token)?), 7),
    })
}

/// In a path formula, `||` is no operator but ends the event of a conditional probability.
fn infix_at(input: Input) -> Option<(Infix, Precedence)> {
    infix(input.token).filter(|_| input.dialect != Dialect::Path || !input.after_gap().starts_with("||"))
}

pub fn relation(token: &str) -> Option<Relation> {
    match token {
        "<" => Some(Relation::Less),
        "<=" => Some(Relation::AtMost),
        ">" => Some(Relation::Greater),
        ">=" => Some(Relation::AtLeast),
        _ => None,
    }
}

/// An expression as a model may have it.
pub fn plain(input: Input) -> Parsed<Expr> {
    expression(input, Dialect::Plain)
}

pub fn time_bound(input: Input) -> Parsed<Expr> {
    expression(input, Dialect::TimeBound)
}

pub fn state_formula(input: Input) -> Parsed<Expr> {
    expression(input, Dialect::State)
}

pub fn path_formula(input: Input) -> Parsed<Expr> {
    expression(input, Dialect::Path)
}

/// An expression in the dialect of the one around it.
fn subexpression(input: Input) -> Parsed<Expr> {
    expression(input, input.dialect)
}

/// The same between brackets, where a time bound may call any function again.
fn enclosed(input: Input) -> Parsed<Expr> {
    expression(input, if input.dialect == Dialect::TimeBound { Dialect::Plain } else { input.dialect })
}

/// An expression must come next: this fails, and never declines.
fn expression(input: Input, dialect: Dialect) -> Parsed<Expr> {
    let rule = if dialect == Dialect::Path { path::binary_temporal } else { conditional };
    nested(rule)(Input { dialect, ..input }).map(|(rest, expr)| (Input { dialect: input.dialect, ..rest }, expr))
}

/// `binary cases?`
pub fn conditional(input: Input) -> Parsed<Expr> {
    let (rest, first) = binary(input, LOOSEST)?;
    if rest.token == "?" { cases(input, first, rest) } else { Ok((rest, first)) }
}

/// `("?" expression ":" binary)+`, after the first condition, which began at `start`
fn cases<'a>(start: Input<'a>, first: Expr, input: Input<'a>) -> Parsed<'a, Expr> {
    let branch = (preceded(token("?"), subexpression), preceded(expect(":"), |input| binary(input, LOOSEST)));
    let (rest, branches) = many1(branch).parse(input)?;
    // What follows a `:` is the condition of the next case, or else the last value.
    let mut cases = Vec::with_capacity(branches.len());
    let mut last = first;
    for (value, next) in branches {
        cases.push((last, value));
        last = next;
    }
    Ok((rest, Expr { kind: ExprKind::Cases(cases, Box::new(last)), span: start.span_to(rest) }))
}

/// `unary (infix unary)*`, with the operators that bind at least as tightly as `loosest`.
///
/// This is precedence climbing, in plain loops. A rule for each precedence would take every operand
/// through eleven calls, and would not fit the deepest nesting that is allowed on the stack.
fn binary(input: Input, loosest: Precedence) -> Parsed<Expr> {
    let (mut rest, mut left) = unary(input)?;
    while let Some((_, precedence)) = infix_at(rest).filter(|found| found.1 >= loosest) {
        let mut chain = Vec::new();
        while let Some((operator, _)) = infix_at(rest).filter(|found| found.1 == precedence) {
            let (after, operand) = match operator {
                // These group to the right, so the operand takes in the rest of the chain.
                Infix::Implies | Infix::Power => nested_binary(precedence)(rest.advance()),
                _ => binary(rest.advance(), precedence + 1),
            }?;
            chain.push((operator, operand));
            rest = after;
        }
        left = Expr { kind: ExprKind::Chain(Box::new(left), chain), span: input.span_to(rest) };
    }
    Ok((rest, left))
}

fn nested_binary<'a>(loosest: Precedence) -> impl Fn(Input<'a>) -> Parsed<'a, Expr> {
    nested(move |input| binary(input, loosest))
}

/// `bracketed | literal | prefixed | call | name | property_operand`
fn unary(input: Input) -> Parsed<Expr> {
    if input.token == "(" {
        return bracketed(input);
    }
    first_of(&[literal, prefixed, call, name, property_operand], input)
        .map(|(rest, kind)| (rest, Expr { kind, span: input.span_to(rest) }))
}

/// `number | "true" | "false" | "-" "2147483648"`
fn literal(input: Input) -> Parsed<ExprKind> {
    let boolean = token_as(|token| token.parse().ok()).map(ExprKind::Bool);
    // The digits of the least integer are too large for an integer without their sign.
    let least_integer = (token("-"), token_if(|digits| digits.parse() == Ok(i32::MIN.unsigned_abs())));
    alt((number, boolean, least_integer.map(|_| ExprKind::Int(i32::MIN)))).parse(input)
}

fn number(input: Input) -> Parsed<ExprKind> {
    let (rest, text) = token_if(is_number).parse(input)?;
    let (kind, advice) = if text.contains(['.', 'e', 'E']) {
        (text.parse().ok().filter(|x: &f64| x.is_finite()).map(ExprKind::Double), "doubles end at about 1.8e308")
    } else {
        (text.parse().ok().map(ExprKind::Int), "integers end at 2147483647: add `.0` to make it a double")
    };
    match kind {
        Some(kind) => Ok((rest, kind)),
        None => fail(Error::input("this number is too large").at(&input.token_span()).hint(advice)),
    }
}

/// `"(" expression ")"`
fn bracketed(input: Input) -> Parsed<Expr> {
    let (rest, inner) = delimited(token("("), enclosed, expect(")")).parse(input)?;
    // A number's span stays on its digits, from which its exact value is read.
    let is_number = matches!(inner.kind, ExprKind::Int(_) | ExprKind::Double(_));
    Ok((rest, if is_number { inner } else { Expr { span: input.span_to(rest), ..inner } }))
}

/// `"!" binary | "-" unary`
fn prefixed(input: Input) -> Parsed<ExprKind> {
    let not = preceded(token("!"), nested_binary(NOT)).map(|operand| ExprKind::Not(Box::new(operand)));
    let negate = preceded(token("-"), nested_binary(NEGATE)).map(|operand| ExprKind::Negate(Box::new(operand)));
    alt((not, negate)).parse(input)
}

/// `callee expression,+ ")"`
fn call(input: Input) -> Parsed<ExprKind> {
    let (rest, function) = callee(input)?;
    let (rest, arguments) = terminated(comma_list(enclosed), expect(")")).parse(rest)?;
    if function.text == "multi" {
        return Ok((rest, ExprKind::Unsupported("multi-objective properties (multi)")));
    }
    Ok((rest, ExprKind::Call(function, arguments)))
}

/// `function "(" | "func" "(" function ","`
fn callee(input: Input) -> Parsed<Name> {
    // An unknown function is read as a call, so that the resolver can suggest a known one.
    let is_function =
        |token: &str| input.dialect != Dialect::TimeBound && is_identifier(token) || FUNCTIONS.contains(&token);
    let direct = terminated(token_if(is_function), token("("));
    let through_func = delimited((token("func"), expect("(")), any_token, expect(","));
    as_name(alt((direct, through_func))).parse(input)
}

fn name(input: Input) -> Parsed<ExprKind> {
    if operator::starts_foreign_operator(input) {
        return operator::operator(input);
    }
    identifier().map(|name| ExprKind::Name(name.to_owned())).parse(input)
}

/// The last alternative for an operand, which fails if there is none.
fn property_operand(input: Input) -> Parsed<ExprKind> {
    match input.dialect {
        Dialect::State | Dialect::Path => operator::operand(input),
        Dialect::Plain | Dialect::TimeBound => no_operand(input),
    }
}

fn no_operand(input: Input) -> Parsed<ExprKind> {
    let label =
        reject(token("\""), |_| Error::input("a label cannot stand here").hint("define a formula, and use its name"));
    alt((label, expected("an expression"))).parse(input)
}
