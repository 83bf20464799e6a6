//! The declarations that PAYNT and EvoChecker add to a model.

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::{opt, peek, value};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, separated_pair};

use super::expression::plain;
use super::input::Input;
use super::model::module;
use super::rule::{
    Parsed, any_token, comma_list, expect, expected, fail, name, reject, spanned, token, token_as, token_in,
};
use crate::base::{Error, Span};
use crate::frontend::prism::alternatives::Alternative;
use crate::frontend::prism::sketch::{Declaration, Hole, Options};
use crate::frontend::prism::syntax::Name;
use crate::ir::Type;

/// No command has more updates that one would write by hand, and each outcome becomes a parameter.
const MOST_OUTCOMES: usize = 10_000;

/// `hole | alternative | distribution | evolving_constant`
pub fn declaration(input: Input) -> Parsed<Declaration> {
    alt((hole, alternative, distribution, evolving_constant)).parse(input)
}

/// `"hole" type name "in" set ";"`
fn hole(input: Input) -> Parsed<Declaration> {
    let options = preceded(expect("in"), alt((set, expected("the hole's options, such as `{0,1,2}`"))));
    spanned((token("hole"), hole_type, name("the hole's name"), options, expect(";")))
        .map(|((_, ty, name, options, _), span)| Declaration::Hole(Hole { name, ty, options, declaration: Some(span) }))
        .parse(input)
}

/// `evolve type name (range | set)? ";"`, where only a `bool` may leave out its values
fn evolving_constant(input: Input) -> Parsed<Declaration> {
    let (rest, (_, ty, name)) = (evolve, hole_type, name("the constant's name")).parse(input)?;
    let (rest, options) = match ty {
        Type::Bool => opt(set).map(|options| options.unwrap_or_else(|| Options::up_to(1))).parse(rest)?,
        Type::Int | Type::Double => alt((range, set, expected("a range such as `[1..5]`"))).parse(rest)?,
    };
    let (rest, _) = expect(";").parse(rest)?;
    Ok((rest, Declaration::Hole(Hole { name, ty, options, declaration: Some(input.span_to(rest)) })))
}

/// `evolve "distribution" name "[" integer "]" range* ";"`, where the ranges are those of the first outcomes
fn distribution(input: Input) -> Parsed<Declaration> {
    let count = token_as(|token| token.parse().ok().filter(|count| (1..=MOST_OUTCOMES).contains(count)));
    let count = delimited(expect("["), alt((count, expected("the number of outcomes"))), expect("]"));
    let parts = (evolve, token("distribution"), name("the distribution's name"), count, many0(range), expect(";"));
    let (rest, ((_, _, name, count, ranges, _), span)) = spanned(parts).parse(input)?;
    if ranges.len() > count {
        let error = Error::input(format!("`{}` has {count} outcomes, but {} ranges", name.text, ranges.len()));
        return fail(error.at(&span).hint("give at most one range for each outcome"));
    }
    let outcome = |index: usize| Hole {
        name: Name { text: format!("{}{}", name.text, index + 1), span: name.span.clone() },
        ty: Type::Double,
        options: ranges.get(index).cloned().unwrap_or_else(|| Options::up_to(1)),
        declaration: Some(span.clone()),
    };
    let outcomes = (0..count).map(outcome).collect();
    Ok((rest, Declaration::Distribution(name, outcomes)))
}

/// `"evolve" module`
fn alternative(input: Input) -> Parsed<Declaration> {
    let copies = (token("module"), any_token, token("["), any_token, token(".."));
    let copies = reject(copies, |_| {
        Error::unsupported("a module with a number of copies to evolve is not supported")
            .hint("write each number of copies as an alternative of its own")
    });
    spanned((spanned(token("evolve")), peek(token("module")), alt((copies, module))))
        .map(|(((_, keyword), _, module), span)| Declaration::Alternative(Alternative { module, keyword, span }))
        .parse(input)
}

/// `"evolve" ("const" | "param")*`. Those words tell EvoChecker how to build the model, and change no design.
fn evolve(input: Input) -> Parsed<()> {
    (token("evolve"), many0(token_in(&["const", "param"]))).map(drop).parse(input)
}

fn hole_type(input: Input) -> Parsed<Type> {
    alt((
        value(Type::Int, token("int")),
        value(Type::Double, token("double")),
        value(Type::Bool, token("bool")),
        expected("`int`, `double` or `bool`"),
    ))
    .parse(input)
}

/// `"[" expression ".." expression "]"`
fn range(input: Input) -> Parsed<Options> {
    delimited(token("["), separated_pair(text, expect(".."), text), expect("]"))
        .map(|(low, high)| Options::Range(low, high))
        .parse(input)
}

/// `"{" (expression (".." expression (":" expression)?)?),+ "}"`, where the third expression is a step
fn set(input: Input) -> Parsed<Options> {
    let item = (text, opt(preceded(token(".."), (text, opt(preceded(token(":"), text))))));
    let item = item.map(|(first, rest)| match rest {
        None => vec![first],
        Some((last, None)) => vec![first, last],
        Some((last, Some(step))) => vec![first, step, last],
    });
    delimited(token("{"), comma_list(item), expect("}")).map(Options::Set).parse(input)
}

/// An expression, of which only the place is kept: its value may depend on the constants given.
fn text(input: Input) -> Parsed<Span> {
    spanned(plain).map(|(_, span)| span).parse(input)
}
