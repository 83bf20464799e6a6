//! Properties files.

use nom::Parser as _;
use nom::branch::alt;
use nom::combinator::opt;
use nom::multi::many_till;
use nom::sequence::terminated;

use super::expression::state_formula;
use super::input::Input;
use super::model::{constant, formula, label};
use super::rule::{Parsed, end, quoted, token};
use crate::frontend::prism::syntax::{Expr, ExprKind, Optimum, PropertiesFile, Property, Relation, Role};

/// `(";" | constant | label | formula | property)*`, so a property needs no semicolon
pub fn file(input: Input) -> Parsed<PropertiesFile> {
    let mut file = PropertiesFile::default();
    let item = alt((
        token(";").map(drop),
        constant.map(|constant| file.constants.push(constant)),
        label(state_formula).map(|label| file.labels.push(label)),
        formula.map(|formula| file.formulas.push(formula)),
        property.map(|property| file.properties.push(property)),
    ));
    let (rest, _) = many_till(item, end()).parse(input)?;
    Ok((rest, file))
}

/// `(quoted ":")? state_formula`
fn property(input: Input) -> Parsed<Property> {
    (opt(terminated(quoted(), token(":"))), state_formula)
        .map(|(name, expr)| Property { name, expr, translation: None, role: role(input) })
        .parse(input)
}

/// Reads `objective, min` or `constraint, max, 0.9` from the last comment before the input. Any other is only a comment.
fn role(input: Input) -> Option<Role> {
    let comment = input.gap().split(['\n', '\r']).filter_map(|line| line.trim().strip_prefix("//")).next_back()?;
    let words: Vec<&str> = comment.split(',').map(str::trim).collect();
    let (optimum, relation) = match words.get(1)?.to_lowercase().as_str() {
        "min" => (Optimum::Min, Relation::AtLeast),
        "max" => (Optimum::Max, Relation::AtMost),
        _ => return None,
    };
    match (words[0].to_lowercase().as_str(), &words[2..]) {
        ("objective", []) => Some(Role::Objective(optimum)),
        ("constraint", [limit]) => {
            let value = limit.parse().ok().filter(|value: &f64| value.is_finite())?;
            Some(Role::Constraint(relation, Expr { kind: ExprKind::Double(value), span: input.source.span_of(limit) }))
        }
        _ => None,
    }
}
