//! Path formulas: the temporal operators and their bounds.

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::{opt, peek, success};
use nom::sequence::{delimited, preceded, separated_pair};

use super::expression::{conditional, relation, time_bound};
use super::input::Input;
use super::operator::reward_choice;
use super::rule::{Parsed, comma_list, expect, nested, spanned, token, token_as};
use crate::frontend::prism::syntax::{
    Counted, Expr, ExprKind, Limit, PathBound, Relation, RewardChoice, Temporal, TemporalOperator, Window,
};

/// `unary_temporal (("U" | "W" | "R") bound unary_temporal)?`
pub fn binary_temporal(input: Input) -> Parsed<Expr> {
    let operator = token_as(|token| match token {
        "U" => Some(TemporalOperator::Until),
        "W" => Some(TemporalOperator::WeakUntil),
        "R" => Some(TemporalOperator::Release),
        _ => None,
    });
    let (rest, left) = unary_temporal(input)?;
    let (rest, Some(operator)) = opt(operator).parse(rest)? else { return Ok((rest, left)) };
    let (rest, kind) = bound_and_operand(rest, operator, Some(left))?;
    Ok((rest, Expr { kind, span: input.span_to(rest) }))
}

/// `("X" | "F" | "G") bound unary_temporal | conditional`
fn unary_temporal(input: Input) -> Parsed<Expr> {
    let operator = token_as(|token| match token {
        "X" => Some(TemporalOperator::Next),
        "F" => Some(TemporalOperator::Eventually),
        "G" => Some(TemporalOperator::Globally),
        _ => None,
    });
    let (rest, Some(operator)) = opt(operator).parse(input)? else { return conditional(input) };
    let (rest, kind) = bound_and_operand(rest, operator, None)?;
    Ok((rest, Expr { kind, span: input.span_to(rest) }))
}

/// `bounds unary_temporal`, after an operator's letter
fn bound_and_operand(input: Input, operator: TemporalOperator, left: Option<Expr>) -> Parsed<ExprKind> {
    let (rest, bounds) = bounds(input)?;
    let (rest, right) = nested(unary_temporal)(rest)?;
    Ok((rest, ExprKind::Temporal(Box::new(Temporal { operator, bounds, left, right }))))
}

/// `(relation time | "=" time | "[" time "," time "]")?`
fn window(input: Input) -> Parsed<Window> {
    let closed = |value| Some(Limit { value, strict: false });
    let interval = delimited(token("["), separated_pair(time_bound, expect(","), time_bound), expect("]"));
    alt((
        (token_as(relation), time_bound).map(|(relation, time)| one_sided(relation, time)),
        preceded(token("="), time_bound).map(|time| Window { from: closed(time.clone()), to: closed(time) }),
        interval.map(|(from, to)| Window { from: closed(from), to: closed(to) }),
        success(Window::default()),
    ))
    .parse(input)
}

fn one_sided(relation: Relation, value: Expr) -> Window {
    let limit = Some(Limit { value, strict: relation.is_strict() });
    if relation.is_lower_bound() { Window { from: limit, to: None } } else { Window { from: None, to: limit } }
}

/// `"^" "{" bound,+ "}"` as in `F^{rew{"r"}<=5}`, or `bound,+` as in `F{"r"}<=5`, or a window of time
fn bounds(input: Input) -> Parsed<Vec<PathBound>> {
    let raised = delimited((token("^"), token("{")), comma_list(bound), expect("}"));
    let inline = preceded(peek(token("{")), comma_list(bound));
    let plain = spanned(window).map(|(window, span)| vec![PathBound { counted: Counted::Time, window, span }]);
    alt((raised, inline, plain)).parse(input)
}

/// `("steps" | "time" | "rew"? reward_choice | "rew")? window`
fn bound(input: Input) -> Parsed<PathBound> {
    let counted = alt((
        token("steps").map(|_| Counted::Steps),
        preceded(opt(token("rew")), reward_choice).map(Counted::Reward),
        token("rew").map(|_| Counted::Reward(RewardChoice::First)),
        opt(token("time")).map(|_| Counted::Time),
    ));
    spanned((counted, window)).map(|((counted, window), span)| PathBound { counted, window, span }).parse(input)
}
