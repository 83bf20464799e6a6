//! What properties add to expressions: labels, `P`, `R`, `S`, filters, and the quantifiers.

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::{cond, opt, peek};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, terminated};

use super::expression::{path_formula, plain, relation, state_formula};
use super::input::{Dialect, Input};
use super::rule::{
    Parsed, Rule, any_token, comma_list, expect, expected, first_of, joined, name, quoted, reject, token, token_as,
    token_if, token_in,
};
use crate::base::Error;
use crate::frontend::prism::syntax::{
    Expr, ExprKind, Filter, FilterKind, Measure, Operator, Optimum, Relation, RewardChoice, RewardKind,
};

pub const FILTERS: [(&str, FilterKind); 18] = [
    ("min", FilterKind::Min),
    ("max", FilterKind::Max),
    ("argmin", FilterKind::ArgMin),
    ("argmax", FilterKind::ArgMax),
    ("count", FilterKind::Count),
    ("sum", FilterKind::Sum),
    ("+", FilterKind::Sum),
    ("avg", FilterKind::Average),
    ("first", FilterKind::First),
    ("range", FilterKind::Range),
    ("forall", FilterKind::ForAll),
    ("&", FilterKind::ForAll),
    ("exists", FilterKind::Exists),
    ("|", FilterKind::Exists),
    ("print", FilterKind::Print),
    ("printall", FilterKind::PrintAll),
    ("store", FilterKind::Store),
    ("state", FilterKind::State),
];

/// `label | filter | quantified | coalition | operator`
pub fn operand(input: Input) -> Parsed<ExprKind> {
    first_of(&[label, filter, quantified, coalition, operator, no_operand], input)
}

fn no_operand(input: Input) -> Parsed<ExprKind> {
    let temporal = reject(token_in(&["X", "F", "G"]), |letter| {
        Error::input(format!("the temporal operator `{letter}` cannot stand here"))
            .hint("it belongs inside `P=? [ ... ]`, in brackets of its own after another operator")
    });
    alt((temporal, expected("an expression"))).parse(input)
}

fn label(input: Input) -> Parsed<ExprKind> {
    let unclosed = preceded(peek(token("\"")), expected("a label in double quotes"));
    alt((quoted().map(|name| ExprKind::Label(name.text)), unclosed)).parse(input)
}

/// `"filter" "(" filter_kind "," state_formula ("," state_formula)? ")"`
fn filter(input: Input) -> Parsed<ExprKind> {
    let (rest, kind) = delimited((token("filter"), expect("(")), filter_kind, expect(",")).parse(input)?;
    let (rest, value) = state_formula(rest)?;
    let (rest, states) = terminated(opt(preceded(token(","), state_formula)), expect(")")).parse(rest)?;
    Ok((rest, ExprKind::Filter(Box::new(Filter { kind, value, states }))))
}

fn filter_kind(input: Input) -> Parsed<FilterKind> {
    let known = token_as(|token| FILTERS.iter().find(|(name, _)| *name == token).map(|&(_, kind)| kind));
    let unknown = reject(any_token, |token| {
        Error::input(format!("there is no filter `{token}`")).suggest(token, FILTERS.map(|(name, _)| name))
    });
    alt((known, unknown)).parse(input)
}

/// `("E" | "A") "[" path_formula "]"`
fn quantified(input: Input) -> Parsed<ExprKind> {
    (token_in(&["E", "A"]), expect("["), path_formula, expect("]"))
        .map(|_| ExprKind::Unsupported("the path quantifiers E and A"))
        .parse(input)
}

/// `("<<" players ">>" | "[[" players "]]") path_formula`
fn coalition(input: Input) -> Parsed<ExprKind> {
    let (rest, ()) = alt((players("<<", ">", "`>>`"), players("[[", "]", "`]]`"))).parse(input)?;
    path_formula.map(|_| ExprKind::Unsupported("strategy quantifiers and games (<<...>>)")).parse(rest)
}

/// A list that may be empty, between `open` and a doubled `close`.
fn players<'a>(open: &'static str, close: &'static str, closing: &'static str) -> impl Rule<'a, ()> {
    let list = alt((peek(token(close)).map(drop), comma_list(any_token).map(drop)));
    delimited(joined(open), list, alt(((token(close), token(close)), expected(closing))))
}

/// The operators that PRISM does not have, most of them Storm's.
fn is_foreign(token: &str) -> bool {
    ["T", "Tmin", "Tmax", "LRA", "LRAmin", "LRAmax", "Smin", "Smax"].contains(&token)
}

/// Whether such an operator comes next. Their names are no keywords, and `T` is a common constant, so this
/// looks for the bracket after the head. A time bound, as in `U<=T`, never reads as far as that.
pub fn starts_foreign_operator(input: Input) -> bool {
    is_foreign(input.token)
        && matches!(input.dialect, Dialect::State | Dialect::Path)
        && (head, token("[")).parse(input).is_ok()
}

/// What stands before an operator's square bracket.
struct Head<'a> {
    letter: &'a str,
    rewards: RewardChoice,
    optimum: Option<Optimum>,
    second_optimum: Option<Optimum>,
    bound: Option<(Relation, Expr)>,
    gap: Option<f64>,
    /// The feature, if the head uses one that is never evaluated.
    unsupported: Option<&'static str>,
}

/// `head "[" (path_formula | state_formula | reward_kind) old_filter? "]"`
pub fn operator(input: Input) -> Parsed<ExprKind> {
    let (rest, Head { letter, rewards, optimum, second_optimum, bound, gap, unsupported }) =
        terminated(head, expect("[")).parse(input)?;
    let (rest, measure) = measure(rest, letter, rewards)?;
    let (rest, old_filter) = terminated(opt(old_filter), expect("]")).parse(rest)?;
    let has_bound = bound.is_some();
    let operator = match unsupported {
        Some(feature) => ExprKind::Unsupported(feature),
        None => ExprKind::Operator(Box::new(Operator { measure, optimum, second_optimum, bound, gap })),
    };
    let Some((states, kind)) = old_filter else { return Ok((rest, operator)) };
    let kind = if has_bound { FilterKind::ForAll } else { kind };
    let value = Expr { kind: operator, span: input.span_to(rest) };
    Ok((rest, ExprKind::Filter(Box::new(Filter { kind, value, states: Some(states) }))))
}

/// `("P" | "R" | "S" | "T" | "LRA") ("(" modifier ")")? (reward_choice ("/" reward_choice)?)? ("min" | "max")*
/// ("{" number "}")? bound`
fn head(input: Input) -> Parsed<Head> {
    // Identifiers have been tried before, so this is a keyword or a foreign operator, perhaps as in `Pmin`.
    let (rest, keyword) = token_if(|token| token.starts_with(['P', 'R', 'S']) || is_foreign(token)).parse(input)?;
    let (letter, suffix) = keyword.split_at(if keyword.starts_with("LRA") { 3 } else { 1 });
    let modifier = delimited(token("("), name("a modifier"), expect(")"));
    let divisor = preceded(token("/"), alt((reward_choice, expected("`{`"))));
    let rewards = cond(letter == "R", opt((reward_choice, opt(divisor)))).map(Option::flatten);
    let optima = many0(token_in(&["min", "max", "minmin", "minmax", "maxmin", "maxmax"]));
    let (rest, (modifier, rewards, optima)) = (opt(modifier), rewards, optima).parse(rest)?;
    let words = suffix.to_owned() + &optima.concat();
    let share = alt((token_as(|token| token.parse().ok()), expected("a share such as `0.05`")));
    let gap = cond(!words.is_empty(), opt(delimited(token("{"), share, expect("}")))).map(Option::flatten);
    let (rest, (gap, bound)) = (gap, bound).parse(rest)?;

    let (rewards, divisor) = rewards.unwrap_or((RewardChoice::First, None));
    let unsupported = divisor.map(|_| "ratios of rewards").or(modifier.map(|_| "operators with a modifier"));
    let mut optima = words.as_bytes().chunks(3).map(|word| if word == b"min" { Optimum::Min } else { Optimum::Max });
    let (optimum, second_optimum) = (optima.next(), optima.next());
    let unsupported = unsupported.or(optima.next().map(|_| "operators with three of `min` and `max`"));
    Ok((rest, Head { letter, rewards, optimum, second_optimum, bound, gap, unsupported }))
}

/// `"=" "?" | relation expression`
fn bound(input: Input) -> Parsed<Option<(Relation, Expr)>> {
    alt((
        (token("="), token("?")).map(|_| None),
        (token_as(relation), plain).map(Some),
        expected("`=?` or a bound such as `>=0.9`"),
    ))
    .parse(input)
}

/// `"{" (quoted | expression) "}"`
pub fn reward_choice(input: Input) -> Parsed<RewardChoice> {
    let choice = alt((quoted().map(RewardChoice::Named), plain.map(RewardChoice::Numbered)));
    delimited(token("{"), choice, expect("}")).parse(input)
}

/// What the operator `letter` holds in its brackets.
fn measure<'a>(input: Input<'a>, letter: &str, rewards: RewardChoice) -> Parsed<'a, Measure> {
    match letter {
        "P" => probability(input),
        "T" => path_formula.map(Measure::Time).parse(input),
        "S" | "LRA" => state_formula.map(Measure::LongRun).parse(input),
        _ => reward_kind(input).map(|(rest, kind)| (rest, Measure::Reward(rewards, kind))),
    }
}

/// `path_formula ("||" path_formula)?`
fn probability(input: Input) -> Parsed<Measure> {
    let (rest, (event, condition)) = (path_formula, opt(preceded(joined("||"), path_formula))).parse(input)?;
    Ok((
        rest,
        match condition {
            Some(condition) => Measure::Conditional(event, condition),
            None => Measure::Probability(event),
        },
    ))
}

/// `"S" | "LRA" | "C" "<=" expression | "C" | "I" "=" expression | path_formula`
fn reward_kind(input: Input) -> Parsed<RewardKind> {
    alt((
        // An `S` that anything else follows is the long-run operator, at the start of a path formula.
        (token_in(&["S", "LRA"]), peek(token_in(&["]", "{"]))).map(|_| RewardKind::LongRun),
        preceded((token("C"), token("<=")), plain).map(RewardKind::Cumulative),
        token("C").map(|_| RewardKind::Total),
        preceded((token("I"), expect("=")), plain).map(RewardKind::Instant),
        path_formula.map(RewardKind::Path),
    ))
    .parse(input)
}

/// `"{" state_formula "}" ("{" ("min" | "max") "}")*`, as the states and the filter that it abbreviates
fn old_filter(input: Input) -> Parsed<(Expr, FilterKind)> {
    let states = delimited(token("{"), state_formula, expect("}"));
    let extreme = delimited(token("{"), alt((token_in(&["min", "max"]), expected("`min` or `max`"))), expect("}"));
    let kind = many0(extreme).map(|extremes| match (extremes.contains(&"min"), extremes.contains(&"max")) {
        (true, true) => FilterKind::Range,
        (true, false) => FilterKind::Min,
        (false, true) => FilterKind::Max,
        (false, false) => FilterKind::State,
    });
    (states, kind).parse(input)
}
